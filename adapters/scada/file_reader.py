"""Reading a SCADA file into a history for each turbine in it."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import polars as pl

from adapters.scada.air_units import AIR_RANGES, typical_reading
from adapters.scada.columns import Column, known, spoken
from adapters.scada.historian import widened
from adapters.scada.history import History, Partition, check_count, merge
from adapters.scada.keys import REPEATED_SHARE
from adapters.scada.layouts import titled_turbine
from adapters.scada.names import KEYS, SPEEDS, is_shaft_power
from adapters.scada.options import ReadOptions
from adapters.scada.partitions import PartitionWriter, differenced
from adapters.scada.recognition import Recognition
from adapters.scada.signal_reader import SignalReader, by_turbine, samples_of
from adapters.scada.survey import NotScada, constant_labels, missing, survey
from adapters.tables import BROKEN, Table
from twin.base.errors import InputError
from twin.stream.samples import Samples


def gather(tables: list[Table], options: ReadOptions, folder: Path) -> dict[str, History]:
    """One file's tables. The samples go into the folder. Parts without a power await `join_apart`."""
    histories: dict[str, History] = {}
    strays: dict[str, NotScada] = {}
    for table in tables:
        try:
            with _readable(table):
                _add(histories, widened(table, options, folder), options, folder, is_member=len(tables) > 1)
        except NotScada as error:
            strays[table.name] = error
    if strays and not histories:
        raise next(iter(strays.values()))
    for name, stray in strays.items():
        histories[min(histories)].notes.append(f"{name} was left out: no column looks like the {spoken(stray.signal)}.")
    return histories


@contextmanager
def _readable(table: Table) -> Iterator[None]:
    try:
        yield
    except pl.exceptions.PolarsError as error:
        raise InputError(f"{table.name}: cannot be read: {str(error).splitlines()[0]}") from error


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
    parts = [history.parts[0] for each in found for history in each.values()]
    _pool_air(parts)
    for part in parts:
        part.is_member = is_member
        if len(parts) == 1 and "turbine" not in part.columns and not titled_turbine(table.preamble):
            part.is_nameless, part.labels = options.default_turbine in layouts, constant_labels(table, options)
    for each in found:
        merge(histories, each)


def _lacking_power(table: Table, recognition: Recognition) -> InputError:
    return InputError(recognition.unmet["power"]) if "power" in recognition.unmet else missing(table, "power")


