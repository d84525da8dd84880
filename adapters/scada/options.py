"""What the settings say about reading files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from adapters.scada.columns import Choice, header_score
from adapters.tables import Table, open_tables


@dataclass(frozen=True)
class ReadOptions:
    columns: Mapping[str, Choice] = field(default_factory=dict)
    time_zone: str = "UTC"
    day_first: bool | None = None
    decimal_mark: str | None = None
    encoding: str | None = None
    turbine: str | None = None  # for rows that name none, even if the file's title names one
    default_turbine: str = "T01"

    def score(self, cells: Sequence[str]) -> int:
        return header_score(self.columns, cells)

    def open(self, path: Path, name: str | None = None) -> list[Table]:
        return open_tables(path, self.score, name, self.encoding)
