"""This module reads what the store holds, while the daemon may be running."""

from typing import Any

from adapters.store import Store
from bladetwin.daemon.alert_deduplication import TurbineAlerts
from bladetwin.daemon.reporter import Reporter
from bladetwin.jobs.commands import recovering
from bladetwin.journal.damaged_input import explanation
from bladetwin.journal.imports import EarlierImports
from bladetwin.journal.reported import dropped_notes
from bladetwin.journal.turbine_journal import TurbineJournal, current_twins
from bladetwin.settings import Settings
from replay.neighbours import share_coatings
from replay.run import Run, keep_accounts
from replay.spill_cache import SpillCache
from twin.base.units import iso_time


def read_store(settings: Settings, with_history: bool) -> tuple[list[Run], dict[str, Any]]:
    """Gives one consistent view of the twins and of the daemon's own records."""
    return recovering(settings, lambda: _read(settings, with_history))


def _read(settings: Settings, with_history: bool) -> tuple[list[Run], dict[str, Any]]:
    runs, admitted, unheard, reach, damaged = [], [], {}, {}, {}
    cache = SpillCache()
    with Store(settings.state_dir, owner=False) as store, store.transaction(write=False):
        store.check_structure(thorough=False)
        for name in store.turbines():
            alerts = TurbineAlerts(journal := TurbineJournal(store, settings, name))
            if journal.damaged:
                damaged[name] = explanation(name, journal.damaged)
            if journal.progress.admitted:
                admitted.append((journal, alerts))
                reach[name] = iso_time(journal.progress.horizon_us) if journal.progress.horizon_us >= 0 else None
            else:
                unheard[name] = [alert.as_json() for alert in alerts.feed.open.values()]
        current = current_twins(store, [journal for journal, _ in admitted])
        for journal, alerts in admitted:
            twin, kept_until, days = current[journal.name]
            runs.append(
                run := alerts.run(
                    journal.name, twin, journal.tables.daily_history(kept_until) + days if with_history else []
                )
            )
            if with_history:
                run.status_log = journal.tables.status_log()
                run.spill_past(cache)
            if run.name in damaged:
                run.warnings.append(f"{damaged[run.name]} Until then it is shown as of its last checkpoint.")
            else:
                run.notes += EarlierImports.load(journal.tables).notes([]) + dropped_notes(journal.tables, twin)
        if with_history:
            keep_accounts(runs, settings.bookkeeping())
        if settings.farm.neighbours:
            share_coatings(runs)
        daemon = Reporter(settings, store).summary()
        daemon["journal"]["raw_after"] = reach
        return runs, daemon | {"unheard": unheard, "damaged": damaged, "quarantine": store.quarantine()}
