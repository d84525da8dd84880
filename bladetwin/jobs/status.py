"""What the store holds, read while the daemon may be running."""

from typing import Any

from adapters.store import Store
from bladetwin.daemon.books import Books
from bladetwin.daemon.fleet import Fleet
from bladetwin.settings import Settings
from replay.run import Run


def read_store(settings: Settings, with_diary: bool) -> tuple[list[Run], dict[str, Any]]:
    """One consistent view of the twins and of the daemon's own records."""
    with Store(settings.state_dir, owner=False) as store, store.transaction(write=False):
        fleet = Fleet(settings, store)
        fleet.take_events(remove=False)
        runs = [fleet.run_of(unit, with_diary) for unit in fleet.units.values()]
        return runs, Books(settings, store).summary() | {"quarantine": store.quarantine()}
