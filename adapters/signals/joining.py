"""Joining signals that arrive apart, at rates of their own, into samples: live, and in a historian's rows."""

from dataclasses import dataclass, field

from adapters.signals.sources import Reading
from twin.units import SECOND_US

PACE = "power_kw"  # each of its values makes one sample
# How old a held value may be. The turbine's own signals must be about as fresh as the power.
WEATHER_AGE_S = {
    "air_temperature_c": 3 * 3600,
    "air_pressure_hpa": 3 * 3600,
    "wind_direction_deg": 1800,
    "rain_mm_h": 1800,
}
TURBINE_AGE_S = 60.0


def longest_hold_us(signal: str) -> float:
    return WEATHER_AGE_S.get(signal, TURBINE_AGE_S) * SECOND_US


@dataclass
class Merger:
    """One turbine's latest values. It is plain data, and is stored with the twin."""

    held: dict[str, tuple[int, float]] = field(default_factory=dict)
    pending_us: int | None = None
    last_us: int | None = None
    in_step: list[str] | None = None  # the signals that shared the last sample's stamp

    def add(self, reading: Reading) -> list[Reading]:
        """A sample is complete once the signals in step with the power have caught up, or time has moved on."""
        ready = []
        if self.pending_us is not None and reading.time_us > self.pending_us:
            ready.append(self._take(self.pending_us))
        if PACE in reading.values and reading.time_us <= self.held.get(PACE, (-1, 0))[0]:
            return [*ready, reading]  # the twin counts it as late
        for name, value in reading.values.items():
            if reading.time_us >= self.held.get(name, (-1, 0))[0]:
                self.held[name] = (reading.time_us, value)
        if PACE in reading.values:
            self.pending_us = reading.time_us
        elif reading.time_us == self.last_us and self.in_step is not None:
            self.in_step = sorted({*self.in_step, *reading.values})
        if self.pending_us is not None and self._caught_up(self.pending_us):
            ready.append(self._take(self.pending_us))
        return ready

    def _caught_up(self, time_us: int) -> bool:
        return self.in_step is not None and all(self.held[name][0] >= time_us for name in self.in_step)

    def _take(self, time_us: int) -> Reading:
        values = {
            name: value
            for name, (stamp_us, value) in self.held.items()
            if abs(time_us - stamp_us) <= longest_hold_us(name)
        }
        self.in_step = sorted(name for name, (stamp_us, _) in self.held.items() if stamp_us == time_us)
        self.pending_us, self.last_us = None, time_us
        return Reading(time_us, values)
