"""This module finds which turbine a message is about, and parses it into samples or nowcasts."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from hashlib import blake2b
from typing import Any, NamedTuple

from paho.mqtt.client import topic_matches_sub

from adapters.mqtt.connection import Message
from adapters.mqtt.payloads import read_sample
from adapters.mqtt.topics import Route
from adapters.signals import PACE, Arrival, Rejection, SignalValues, json_items, parse_nowcast
from twin.stream.nowcast import Nowcast

PIECE_ITEMS = 300  # of a long message at a time: about 7 ms
_UNTIMED = "it waited at the broker, and its source has no time_key, so its time is unknown"


class _Match(NamedTuple):
    """A `_Match` is a route that reads a topic, with the turbine that the topic is about."""

    route: Route
    turbine: str
    speed_comes: bool  # this turbine's rotor speed is known to be logged


class Router:
    """A `Router` matches topics to the routes in the settings, and has the filters to subscribe to."""

    def __init__(self, routes: Sequence[Route], turbines: list[str] | None) -> None:
        self._routes = routes
        self.filters = _without_covered(topic for route in routes for topic in route.filters(turbines))
        self.has_untimed = any(route.is_untimed for route in routes)
        # These turbines' rotor speed is known to come, whichever topic has their power. None stands for every turbine.
        # A topic for any turbine that also has the power counts only for the turbines that publish on it.
        self._speed_comes_for = {
            route.turbine
            for route in routes
            if route.maps_speed and route.layout and (route.turbine or PACE not in route.layout.signals)
        }
        self._matches_of = lru_cache(maxsize=16_384)(self._matches)

    def filters_for(self, turbines: list[str]) -> list[str]:
        """Gives every filter that these routes could have had: for all turbines, or for just these."""
        return [topic for route in self._routes for which in (None, turbines) for topic in route.filters(which)]

    def in_pieces(self, message: Message, now_us: int, from_backlog: bool = False) -> Iterator[list[Arrival]]:
        """Reads a message a piece at a time, with an arrival for each source that reads it.

        Each piece has its own idempotency key, so a message that was stored only in part still counts once.
        """
        matches = self._matches_of(message.topic)
        if message.retained:  # the broker sends it again with every subscription, ahead of the backlog
            matches = [match for match in matches if match.route.takes_retained]
            refusal = "retained", "a retained message is not fresh data"
        else:
            refusal = "unknown_topic", "no source in the settings has this topic"
        if not matches:
            yield [_arrival(message, message.payload, None, [Rejection(*refusal)])]
            return
        try:
            items = json_items(message.payload)
        except Rejection as rejection:
            yield [_arrival(message, message.payload, matches[0], [rejection.with_traceback(None)])]
            return
        identity = message.payload if len(items) <= PIECE_ITEMS else blake2b(message.payload).digest()
        for number, start in enumerate(range(0, len(items) or 1, PIECE_ITEMS)):
            piece = items[start : start + PIECE_ITEMS]
            key = identity + b"%d" % number if number else identity
            yield [
                _arrival(message, key + b" " * n, match, [_item(i, match.route, now_us, from_backlog) for i in piece])
                for n, match in enumerate(matches)
            ]

    def _matches(self, topic: str) -> list[_Match]:
        """Gives the routes that match a topic. A route for nowcasts excludes those for samples."""
        matches = [
            _Match(route, name, route.maps_speed or not self._speed_comes_for.isdisjoint((None, name)))
            for route in self._routes
            if (name := route.turbine_of(topic)) is not None
        ]
        return [match for match in matches if match.route.layout is None] or matches


def _arrival(message: Message, piece_key: bytes, match: _Match | None, items: list[Any]) -> Arrival:
    # A redelivery keeps its packet id, and a sender's own duplicate does not.
    arrival = Arrival(message.topic, message.payload, again=message.again, items=items)
    if message.packet_id:
        arrival.idempotency_key = f"{message.packet_id} {message.topic} ".encode() + piece_key
    if match is not None:
        route, arrival.turbine, arrival.speed_comes = match
        arrival.is_forecast, arrival.partial = route.layout is None, route.partial
        arrival.is_untimed = route.is_untimed
    return arrival


def _item(item: Any, route: Route, now_us: int, from_backlog: bool) -> SignalValues | list[Nowcast] | Rejection:
    if from_backlog and route.is_untimed:
        return Rejection("untimed_backlog", _UNTIMED)
    try:
        return parse_nowcast(item) if route.layout is None else read_sample(item, route.layout, now_us, route.partial)
    except Rejection as rejection:
        return rejection.with_traceback(None)


def _without_covered(filters: Iterable[str]) -> list[str]:
    """Drops each filter that another covers, as a broker may send a message once for each filter that matches."""
    distinct = list(dict.fromkeys(filters))
    wild = [topic for topic in distinct if "+" in topic or "#" in topic]
    return [topic for topic in distinct if not any(other != topic and _covers(other, topic) for other in wild)]


def _covers(wide: str, narrow: str) -> bool:
    return topic_matches_sub(wide, narrow.replace("+", "\0").replace("#", "\0")) and ("#" in wide or "#" not in narrow)
