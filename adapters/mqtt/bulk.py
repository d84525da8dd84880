"""This module defers large messages, such as a gateway's buffer, so that they do not delay a busy farm's advice."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass

from adapters.mqtt.connection import Message
from adapters.signals import Arrival
from adapters.waiting import Throttle

BULKY_BYTES, MOST_BYTES = 20_000, 32 * 2**20  # the first is about 5 ms of work
PRESSING_MESSAGES = 3000  # unacknowledged: the queue pauses no more, or the broker's window would fill
BUSY_MESSAGES, BUSY_S = 100, 2.0  # with less live traffic than this, hardly anyone waits, and the order is kept


@dataclass
class _Received:
    message: Message
    is_stored: bool = False


class BulkQueue:
    """A `BulkQueue` lets live messages overtake bulky ones, which the journal later puts in their place in time."""

    def __init__(self, acknowledge: Callable[[list[Message]], None], throttle: Throttle) -> None:
        self._acknowledge, self._throttle = acknowledge, throttle
        self._unacknowledged = deque[_Received]()  # MQTT wants acknowledgements in the order of arrival
        self._quick: list[_Received] = []  # those that the caller is storing
        self._waiting = asyncio.Queue[_Received]()
        self._waiting_bytes = 0
        self._live_s = deque([-BUSY_S] * BUSY_MESSAGES, BUSY_MESSAGES)  # when the latest small messages came

    def defer_bulky(self, messages: list[Message], may_overtake: bool) -> list[Message]:
        """Queues the bulky messages, and gives those to store now. The caller then calls `acknowledge_stored`."""
        now_s = time.monotonic()
        defers = may_overtake and (self._waiting_bytes > 0 or now_s - self._live_s[0] < BUSY_S)
        for entry in map(_Received, messages):
            self._unacknowledged.append(entry)
            if defers and len(entry.message.payload) > BULKY_BYTES:
                self._waiting.put_nowait(entry)
                self._waiting_bytes += len(entry.message.payload)
            else:
                self._quick.append(entry)
        quick = [entry.message for entry in self._quick]
        self._live_s.extend(now_s for message in quick[:BUSY_MESSAGES] if len(message.payload) <= BULKY_BYTES)
        self._throttle.note_live(len(quick))
        return quick

    def acknowledge_stored(self) -> None:
        """Marks what `defer_bulky` gave as stored, and acknowledges all that no deferred message precedes."""
        while self._quick:
            self._quick.pop().is_stored = True
        self._acknowledge_in_order()

    def _acknowledge_in_order(self) -> None:
        stored = []
        while self._unacknowledged and self._unacknowledged[0].is_stored:
            stored.append(self._unacknowledged.popleft().message)
        self._acknowledge(stored)

    async def make_room(self) -> None:
        """Waits until the deferred messages are within their bound."""
        while self._waiting_bytes > MOST_BYTES:  # noqa: ASYNC110
            await asyncio.sleep(0.01)

    async def run(
        self, pieces_of: Callable[[Message], Iterator[list[Arrival]]], take: Callable[[list[Arrival]], None]
    ) -> None:
        """Hands the deferred messages to `take` a piece at a time, between live batches, until it is cancelled."""
        while True:
            entry = await self._waiting.get()
            pieces = pieces_of(entry.message)
            while True:
                is_pressed = len(self._unacknowledged) > PRESSING_MESSAGES or self._waiting_bytes > MOST_BYTES / 2
                async with nullcontext() if is_pressed else self._throttle.turn():
                    if (piece := next(pieces, None)) is None:
                        break
                    take(piece)
                await asyncio.sleep(0)
            entry.is_stored = True
            self._waiting_bytes -= len(entry.message.payload)
            self._acknowledge_in_order()
