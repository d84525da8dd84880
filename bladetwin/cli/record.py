"""bladetwin record"""

import time
from pathlib import Path
from typing import Annotated, Any

import typer

from bladetwin.cli.options import Config, Json, Model, SurrogateFile, TurbineName, moment_us, settings_from

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None)

Force = Annotated[bool, typer.Option("--force", help="Take a date that looks like a slip.")]
At = Annotated[str | None, typer.Option("--at", "--time", metavar="TIME", help="When, as 2024-06-30. [default: now]")]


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
    _leave({"kind": "repair"}, turbine, at, config, model, force, as_json)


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
    _leave({"kind": "anemometer"}, turbine, at, config, model, force, as_json)


@app.command()
def inspection(
    turbine: TurbineName,
    file: Annotated[Path, typer.Argument(metavar="INSPECTION.csv", help="As `assess` takes it.")],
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

    settings = settings_from(config, model)
    blades, _, notes = inspected_blades(settings, settings.build_turbine(turbine), file, surrogate, turbine)
    notes += turbine_notes(settings.turbine_settings(turbine))
    event = inspection_event(settings.build_turbine(turbine), blades)
    _leave(event, turbine, at, config, model, force, as_json)
    seen = f"It counts as lift × {1 - event['size'][0]:.2f} and drag × {1 + event['size'][1]:.2f} against the baseline."
    terminal.hint("\n".join([f"{seen} During the baseline it revises only the coating.", *notes]))


@app.command("list")
def list_(
    turbine: Annotated[str | None, typer.Argument(metavar="[TURBINE]", help="[default: all]")] = None,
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
    if as_json:
        terminal.show_json({"events": events})
        return
    width = max((len(event["turbine"]) for event in events), default=0)
    for event in events:
        remark = "undone" if event["undone"] else "" if event["id"] else "from before the journal: cannot be undone"
        line = f"{event['id'] or '-':>4}  {event['turbine']:{width}}  {event['from']}  {event['kind']:10}  {remark}"
        terminal.say(line.rstrip())
    if not events:
        terminal.say("No event has been recorded.")


@app.command()
def undo(
    turbine: TurbineName,
    number: Annotated[int | None, typer.Argument(metavar="[ID]", help="[default: the one recorded last]")] = None,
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
    if as_json:
        terminal.show_json(event)
    else:
        terminal.say(f"Undid event {event['id']}: {event['kind']} on {turbine}, from {event['from']}.")
        for note in event["notes"]:
            terminal.say(note)


def _leave(
    event: dict[str, Any],
    turbine: str,
    at: str | None,
    config: Path | None,
    model: str | None,
    force: bool,
    as_json: bool,
) -> None:
    from bladetwin.cli import terminal
    from bladetwin.jobs.commands import recovering
    from bladetwin.jobs.record import add_event

    settings, now_us = settings_from(config, model), time.time_ns() // 1000
    time_us = now_us if at is None else moment_us("--at", at, settings)
    added = recovering(settings, lambda: add_event(settings, turbine, event | {"time_us": time_us}, now_us, force))
    if as_json:
        terminal.show_json(added)
        return
    done = "Had already recorded" if added["repeated"] else "Recorded"
    terminal.say(f"{done} {event['kind']} on {turbine}, from the start of {added['from']}, as event {added['id']}.")
    if added["moved"]:
        terminal.say("The twin can go back no further than that, as it has no journal before.")
    if not added["in_effect"]:
        terminal.say("It takes effect when the turbine's data reaches that day.")
    for note in added["notes"]:
        terminal.say(note)
    terminal.say(f"To take it back: bladetwin record undo {turbine} {added['id']}")
