"""This module reads a SCADA file into a history for each turbine in it."""

from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import polars as pl

from adapters.scada.air_units import AIR_RANGES, typical_reading
from adapters.scada.columns import AS_BEFORE, Column, clock_column, known, spoken
from adapters.scada.historian import widened
from adapters.scada.history import History, Partition, check_count, merge
from adapters.scada.keys import REPEATED_SHARE
from adapters.scada.layouts import titled_turbine
from adapters.scada.names import KEYS, SPEEDS, is_shaft_power
from adapters.scada.options import ReadOptions
from adapters.scada.partitions import PartitionWriter, differenced
from adapters.scada.recognition import Recognition
from adapters.scada.signal_reader import SignalReader, by_turbine, to_samples
from adapters.scada.survey import NotScada, constant_labels, missing, survey
from adapters.tables import BROKEN, Table, readable
from twin.base.errors import InputError
from twin.stream.samples import Samples


def gather(tables: list[Table], options: ReadOptions, folder: Path) -> dict[str, History]:
    """Reads one file's tables, and spools the samples into the folder. Those without a power await `join_as_of`."""
    histories: dict[str, History] = {}
    strays: dict[str, NotScada] = {}
    for table in tables:
        try:
            with readable(table.name):
                _add(histories, widened(table, options, folder), options, folder, is_member=len(tables) > 1)
        except NotScada as error:
            strays[table.name] = error
    if strays and not histories:
        raise next(iter(strays.values()))
    for name, stray in strays.items():
        histories[min(histories)].notes.append(f"{name} was left out: no column looks like the {spoken(stray.signal)}.")
    return histories


def _add(histories: dict[str, History], table: Table, options: ReadOptions, folder: Path, is_member: bool) -> None:
    layouts = survey(table, options)
    if all(each.columns.keys() <= set(KEYS) for each in layouts.values()):
        raise _lacking_power(table, next(iter(layouts.values())))
    readings = [_Reading(table, each, options, name, folder) for name, each in layouts.items()]
    for batch in table.batches(sorted({number for reading in readings for number in reading.reader.numbers})):
        for reading in readings:
            reading.take(batch)
    filled = sum((reading.filled for reading in readings), Counter[str]())
    found = [reading.finish(filled) for reading in readings]
    partitions = [history.partitions[0] for each in found for history in each.values()]
    _pool_air(partitions)
    for partition in partitions:
        partition.is_member = is_member
        if len(partitions) == 1 and "turbine" not in partition.columns and not titled_turbine(table.preamble):
            partition.is_nameless = options.default_turbine in layouts
            partition.labels = constant_labels(table, options)
    for each in found:
        merge(histories, each)


def _lacking_power(table: Table, recognition: Recognition) -> InputError:
    return InputError(recognition.unmet["power"]) if "power" in recognition.unmet else missing(table, "power")


