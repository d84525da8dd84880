"""This module says what a live source gives the daemon, whatever its protocol."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeAlias

from twin.stream.nowcast import Nowcast


class SignalValues(NamedTuple):
    """A `SignalValues` holds what a source read for one instant."""

    time_us: int
    values: dict[str, float]  # those that were there, named as in a sample
    or_later_us: int | None = None  # its other meaning, if the stamp is in the hour that autumn repeats


class Rejection(Exception):
    """A `Rejection` refuses a piece of live input, with a short reason by which such refusals are counted."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


@dataclass(slots=True)
class Arrival:
    """An `Arrival` holds what came in one piece, such as one message."""

    address: str  # this and the payload are what the quarantine shows
    payload: bytes
    idempotency_key: bytes | None = None  # the same when the source delivers this piece again
    again: bool = False  # the source says that it may have delivered it before
    turbine: str | None = None  # None where the items are one rejection that says why
    items: list[SignalValues | list[Nowcast] | Rejection] = field(default_factory=list)
    is_forecast: bool = False
    partial: bool = False  # its readings hold only some of a sample's signals
    is_untimed: bool = False  # their times are those of their arrival
    speed_comes: bool = False  # this turbine's rotor speed is known to be logged


Take: TypeAlias = Callable[[list[Arrival]], None]


class Source(Protocol):
    """A `Source` delivers live data, such as that of an MQTT broker or an OPC UA server."""

    connected: bool
    messages: int  # arrivals that were taken

    async def run(self, take: Take) -> None:
        """Hands over batches until cancelled, through any outage. A batch is safe once `take` has returned."""
