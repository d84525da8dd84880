"""Options that several commands share."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from twin.base.errors import InputError

if TYPE_CHECKING:
    from bladetwin.settings import Settings

DEFAULT_CONFIG = Path("twin.toml")

Config = Annotated[
    Path | None, typer.Option("--config", "-c", metavar="FILE", help="Settings. [default: twin.toml, if it exists]")
]
Model = Annotated[str | None, typer.Option(metavar="NAME", help="A reference turbine: nrel5mw or iea15mw.")]
TurbineName = Annotated[str, typer.Argument(metavar="TURBINE", help="Its name, as `status` shows it.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write report.html and the results here.")]


def number(help_text: str, low: float, high: float) -> Any:
    """An option with bounds, which NaN would otherwise slip through."""
    return typer.Option(min=low, max=high, metavar="X", help=help_text, callback=_not_nan)


def _not_nan(value: float | None) -> float | None:
    if value is not None and math.isnan(value):
        raise typer.BadParameter("is not a number")
    return value


WindScale = Annotated[float | None, number("Takes the file's wind to the hub. [default: 1]", 0.1, 10)]
EnergyPrice = Annotated[float | None, number("Money per MWh.", 1e-6, 1e9)]
SurrogateFile = Annotated[Path | None, typer.Option(metavar="FILE", help="From `bladetwin surrogate`.")]
RepairCost = Annotated[float | None, number("Money to repair one turbine's blades.", 0, 1e12)]


def moment_us(option: str, text: str, settings: "Settings") -> int:
    from zoneinfo import ZoneInfo

    from adapters.signals import parse_time_us

    # A bare date names a day of the twin's, and those are UTC.
    zone = ZoneInfo("UTC" if len(text.strip()) <= len("2024-06-30") else settings.time.zone)
    if (time_us := parse_time_us(text, zone)) is None:
        raise InputError(f'{option} "{text}" is not a time. Write it as 2024-06-30 or 2024-06-30T14:00:00Z.')
    return time_us


def settings_from(config: Path | None, model: str | None = None) -> "Settings":
    from bladetwin.compiling import announce_compiling
    from bladetwin.settings import load_settings

    announce_compiling()
    if config is None and model is None and DEFAULT_CONFIG.is_file():
        config = DEFAULT_CONFIG
    return load_settings(config, model)
