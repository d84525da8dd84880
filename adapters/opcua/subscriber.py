"""This module makes one server a live source, through any outage. Live values come first, and gaps are backfilled."""

import asyncio
import json
import math
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace

import structlog
from asyncua import Client, ua

from adapters.opcua.endpoints import Endpoint, ServerDown, TurbineNodes
from adapters.opcua.history import backfill
from adapters.opcua.items import MonitoredItem, MonitoredItems
from adapters.opcua.session import TIMEOUT_S, content, number, session, time_us
from adapters.opcua.stream import SPEED, ChangeStream, Gap, ResumePoint, SourceContext
from adapters.signals import Arrival, Rejection, SignalValues, Take
from adapters.waiting import Backoff, peer_timeout, until_one_ends
from twin.base.errors import InputError

PUBLISH_S, KEEP_ALIVE_COUNT, LIFETIME_COUNT = 0.25, 2, 400
NOTIFICATIONS_PER_PUBLISH, WAITING_PUBLISHES = 5000, 20
LONGEST_WAIT_S = 15.0
REFUSED_WAIT_S = 300.0  # a wrong password that is tried often can lock the account
RETRY_NODES_S = 30.0  # a server that is starting may not have them yet
_OVERFLOW = 0x480  # the status bits that say that the server's queue has dropped a value
log = structlog.get_logger()


