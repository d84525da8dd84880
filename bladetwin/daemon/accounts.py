"""This module keeps the daemon's energy accounts. They are worked out on request, in a thread of their own."""

import asyncio
import time
from functools import partial
from typing import Any

import structlog

from adapters.store import Store
from bladetwin.daemon.owner import StoreOwner
from replay.accounts import Accounts, Metered, farm_accounts
from twin.outputs.daily_history import entry_so_far

# After a run that took longer than a moment, it rests for this many times as long, and a reader gets the last result.
MOMENT_S, REST_PER_WORK = 0.5, 10.0
log = structlog.get_logger()


class Accountant:
    """The accountant keeps the accounts of the fleet as it stands, or as it lately stood if they take long."""

    def __init__(self, owner: StoreOwner) -> None:
        self._owner = owner
        self._as_of: object = None
        self._task: asyncio.Task[None] | None = None
        self._rest_until_s = 0.0

    async def refresh(self, most_wait_s: float) -> None:
        """Brings each member's accounts up to date, and waits at most so long for that."""
        members = self._owner.fleet.members
        twins = [(each, each.twin.last_time_us, each.journal.progress.reprocessings) for each in members.values()]
        as_of = self._owner.store.farm_tables.changes, twins
        if self._task is None and as_of != self._as_of and time.monotonic() >= self._rest_until_s:
            self._as_of, self._task = as_of, asyncio.create_task(self._work_out())
        if self._task is not None:
            await asyncio.wait([self._task], timeout=most_wait_s)

    async def _work_out(self) -> None:
        began_s = time.monotonic()
        try:
            members = {name: each for name, each in self._owner.fleet.members.items() if each.twin.today >= 0}
            farm = {name: (Metered.of(each.twin, list, ()), entry_so_far(each.twin)) for name, each in members.items()}
            for name, accounts in (await asyncio.to_thread(self._read, farm)).items():
                members[name].accounts = accounts
        except Exception:  # advice must go on, and damage in the store is found where it is written
            log.exception("the energy accounts failed")
            self._as_of = None
        finally:
            self._task, spent_s = None, time.monotonic() - began_s
            self._rest_until_s = time.monotonic() + REST_PER_WORK * spent_s * (spent_s > MOMENT_S)

    def _read(self, farm: dict[str, tuple[Metered, dict[str, Any]]]) -> dict[str, Accounts]:
        """Gives the accounts from the stored days and each turbine's open one. It has its own link to the store."""
        settings = self._owner.latest_settings
        with Store(self._owner.settings.state_dir, owner=False) as store, store.transaction(write=False):

            def days(name: str, today: dict[str, Any]) -> list[dict[str, Any]]:
                return [*store.turbine_tables(name).daily_history(today["day"]), today]

            metered = {
                name: each._replace(days=partial(days, name, today), log=store.turbine_tables(name).status_log())
                for name, (each, today) in sorted(farm.items())
            }
            return farm_accounts(metered, settings.bookkeeping())
