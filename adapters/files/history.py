"""Any number of SCADA files, gathered into one history per turbine."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl

from adapters.files.columns import Column
from adapters.files.scada import ReadOptions, SignalReader, by_turbine, scada_columns
from adapters.files.spool import Spool
from adapters.files.table import Table
from twin.errors import InputError
from twin.samples import Samples

EXCERPT_ROWS = 20_000
MAX_TURBINES = 10_000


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


class Gatherer:
    def __init__(self, folder: Path, options: ReadOptions) -> None:
        self.histories: dict[str, History] = {}
        self._folder, self._options = folder, options

    def add(self, table: Table) -> None:
        reader = SignalReader(table, scada_columns(table, self._options), self._options)
        try:
            for turbine in self._add_frames(table.name, reader.columns, reader.frames()):
                self.histories[turbine].notes += reader.notes
        except pl.exceptions.PolarsError as error:
            raise InputError(f"{table.name}: cannot be read: {str(error).splitlines()[0]}") from error

    def _add_frames(self, file: str, columns: dict[str, Column], frames: Iterable[pl.DataFrame]) -> list[str]:
        parts: dict[str, Part] = {}
        rows = nameless = 0
        filled = Counter[str]()
        for frame in frames:
            rows += len(frame)
            filled.update({column.name: column.count() for column in frame})
            for turbine, samples, broken in by_turbine(file, _without_stray_names(frame)):
                if turbine is None:
                    nameless += len(samples) + broken
                    continue
                history = self._history(turbine)
                if turbine not in parts:
                    history.parts.append(parts.setdefault(turbine, Part(file, columns, samples[:0])))
                parts[turbine].add(samples)
                history.spool.append(samples)
                history.count_unreadable("malformed", broken)
        _check_rows(file, columns, rows, filled, nameless)
        # They belong to no turbine, but must be counted somewhere.
        self.histories[min(parts)].count_unreadable("malformed", nameless)
        return list(parts)

    def _history(self, turbine: str) -> History:
        if turbine not in self.histories:
            if len(self.histories) >= MAX_TURBINES:
                raise InputError(f"there are more than {MAX_TURBINES:,} turbines. Check [columns.turbine] name.")
            self.histories[turbine] = History(turbine, Spool(self._folder / f"{len(self.histories)}.samples"))
        return self.histories[turbine]


def _without_stray_names(frame: pl.DataFrame) -> pl.DataFrame:
    """A repeated header, a footer or a cut-off line must not become a turbine."""
    bad = pl.col("time_us").is_null() | pl.col("broken")
    if not frame.select(bad.any()).item():
        return frame
    return frame.with_columns(turbine=pl.when(~bad.all().over("turbine")).then("turbine"))


def _check_rows(file: str, columns: dict[str, Column], rows: int, filled: Counter[str], nameless: int) -> None:
    if rows == 0:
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
