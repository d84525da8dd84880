"""This module holds a turbine's history, as a partition for each file. The samples stay on disk, so any number fit."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from adapters.scada.columns import Column
from adapters.scada.names import SPEEDS
from adapters.scada.recognition import Recognition
from adapters.scada.spool import Spool, in_time_order
from twin.base.arrays import Floats
from twin.base.errors import InputError
from twin.stream.samples import Samples

MAX_TURBINES = 10_000
OVERLAP_CHECKS = 20  # other files of the same turbine
POOLED_ROWS = 200_000


@dataclass
class Partition:
    """A `Partition` is what one file holds of one turbine."""

    file: str
    columns: dict[str, Column]
    recognition: Recognition
    spool: Spool
    decimated: Spool  # every `stride`-th row
    stride: int
    power_rows: int = 0
    speedless_rows: int = 0  # rows with a power and no speed
    speeds_offered: tuple[str, ...] = ()  # the kinds of speed that the file has a column for, taken or not
    typical_air: dict[str, float] = field(default_factory=dict)  # temperature and pressure, over the file's turbines
    is_member: bool = False  # one of several tables in an archive or a workbook
    is_exact: bool = False  # its samples were stored before, so their units and times need no check
    is_nameless: bool = False  # nothing names its turbine
    labels: dict[str, str] = field(default_factory=dict)  # columns of one value, which might name its turbine
    refusal: InputError | None = None  # it has no power, so this is raised unless it is joined to a file that has

    @property
    def speed_signal(self) -> str | None:
        """The kind of speed that was taken, the rotor's or the generator's, if either was."""
        return next((signal for signal in SPEEDS if signal in self.columns), None)

    def excerpt(self) -> Samples:
        """Gives rows from all over the partition, for checks against the datasheet."""
        return Samples(self.decimated.whole())


@dataclass
class History:
    """A `History` holds one turbine's partitions, and what the user should know of how they were read."""

    turbine: str
    partitions: list[Partition] = field(default_factory=list)
    malformed: int = 0  # rows that never became samples
    wrong_times: Counter[str] = field(default_factory=Counter)  # rows that were skipped for their times, by reason
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def rows(self) -> int:
        return sum(partition.spool.rows for partition in self.partitions)

    @property
    def skipped(self) -> dict[str, int]:
        """The numbers of rows that no twin sees, by reason."""
        return dict(Counter(malformed=self.malformed) + self.wrong_times)

    def chunks(self) -> Iterator[Samples]:
        """Yields all of the samples in time order."""
        return in_time_order(partition.spool for partition in self.partitions)


def pooled_excerpt(partitions: Sequence[Partition]) -> Samples:
    """Gives a bounded number of rows from all over the partitions."""
    stride = sum(partition.decimated.rows for partition in partitions) // POOLED_ROWS + 1
    return Samples(np.concatenate([partition.excerpt().rows[::stride].copy() for partition in partitions]))


def merge(histories: dict[str, History], more: dict[str, History]) -> None:
    """Adds all of `more` to the histories, or refuses it and adds nothing."""
    check_count(len(histories) + len(more.keys() - histories.keys()))
    for turbine in more.keys() & histories.keys():
        for partition in more[turbine].partitions:
            _check_same_turbine(histories[turbine].partitions, partition)
    for turbine, added in more.items():
        history = histories.setdefault(turbine, History(turbine))
        history.partitions += added.partitions
        history.malformed += added.malformed
        history.notes += added.notes


def differ(power_w: Floats, other_w: Floats) -> np.ndarray:
    """Tells where two powers differ by more than rounding."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.abs(power_w - other_w) > 0.01 * np.abs(power_w) + 1000)


def check_count(turbines: int) -> None:
    """Refuses so many turbines that their column must be the wrong one."""
    if turbines > MAX_TURBINES:
        raise InputError(f"there are more than {MAX_TURBINES:,} turbines. Check [columns.turbine] name.")


def _check_same_turbine(partitions: list[Partition], new: Partition) -> None:
    """Refuses a file that disagrees with one that it overlaps: they are two turbines, and one would be lost."""
    overlapping = [old for old in partitions if old.spool.overlaps(new.spool.first_us, new.spool.last_us)]
    for old in overlapping[-OVERLAP_CHECKS:]:
        ours, theirs = new.excerpt().rows, old.excerpt().rows
        _, here, there = np.intersect1d(ours["time_us"], theirs["time_us"], return_indices=True)
        if differ(ours["power_w"][here], theirs["power_w"][there]).sum() > max(5, len(here) / 2):
            names = [name for name, value in new.labels.items() if old.labels.get(name, value) != value]
            way_out = f'Set [columns.turbine] name = "{names[0]}"' if names else "Add a turbine column"
            raise InputError(
                f"{old.file} and {new.file} give different powers for the same times, so they look like two turbines. "
                f"{way_out}, or replay each on its own with --turbine NAME."
            )
