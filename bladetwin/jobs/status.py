"""What the store holds, read while the daemon may be running."""

from typing import Any

from adapters.store import Store
from bladetwin.daemon.books import Books
from bladetwin.daemon.telling import Alerts
from bladetwin.jobs.orders import with_mending
from bladetwin.journal.damage import explanation
from bladetwin.journal.record import Record
from bladetwin.journal.witnessing import Witnessing
from bladetwin.settings import Settings
from replay.neighbours import share_coatings
from replay.run import Run
from twin.units import iso_time


def read_store(settings: Settings, with_diary: bool) -> tuple[list[Run], dict[str, Any]]:
    """Gives one consistent view of the twins and of the daemon's own records."""
    return with_mending(settings, lambda: _read(settings, with_diary))


def _read(settings: Settings, with_diary: bool) -> tuple[list[Run], dict[str, Any]]:
    runs, unheard, reach, unsaved, damaged = [], {}, {}, {}, {}
    with Store(settings.state_dir, owner=False) as store, store.transaction(write=False):
        store.check_structure(thorough=False)
        for name in store.turbines():
            alerts = Alerts(record := Record(store, settings, name))
            if record.damage:
                damaged[name] = explanation(name, record.damage)
            if record.progress.admitted:
                twin, kept_until, days = record.truth()
                unsaved[name] = kept_until, days
                diary = record.shelf.diary(kept_until) + days if with_diary else []
                runs.append(alerts.run(name, twin, diary, None))
                reach[name] = iso_time(record.progress.floor_us) if record.progress.floor_us >= 0 else None
            else:
                unheard[name] = [alert.as_json() for alert in alerts.feed.open.values()]
        witnesses = Witnessing(store, settings).truth(unsaved)
        for run in runs:
            run.witness = witnesses.get(run.name)
            if run.name in damaged:
                run.warnings.append(f"{damaged[run.name]} Until then it is shown as of its last checkpoint.")
        if settings.farm.neighbours:
            share_coatings(runs)
        daemon = Books(settings, store).summary()
        daemon["journal"]["raw_after"] = reach
        return runs, daemon | {"unheard": unheard, "damaged": damaged, "quarantine": store.quarantine()}
