"""Sorting a batch of messages into readings per turbine, and rejections."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from adapters import payloads
from adapters.merger import PACE
from adapters.mqtt import Message
from adapters.names import name_problem
from adapters.nowcasts import parse_nowcast
from adapters.payloads import BadPayload, Reading
from adapters.topics import Route
from bladetwin.daemon.fleet import Fleet, Unit
from bladetwin.settings import Settings
from twin.erosion.nowcast import KEPT_FORECASTS
from twin.errors import InputError
from twin.samples import SAMPLE, SIGNALS, Samples
from twin.units import SECOND_US, iso_time

EXCERPT_BYTES = 300


class Rejection(NamedTuple):
    reason: str
    detail: str
    topic: str
    payload: bytes

    def entry(self, now_us: int) -> dict[str, Any]:
        excerpt = self.payload[:EXCERPT_BYTES].decode(errors="replace")
        return {
            "time": iso_time(now_us),
            "reason": self.reason,
            "detail": self.detail,
            "topic": self.topic[:200],
            "payload": excerpt,
        }


@dataclass
class Delivery:
    """What a batch holds for one turbine."""

    unit: Unit
    readings: list[Reading] = field(default_factory=list)
    sources: list[Message] = field(default_factory=list)  # one per reading
    unreadable: list[Rejection] = field(default_factory=list)
    bad_nowcasts: list[Rejection] = field(default_factory=list)

    def samples(self) -> Samples:
        fields = SIGNALS.items()
        rows = [
            (time_us, *[values.get(signal, np.nan) * scale + offset for signal, (_, scale, offset) in fields])
            for time_us, values in self.readings
        ]
        return Samples(np.array(rows, SAMPLE))


class Intake:
    def __init__(self, settings: Settings, fleet: Fleet) -> None:
        self._fleet, self._mqtt, self._routes = fleet, settings.mqtt, settings.routes()
        # Whose speed is known to come, on whichever topic their power does. None stands for every turbine. A topic
        # for any turbine that has the power too speaks only for those that use it.
        self._speed_comes_for = {
            route.turbine
            for route in self._routes
            if route.maps_speed and route.layout and (route.turbine or PACE not in route.layout.signals)
        }

    def sort(self, messages: list[Message], now_us: int) -> tuple[list[Delivery], list[Rejection]]:
        """The rejections that it gives back belong to no turbine."""
        deliveries: dict[str, Delivery] = {}
        strays = []
        for message in messages:
            try:
                route, unit = self._address(message)
            except BadPayload as error:
                strays.append(_rejection(error, message))
                continue
            if unit.name not in deliveries:
                deliveries[unit.name] = Delivery(unit)
            if route.maps_speed or not self._speed_comes_for.isdisjoint((None, unit.name)):
                unit.twin.expect_rotor_speed()
            self._read(route, message, deliveries[unit.name], now_us)
        return list(deliveries.values()), strays

    def _address(self, message: Message) -> tuple[Route, Unit]:
        if message.retained:  # the broker sends it again with every subscription, ahead of the backlog
            raise BadPayload("retained", "a retained message is not fresh data")
        for route in self._routes:
            if (name := route.turbine_of(message.topic)) is not None:
                return route, self._fleet.units.get(name) or self._admit(name)
        raise BadPayload("unknown_topic", "no source in the settings has this topic")

    def _admit(self, name: str) -> Unit:
        if problem := name_problem(name):
            raise BadPayload("bad_name", f"the turbine's name {problem}")
        if self._mqtt.turbines is not None and name not in self._mqtt.turbines:
            raise BadPayload("unknown_turbine", "it is not in [mqtt] turbines")
        if len(self._fleet.units) >= self._mqtt.max_turbines:
            raise BadPayload("too_many_turbines", f"[mqtt] max_turbines is {self._mqtt.max_turbines}")
        try:
            return self._fleet.unit(name)
        except InputError as error:
            raise BadPayload("unknown_turbine", str(error)) from error

    def _read(self, route: Route, message: Message, delivery: Delivery, now_us: int) -> None:
        rejected = delivery.bad_nowcasts if route.layout is None else delivery.unreadable
        try:
            items = payloads.items(message.payload)
        except BadPayload as error:
            rejected.append(_rejection(error, message))
            return
        for item in items:
            try:
                if route.layout is None:
                    self._take_nowcast(item, delivery.unit, now_us)
                    continue
                reading = payloads.reading(item, route.layout, now_us)
                self._check_not_ahead(reading.time_us, now_us)
            except BadPayload as error:
                rejected.append(_rejection(error, message))
                continue
            for whole in delivery.unit.merger.add(reading) if route.partial else [reading]:
                delivery.readings.append(whole)
                delivery.sources.append(message)

    def _take_nowcast(self, item: Any, unit: Unit, now_us: int) -> None:
        nowcasts, book = parse_nowcast(item), unit.twin.nowcasts
        self._check_not_ahead(nowcasts[0].issued_us, now_us)
        unit.twin.foresee(nowcasts)
        book.forecasts = book.forecasts[-KEPT_FORECASTS:]  # they pile up if the samples stop

    def _check_not_ahead(self, time_us: int, now_us: int) -> None:
        """One such sample would make every true one after it late."""
        if time_us > now_us + self._mqtt.max_ahead_s * SECOND_US:
            raise BadPayload("future", f"{iso_time(time_us)} is ahead of this computer's clock")


def _rejection(error: BadPayload, message: Message) -> Rejection:
    return Rejection(error.reason, str(error), message.topic, message.payload)
