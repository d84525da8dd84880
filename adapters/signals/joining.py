"""Joining signals that arrive apart, at rates of their own, into samples: live, and in a historian's rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adapters.signals.rows import BIT_OF, given_in
from twin.base.arrays import Floats, Records
from twin.base.units import SECOND_US
from twin.stream.samples import SIGNALS

PACE = "power_kw"  # each of its values makes one sample
# How old a held value may be. The turbine's own signals must be about as fresh as the power.
WEATHER_AGE_S = {
    "air_temperature_c": 3 * 3600,
    "air_pressure_hpa": 3 * 3600,
    "wind_direction_deg": 1800,
    "rain_mm_h": 1800,
}
TURBINE_AGE_S = 60.0
_COLUMNS, _PACE_COLUMN = np.arange(len(SIGNALS)), list(SIGNALS).index(PACE)


def longest_hold_us(signal: str) -> float:
    return WEATHER_AGE_S.get(signal, TURBINE_AGE_S) * SECOND_US


class Joiner:
    """One turbine's latest values. `holds_s` is for signals that are sent only when they change."""

    def __init__(self, holds_s: Mapping[str, float], held: Mapping[str, Any]) -> None:
        self._hold_us = np.array([holds_s[n] * SECOND_US if n in holds_s else longest_hold_us(n) for n in SIGNALS])
        self._is_cyclic = np.array([name not in holds_s for name in SIGNALS])
        # Where the power too may rest, any of the turbine's own signals makes a sample.
        self._pace = sum(BIT_OF[n] for n in SIGNALS if n == PACE or (PACE in holds_s and n not in WEATHER_AGE_S))
        self._stamps_us = np.array([held.get(name, (-1, np.nan))[0] for name in SIGNALS], np.int64)
        self._values = np.array([held.get(name, (-1, np.nan))[1] for name in SIGNALS], np.float64)

    def held(self) -> dict[str, tuple[int, float]]:
        pairs = zip(SIGNALS, self._stamps_us.tolist(), self._values.tolist(), strict=True)
        return {name: (stamp_us, value) for name, stamp_us, value in pairs if stamp_us >= 0}

    def makes_samples(self, rows: Records) -> NDArray[np.bool_]:
        return np.asarray((rows["given"] == 0) | (rows["given"] & self._pace != 0))

    def ready(self, rows: Records) -> Records:
        """Of the journal's last rows, those up to the last complete sample.

        A sample is complete once time has moved on, or it has the signals that shared the last one's stamp.
        """
        places = np.flatnonzero(self.makes_samples(rows))
        if len(places) and places[-1] == len(rows) - 1 and rows["given"][-1]:
            stamps_us = self._filled(rows[:-1])[0][-1]
            in_step = (stamps_us == stamps_us[_PACE_COLUMN]) & self._is_cyclic
            if stamps_us[_PACE_COLUMN] < 0 or (in_step & ~given_in(rows[-1:])[0]).any():
                places = places[:-1]
        return rows[: places[-1] + 1 if len(places) else 0]

    def join(self, rows: Records) -> tuple[Records, NDArray[np.intp]]:
        """Whole rows, and the place of each among those given."""
        stamps_us, values = self._filled(rows)
        self._stamps_us, self._values = stamps_us[-1].copy(), values[-1].copy()
        fresh = rows["time_us"][:, None] - stamps_us[1:] <= self._hold_us
        joined, apart = rows.copy(), rows["given"] != 0
        joined["values"][apart] = np.where(fresh, values[1:], np.nan)[apart]
        places = np.flatnonzero(self.makes_samples(rows) & (~apart | (stamps_us[1:, _PACE_COLUMN] >= 0)))
        return joined.take(places), places

    def overhear(self, rows: Records) -> None:
        """Late rows, in time order, may still hold a signal's newest value."""
        stamps_us, values = (part[-1] for part in self._filled(rows))
        newer = stamps_us > self._stamps_us
        self._stamps_us[newer], self._values[newer] = stamps_us[newer], values[newer]

    def _filled(self, rows: Records) -> tuple[NDArray[np.int64], Floats]:
        """Each signal's latest stamp and value before the rows, and after each of them."""
        source = np.zeros((len(rows) + 1, len(SIGNALS)), np.intp)
        source[1:] = np.maximum.accumulate(given_in(rows) * np.arange(1, len(rows) + 1)[:, None])
        stamps_us = np.where(source > 0, np.append(-1, rows["time_us"])[source], self._stamps_us)
        return stamps_us, np.concatenate([self._values[None], rows["values"]])[source, _COLUMNS]
