"""This module records work on site in the journal, lists it, and undoes it. The store's owner notices by itself."""

from collections.abc import Sequence
from typing import Any

from adapters.site import InspectionTable
from adapters.store import Store, StoredEvent
from bladetwin.daemon.commands import no_such_turbine
from bladetwin.events import farm_inspections, named_classes, result_of, urgent_findings, work_in
from bladetwin.journal.damaged_input import explanation
from bladetwin.journal.rebuilding import means_note
from bladetwin.journal.turbine_journal import TurbineJournal
from bladetwin.settings import Settings
from twin.base.errors import InputError
from twin.base.events import ON_SITE, Change
from twin.base.units import DAY_US, iso_date
from twin.physics.delamination import PolarMap

PLANNED_DAYS, EARLIER_DAYS = 366, 90  # after today and before the first sample: beyond these a date is in doubt


def add_event(settings: Settings, turbine: str, event: dict[str, Any], now_us: int, force: bool) -> dict[str, Any]:
    """Records an event, and gives its id and the day that it counts from. A doubtful date needs `force`."""
    return add_events(settings, [(turbine, event)], now_us, force)[0]


def add_events(
    settings: Settings,
    events: Sequence[tuple[str, dict[str, Any]]],
    now_us: int,
    force: bool,
    may_be_old: bool = False,
) -> list[dict[str, Any]]:
    """Records all of these turbines' events or none, and gives for each what `add_event` does.

    Those that `may_be_old` are not doubted for being long before the first sample.
    """
    entries = []
    with Store(settings.state_dir, owner=False) as store:
        with store.transaction(write=False):
            journals = {turbine: _journal(store, settings, turbine) for turbine in dict(events)}
            days = []
            for turbine, event in events:
                journal, asked = journals[turbine], event["time_us"] // DAY_US
                last_day = max(journal.stream.last_us, journal.progress.horizon_us) // DAY_US
                day, first_day = _reach(journal, event)
                doubt = _doubt(asked, day, None if may_be_old else first_day, max(last_day, now_us // DAY_US))
                if doubt and not force:
                    whose = f"{turbine}: " if len(events) > 1 else ""
                    raise InputError(f"{whose}{iso_date(asked)} {doubt}. Check the date. If it is right, add --force.")
                days.append((asked, day, last_day))
        with store.transaction():
            names = store.turbines()
            if forgotten := [turbine for turbine in journals if turbine not in names]:  # just now
                raise no_such_turbine(store.path, forgotten[0], names)
            added = [journals[turbine].add_event(event) for turbine, event in events]
    for (turbine, event), (asked, day, last_day), (number, is_new) in zip(events, days, added, strict=True):
        entry = {"id": number, "turbine": turbine, "kind": event["kind"], "from": iso_date(day)}
        entry |= {"in_effect": day <= last_day, "moved": day != asked, "repeated": not is_new}
        notes = _notes_on_stepping(journals[turbine], day) + _notes_on_same_day(journals[turbine], event)
        entries.append(entry | {"notes": notes if is_new else []})
    return entries


def add_inspections(
    settings: Settings, table: InspectionTable, polars: PolarMap, undated_us: int | None, now_us: int, force: bool
) -> dict[str, Any]:
    """Records each visit in a farm's table, and gives their entries, the findings that are not erosion, and notes."""
    with Store(settings.state_dir, owner=False) as store, store.transaction(write=False):
        known = [name for name in store.turbines() if TurbineJournal(store, settings, name).progress.admitted]
    events, notes = farm_inspections(table, known, settings.build_turbine, polars, undated_us)
    entries = add_events(settings, [(name, event) for name, event, _ in events], now_us, force, may_be_old=True)
    for entry, (name, event, visit) in zip(entries, events, strict=True):
        entry["blades"] = named_classes(settings.build_turbine(name), visit.blade_names, result_of(event).classes)
    latest = {name: visit.others or () for name, _, visit in events}
    return {"inspections": entries, "urgent": urgent_findings(latest), "notes": notes}


def _notes_on_same_day(journal: TurbineJournal, event: dict[str, Any]) -> list[str]:
    """Names the earlier inspections of an event's day, which a corrected table does not replace by itself."""
    return [
        f"{journal.name} has another inspection on that day. If this one corrects it: "
        f"bladetwin record undo {journal.name} {number}"
        for number, other, undone in journal.events
        if not undone
        and other["kind"] == event["kind"] == Change.INSPECTION
        and other["time_us"] // DAY_US == event["time_us"] // DAY_US
    ]


def list_events(settings: Settings, turbine: str | None) -> list[dict[str, Any]]:
    """Gives the events of one turbine, or of all. One that a twin of format 1 took has no id, and cannot be undone."""
    events = []
    with Store(settings.state_dir, owner=False) as store, store.transaction(write=False):
        for name in store.turbines() if turbine is None else [_journal(store, settings, turbine).name]:
            journal = TurbineJournal(store, settings, name)
            if journal.progress.inherited_us is not None:
                taken = journal.cursor_at(None).twin.monitor.learner.events
                events += [
                    _entry(name, StoredEvent(0, {"kind": each.change.value, "time_us": each.day * DAY_US}, False))
                    for each in taken
                    if each.change in ON_SITE
                ]
            events += [_entry(name, each) for each in journal.events]
    return events


def undo_event(settings: Settings, turbine: str, number: int | None) -> dict[str, Any]:
    """Undoes the event with this id, or else the last one that stands, and gives its entry."""
    with Store(settings.state_dir, owner=False) as store, store.transaction():
        journal = _journal(store, settings, turbine)
        matching = [each for each in journal.events if number in (None, each.id)]
        standing = [each for each in matching if not each.undone]
        if not standing:
            problem = f"undone event {number} already" if matching else f"no event {number}"
            message = f"{turbine} has {'no event to undo' if number is None else problem}. "
            message += "`bladetwin record list` shows the events."
            if journal.progress.inherited_us is not None:
                message += " Those from before its journal began cannot be undone."
            raise InputError(message)
        journal.tables.undo_event(standing[-1].id)
    notes = _notes_on_stepping(journal, standing[-1].event["time_us"] // DAY_US)
    return _entry(turbine, standing[-1]._replace(undone=True)) | {"notes": notes}


def _notes_on_stepping(journal: TurbineJournal, day: int) -> list[str]:
    """Says what the user must know about stepping the twin again from this day."""
    reaches_means = journal.progress.has_means and day * DAY_US <= journal.progress.horizon_us
    notes = [means_note(journal)] if reaches_means else []
    return [*notes, explanation(journal.name, journal.damaged)] if journal.damaged else notes


def _journal(store: Store, settings: Settings, turbine: str) -> TurbineJournal:
    if turbine not in (names := store.turbines()):
        known = [name for name in names if TurbineJournal(store, settings, name).progress.admitted]
        raise no_such_turbine(store.path, turbine, known)
    return TurbineJournal(store, settings, turbine)


def _reach(journal: TurbineJournal, event: dict[str, Any]) -> tuple[int, int | None]:
    """Gives the day that the event would count from, and the turbine's first day."""
    if journal.progress.inherited_us is None:
        first_us = journal.stream.first_us
        return event["time_us"] // DAY_US, None if first_us is None else first_us // DAY_US
    twin = journal.cursor_at(None).twin
    return twin.record(*work_in(event)).day, twin.memory.ledger.first_time_us // DAY_US


def _doubt(asked: int, day: int, first_day: int | None, today: int) -> str | None:
    """Says why the date looks like a slip, or gives None."""
    if first_day is not None and asked < first_day - EARLIER_DAYS:
        return f"is long before the turbine's first sample, on {iso_date(first_day)}"
    if day > asked:
        return f"is before the turbine's journal begins, and the event would count only from {iso_date(day)}"
    return "is more than a year ahead" if asked > today + PLANNED_DAYS else None


def _entry(turbine: str, stored: StoredEvent) -> dict[str, Any]:
    number, event, undone = stored
    day = iso_date(event["time_us"] // DAY_US)
    return {"id": number or None, "turbine": turbine, "kind": event["kind"], "from": day, "undone": undone}
