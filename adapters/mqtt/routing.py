"""From a message to what it holds for which turbine."""

from collections.abc import Sequence
from typing import Any

from adapters.mqtt.connection import Message
from adapters.mqtt.payloads import read_sample
from adapters.mqtt.topics import Route
from adapters.signals import PACE, Arrival, Reading, Rejection, json_items, parse_nowcast
from twin.erosion.nowcast import Nowcast


class Router:
    def __init__(self, routes: Sequence[Route], turbines: list[str] | None) -> None:
        self._routes = routes
        self.filters = [topic for route in routes for topic in route.filters(turbines)]
        # Whose speed is known to come, on whichever topic their power does. None stands for every turbine. A topic
        # for any turbine that has the power too speaks only for those that use it.
        self._speed_comes_for = {
            route.turbine
            for route in routes
            if route.maps_speed and route.layout and (route.turbine or PACE not in route.layout.signals)
        }

    def arrival(self, message: Message, now_us: int) -> Arrival:
        # A redelivery keeps its packet id, and a sender's own duplicate does not.
        receipt = f"{message.packet_id} {message.topic} ".encode() + message.payload if message.packet_id else None
        arrival = Arrival(message.topic, message.payload, receipt)
        try:
            route, arrival.turbine = self._address(message)
            arrival.is_forecast, arrival.partial = route.layout is None, route.partial
            arrival.speed_comes = route.maps_speed or not self._speed_comes_for.isdisjoint((None, arrival.turbine))
            arrival.items = [_item(item, route, now_us) for item in json_items(message.payload)]
        except Rejection as rejection:
            arrival.items = [rejection.with_traceback(None)]
        return arrival

    def _address(self, message: Message) -> tuple[Route, str]:
        if message.retained:  # the broker sends it again with every subscription, ahead of the backlog
            raise Rejection("retained", "a retained message is not fresh data")
        for route in self._routes:
            if (name := route.turbine_of(message.topic)) is not None:
                return route, name
        raise Rejection("unknown_topic", "no source in the settings has this topic")


def _item(item: Any, route: Route, now_us: int) -> Reading | list[Nowcast] | Rejection:
    try:
        return parse_nowcast(item) if route.layout is None else read_sample(item, route.layout, now_us)
    except Rejection as rejection:
        return rejection.with_traceback(None)