class OpcUaSource:
    """An `OpcUaSource` subscribes to the nodes of one server, and stores the gaps that it has still to backfill."""

    def __init__(self, endpoint: Endpoint, feeds: list[TurbineNodes], context: SourceContext) -> None:
        self._endpoint, self._context, self.url = endpoint, context, endpoint.url
        self._streams = [ChangeStream(feed, context) for feed in feeds]
        keys = {item.key for item in MonitoredItems(self._streams, {}).all}
        self._namespaces = {key: uri for key, uri in context.stored.get("namespaces", {}).items() if key in keys}
        self._items = MonitoredItems([], {})
        stored = context.stored.get("gaps", {})
        self._gaps = {stream: [Gap(**gap) for gap in stored.get(_key(stream), [])] for stream in self._streams}
        self._has_gaps = asyncio.Event()
        self._backoff = Backoff(LONGEST_WAIT_S)
        self._warned_clocks: set[str] = set()
        self._link_s = 0.0  # a clock that runs only while the server is heard
        self.is_alone = False
        self.connected = False
        self.messages = 0
        self.problem = f"The OPC UA server at {self.url} has not answered yet."

    def bad_nodes(self) -> dict[str, list[str]]:
        """Describes the nodes that give no usable value, by turbine."""
        found: dict[str, list[str]] = {stream.feed.turbine: [] for stream in self._streams}
        for item in self._items.all:
            if item.problem is not None:
                found[item.stream.feed.turbine].append(f"{item.text}, for {item.signal}: {item.problem}")
        return found

    async def run(self, take: Take) -> None:
        """Hands over rows until it is cancelled, and reconnects after each failure."""
        while True:
            try:
                await self._connect(take)
            except (ServerDown, InputError) as error:
                needs_a_person = not isinstance(error, ServerDown) or error.needs_a_person
                if needs_a_person and self.is_alone:
                    raise InputError(str(error)) from error
                if self._backoff.failures == 0 or str(error) != self.problem:
                    log.warning(f"{error} Trying again.")
                self.problem, wait_s = str(error), self._backoff.next_wait_s()
                await asyncio.sleep(REFUSED_WAIT_S if needs_a_person and self._backoff.failures > 3 else wait_s)

    async def _connect(self, take: Take) -> None:
        async with session(self._endpoint) as client:
            for stream in self._streams:
                stream.begin()
            self._items = MonitoredItems(self._streams, self._namespaces)
            published = asyncio.Queue[ua.PublishResult](WAITING_PUBLISHES)
            parameters = ua.CreateSubscriptionParameters(
                1000 * PUBLISH_S, LIFETIME_COUNT, KEEP_ALIVE_COUNT, NOTIFICATIONS_PER_PUBLISH, PublishingEnabled=True
            )
            # Below asyncua's own subscription, which hides the keep-alives and drops values when it is behind.
            granted = await client.uaclient.create_subscription(parameters, published.put)
            await self._items.monitor(client, granted.SubscriptionId)
            self._store()
            self.connected, self.is_alone = True, False
            log.info("Connected to the OPC UA server", url=self.url, security=self._endpoint.security)
            if short := self._items.too_short_for(granted.RevisedPublishingInterval / 1000):
                log.warning("The server's queues are too short for its pace, so it skips values.", nodes=short[:5])
            keep_alive_s = granted.RevisedPublishingInterval * granted.RevisedMaxKeepAliveCount / 1000
            try:
                await until_one_ends(
                    self._listen(published, keep_alive_s, take),
                    self._retry_nodes(client, granted.SubscriptionId),
                    self._fill_gaps(client, take),
                )
            finally:
                self.connected = False
                self._hand_over(take, [(stream, stream.end()) for stream in self._streams])

    async def _listen(self, published: asyncio.Queue[ua.PublishResult], keep_alive_s: float, take: Take) -> None:
        heard_s, began_s, boot_us = time.monotonic(), self._link_s, self._boot_us()
        expected = 0  # the next sequence number, once one has come
        while True:
            async with peer_timeout(TIMEOUT_S + keep_alive_s):
                message = (await published.get()).NotificationMessage
            # Starting again has the history fill in what the wrong clock took for the future.
            if abs(self._boot_us() - boot_us) > self._context.ahead_us:
                raise ConnectionError("this computer's clock was set")
            # A stall does not count as time in which nothing changed.
            self._link_s += min(time.monotonic() - heard_s, keep_alive_s)
            heard_s, changes = time.monotonic(), _changes(message)
            if changes and expected not in (0, message.SequenceNumber):
                raise ConnectionError("a notification went missing")
            expected = message.SequenceNumber % (2**32 - 1) + 1 if changes else expected
            self._check_queues(changes)
            self._apply_changes(changes)
            self._hand_over(take, [(stream, stream.due(self._link_s)) for stream in self._streams])
            if self._link_s - began_s >= TIMEOUT_S:  # the session has lasted
                self._backoff.failures = 0
            await asyncio.sleep(0)

    def _boot_us(self) -> int:
        """Gives when the clock says that this computer started, which changes only when the clock is set."""
        return self._context.now_us() - time.monotonic_ns() // 1000

    def _check_queues(self, changes: list[ua.MonitoredItemNotification]) -> None:
        """Ends the session if the server's queue has overflowed, so that the history fills in what was dropped.

        Not every server marks an overflow, so a full queue counts too.
        """
        counts = Counter(change.ClientHandle for change in changes)
        is_marked = any(c.Value.StatusCode and c.Value.StatusCode.value & _OVERFLOW == _OVERFLOW for c in changes)
        if is_marked or any(count >= self._items.all[handle].queue_values > 100 for handle, count in counts.items()):
            raise ConnectionError("its queue overflowed")

    def _apply_changes(self, changes: list[ua.MonitoredItemNotification]) -> None:
        """Applies the initial values, opens the streams that are ready, and only then applies later values."""
        later = []
        for change in changes:
            if (item := self._items.all[change.ClientHandle]).stream.has(item.signal):
                later.append((item, change.Value))
            else:
                self._apply(item, change.Value)
        closed = [stream for stream in self._streams if not stream.is_open]
        gaps = {stream: gap for stream in closed if (gap := stream.open(set(self._items.of(stream)), self._link_s))}
        for stream, gap in gaps.items():
            self._gaps[stream] = [*(old for old in self._gaps[stream] if old.after_us < gap.after_us), gap]
        if gaps:
            self._store()
        if closed and any(self._gaps.values()):
            self._has_gaps.set()
        for item, value in later:
            self._apply(item, value)

    def _apply(self, item: MonitoredItem, value: ua.DataValue) -> None:
        read, at_us = number(value), time_us(value.SourceTimestamp)
        if at_us is None and not math.isnan(read):
            at_us = time_us(value.ServerTimestamp)
            if (whose := "this computer's" if at_us is None else "the server's") not in self._warned_clocks:
                self._warned_clocks.add(whose)
                log.warning(f"{item.text} has no source time stamp, so {whose} time is taken.", url=self.url)
            at_us = at_us or self._context.now_us()
        item.problem = _problem(value) if math.isnan(read) else None
        item.stream.change(item.signal, at_us, item.stream.feed.nodes[item.signal].unit.convert(read), self._link_s)

    def _hand_over(self, take: Take, found: Sequence[tuple[ChangeStream, Sequence[SignalValues | Rejection]]]) -> None:
        if arrivals := [self._arrival(stream.feed, items) for stream, items in found if items]:
            take(arrivals)
            self.messages += len(arrivals)

    def _arrival(self, feed: TurbineNodes, items: Sequence[SignalValues | Rejection]) -> Arrival:
        shown = json.dumps(items[-1].values).encode() if isinstance(items[-1], SignalValues) else b""
        return Arrival(
            self.url, shown, turbine=feed.turbine, items=[*items], partial=True, speed_comes=SPEED in feed.nodes
        )

    async def _retry_nodes(self, client: Client, subscription: int) -> None:
        while True:
            await asyncio.sleep(RETRY_NODES_S)
            if any(item.node is None for item in self._items.all):
                await self._items.monitor(client, subscription)
                self._store()

    async def _fill_gaps(self, client: Client, take: Take) -> None:
        while await self._has_gaps.wait():
            self._has_gaps.clear()
            for stream, gaps in self._gaps.items():
                while gaps and stream.is_open:
                    interval_s = self._context.interval_s(stream.feed.turbine) or stream.feed.interval_s
                    rest = replace(gaps[0])  # what is stored moves on only once the rows are
                    async for items in backfill(client, stream, self._items.of(stream), rest, interval_s):
                        async with self._context.throttle.turn():
                            self._hand_over(take, [(stream, items)])
                            gaps[0] = replace(rest)
                            stream.resume_point = max(
                                stream.resume_point, ResumePoint(rest.after_us, rest.holds_values)
                            )
                            self._store()
                    del gaps[0]
                    self._store()

    def _store(self) -> None:
        gaps = {_key(stream): [asdict(gap) for gap in gaps] for stream, gaps in self._gaps.items() if gaps}
        self._context.store({"namespaces": self._namespaces, "gaps": gaps})


def _key(stream: ChangeStream) -> str:
    return "\n".join([stream.feed.turbine, min(stream.essentials or stream.feed.nodes)])


def _changes(message: ua.NotificationMessage) -> list[ua.MonitoredItemNotification]:
    changes: list[ua.MonitoredItemNotification] = []
    for notification in message.NotificationData or ():
        if isinstance(notification, ua.StatusChangeNotification):
            raise ConnectionError(notification.Status.name)
        changes += getattr(notification, "MonitoredItems", None) or []
    return changes


def _problem(value: ua.DataValue) -> str:
    if value.StatusCode is not None and not value.StatusCode.is_good():
        return f"its value is marked {value.StatusCode.name}"
    return f"its value is {str(content(value))[:40]}, and not one finite number"