def _pool_air(partitions: list[Partition]) -> None:
    """Gives all partitions that share a column the same typical temperature and pressure.

    A unit is that of a whole column, so one turbine's odd readings among many are its sensor's fault.
    """
    for signal in AIR_RANGES:
        sharing: dict[object, list[Partition]] = defaultdict(list)
        for partition in partitions:
            if column := partition.columns.get(signal):
                sharing[column.name, column.unit].append(partition)
        for group in sharing.values():
            readings = np.array([typical_reading(signal, each.columns[signal], each.excerpt()) for each in group])
            if len(found := np.sort(readings[np.isfinite(readings)])):
                low, high = AIR_RANGES[signal]
                middle = found[(len(found) - 1) // 2 : len(found) // 2 + 1]  # of two, the likelier one
                for partition in group:
                    partition.typical_air[signal] = float(min(middle, key=lambda value: abs(value - (low + high) / 2)))


class _Reading:
    """A `_Reading` writes the batches of one `SignalReader` into a partition for each turbine."""

    def __init__(
        self, table: Table, recognition: Recognition, options: ReadOptions, turbine: str, folder: Path
    ) -> None:
        self.reader = SignalReader(table, recognition.columns, options, turbine)
        self._recognition, self._folder = recognition, folder
        self._may_hide_turbines = "turbine" not in {*options.columns, *recognition.columns}
        self.filled = Counter[str]()  # rows, and the values in each column
        self._writers: dict[str, PartitionWriter] = {}
        self._nameless = 0

    def take(self, batch: pl.DataFrame) -> None:
        frame = self.reader.frame(batch)
        self.filled.update({column.name: column.count() for column in frame} | {"rows": len(frame)})
        for turbine, samples, broken in by_turbine(self.reader.table.name, _without_stray_names(frame)):
            if turbine is None:
                self._nameless += len(samples) + broken
                continue
            if turbine not in self._writers:
                check_count(len(self._writers) + 1)
                self._writers[turbine] = PartitionWriter(self._folder)
            self._writers[turbine].add(samples.rows)
            self._writers[turbine].malformed += broken

    def finish(self, filled: Counter[str]) -> dict[str, History]:
        """Checks what was read, and gives the histories.

        `filled` counts over all of the table's readers, since one turbine of many may have been down.
        """
        notes = self.reader.finish() + self._recognition.notes
        _check_rows(self.reader.table.name, self.reader.columns, filled, self._nameless)
        histories = {turbine: self._history(turbine, writer, list(notes)) for turbine, writer in self._writers.items()}
        if histories:  # rows of no turbine must be counted somewhere
            histories[min(histories)].malformed += self._nameless
        return histories

    def _history(self, turbine: str, writer: PartitionWriter, notes: list[str]) -> History:
        table, columns = self.reader.table, dict(self.reader.columns)
        if self._may_hide_turbines and (share := writer.conflicting_share) > REPEATED_SHARE:
            raise InputError(
                f"{table.name}: {100 * share:.0f} % of its rows repeat a time with another power, so it looks like "
                'several turbines. Name their column: [columns.turbine] name = "…". If it is one turbine, its times '
                "have lost their seconds or their AM and PM: export it again, or set [columns.turbine] ignore = true "
                "to keep the first row of each time."
            )
        offered = tuple(signal for signal in SPEEDS if signal in columns or known(table, signal))
        partition = Partition(table.name, columns, self._recognition, speeds_offered=offered, **writer.contents())
        if "power" not in columns:
            partition.refusal = _lacking_power(table, self._recognition)
        elif columns["power"].is_total:
            partition = differenced(partition)
        if "power" in columns and columns["power"].why == AS_BEFORE and not partition.power_rows:
            notes.append(f'{table.name}: column "{columns["power"].name}" holds no numbers for {turbine}.')
        if (signal := partition.speed_signal) and 0 < partition.power_rows == partition.speedless_rows:
            way_out = f"If another column has it, name that in [columns.{signal}]."
            if signal == "rotor_speed" and len(offered) > 1:
                way_out = "To use the generator's, set [columns.rotor_speed] ignore = true."
            notes.append(
                f'{table.name}: column "{columns.pop(signal).name}" holds no numbers for {turbine}, '
                f"so it counts as no speed. {way_out}"
            )
        return History(turbine, [partition], writer.malformed, notes=notes)


def _without_stray_names(frame: pl.DataFrame) -> pl.DataFrame:
    """Blanks names that have no sound row, so that a repeated header or a footer becomes no turbine."""
    bad = pl.col("time_us").is_null() | pl.col(BROKEN)
    if not frame.select(bad.any()).item():
        return frame
    return frame.with_columns(turbine=pl.when(~bad.all().over("turbine")).then("turbine"))


def _check_rows(file: str, columns: dict[str, Column], filled: Counter[str], nameless: int) -> None:
    if (rows := filled["rows"]) == 0:
        raise InputError(f"{file}: has a header but no rows")
    if (timed := filled["time_us"]) < rows / 2:
        name = clock_column(columns).name
        raise InputError(
            f'{file}: in column "{name}", {rows - timed:,} of {rows:,} values are not times. '
            "Use a form such as 2024-01-31 12:00:00, or name another column in [columns.time]."
        )
    if "power" in columns and filled["power"] == 0 and columns["power"].why != AS_BEFORE:
        raise InputError(f'{file}: column "{columns["power"].name}" holds no numbers. Name another in [columns.power].')
    if nameless > rows / 2:
        raise InputError(
            f"{file}: {nameless:,} of {rows:,} rows name no turbine or do not fit the header. "
            "Check the delimiter, or set [columns.turbine] ignore = true."
        )


def single_turbine_samples(
    table: Table, options: ReadOptions, gear_ratio: float | None, efficiency: float = 1, interval_s: float = 0
) -> Samples:
    """Reads a small table's rows in their order, by names alone. `interval_s` is that of earlier rows, or 0."""
    with readable(table.name):
        layouts = survey(table, options, by_values=False)
        found = next(iter(layouts.values()))
        columns = found.columns
        if found.unmet or "power" not in columns:
            raise InputError(next(iter(found.unmet.values()))) if found.unmet else missing(table, "power")
        reader = SignalReader(table, columns, options, interval_s=interval_s)
        frames = [reader.frame(batch) for batch in table.batches(reader.numbers)]
        reader.finish()
    if not frames:
        return Samples.from_columns([])
    frame = pl.concat(frames)
    if len(layouts) > 1 or frame["turbine"].n_unique() > 1:
        raise InputError(f"{table.name}: holds several turbines, and a twin is of one")
    samples = to_samples(frame)
    if "generator_speed" in columns and frame["generator_speed"].count():
        if gear_ratio is None:
            raise InputError(f"{table.name}: has only the generator's speed. Set [turbine] gear_ratio.")
        samples.rows["rotor_speed_rad_s"] /= gear_ratio
    if is_shaft_power(columns["power"].name):
        samples.rows["power_w"] *= efficiency
    return samples
