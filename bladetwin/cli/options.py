"""This module declares the options that several commands share, and reads their values."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from bladetwin.cli.parameters import argument, flag, number, option
from twin.base.errors import InputError

if TYPE_CHECKING:
    from bladetwin.settings import Settings

DEFAULT_CONFIG = Path("twin.toml")

Config = Annotated[Path | None, option("FILE", "Settings. [default: twin.toml, if it exists]", "--config", "-c")]
Model = Annotated[str | None, option("NAME", "A reference turbine: nrel5mw or iea15mw.")]
TurbineName = Annotated[str, argument("TURBINE", "Its name, as `status` shows it.")]
Json = Annotated[bool, flag("--json", "Print one JSON document and nothing else.")]
Out = Annotated[Path | None, option("DIR", "Write report.html and the results here.")]


WindScale = Annotated[float | None, number("Takes the file's wind to the hub. [default: 1]", 0.1, 10)]
EnergyPrice = Annotated[float | None, number("Money per MWh.", 1e-6, 1e9)]
SurrogateFile = Annotated[Path | None, option("FILE", "From `bladetwin surrogate`.")]
RepairCost = Annotated[float | None, number("Money to repair one turbine's blades.", 0, 1e12)]


def moment_us(name: str, text: str, settings: "Settings") -> int:
    """Reads the time that was given for the option with this name."""
    from zoneinfo import ZoneInfo

    from adapters.signals import parse_time_us

    # A bare date names a day of the twin's, and those are UTC.
    zone = ZoneInfo("UTC" if len(text.strip()) <= len("2024-06-30") else settings.time.zone)
    if (time_us := parse_time_us(text, zone)) is None:
        raise InputError(f'{name} "{text}" is not a time. Write it as 2024-06-30 or 2024-06-30T14:00:00Z.')
    return time_us


def settings_from(config: Path | None, model: str | None = None) -> "Settings":
    """Loads the settings that --config and --model name, or else those of a twin.toml in this folder."""
    from bladetwin.compiling import announce_compiling
    from bladetwin.settings import load_settings

    announce_compiling()
    if config is None and model is None and DEFAULT_CONFIG.is_file():
        config = DEFAULT_CONFIG
    return load_settings(config, model)
