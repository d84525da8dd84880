"""Recording work on site in the journal, listing it, and taking it back. The store's owner notices by itself."""

from typing import Any

from adapters.store import Recorded, Store
from bladetwin.daemon.orders import no_such_turbine
from bladetwin.events import apply_event
from bladetwin.journal.damage import explanation
from bladetwin.journal.rebuilding import means_note
from bladetwin.journal.record import Record
from bladetwin.settings import Settings
from twin.base.errors import InputError
from twin.base.events import RECORDED, Change
from twin.base.units import DAY_US, iso_date

PLANNED_DAYS, EARLIER_DAYS = 366, 90  # after today and before the first sample: beyond these a date is in doubt


def add_event(settings: Settings, turbine: str, event: dict[str, Any], now_us: int, force: bool) -> dict[str, Any]:
    with Store(settings.state_dir, owner=False) as store:
        with store.transaction(write=False):
            record = _record(store, settings, turbine)
            asked, last_day = event["time_us"] // DAY_US, _last_day(record)
            day, first_day = _reach(record, event)
        if not force and (doubt := _doubt(asked, day, first_day, max(last_day, now_us // DAY_US))):
            raise InputError(f"{iso_date(asked)} {doubt}. Check the date. If it is right, add --force.")
        with store.transaction():
            if turbine not in (names := store.turbines()):  # it has just been forgotten
                raise no_such_turbine(store.path, turbine, names)
            number, is_new = record.add_event(event)
    found = {"id": number, "turbine": turbine, "kind": event["kind"], "from": iso_date(day)}
    found |= {"in_effect": day <= last_day, "moved": day != asked, "repeated": not is_new}
    return found | {"notes": _notes_on_stepping(record, day) if is_new else []}


def list_events(settings: Settings, turbine: str | None) -> list[dict[str, Any]]:
    """An event that a twin of format 1 had taken has no id, as it cannot be undone."""
    events = []
    with Store(settings.state_dir, owner=False) as store, store.transaction(write=False):
        for name in store.turbines() if turbine is None else [_record(store, settings, turbine).name]:
            record = Record(store, settings, name)
            if record.progress.inherited_us is not None:
                taken = record.fold_at(None).twin.health.learner.events
                events += [
                    _entry(name, Recorded(0, {"kind": each.change.value, "time_us": each.day * DAY_US}, False))
                    for each in taken
                    if each.change in (*RECORDED, Change.INSPECTION)
                ]
            events += [_entry(name, each) for each in record.recorded]
    return events


def undo_event(settings: Settings, turbine: str, number: int | None) -> dict[str, Any]:
    with Store(settings.state_dir, owner=False) as store, store.transaction():
        record = _record(store, settings, turbine)
        matching = [each for each in record.recorded if number in (None, each.id)]
        if not (standing := [each for each in matching if not each.undone]):
            problem = (
                "no event to undo"
                if number is None
                else f"undone event {number} already"
                if matching
                else f"no event {number}"
            )
            inherited = " Those from before its journal began cannot be undone." * (
                record.progress.inherited_us is not None
            )
            raise InputError(f"{turbine} has {problem}. `bladetwin record list` shows the events.{inherited}")
        record.shelf.undo_event(standing[-1].id)
    notes = _notes_on_stepping(record, standing[-1].event["time_us"] // DAY_US)
    return _entry(turbine, standing[-1]._replace(undone=True)) | {"notes": notes}


def _notes_on_stepping(record: Record, day: int) -> list[str]:
    """Says what the user must know about stepping the twin again from this day."""
    progress = record.progress
    reaches_means = progress.floor_us > (progress.inherited_us or -1) and day * DAY_US <= progress.floor_us
    return [means_note(record)] * reaches_means + [explanation(record.name, record.damage)] * bool(record.damage)


def _record(store: Store, settings: Settings, turbine: str) -> Record:
    if turbine not in (names := store.turbines()):
        known = [name for name in names if Record(store, settings, name).progress.admitted]
        raise no_such_turbine(store.path, turbine, known)
    return Record(store, settings, turbine)


def _last_day(record: Record) -> int:
    return max(record.stream.last_us, record.progress.floor_us) // DAY_US


def _reach(record: Record, event: dict[str, Any]) -> tuple[int, int | None]:
    """The day that the event would count from, and the turbine's first."""
    if record.progress.inherited_us is None:
        first_us = record.stream.first_us
        return event["time_us"] // DAY_US, None if first_us is None else first_us // DAY_US
    twin = record.fold_at(None).twin
    return apply_event(twin, event), twin.memory.ledger.first_time_us // DAY_US


def _doubt(asked: int, day: int, first_day: int | None, today: int) -> str | None:
    if first_day is not None and asked < first_day - EARLIER_DAYS:
        return f"is long before the turbine's first sample, on {iso_date(first_day)}"
    if day > asked:
        return f"is before the turbine's journal begins, and the event would count only from {iso_date(day)}"
    return "is more than a year ahead" if asked > today + PLANNED_DAYS else None


def _entry(turbine: str, recorded: Recorded) -> dict[str, Any]:
    number, event, undone = recorded
    day = iso_date(event["time_us"] // DAY_US)
    return {"id": number or None, "turbine": turbine, "kind": event["kind"], "from": day, "undone": undone}
