"""This module joins signals that are logged separately, at rates of their own, into samples, by sample and hold.

There is one rule: a row takes a signal's latest value, from that row or an earlier one, unless the value is older than
the signal's hold time. `sample_and_hold` applies it to a batch from files. `Joiner` applies it to live rows, and
carries the latest values from one batch to the next.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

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
_Indices: TypeAlias = NDArray[np.intp]


def _longest_hold_us(signal: str) -> float:
    return WEATHER_AGE_S.get(signal, TURBINE_AGE_S) * SECOND_US


def sample_and_hold(signal: str, time_us: NDArray[np.int64], given: NDArray[np.bool_], wanted: _Indices) -> _Indices:
    """Gives for each wanted row the index of the row whose value of the signal it takes, or -1 if none is fresh.

    The rows are in time order, and `given` marks those that have a value.
    """
    latest = _latest_given(given)[wanted].astype(np.intp) - 1
    latest[~_is_fresh(time_us[wanted], time_us[latest], _longest_hold_us(signal))] = -1
    return latest


def _latest_given(given: NDArray[np.bool_]) -> NDArray[np.int32]:
    """Gives for each row the latest row so far that has a value, counted from 1, or 0. Columns are signals."""
    return np.maximum.accumulate((given.T * np.arange(1, len(given) + 1, dtype=np.int32)).T)


def _is_fresh(time_us: NDArray[np.int64], stamps_us: NDArray[np.int64], hold_us: float | Floats) -> NDArray[np.bool_]:
    return time_us - stamps_us <= hold_us


class Joiner:
    """A `Joiner` makes samples of one turbine's live rows, and holds each signal's latest value between batches."""

    def __init__(self, holds_s: Mapping[str, float], held: Mapping[str, Any]) -> None:
        """Starts from what `held()` gave. `holds_s` has the hold times of signals that are sent only on change."""
        self._hold_us = np.array([holds_s[n] * SECOND_US if n in holds_s else _longest_hold_us(n) for n in SIGNALS])
        self._is_cyclic = np.array([name not in holds_s for name in SIGNALS])
        # Where the power too is sent only on change, any of the turbine's own signals makes a sample.
        self._pace = sum(BIT_OF[n] for n in SIGNALS if n == PACE or (PACE in holds_s and n not in WEATHER_AGE_S))
        self._stamps_us = np.array([held.get(name, (-1, np.nan))[0] for name in SIGNALS], np.int64)
        self._values = np.array([held.get(name, (-1, np.nan))[1] for name in SIGNALS], np.float64)

    def held(self) -> dict[str, tuple[int, float]]:
        """Gives each signal's latest time stamp and value, for a checkpoint."""
        pairs = zip(SIGNALS, self._stamps_us.tolist(), self._values.tolist(), strict=True)
        return {name: (stamp_us, value) for name, stamp_us, value in pairs if stamp_us >= 0}

    def makes_samples(self, rows: Records) -> NDArray[np.bool_]:
        """Tells for each row whether it makes a sample: it is a whole one, or has a signal that sets the pace."""
        return np.asarray((rows["given"] == 0) | (rows["given"] & self._pace != 0))

    def ready(self, rows: Records) -> Records:
        """Gives the journal's last rows up to the last complete sample.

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
        """Gives the samples that the rows make, as whole rows, and the index of each among the rows."""
        stamps_us, values = self._filled(rows)
        self._stamps_us, self._values = stamps_us[-1].copy(), values[-1].copy()
        fresh = _is_fresh(rows["time_us"][:, None], stamps_us[1:], self._hold_us)
        joined, is_partial = rows.copy(), rows["given"] != 0
        joined["values"][is_partial] = np.where(fresh, values[1:], np.nan)[is_partial]
        places = np.flatnonzero(self.makes_samples(rows) & (~is_partial | (stamps_us[1:, _PACE_COLUMN] >= 0)))
        return joined.take(places), places

    def take_late(self, rows: Records) -> None:
        """Takes a signal's newest value from late rows, if they have it. They are in time order, and make no sample."""
        stamps_us, values = (each[-1] for each in self._filled(rows))
        newer = stamps_us > self._stamps_us
        self._stamps_us[newer], self._values[newer] = stamps_us[newer], values[newer]

    def _filled(self, rows: Records) -> tuple[NDArray[np.int64], Floats]:
        """Gives each signal's latest stamp and value before the rows, and after each of them."""
        source = np.zeros((len(rows) + 1, len(SIGNALS)), np.intp)
        source[1:] = _latest_given(given_in(rows))
        stamps_us = np.where(source > 0, np.append(-1, rows["time_us"])[source], self._stamps_us)
        return stamps_us, np.concatenate([self._values[None], rows["values"]])[source, _COLUMNS]
