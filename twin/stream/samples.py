"""This module defines a batch of measurements, which every source makes and `Twin.step` takes."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from twin.base.arrays import Records, cached_blocks, record_type
from twin.base.errors import InputError
from twin.base.units import RAD_S_PER_RPM, ZERO_CELSIUS_K

NO_TIME = np.iinfo(np.int64).min  # NumPy's NaT
LAST_TIME_US = 7_258_118_400_000_000  # the year 2200; InfluxDB's clock ends in 2262


class SignalField(NamedTuple):
    """A signal's field holds its value times `scale` plus `offset`."""

    name: str
    scale: float = 1.0
    offset: float = 0.0


# Each signal as users name it, and the field that holds it.
SIGNALS = {
    "rotor_speed_rpm": SignalField("rotor_speed_rad_s", RAD_S_PER_RPM),
    "power_kw": SignalField("power_w", 1e3),
    "wind_speed_m_s": SignalField("wind_speed_m_s"),
    "pitch_deg": SignalField("pitch_deg"),
    "air_temperature_c": SignalField("air_temperature_k", offset=ZERO_CELSIUS_K),
    "air_pressure_hpa": SignalField("air_pressure_pa", 100.0),
    "wind_direction_deg": SignalField("wind_direction_deg"),
    "rain_mm_h": SignalField("rain_mm_h"),
    "curtailed": SignalField("curtailed"),  # above 0 where the turbine is known to be held back
}
SAMPLE = record_type(time_us=np.int64, **{field.name: np.float64 for field in SIGNALS.values()})


@dataclass(frozen=True, eq=False)
class Samples:
    """A batch has rows of SAMPLE, for one turbine, in time order. What was not measured is NaN."""

    rows: Records

    @classmethod
    def from_columns(cls, time: ArrayLike, **signals: ArrayLike | None) -> Self:
        """Makes a batch from signals named as in SIGNALS. `time` is UTC, as datetime64 or Unix seconds."""
        if unknown := signals.keys() - SIGNALS.keys():
            raise InputError(f"unknown signal {min(unknown)}; the signals are {', '.join(SIGNALS)}")
        time_us = _microseconds(np.atleast_1d(time))
        rows = np.empty(len(time_us), SAMPLE)
        # NumPy takes None for NaN.
        columns = [np.broadcast_to(np.asarray(signals.get(signal), np.float64), len(rows)) for signal in SIGNALS]
        with np.errstate(over="ignore"):  # the twin counts an infinity as out of range
            for block in cached_blocks(len(rows)):
                rows["time_us"][block] = time_us[block]
                for values, (name, scale, offset) in zip(columns, SIGNALS.values(), strict=True):
                    rows[name][block] = values[block] * scale + offset
        return cls(rows)

    def column(self, signal: str) -> np.ndarray:
        """Gives a signal in the unit that its name has."""
        name, scale, offset = SIGNALS[signal]
        return np.asarray((self.rows[name] - offset) / scale)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, part: slice | np.ndarray) -> Self:
        return type(self)(self.rows[part])


def _microseconds(time: np.ndarray) -> np.ndarray:
    if time.dtype.kind not in "fiu":
        return time.astype("datetime64[us]", copy=False).view(np.int64)
    known = np.abs(time) < LAST_TIME_US / 1e6
    return np.where(known, np.rint(np.where(known, time, 0) * 1e6).astype(np.int64), NO_TIME)
