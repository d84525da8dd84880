"""What the store holds, read while the daemon may be running."""

from typing import Any

from adapters.store import Store
from bladetwin.daemon.books import Books
from bladetwin.daemon.telling import Alerts
from bladetwin.jobs.orders import with_mending
from bladetwin.journal.damage import explanation
from bladetwin.journal.fold import NEVER_US
from bladetwin.journal.record import Record
from bladetwin.settings import Settings
from replay.neighbours import share_coatings
from replay.run import Run
from twin.base.units import iso_time
from twin.twin import TurbineTwin


def read_store(settings: Settings, with_diary: bool) -> tuple[list[Run], dict[str, Any]]:
    """Gives one consistent view of the twins and of the daemon's own records."""
    return with_mending(settings, lambda: _read(settings, with_diary))


def _read(settings: Settings, with_diary: bool) -> tuple[list[Run], dict[str, Any]]:
    runs, admitted, unheard, reach, damaged = [], [], {}, {}, {}
    with Store(settings.state_dir, owner=False) as store, store.transaction(write=False):
        store.check_structure(thorough=False)
        for name in store.turbines():
            alerts = Alerts(record := Record(store, settings, name))
            if record.damage:
                damaged[name] = explanation(name, record.damage)
            if record.progress.admitted:
                admitted.append((record, alerts))
                reach[name] = iso_time(record.progress.floor_us) if record.progress.floor_us >= 0 else None
            else:
                unheard[name] = [alert.as_json() for alert in alerts.feed.open.values()]
        truths = _truths(store, [record for record, _ in admitted])
        for record, alerts in admitted:
            twin, kept_until, days = truths[record.name]
            runs.append(
                run := alerts.run(record.name, twin, record.shelf.diary(kept_until) + days if with_diary else [])
            )
            if run.name in damaged:
                run.warnings.append(f"{damaged[run.name]} Until then it is shown as of its last checkpoint.")
        if settings.farm.neighbours:
            share_coatings(runs)
        daemon = Books(settings, store).summary()
        daemon["journal"]["raw_after"] = reach
        return runs, daemon | {"unheard": unheard, "damaged": damaged, "quarantine": store.quarantine()}


def _truths(store: Store, records: list[Record]) -> dict[str, tuple[TurbineTwin, int, list[dict[str, Any]]]]:
    """Gives each record's `truth`. A twin is stepped again if it read a day that its neighbour's truth then changed."""
    truths, changed_us = {}, {record.name: NEVER_US for record in records}
    due = records
    while due:
        for record in due:
            truths[record.name] = _, first_day, days = record.truth(changed_us[record.name])
            store.commons.suppose(record.name, first_day, days)
        changed_days, due = store.commons.take_changed_days(), []
        for record in records:
            if (from_us := record.first_misread_us(changed_days, truths[record.name][0])) is not None:
                changed_us[record.name] = min(from_us, changed_us[record.name])
                due.append(record)
    return truths
