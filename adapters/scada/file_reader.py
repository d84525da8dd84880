"""Reading a SCADA file into a history for each turbine in it."""

from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import polars as pl

from adapters.scada.air_units import AIR_RANGES, typical_reading
from adapters.scada.columns import SPEEDS, Choice, Column, recognise, speed_like
from adapters.scada.historian import widened
from adapters.scada.history import History, Part, check_count, merge
from adapters.scada.layouts import turbine_columns
from adapters.scada.options import ReadOptions
from adapters.scada.signal_reader import SignalReader, by_turbine, samples_of
from adapters.scada.spool import Spool
from adapters.tables import BROKEN, Table
from twin.errors import InputError
from twin.samples import SAMPLE, Samples

EXCERPT_ROWS = 20_000


def gather(tables: list[Table], options: ReadOptions, folder: Path) -> dict[str, History]:
    """The samples go into the folder."""
    histories: dict[str, History] = {}
    for table in tables:
        try:
            _add(histories, widened(table, options, folder), options, folder)
        except pl.exceptions.PolarsError as error:
            raise InputError(f"{table.name}: cannot be read: {str(error).splitlines()[0]}") from error
    return histories


def _add(histories: dict[str, History], table: Table, options: ReadOptions, folder: Path) -> None:
    layouts = turbine_columns(table, options).items()
    readings = [_Reading(SignalReader(table, columns, options, name), folder) for name, columns in layouts]
    for batch in table.batches(sorted({number for reading in readings for number in reading.reader.numbers})):
        for reading in readings:
            reading.take(batch)
    filled = sum((reading.filled for reading in readings), Counter[str]())
    found = [reading.finish(filled) for reading in readings]
    new = [history for each in found for history in each.values()]
    _pool_air([history.parts[0] for history in new])
    hint = _speed_hint(table, options)
    for history in new:
        if history.parts[0].speed_signal is None:
            history.notes += hint
    for each in found:
        merge(histories, each)


def _pool_air(parts: list[Part]) -> None:
    """A unit is that of a whole column, so one turbine's odd readings among many are its sensor's fault."""
    for signal in AIR_RANGES:
        sharing: dict[object, list[Part]] = defaultdict(list)
        for part in parts:
            if column := part.columns.get(signal):
                sharing[column.name, column.unit].append(part)
        for group in sharing.values():
            readings = np.array([typical_reading(signal, part.columns[signal], part.excerpt()) for part in group])
            if len(known := np.sort(readings[np.isfinite(readings)])):
                low, high = AIR_RANGES[signal]
                middle = known[(len(known) - 1) // 2 : len(known) // 2 + 1]  # of two, the likelier one
                for part in group:
                    part.typical_air[signal] = float(min(middle, key=lambda value: abs(value - (low + high) / 2)))


def _speed_hint(table: Table, options: ReadOptions) -> list[str]:
    if any(options.columns.get(signal, Choice()).ignore for signal in SPEEDS) or not (names := speed_like(table)):
        return []
    return [
        f'{table.name}: no rotor speed was found. If "{names[0]}" is it, set [columns.rotor_speed] name = '
        f'"{names[0]}", or the same in [columns.generator_speed] if it is the generator\'s.'
    ]


class _Draft:
    """A part, while its file is being read."""

    def __init__(self, folder: Path) -> None:
        self._spool, self._excerpt, self._stride = Spool(folder), np.empty(0, SAMPLE), 1
        self.malformed = self._power_rows = self._speedless_rows = 0

    def add(self, samples: Samples) -> None:
        has_power = ~np.isnan(samples.rows["power_w"])
        self._power_rows += int(has_power.sum())
        self._speedless_rows += int((has_power & np.isnan(samples.rows["rotor_speed_rad_s"])).sum())
        rows = np.concatenate([self._excerpt, samples.rows[-self._spool.rows % self._stride :: self._stride]])
        while len(rows) > EXCERPT_ROWS:
            rows, self._stride = rows[::2], 2 * self._stride
        self._excerpt = rows.copy()
        self._spool.append(samples.rows)

    def history(self, turbine: str, reader: SignalReader, notes: list[str]) -> History:
        thinned = self._spool
        if self._stride > 1:
            (thinned := Spool(self._spool.path.parent)).append(self._excerpt)
        file, columns, notes = reader.table.name, dict(reader.columns), list(notes)
        offered = tuple(s for s in SPEEDS if s in columns or any(recognise(n)[0] == s for n in reader.table.columns))
        part = Part(file, columns, self._spool, thinned, self._stride, self._power_rows, self._speedless_rows, offered)
        if (signal := part.speed_signal) and 0 < self._power_rows == self._speedless_rows:
            way_out = f"If another column has it, name that in [columns.{signal}]."
            if signal == "rotor_speed" and len(offered) > 1:
                way_out = "To use the generator's, set [columns.rotor_speed] ignore = true."
            notes.append(
                f'{file}: column "{columns.pop(signal).name}" holds no numbers for {turbine}, '
                f"so it counts as no speed. {way_out}"
            )
        return History(turbine, [part], self.malformed, notes)


class _Reading:
    """One reader's progress through its table."""

    def __init__(self, reader: SignalReader, folder: Path) -> None:
        self.reader, self._folder = reader, folder
        self.filled = Counter[str]()  # rows, and the values in each column
        self._drafts: dict[str, _Draft] = {}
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
                self._drafts[turbine] = _Draft(self._folder)
            self._drafts[turbine].add(samples)
            self._drafts[turbine].malformed += broken

    def finish(self, filled: Counter[str]) -> dict[str, History]:
        """`filled` counts over all of the table's readers, since one turbine of many may have been down."""
        notes = self.reader.finish()
        _check_rows(self.reader.table.name, self.reader.columns, filled, self._nameless)
        histories = {turbine: draft.history(turbine, self.reader, notes) for turbine, draft in self._drafts.items()}
        if histories:  # rows of no turbine must be counted somewhere
            histories[min(histories)].malformed += self._nameless
        return histories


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
    if filled["power"] == 0:
        raise InputError(f'{file}: column "{columns["power"].name}" holds no numbers. Name another in [columns.power].')
    if nameless > rows / 2:
        raise InputError(
            f"{file}: {nameless:,} of {rows:,} rows name no turbine or do not fit the header. "
            "Check the delimiter, or set [columns.turbine] ignore = true."
        )


def single_turbine_samples(table: Table, options: ReadOptions, gear_ratio: float | None) -> Samples:
    """A small table's rows, in their order."""
    layouts = turbine_columns(table, options)
    columns = next(iter(layouts.values()))
    frames = list(SignalReader(table, columns, options).frames())
    if not frames:
        return Samples.from_columns([])
    if len(layouts) > 1 or (frame := pl.concat(frames))["turbine"].n_unique() > 1:
        raise InputError(f"{table.name}: holds several turbines, and a twin is of one")
    samples = samples_of(frame)
    if "generator_speed" in columns and frame["generator_speed"].count():
        if gear_ratio is None:
            raise InputError(f"{table.name}: has only the generator's speed. Set [turbine] gear_ratio.")
        samples.rows["rotor_speed_rad_s"] /= gear_ratio
    return samples
