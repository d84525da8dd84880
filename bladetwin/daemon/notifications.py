"""Draining the outbox into one notification target. Each has its own queue, so one that is down holds up no other."""

import asyncio
import json

import structlog

from adapters.store import Store
from adapters.waiting import Backoff
from adapters.web import Notifier

POLL_S = 0.25
LONGEST_WAIT_S = 600.0
log = structlog.get_logger()


async def keep_notifying(store: Store, sink: str, notifier: Notifier) -> None:
    backoff = Backoff(LONGEST_WAIT_S)
    while True:
        wait_s = POLL_S
        if store.outbox.points[sink]:
            with store.transaction(write=False):
                (parcel,) = store.outbox.oldest(sink, 1)
            if await notifier.send(json.loads(parcel.body)):
                with store.transaction():
                    store.outbox.remove(sink, parcel.id)
                backoff.failures, wait_s = 0, 0
            else:
                if backoff.failures == 0:
                    log.warning(f"{notifier.name} did not take an alert. Trying again.")
                wait_s = backoff.next_wait_s()
        await asyncio.sleep(wait_s)
