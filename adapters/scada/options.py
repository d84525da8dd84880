"""This module holds what the settings say about reading files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from adapters.scada.columns import Choice, header_score
from adapters.tables import Table, Zone, open_tables, zone_of


@dataclass(frozen=True)
class StatusOptions:
    """A `StatusOptions` names a status log's columns and says what its states mean, where their names do not."""

    start: str | None = None
    end: str | None = None
    state: str | None = None
    turbine: str | None = None
    normal: Sequence[str] = ()
    held_back: Sequence[str] = ()


@dataclass(frozen=True)
class ReadOptions:
    """A `ReadOptions` holds the settings by which a file is opened and its columns, numbers and times are read."""

    columns: Mapping[str, Choice] = field(default_factory=dict)
    time_zone: str = "UTC"
    stated_zones: bool = True
    day_first: bool | None = None
    decimal_mark: str | None = None
    encoding: str | None = None
    turbine: str | None = None  # for rows that name none, even if the file's title names one
    default_turbine: str = "T01"
    status: StatusOptions = field(default_factory=StatusOptions)
    # The columns' numbers by signal, for each header that a stored turbine's exports have had.
    earlier_columns: Mapping[str, Mapping[str, int]] = field(default_factory=dict)

    def score(self, cells: Sequence[str]) -> int:
        """Scores how much a row looks like the header of a SCADA file."""
        return header_score(self.columns, cells)

    def zone(self, table: Table, column: int) -> Zone:
        return zone_of(table, column, self.time_zone, self.stated_zones)

    def open(self, path: Path, name: str | None = None) -> list[Table]:
        return open_tables(path, self.score, name, self.encoding)
