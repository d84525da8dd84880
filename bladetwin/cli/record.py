"""This module defines `bladetwin record`, which tells the twin of work on site."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bladetwin.cli.options import Config, Json, Model, SurrogateFile, TurbineName, moment_us, settings_from
from bladetwin.cli.parameters import argument, flag, option

if TYPE_CHECKING:
    from bladetwin.settings import Settings

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None)

Force = Annotated[bool, flag("--force", "Take a date that looks like a slip.")]
At = Annotated[str | None, option("TIME", "When, as 2024-06-30. [default: now]", "--at", "--time")]


@app.callback()
def record() -> None:
    """Tell the twin what was done on site, also while the daemon runs.

    \b
    Example:
      bladetwin record repair T07 --at 2024-06-30
    """


@app.command()
def repair(
    turbine: TurbineName,
    at: At = None,
    config: Config = None,
    model: Model = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """The blades were repaired or cleaned: learn them anew, zero the coating damage, and measure the gain.

    \b
    Example:
      bladetwin record repair T07 --at 2024-06-30 -c twin.toml
    """
    _record({"kind": "repair"}, turbine, at, settings_from(config, model), force, as_json)


@app.command()
def anemometer(
    turbine: TurbineName,
    at: At = None,
    config: Config = None,
    model: Model = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """The anemometer was replaced, moved or recalibrated: learn its gain anew, and keep the blades' state.

    \b
    Example:
      bladetwin record anemometer T07 -c twin.toml
    """
    _record({"kind": "anemometer"}, turbine, at, settings_from(config, model), force, as_json)


@app.command()
def inspection(
    turbine: TurbineName,
    file: Annotated[Path, argument("INSPECTION.csv", "As `assess` takes it.")],
    at: At = None,
    surrogate: SurrogateFile = None,
    config: Config = None,
    model: Model = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """The blades were inspected: update lift, drag and the coating's life. A clean result counts too.

    \b
    Example:
      bladetwin record inspection T07 inspection.csv --at 2024-06-30 -c twin.toml
    """
    from bladetwin.cli import terminal
    from bladetwin.events import inspected_blades, inspection_event
    from bladetwin.jobs.study_settings import turbine_notes
    from twin.base.events import InspectionResult

    settings = settings_from(config, model)
    built = settings.build_turbine(turbine)
    blades, _, notes = inspected_blades(settings, built, file, surrogate, turbine)
    notes += turbine_notes(settings.turbine_settings(turbine))
    event = inspection_event(built, blades)
    _record(event, turbine, at, settings, force, as_json)
    wear = InspectionResult.of(event["size"])
    seen = f"It counts as lift × {1 - wear.lift_loss:.2f} and drag × {1 + wear.drag_rise:.2f} against the baseline."
    terminal.hint("\n".join([f"{seen} During the baseline it revises only the coating.", *notes]))


@app.command("list")
def list_(
    turbine: Annotated[str | None, argument("[TURBINE]", "[default: all]")] = None,
    config: Config = None,
    model: Model = None,
    as_json: Json = False,
) -> None:
    """Show the recorded events, with their ids.

    \b
    Example:
      bladetwin record list T07 -c twin.toml
    """
    from bladetwin.cli import terminal
    from bladetwin.jobs.commands import recovering
    from bladetwin.jobs.record import list_events

    settings = settings_from(config, model)
    events = recovering(settings, lambda: list_events(settings, turbine))
    width = max((len(event["turbine"]) for event in events), default=0)
    lines = []
    for event in events:
        remark = "" if event["id"] else "from before the journal: cannot be undone"
        line = f"{event['id'] or '-':>4}  {event['turbine']:{width}}  {event['from']}  {event['kind']:10}"
        lines.append(f"{line}  {'undone' if event['undone'] else remark}".rstrip())
    terminal.show_outcome({"events": events}, lines or ["No event has been recorded."], as_json)


@app.command()
def undo(
    turbine: TurbineName,
    number: Annotated[int | None, argument("[ID]", "[default: the one recorded last]")] = None,
    config: Config = None,
    model: Model = None,
    as_json: Json = False,
) -> None:
    """Take an event back. The twin is then as if it had never been recorded.

    \b
    Example:
      bladetwin record undo T07 -c twin.toml
    """
    from bladetwin.cli import terminal
    from bladetwin.jobs.commands import recovering
    from bladetwin.jobs.record import undo_event

    settings = settings_from(config, model)
    event = recovering(settings, lambda: undo_event(settings, turbine, number))
    done = f"Undid event {event['id']}: {event['kind']} on {turbine}, from {event['from']}."
    terminal.show_outcome(event, [done, *event["notes"]], as_json)


def _record(
    event: dict[str, Any], turbine: str, at: str | None, settings: "Settings", force: bool, as_json: bool
) -> None:
    from bladetwin.cli import terminal
    from bladetwin.jobs.commands import recovering
    from bladetwin.jobs.record import add_event

    now_us = time.time_ns() // 1000
    time_us = now_us if at is None else moment_us("--at", at, settings)
    added = recovering(settings, lambda: add_event(settings, turbine, event | {"time_us": time_us}, now_us, force))
    done = "Had already recorded" if added["repeated"] else "Recorded"
    lines = [f"{done} {event['kind']} on {turbine}, from the start of {added['from']}, as event {added['id']}."]
    if added["moved"]:
        lines.append("The twin can go back no further than that, as it has no journal before.")
    if not added["in_effect"]:
        lines.append("It takes effect when the turbine's data reaches that day.")
    lines += [*added["notes"], f"To take it back: bladetwin record undo {turbine} {added['id']}"]
    terminal.show_outcome(added, lines, as_json)
