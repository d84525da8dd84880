"""This module fills in one turbine's missing temperature, pressure and rain from a weather file."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.recfunctions import repack_fields
from numpy.typing import NDArray

from adapters.signals import SAMPLE_KEYS
from adapters.site import WeatherFile
from twin.base.arrays import Floats, Records
from twin.base.units import DAY_US, HOUR_US, SECOND_US, iso_date
from twin.physics.air import standard_pressure_pa
from twin.stream.frozen_signals import frozen
from twin.stream.operating import PRESSURE_RANGE_PA, RAIN_RANGE_MM_H, TEMPERATURE_RANGE_K
from twin.stream.samples import SIGNALS, Samples
from twin.stream.sensor_faults import FROZEN_THERMOMETER_S

SURVEY_STEP_US = 60 * SECOND_US
LEAST_PAIRS = 6
# A gap's shift is the median difference over the year before it, which later data cannot change. A gap at the very
# start takes the first week's. A difference every three hours follows the day's cycle, and is little to store.
PAIR_STEP_US, RECENT_PAIRS, OPENING_PAIRS = 3 * HOUR_US, 365 * 8, 7 * 8
LARGEST_SHIFT_K = 25.0  # a thermometer that is further off is not measuring the air
NOTED_STEP_PA = 1000.0
_RANGES = {"air_temperature": TEMPERATURE_RANGE_K, "air_pressure": PRESSURE_RANGE_PA, "rain": RAIN_RANGE_MM_H}
_FIELDS = {signal: SIGNALS[SAMPLE_KEYS[signal]].name for signal in _RANGES}


@dataclass
class _Sensor:
    """A `_Sensor` holds what the whole record shows of one of the turbine's own sensors."""

    differences: Floats = field(default_factory=lambda: np.empty((0, 2)))  # rows of a time, and its own less the file's
    largest_shift: float = np.inf
    frozen_us: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))  # each start, then its end

    def is_frozen(self, time_us: NDArray[np.int64]) -> NDArray[np.bool_]:
        return np.asarray(np.searchsorted(self.frozen_us, time_us, side="right") % 2 == 1)

    @property
    def works(self) -> bool:
        differences = self.differences[:, 1]
        return len(differences) >= LEAST_PAIRS and abs(float(np.median(differences))) <= self.largest_shift

    def shifts(self, time_us: NDArray[np.int64]) -> Floats:
        """Gives what to add to the file's values at these times. It is the same throughout a day."""
        if len(self.differences) < LEAST_PAIRS:
            return np.zeros(len(time_us))
        days, places = np.unique(time_us // DAY_US, return_inverse=True)
        ends = self.differences[:, 0].searchsorted(days * DAY_US)
        ends[ends < LEAST_PAIRS] = OPENING_PAIRS
        medians = {end: np.median(self.differences[max(end - RECENT_PAIRS, 0) : end, 1]) for end in set(ends.tolist())}
        shifts = np.array([medians[end] for end in ends.tolist()])
        return np.where(np.abs(shifts) <= self.largest_shift, shifts, 0.0)[places]


class WeatherFill:
    """A `WeatherFill` replaces missing, absurd and frozen values by the file's, shifted to match the turbine's own."""

    def __init__(
        self,
        file: WeatherFile,
        chunks: Iterable[Samples],
        span_us: int,
        stamps_end: bool,
        earlier: Mapping[str, Floats] | None = None,
    ) -> None:
        """Surveys the whole record in `chunks`. `earlier` has the `differences` of a stored turbine's last import."""
        self.differences = dict(earlier or {})  # of the turbine's sensors from the file, by the file's column
        self._shifted = dict.fromkeys(file.columns, 0.0)  # the sum over the filled rows
        self._file, self._span_us, self._to_start_us = file, span_us, -span_us * stamps_end
        self._rows, self._filled, self._unknown, self._faulty = 0, Counter[str](), Counter[str](), Counter[str]()
        self._first_fault_us: dict[str, int] = {}
        self._sensors = {"rain": _Sensor()}
        if file.air:
            rows = np.concatenate([_decimated(samples.rows) for samples in chunks])
            self._sensors |= {signal: self._survey(signal, rows) for signal in file.air}

    def apply(self, rows: Records) -> None:
        """Fills the rows in place, and counts what it did for the notes."""
        time_us = np.maximum(rows["time_us"], 0)
        self._rows += len(rows)
        for signal in self._file.columns:
            own, sensor = rows[_FIELDS[signal]], self._sensors[signal]
            wanted = np.flatnonzero(~_in_range(signal, own) | sensor.is_frozen(time_us))
            shifts = sensor.shifts(time_us[wanted])
            values = self._values(signal, time_us[wanted]) + shifts
            known = ~np.isnan(values)
            self._shifted[signal] += shifts[known].sum()
            if len(faulty := wanted[known & ~np.isnan(own[wanted])]):
                self._faulty[signal] += len(faulty)
                self._first_fault_us.setdefault(signal, int(time_us[faulty[0]]))
            own[wanted[known]] = values[known]
            self._filled[signal] += int(known.sum())
            self._unknown[signal] += int((~known).sum())

    def notes(self, elevation_m: float) -> list[str]:
        """Says what the file gave, and warns where its gaps put a step in the pressure."""
        notes = [self._note(signal, column) for signal, column in self._file.columns.items()]
        pressure = "air_pressure"
        if self._filled[pressure] and self._unknown[pressure] > 0.01 * self._rows and not self._sensors[pressure].works:
            typical_pa, usual_pa = float(np.median(self._file.air[pressure].values)), standard_pressure_pa(elevation_m)
            if abs(typical_pa - usual_pa) > NOTED_STEP_PA:
                notes.append(
                    f"Where {self._file.name} has no pressure, the twin assumes {usual_pa / 100:.0f} hPa, but the file "
                    f"typically has {typical_pa / 100:.0f}. That step can look like a change of the blades: use a "
                    "file that covers the whole record, or set [site] elevation_m."
                )
        return notes

    def _values(self, signal: str, time_us: NDArray[np.int64]) -> Floats:
        start_us = time_us + self._to_start_us
        if signal == "rain" and self._file.rain is not None:
            return self._file.rain.mean_rain_mm_h(start_us, self._span_us / SECOND_US)
        return self._file.air[signal].at(start_us + self._span_us // 2)

    def _survey(self, signal: str, rows: Records) -> _Sensor:
        """Finds when the turbine's own sensor was frozen, and how far it reads from the file."""
        rows = rows[_in_range(signal, rows[_FIELDS[signal]])]
        time_us, own = rows["time_us"], rows[_FIELDS[signal]]
        stuck = frozen(time_us, own, FROZEN_THERMOMETER_S)
        first, after = np.flatnonzero(np.diff(stuck, prepend=False, append=False)).reshape(-1, 2).T
        sensor = _Sensor(frozen_us=np.column_stack([time_us[first], time_us[after - 1] + SURVEY_STEP_US]).ravel())
        new = np.column_stack([time_us, own - self._values(signal, time_us)])[~stuck]
        new, column = new[~np.isnan(new[:, 1])], self._file.columns[signal]
        old = self.differences.get(column, new[:0])
        pairs = np.concatenate([old[~np.isin(old[:, 0], new[:, 0])], new])
        pairs = pairs[pairs[:, 0].argsort()]
        spaced = pairs[np.diff(pairs[:, 0] // PAIR_STEP_US, prepend=-1) > 0]
        sensor.differences = self.differences[column] = spaced if len(spaced) >= LEAST_PAIRS else pairs
        sensor.largest_shift = LARGEST_SHIFT_K if signal == "air_temperature" else np.inf
        return sensor

    def _note(self, signal: str, column: str) -> str:
        name, sensor, filled = signal.removeprefix("air_"), self._sensors[signal], self._filled[signal]
        note = f'{self._file.name}: "{column}" gave the {name} for {self._share(filled) if filled else "no row"}'
        if not filled and not self._unknown[signal]:
            note += ", as the turbine has its own throughout"
        if filled and sensor.works:
            mean = self._shifted[signal] / filled
            shift = f"{mean / 100:+.1f} hPa" if signal == "air_pressure" else f"{mean:+.1f} K"
            note += f", shifted by {shift} to match the turbine's own"
        if faulty := self._faulty[signal]:
            since = iso_date(self._first_fault_us[signal] // DAY_US)
            note += f". The turbine's own was absurd or frozen in {faulty:,} of them, first on {since}"
        if unknown := self._unknown[signal]:
            note += f". The file has none for {self._share(unknown)} that lack it"
        return f"{note}."

    def _share(self, rows: int) -> str:
        return f"{rows:,} rows ({100 * rows / self._rows:.3g} %)"


def _decimated(rows: Records) -> Records:
    """Gives a row a minute, which is enough for the weather and keeps a fast record small."""
    rows = rows[rows["time_us"] >= 0]
    first = np.diff(rows["time_us"] // SURVEY_STEP_US, prepend=-1) > 0
    names = ["time_us", _FIELDS["air_temperature"], _FIELDS["air_pressure"]]
    return np.asarray(repack_fields(rows[first][names]))


def _in_range(signal: str, values: Floats) -> NDArray[np.bool_]:
    low, high = _RANGES[signal]
    return (values >= low) & (values <= high)
