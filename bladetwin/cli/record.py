"""bladetwin record"""

import time
from pathlib import Path
from typing import Annotated, Any

import typer

from bladetwin.cli.options import Config, Json, Model, SurrogateFile, moment_us, settings_from

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None)

Turbine = Annotated[str, typer.Argument(metavar="TURBINE", help="Its name, as `status` shows it.")]
At = Annotated[str | None, typer.Option("--at", "--time", metavar="TIME", help="When, as 2024-06-30. [default: now]")]


@app.callback()
def record() -> None:
    """Tell the twin what was done on site, also while the daemon runs.

    \b
    Example:
      bladetwin record repair T07 --at 2024-06-30
    """


@app.command()
def repair(turbine: Turbine, at: At = None, config: Config = None, model: Model = None, as_json: Json = False) -> None:
    """The blades were repaired or cleaned: learn them anew, zero the coating damage, and measure the gain.

    \b
    Example:
      bladetwin record repair T07 --at 2024-06-30 -c twin.toml
    """
    _leave({"kind": "repair"}, turbine, at, config, model, as_json)


@app.command()
def anemometer(
    turbine: Turbine, at: At = None, config: Config = None, model: Model = None, as_json: Json = False
) -> None:
    """The anemometer was replaced, moved or recalibrated: learn its gain anew, and keep the blades' state.

    \b
    Example:
      bladetwin record anemometer T07 -c twin.toml
    """
    _leave({"kind": "anemometer"}, turbine, at, config, model, as_json)


@app.command()
def inspection(
    turbine: Turbine,
    file: Annotated[Path, typer.Argument(metavar="INSPECTION.csv", help="As `assess` takes it.")],
    at: At = None,
    surrogate: SurrogateFile = None,
    config: Config = None,
    model: Model = None,
    as_json: Json = False,
) -> None:
    """The blades were inspected: update lift, drag and coating damage by Bayes' rule.

    \b
    Example:
      bladetwin record inspection T07 inspection.csv --at 2024-06-30 -c twin.toml
    """
    from bladetwin.cli import terminal
    from bladetwin.events import inspected_blades, inspection_event

    settings = settings_from(config, model)
    blades, _, notes = inspected_blades(settings, settings.build_turbine(turbine), file, surrogate)
    event = inspection_event(settings.build_turbine(turbine), blades)
    _leave(event, turbine, at, config, model, as_json)
    seen = f"It counts as lift × {1 - event['size'][0]:.2f} and drag × {1 + event['size'][1]:.2f} against the baseline."
    terminal.hint("\n".join([f"{seen} During the baseline it revises only the coating damage.", *notes]))


def _leave(
    event: dict[str, Any], turbine: str, at: str | None, config: Path | None, model: str | None, as_json: bool
) -> None:
    from bladetwin.cli import terminal
    from bladetwin.jobs.record import leave_event
    from twin.units import DAY_US, iso_date

    settings = settings_from(config, model)
    time_us = time.time_ns() // 1000 if at is None else moment_us("--at", at, settings)
    day, last_day = leave_event(settings, turbine, event | {"time_us": time_us})
    if as_json:
        terminal.show_json(
            {"turbine": turbine, "kind": event["kind"], "from": iso_date(day), "in_effect": day <= last_day}
        )
        return
    terminal.say(f"Recorded {event['kind']} on {turbine}, from the start of {iso_date(day)}.")
    if day > time_us // DAY_US:
        terminal.say("The twin can go back no further than that. For the exact date, replay the history with --events.")
    if day > last_day:
        terminal.say("It takes effect when the turbine's data reaches that day.")
