"""A turbine's history: what each file holds of it. The samples stay on disk, so any number of files fit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from adapters.scada.columns import SPEEDS, Column
from adapters.scada.spool import Spool, in_time_order
from adapters.signals import UNITS, own_unit
from twin.errors import InputError
from twin.samples import Samples

MAX_TURBINES = 10_000
OVERLAP_CHECKS = 20  # other files of the same turbine
POOLED_ROWS = 200_000


@dataclass
class Part:
    """What one file holds of one turbine."""

    file: str
    columns: dict[str, Column]
    spool: Spool
    thinned: Spool  # every `stride`-th row
    stride: int
    power_rows: int = 0
    speedless_rows: int = 0  # of those
    speeds_offered: tuple[str, ...] = ()  # the kinds of speed that the file has a column for, taken or not
    typical_air: dict[str, float] = field(default_factory=dict)  # temperature and pressure, over the file's turbines

    @property
    def speed_signal(self) -> str | None:
        return next((signal for signal in SPEEDS if signal in self.columns), None)

    def excerpt(self) -> Samples:
        """Rows from all over it, for checks against the datasheet."""
        return Samples(self.thinned.whole())

    def described_columns(self) -> dict[str, dict[str, str | None]]:
        """The name and the unit that were taken for each signal."""
        return {
            signal: {"name": column.name, "unit": (column.unit or own_unit(signal)).label if signal in UNITS else None}
            for signal, column in self.columns.items()
        }


@dataclass
class History:
    turbine: str
    parts: list[Part] = field(default_factory=list)
    malformed: int = 0  # rows that never became samples
    notes: list[str] = field(default_factory=list)

    @property
    def rows(self) -> int:
        return sum(part.spool.rows for part in self.parts)

    def chunks(self) -> Iterator[Samples]:
        return in_time_order(part.spool for part in self.parts)


def pooled_excerpt(parts: Sequence[Part]) -> Samples:
    stride = sum(part.thinned.rows for part in parts) // POOLED_ROWS + 1
    return Samples(np.concatenate([part.excerpt().rows[::stride].copy() for part in parts]))


def merge(histories: dict[str, History], more: dict[str, History]) -> None:
    """Add all of `more`, or refuse it and add nothing."""
    check_count(len(histories) + len(more.keys() - histories.keys()))
    for turbine in more.keys() & histories.keys():
        for part in more[turbine].parts:
            _check_same_turbine(histories[turbine].parts, part)
    for turbine, added in more.items():
        history = histories.setdefault(turbine, History(turbine))
        history.parts += added.parts
        history.malformed += added.malformed
        history.notes += added.notes


def check_count(turbines: int) -> None:
    if turbines > MAX_TURBINES:
        raise InputError(f"there are more than {MAX_TURBINES:,} turbines. Check [columns.turbine] name.")


def _check_same_turbine(parts: list[Part], new: Part) -> None:
    """Files may overlap. But if they disagree where they do, they are two turbines, and one would be lost."""
    overlapping = [old for old in parts if old.spool.overlaps(new.spool.first_us, new.spool.last_us)]
    for old in overlapping[-OVERLAP_CHECKS:]:
        ours, theirs = new.excerpt().rows, old.excerpt().rows
        _, here, there = np.intersect1d(ours["time_us"], theirs["time_us"], return_indices=True)
        ours_w, theirs_w = ours["power_w"][here], theirs["power_w"][there]
        differing = np.abs(ours_w - theirs_w) > 0.01 * np.abs(ours_w) + 1000
        if differing.sum() > max(5, len(here) / 2):
            raise InputError(
                f"{old.file} and {new.file} give different powers for the same times, so they look like two turbines. "
                "Add a turbine column, or replay each on its own with --turbine NAME."
            )
