"""This module keeps how a turbine's earlier exports were read, so that the next one is read alike."""

import re
from typing import NamedTuple, Self

import numpy as np
from msgspec import Struct

from adapters.store import TurbineTables
from twin.base.units import DAY_US, iso_date
from twin.state.packing import pack, unpack

IMPORTS = "imports"


class ImportWarning(NamedTuple):
    """This is a warning on an export, with the times of its first and last samples."""

    first_us: int
    last_us: int
    text: str


class EarlierImports(Struct):
    """This is what one month is too short to show by itself, and what the twin has said of the exports so far."""

    columns: dict[str, dict[str, int]] = {}  # as `ReadOptions.earlier_columns`
    gear_ratio: float | None = None  # if it was inferred
    air_differences: dict[str, np.ndarray] = {}  # as `WeatherFill.differences`
    warnings: list[ImportWarning] = []

    @classmethod
    def load(cls, tables: TurbineTables) -> Self:
        return unpack(cls, tables.document(IMPORTS) or {})

    def save(self, tables: TurbineTables) -> None:
        tables.save_document(IMPORTS, pack(self))

    def forget_warnings(self, first_us: int, last_us: int) -> None:
        """Drops the warnings on the exports that lay wholly within this time."""
        self.warnings = [each for each in self.warnings if each.first_us < first_us or each.last_us > last_us]

    def notes(self, shown: list[str]) -> list[str]:
        """Gives the latest warning of each kind with its time. Those that are `shown` already are left out."""
        kinds: dict[str, list[ImportWarning]] = {}
        for warning in sorted(each for each in self.warnings if each.text not in shown):
            kinds.setdefault(_kind(warning.text), []).append(warning)
        notes = []
        for *earlier, latest in kinds.values():
            span = f"{iso_date(latest.first_us // DAY_US)} to {iso_date(latest.last_us // DAY_US)}"
            notes.append(f"The export of {span} had this warning: {latest.text}")
            if earlier:
                since = iso_date(earlier[0].first_us // DAY_US)
                notes[-1] += f" So did {len(earlier)} before it, from {since} on."
        return notes


def _kind(warning: str) -> str:
    """Gives the words of a warning without its file and its figures."""
    return re.sub(r"^\S+: |[\d,.]+", "", warning)
