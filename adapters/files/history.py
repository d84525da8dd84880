"""Any number of SCADA files, gathered into one history per turbine."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field
from pathlib import Path
from uuid import uuid4

import numpy as np
import polars as pl

from adapters.files.columns import Column
from adapters.files.historian import widened
from adapters.files.layouts import turbine_columns
from adapters.files.options import ReadOptions
from adapters.files.scada import SignalReader, by_turbine, samples_of
from adapters.files.spool import Spool
from adapters.files.table import Table
from twin.errors import InputError
from twin.samples import Samples

EXCERPT_ROWS = 20_000
MAX_TURBINES = 10_000
OVERLAP_CHECKS = 20  # earlier files of the same turbine


@dataclass
class Part:
    """What one file holds of one turbine."""

    file: str
    columns: dict[str, Column]
    excerpt: Samples  # rows from all over it, for checks against the datasheet
    stride: int = 1

    def add(self, samples: Samples) -> None:
        rows = np.concatenate([self.excerpt.rows, samples.rows[:: self.stride]])
        while len(rows) > EXCERPT_ROWS:
            rows, self.stride = rows[::2], 2 * self.stride
        self.excerpt = Samples(rows.copy())


@dataclass
class History:
    turbine: str
    spool: Spool
    parts: list[Part] = field(default_factory=list)
    unreadable: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def count_unreadable(self, reason: str, count: int) -> None:
        if count:
            self.unreadable[reason] = self.unreadable.get(reason, 0) + count


@dataclass
class _Reading:
    """One reader's progress through its table."""

    reader: SignalReader
    parts: dict[str, Part] = field(default_factory=dict)
    filled: Counter[str] = field(default_factory=Counter)  # rows, and the values in each column
    nameless: int = 0


class Gatherer:
    def __init__(self, folder: Path, options: ReadOptions) -> None:
        self.histories: dict[str, History] = {}
        self._folder, self._options = folder, options
        self._before: dict[str, History] = {}

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """A file that is refused halfway leaves none of its rows behind."""
        self._before = {}
        try:
            yield
        except InputError:
            for turbine, history in self._before.items():
                del self.histories[turbine]
                if history.parts:
                    history.spool.cut_back()
                    self.histories[turbine] = history
            raise

    def add(self, table: Table) -> None:
        try:
            self._add(widened(table, self._options, self._folder))
        except pl.exceptions.PolarsError as error:
            raise InputError(f"{table.name}: cannot be read: {str(error).splitlines()[0]}") from error

    def _add(self, table: Table) -> None:
        layouts = turbine_columns(table, self._options).items()
        readings = [_Reading(SignalReader(table, columns, self._options, name)) for name, columns in layouts]
        for batch in table.batches(sorted({number for reading in readings for number in reading.reader.numbers})):
            for reading in readings:
                self._take(reading, reading.reader.frame(batch))
        filled = sum((reading.filled for reading in readings), Counter[str]())
        for reading in readings:
            notes = reading.reader.finish()
            _check_rows(table.name, reading.reader.columns, filled, reading.nameless)
            for turbine, part in reading.parts.items():
                self.histories[turbine].notes += notes
                _check_same_turbine(self.histories[turbine].parts, part)
            if reading.nameless:  # they belong to no turbine, but must be counted somewhere
                self.histories[min(reading.parts or self.histories)].count_unreadable("malformed", reading.nameless)

    def _take(self, reading: _Reading, frame: pl.DataFrame) -> None:
        file, parts = reading.reader.table.name, reading.parts
        reading.filled.update({column.name: column.count() for column in frame} | {"rows": len(frame)})
        for turbine, samples, broken in by_turbine(file, _without_stray_names(frame)):
            if turbine is None:
                reading.nameless += len(samples) + broken
                continue
            history = self._history(turbine)
            if turbine not in parts:
                history.parts.append(parts.setdefault(turbine, Part(file, reading.reader.columns, samples[:0])))
            parts[turbine].add(samples)
            history.spool.append(samples)
            history.count_unreadable("malformed", broken)

    def _history(self, turbine: str) -> History:
        if turbine not in self.histories:
            if len(self.histories) >= MAX_TURBINES:
                raise InputError(f"there are more than {MAX_TURBINES:,} turbines. Check [columns.turbine] name.")
            self.histories[turbine] = History(turbine, Spool(self._folder / f"{uuid4().hex}.samples"))
        history = self.histories[turbine]
        if turbine not in self._before:
            self._before[turbine] = History(
                turbine, copy(history.spool), history.parts.copy(), history.unreadable.copy(), history.notes.copy()
            )
        return history


def _without_stray_names(frame: pl.DataFrame) -> pl.DataFrame:
    """A repeated header, a footer or a cut-off line must not become a turbine."""
    bad = pl.col("time_us").is_null() | pl.col("broken")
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
    for signal in columns.keys() & {"power", "rotor_speed", "generator_speed"}:
        if filled[signal] == 0:
            raise InputError(
                f'{file}: column "{columns[signal].name}" holds no numbers. Name another in [columns.{signal}].'
            )
    if nameless > rows / 2:
        raise InputError(
            f"{file}: {nameless:,} of {rows:,} rows name no turbine or do not fit the header. "
            "Check the delimiter, or set [columns.turbine] ignore = true."
        )


def _check_same_turbine(parts: list[Part], new: Part) -> None:
    """Files may overlap. But if they disagree where they do, they are two turbines, and one would be lost."""
    for old in parts[-OVERLAP_CHECKS - 1 : -1]:
        _, here, there = np.intersect1d(new.excerpt.rows["time_us"], old.excerpt.rows["time_us"], return_indices=True)
        ours_w, theirs_w = new.excerpt.rows["power_w"][here], old.excerpt.rows["power_w"][there]
        differing = np.abs(ours_w - theirs_w) > 0.01 * np.abs(ours_w) + 1000
        if differing.sum() > max(5, len(here) / 2):
            raise InputError(
                f"{old.file} and {new.file} give different powers for the same times, so they look like two turbines. "
                "Add a turbine column, or replay each on its own with --turbine NAME."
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
    if "generator_speed" in columns:
        if gear_ratio is None:
            raise InputError(f"{table.name}: has only the generator's speed. Set [turbine] gear_ratio.")
        samples.rows["rotor_speed_rad_s"] /= gear_ratio
    return samples
