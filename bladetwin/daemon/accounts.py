"""This module keeps the daemon's energy accounts. They are worked out on request, in a thread of their own."""

import asyncio
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import structlog

from adapters.store import Store
from bladetwin.daemon.fleet import FleetMember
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
            for member, accounts in (await asyncio.to_thread(accounts_job(self._owner))).items():
                member.accounts = accounts
        except Exception:  # advice must go on, and damage in the store is found where it is written
            log.exception("the energy accounts failed")
            self._as_of = None
        finally:
            self._task, spent_s = None, time.monotonic() - began_s
            self._rest_until_s = time.monotonic() + REST_PER_WORK * spent_s * (spent_s > MOMENT_S)


def accounts_job(owner: StoreOwner) -> Callable[[], dict[FleetMember, Accounts]]:
    """Notes each twin as it is now, and gives the work that is left. That has its own link to the store."""
    members = {name: each for name, each in sorted(owner.fleet.members.items()) if each.twin.today >= 0}
    farm = {name: Metered.of(each.twin, list, ()) for name, each in members.items()}
    open_days = {name: entry_so_far(each.twin) for name, each in members.items()}
    books = owner.latest_settings.bookkeeping()

    def work() -> dict[FleetMember, Accounts]:
        with Store(owner.settings.state_dir, owner=False) as store, store.transaction(write=False):

            def days(name: str) -> list[dict[str, Any]]:
                return [*store.turbine_tables(name).daily_history(open_days[name]["day"]), open_days[name]]

            whole = {
                name: each._replace(days=partial(days, name), log=store.turbine_tables(name).status_log())
                for name, each in farm.items()
            }
            return {members[name]: accounts for name, accounts in farm_accounts(whole, books).items()}

    return work
