"""Sorting a batch from any source into readings per turbine, and what goes to the quarantine."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from adapters.signals import Arrival, Reading, Rejection, name_problem
from bladetwin.daemon.fleet import Fleet, Unit
from bladetwin.settings import Settings
from twin.erosion.nowcast import KEPT_FORECASTS, Nowcast
from twin.errors import InputError
from twin.units import SECOND_US, iso_time

EXCERPT_BYTES = 300


class Rejected(NamedTuple):
    reason: str
    detail: str
    arrival: Arrival

    def entry(self, now_us: int) -> dict[str, Any]:
        return {
            "time": iso_time(now_us),
            "reason": self.reason,
            "detail": self.detail,
            "topic": self.arrival.address[:200],
            "payload": self.arrival.payload[:EXCERPT_BYTES].decode(errors="replace"),
        }


@dataclass
class Delivery:
    """What a batch holds for one turbine."""

    unit: Unit
    readings: list[Reading] = field(default_factory=list)
    arrivals: list[Arrival] = field(default_factory=list)  # one per reading
    unreadable: list[Rejected] = field(default_factory=list)
    bad_nowcasts: list[Rejected] = field(default_factory=list)


class Intake:
    def __init__(self, settings: Settings, fleet: Fleet) -> None:
        self._fleet, self._limits = fleet, settings.mqtt

    def sort(self, arrivals: list[Arrival], now_us: int) -> tuple[list[Delivery], list[Rejected]]:
        """What it gives back as rejected belongs to no turbine."""
        deliveries: dict[str, Delivery] = {}
        strays = []
        for arrival in arrivals:
            if (name := arrival.turbine) is None:
                strays += [
                    Rejected(item.reason, str(item), arrival) for item in arrival.items if isinstance(item, Rejection)
                ]
            elif name not in self._fleet.units and (refusal := self._admit(name)):
                strays.append(Rejected(*refusal, arrival))
            else:
                if name not in deliveries:
                    deliveries[name] = Delivery(self._fleet.units[name])
                self._add(arrival, deliveries[name], now_us)
        return list(deliveries.values()), strays

    def _admit(self, name: str) -> tuple[str, str] | None:
        """Gives the reason and the detail, if it refuses."""
        if problem := name_problem(name):
            return "bad_name", f"the turbine's name {problem}"
        if self._limits.turbines is not None and name not in self._limits.turbines:
            return "unknown_turbine", "it is not in [mqtt] turbines"
        if len(self._fleet.units) >= self._limits.max_turbines:
            return "too_many_turbines", f"[mqtt] max_turbines is {self._limits.max_turbines}"
        try:
            self._fleet.unit(name)
        except InputError as error:
            return "unknown_turbine", str(error)
        return None

    def _add(self, arrival: Arrival, delivery: Delivery, now_us: int) -> None:
        unit, rejected = delivery.unit, delivery.bad_nowcasts if arrival.is_forecast else delivery.unreadable
        if arrival.speed_comes:
            unit.twin.expect_rotor_speed()
        for item in arrival.items:
            if isinstance(item, Rejection):
                rejected.append(Rejected(item.reason, str(item), arrival))
            elif (time_us := _time_us(item)) > now_us + self._limits.max_ahead_s * SECOND_US:
                # One such sample would make every true one after it late.
                rejected.append(Rejected("future", f"{iso_time(time_us)} is ahead of this computer's clock", arrival))
            elif isinstance(item, Reading):
                for whole in unit.merger.add(item) if arrival.partial else [item]:
                    delivery.readings.append(whole)
                    delivery.arrivals.append(arrival)
            else:
                unit.twin.foresee(item)
                book = unit.twin.nowcasts
                book.forecasts = book.forecasts[-KEPT_FORECASTS:]  # they pile up if the samples stop


def _time_us(item: Reading | list[Nowcast]) -> int:
    return item.time_us if isinstance(item, Reading) else item[0].issued_us
