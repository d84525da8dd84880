"""This module defines `bladetwin record`, which tells the twin of work on site."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bladetwin.cli.options import Config, Json, Model, SurrogateFile, TurbineName, moment_us, settings_from
from bladetwin.cli.parameters import argument, flag, option
from twin.base.errors import InputError
from twin.base.events import WORK_NAMES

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


def _add_work_command(kind: str, meaning: str) -> None:
    @app.command(kind, help=f"{meaning}\n\n\b\nExample:\n  bladetwin record {kind} T07 --at 2024-06-30 -c twin.toml")
    def work(
        turbine: TurbineName,
        at: At = None,
        config: Config = None,
        model: Model = None,
        force: Force = False,
        as_json: Json = False,
    ) -> None:
        _record({"kind": kind}, turbine, at, settings_from(config, model), force, as_json)


for _kind, _meaning in {
    "repair": "The blades were repaired or recoated: learn them anew, zero the coating damage, and measure the gain.",
    "wash": "The blades were washed: measure the gain, and keep the coating as it is.",
    "upgrade": "The turbine got add-ons or new control: measure the gain, and keep the coating as it is.",
    "pitch": "The blades' pitch was corrected: measure the gain, and keep the coating as it is.",
    "yaw": "The yaw was aligned: measure the gain, and keep the coating as it is.",
    "anemometer": "The anemometer was replaced, moved or recalibrated: learn its gain anew.",
}.items():
    _add_work_command(_kind, _meaning)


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
    """The blades were inspected: update their erosion and the coating's life. A clean result counts too.

    Without --at, a contractor's table counts from its own date.

    \b
    Example:
      bladetwin record inspection T07 inspection.csv --at 2024-06-30 -c twin.toml
    """
    from adapters.site import InspectionTable
    from bladetwin.cli import terminal
    from bladetwin.events import named_classes, one_inspection, polar_map, result_of, visit_event
    from bladetwin.jobs.study_settings import turbine_notes
    from replay.report.assessment import class_list, finding_sentence

    settings = settings_from(config, model)
    built, polars = settings.build_turbine(turbine), polar_map(surrogate)
    table = InspectionTable(file, settings.read_options())
    if at is None and table.lists_findings and table.date_problem:
        raise InputError(f"{table.date_problem} Or give the date with --at.")
    visit, notes = one_inspection(
        table, turbine, built, None if at is None else moment_us("--at", at, settings), polars
    )
    own_date = visit.date if at is None and table.lists_findings else None
    if at is None and visit.date and not own_date:
        notes.append(f"It counts from today, although the table is dated {visit.date}. --at sets the date.")
    event = visit_event(built, visit, polars)
    _record(event, turbine, at or own_date, settings, force, as_json, may_be_old=own_date is not None)
    classes = class_list(named_classes(built, visit.blade_names, result_of(event).classes))
    seen = f"Erosion class by blade (IEA Task 46): {classes}. `status` gives what that costs against new blades."
    others = [
        f"Not priced, for an engineer to judge: {finding_sentence(each._asdict())}." for each in visit.others or ()
    ]
    terminal.hint("\n".join([seen, *others, *notes, *turbine_notes(settings.turbine_settings(turbine))]))


@app.command()
def inspections(
    file: Annotated[Path, argument("FINDINGS.csv", "A row for each finding, with its turbine and date.")],
    at: Annotated[str | None, option("TIME", "When, for a table without dates.", "--at", "--time")] = None,
    surrogate: SurrogateFile = None,
    config: Config = None,
    model: Model = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """A farm was inspected: record each turbine's visits in a contractor's table, all or none.

    \b
    Example:
      bladetwin record inspections findings.csv -c twin.toml
    """
    from adapters.site import InspectionTable
    from bladetwin.cli import terminal
    from bladetwin.events import polar_map
    from bladetwin.jobs.commands import recovering
    from bladetwin.jobs.record import add_inspections
    from replay.report.assessment import class_list, finding_sentence

    settings, now_us = settings_from(config, model), time.time_ns() // 1000
    table, polars = InspectionTable(file, settings.read_options()), polar_map(surrogate)
    undated_us = None if at is None else moment_us("--at", at, settings)
    added = recovering(settings, lambda: add_inspections(settings, table, polars, undated_us, now_us, force))
    lines = []
    for entry in added["inspections"]:
        done, *more = _said_of(entry)
        lines += [f"{done} Erosion classes: {class_list(entry['blades'])}.", *more]
    if added["urgent"]:
        lines.append("Not priced, for an engineer to judge:")
        lines += [f"  {each['turbine']}: {finding_sentence(each)}" for each in added["urgent"]]
    lines += [*added["notes"], "`status` gives what the erosion costs against new blades."]
    terminal.show_outcome(added, [*lines, "To take one back: bladetwin record undo TURBINE ID"], as_json)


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
    done = (
        f"Undid event {event['id']}: {WORK_NAMES.get(event['kind'], event['kind'])} on {turbine}, from {event['from']}."
    )
    terminal.show_outcome(event, [done, *event["notes"]], as_json)


def _record(
    event: dict[str, Any],
    turbine: str,
    at: str | None,
    settings: "Settings",
    force: bool,
    as_json: bool,
    may_be_old: bool = False,
) -> None:
    from bladetwin.cli import terminal
    from bladetwin.jobs.commands import recovering
    from bladetwin.jobs.record import add_events

    now_us = time.time_ns() // 1000
    time_us = now_us if at is None else moment_us("--at", at, settings)
    events = [(turbine, event | {"time_us": time_us})]
    (added,) = recovering(settings, lambda: add_events(settings, events, now_us, force, may_be_old))
    lines = [*_said_of(added), f"To take it back: bladetwin record undo {turbine} {added['id']}"]
    terminal.show_outcome(added, lines, as_json)


def _said_of(added: dict[str, Any]) -> list[str]:
    """Gives the lines that tell how an event was recorded."""
    done = "Had already recorded" if added["repeated"] else "Recorded"
    work = WORK_NAMES.get(added["kind"], added["kind"])
    lines = [f"{done} {work} on {added['turbine']}, from the start of {added['from']}, as event {added['id']}."]
    if added["moved"]:
        lines.append("The twin can go back no further than that, as it has no journal before.")
    if not added["in_effect"]:
        lines.append("It takes effect when the turbine's data reaches that day.")
    return [*lines, *added["notes"]]
