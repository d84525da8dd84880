"""This module drains the outbox into the notification targets. One that is down holds up no other.

Apprise does not say why a target failed. So a target is down while it takes nothing, and its alerts are kept. An alert
that fails again right after another got through is at fault itself, and is set aside.
"""

import asyncio
import json
from collections import Counter

from adapters.signals import Arrival
from adapters.store import OutboxEntry, notify_sink
from adapters.waiting import Backoff
from adapters.web import Notifier
from bladetwin.daemon.clock import now_us
from bladetwin.daemon.core import Core
from bladetwin.daemon.rejections import Rejected

POLL_S = 0.25
LONGEST_WAIT_S = 600.0
TRIES = 4  # before other alerts are tried
LOOKED_AHEAD = 200


class Notifications:
    """This is the sending to all targets, with what is known of whether each works."""

    def __init__(self, core: Core) -> None:
        self._core = core
        self._sinks = [notify_sink(key) for key in core.settings.alerts.targets()]
        self._working: set[str] = set()  # the sinks whose last try, since this start, went through
        self._problems: dict[str, str] = {}
        self._clear_if_all_work()  # the target that failed may have gone from the settings

    async def run(self, sink: str, notifier: Notifier) -> None:
        try:
            await self._drain(sink, notifier)
        finally:
            await notifier.release()

    async def _drain(self, sink: str, notifier: Notifier) -> None:
        backoff, failures = Backoff(LONGEST_WAIT_S), Counter[int]()
        while True:
            if not (entries := self._next(sink)):
                await notifier.release()
                await asyncio.sleep(POLL_S)
                continue
            first, other = entries[0], min(entries[1:], key=lambda entry: failures[entry.id], default=None)
            is_done = await self._send(sink, notifier, first, failures)
            if not is_done and failures[first.id] >= TRIES:
                self._note_failure(sink, notifier, first)
                if other is not None and await self._send(sink, notifier, other, failures):
                    is_done = True
                    if not await self._send(sink, notifier, first, failures):
                        self._set_aside(sink, notifier, first)
                        del failures[first.id]
            if is_done:
                backoff.failures = 0
                self._working.add(sink)
                self._clear_if_all_work()
            else:
                if failures[first.id] >= TRIES:
                    await notifier.release()
                await asyncio.sleep(backoff.next_wait_s())

    def _next(self, sink: str) -> list[OutboxEntry]:
        """Gives the oldest entry for each turbine and kind, so that no clearing overtakes its alert."""
        store, firsts = self._core.store, dict[tuple[str, str], OutboxEntry]()
        if store.outbox.points[sink]:
            with store.transaction(write=False):
                for entry in store.outbox.oldest(sink, LOOKED_AHEAD):
                    alert = json.loads(entry.body)
                    firsts.setdefault((alert["turbine"], alert["kind"]), entry)
        return list(firsts.values())

    async def _send(self, sink: str, notifier: Notifier, entry: OutboxEntry, failures: Counter[int]) -> bool:
        if (problem := await notifier.send(json.loads(entry.body))) is not None:
            self._working.discard(sink)
            self._problems[sink] = problem
            failures[entry.id] += 1
            return False
        with self._core.store.transaction():
            self._core.store.outbox.remove_one(entry)
        del failures[entry.id]
        return True

    def _note_failure(self, sink: str, notifier: Notifier, entry: OutboxEntry) -> None:
        alert = json.loads(entry.body)
        message = (
            f"{notifier.name} has not taken an alert of the kind {alert['kind']} in {TRIES} tries: "
            f"{self._problems[sink]}. Check the target, and whether it redirects."
        )
        with self._core.transaction(now := now_us()):
            self._core.reporter.alerts.raise_(now, "notify_failing", message)

    def _set_aside(self, sink: str, notifier: Notifier, entry: OutboxEntry) -> None:
        detail = f"{notifier.name} takes other alerts, but not this one"
        with self._core.transaction(now := now_us()):
            self._core.store.outbox.remove_one(entry)
            self._core.reporter.reject([Rejected("refused_by_target", detail, Arrival("", entry.body))], now)

    def _clear_if_all_work(self) -> None:
        """Clears `notify_failing` once each target that has alerts waiting has shown that it takes them."""
        reporter, waiting = self._core.reporter, self._core.store.outbox.points
        all_work = all(sink in self._working for sink in self._sinks if waiting[sink])
        if all_work and "notify_failing" in reporter.alerts.open:
            count = reporter.rejected["refused_by_target"]
            aside = f" Set aside so far: {count:,}; `bladetwin status` shows them." if count else ""
            with self._core.transaction(now := now_us()):
                reporter.alerts.clear(now, "notify_failing", f"Every target takes alerts again.{aside}")