def _pool_air(parts: list[Partition]) -> None:
    """A unit is that of a whole column, so one turbine's odd readings among many are its sensor's fault."""
    for signal in AIR_RANGES:
        sharing: dict[object, list[Partition]] = defaultdict(list)
        for part in parts:
            if column := part.columns.get(signal):
                sharing[column.name, column.unit].append(part)
        for group in sharing.values():
            readings = np.array([typical_reading(signal, part.columns[signal], part.excerpt()) for part in group])
            if len(found := np.sort(readings[np.isfinite(readings)])):
                low, high = AIR_RANGES[signal]
                middle = found[(len(found) - 1) // 2 : len(found) // 2 + 1]  # of two, the likelier one
                for part in group:
                    part.typical_air[signal] = float(min(middle, key=lambda value: abs(value - (low + high) / 2)))


class _Reading:
    """One reader's progress through its table."""

    def __init__(
        self, table: Table, recognition: Recognition, options: ReadOptions, turbine: str, folder: Path
    ) -> None:
        self.reader, self._folder = SignalReader(table, recognition.columns, options, turbine), folder
        self._recognition, self._may_hide_turbines = (
            recognition,
            "turbine" not in {*options.columns, *recognition.columns},
        )
        self.filled = Counter[str]()  # rows, and the values in each column
        self._drafts: dict[str, PartitionWriter] = {}
        self._nameless = 0

    def take(self, batch: pl.DataFrame) -> None:
        frame = self.reader.frame(batch)
        self.filled.update({column.name: column.count() for column in frame} | {"rows": len(frame)})
        for turbine, samples, broken in by_turbine(self.reader.table.name, _without_stray_names(frame)):
            if turbine is None:
                self._nameless += len(samples) + broken
                continue
            if turbine not in self._drafts:
                check_count(len(self._drafts) + 1)
                self._drafts[turbine] = PartitionWriter(self._folder)
            self._drafts[turbine].add(samples.rows)
            self._drafts[turbine].malformed += broken

    def finish(self, filled: Counter[str]) -> dict[str, History]:
        """`filled` counts over all of the table's readers, since one turbine of many may have been down."""
        notes = self.reader.finish() + self._recognition.notes
        _check_rows(self.reader.table.name, self.reader.columns, filled, self._nameless)
        histories = {turbine: self._history(turbine, draft, list(notes)) for turbine, draft in self._drafts.items()}
        if histories:  # rows of no turbine must be counted somewhere
            histories[min(histories)].malformed += self._nameless
        return histories

    def _history(self, turbine: str, draft: PartitionWriter, notes: list[str]) -> History:
        table, columns = self.reader.table, dict(self.reader.columns)
        if self._may_hide_turbines and (share := draft.conflicting_share) > REPEATED_SHARE:
            raise InputError(
                f"{table.name}: {100 * share:.0f} % of its rows repeat a time with another power, so it looks like "
                'several turbines. Name their column: [columns.turbine] name = "…". If it is one turbine, its times '
                "have lost their seconds or their AM and PM: export it again, or set [columns.turbine] ignore = true "
                "to keep the first row of each time."
            )
        offered = tuple(signal for signal in SPEEDS if signal in columns or known(table, signal))
        part = Partition(table.name, columns, self._recognition, speeds_offered=offered, **draft.contents())
        if "power" not in columns:
            part.refusal = _lacking_power(table, self._recognition)
        elif columns["power"].is_total:
            part = differenced(part)
        if (signal := part.speed_signal) and 0 < part.power_rows == part.speedless_rows:
            way_out = f"If another column has it, name that in [columns.{signal}]."
            if signal == "rotor_speed" and len(offered) > 1:
                way_out = "To use the generator's, set [columns.rotor_speed] ignore = true."
            notes.append(
                f'{table.name}: column "{columns.pop(signal).name}" holds no numbers for {turbine}, '
                f"so it counts as no speed. {way_out}"
            )
        return History(turbine, [part], draft.malformed, notes=notes)


def _without_stray_names(frame: pl.DataFrame) -> pl.DataFrame:
    """A repeated header, a footer or a cut-off line must not become a turbine."""
    bad = pl.col("time_us").is_null() | pl.col(BROKEN)
    if not frame.select(bad.any()).item():
        return frame
    return frame.with_columns(turbine=pl.when(~bad.all().over("turbine")).then("turbine"))


def _check_rows(file: str, columns: dict[str, Column], filled: Counter[str], nameless: int) -> None:
    if (rows := filled["rows"]) == 0:
        raise InputError(f"{file}: has a header but no rows")
    if (timed := filled["time_us"]) < rows / 2:
        name = (columns.get("time") or columns["date"]).name
        raise InputError(
            f'{file}: in column "{name}", {rows - timed:,} of {rows:,} values are not times. '
            "Use a form such as 2024-01-31 12:00:00, or name another column in [columns.time]."
        )
    if "power" in columns and filled["power"] == 0:
        raise InputError(f'{file}: column "{columns["power"].name}" holds no numbers. Name another in [columns.power].')
    if nameless > rows / 2:
        raise InputError(
            f"{file}: {nameless:,} of {rows:,} rows name no turbine or do not fit the header. "
            "Check the delimiter, or set [columns.turbine] ignore = true."
        )


def single_turbine_samples(
    table: Table, options: ReadOptions, gear_ratio: float | None, efficiency: float = 1, interval_s: float = 0
) -> Samples:
    """A small table's rows, in their order. `interval_s` is that of the rows before, or 0."""
    with _readable(table):
        layouts = survey(table, options, by_values=False)
    columns, unmet = (found := next(iter(layouts.values()))).columns, found.unmet
    if unmet or "power" not in columns:
        raise InputError(next(iter(unmet.values()))) if unmet else missing(table, "power")
    with _readable(table):
        frames = list(SignalReader(table, columns, options, interval_s=interval_s).frames())
    if not frames:
        return Samples.from_columns([])
    if len(layouts) > 1 or (frame := pl.concat(frames))["turbine"].n_unique() > 1:
        raise InputError(f"{table.name}: holds several turbines, and a twin is of one")
    samples = samples_of(frame)
    if "generator_speed" in columns and frame["generator_speed"].count():
        if gear_ratio is None:
            raise InputError(f"{table.name}: has only the generator's speed. Set [turbine] gear_ratio.")
        samples.rows["rotor_speed_rad_s"] /= gear_ratio
    if is_shaft_power(columns["power"].name):
        samples.rows["power_w"] *= efficiency
    return samples
