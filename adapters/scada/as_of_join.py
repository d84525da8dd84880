"""This module joins exports that have a file for each signal, by an as-of join onto the times of the power."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from adapters.scada.history import History, Partition
from adapters.scada.names import KEYS, SPEEDS
from adapters.scada.partitions import rewritten
from adapters.scada.spool import in_time_order
from adapters.signals import SAMPLE_KEYS, sample_and_hold
from twin.base.arrays import Records
from twin.base.errors import InputError
from twin.stream.samples import SIGNALS

OF_THE_SITE = {"air_temperature", "air_pressure", "wind_direction", "rain"}


def join_as_of(histories: dict[str, History]) -> dict[str, InputError]:
    """Joins the partitions without a power to those with one, and leaves only the latter in the histories.

    It gives the refusals, by file, of those that could not be used.
    """
    powerless = {
        name: [p for p in history.partitions if "power" not in p.columns] for name, history in histories.items()
    }
    _keep(histories, lambda partition: "power" in partition.columns)
    # These belong to no turbine that has a power.
    unowned = [(name, p) for name, partitions in powerless.items() if name not in histories for p in partitions]
    nameless = [partition for _, partition in unowned if partition.is_nameless]
    used: set[str] = set()
    for name, history in histories.items():
        offers = [(other, set(other.columns)) for other in powerless[name]]
        offers += [(other, set(other.columns) if len(histories) == 1 else OF_THE_SITE) for other in nameless]
        history.partitions = [_joined(partition, offers, used) for partition in history.partitions]
    refusals = {other.file: other.refusal for other in chain(*powerless.values()) if other.file not in used}
    if first := next(iter(histories.values()), None):
        if absent := sorted({name for name, other in unowned if other.file in used and not other.is_nameless}):
            first.notes.append(f"No file has a power for {', '.join(absent)}, so that was left out.")
        for file in [other.file for other in chain(*powerless.values()) if other.is_member]:
            if refusals.pop(file, None):
                first.notes.append(f"{file} was left out: it has no power, and adds nothing to the files that have.")
    unmet = {
        partition.file: InputError(message)
        for history in histories.values()
        for partition in history.partitions
        for signal, message in partition.recognition.unmet.items()
        if signal not in partition.columns
    }
    _keep(histories, lambda partition: partition.file not in unmet)
    return unmet | {file: refusal for file, refusal in refusals.items() if refusal is not None}


def _keep(histories: dict[str, History], is_wanted: Callable[[Partition], bool]) -> None:
    for name, history in list(histories.items()):
        history.partitions = [partition for partition in history.partitions if is_wanted(partition)]
        if not history.partitions:
            del histories[name]


def _joined(partition: Partition, offers: list[tuple[Partition, set[str]]], used: set[str]) -> Partition:
    """Gives the partition with the signals that it lacks and that overlapping ones offer. `used` gains their files."""
    sources: dict[str, list[Partition]] = {}
    for other, allowed in sorted(offers, key=lambda offer: "rotor_speed" not in offer[0].columns):
        for signal in sorted(allowed & other.columns.keys() - {*KEYS, *partition.columns}):
            has_other_speed = signal in SPEEDS and not {*partition.columns, *sources}.isdisjoint(set(SPEEDS) - {signal})
            if other.spool.overlaps(partition.spool.first_us, partition.spool.last_us):
                used.add(other.file)
                if not has_other_speed:
                    sources.setdefault(signal, []).append(other)
    if not sources:
        return partition
    held_signals = [_HeldSignal(signal, partitions) for signal, partitions in sources.items()]

    def chunks() -> Iterator[Records]:
        for samples in in_time_order([partition.spool]):
            for held_signal in held_signals:
                held_signal.fill(samples.rows)
            yield samples.rows

    columns, typical_air = dict(partition.columns), dict(partition.typical_air)
    for signal, (source, *_) in sources.items():
        columns[signal] = source.columns[signal]._replace(why=f"{source.columns[signal].why}, in {source.file}")
        if signal in source.typical_air:
            typical_air[signal] = source.typical_air[signal]
    speeds = (*partition.speeds_offered, *sources.keys() & set(SPEEDS))
    return rewritten(replace(partition, columns=columns, typical_air=typical_air, speeds_offered=speeds), chunks())


class _HeldSignal:
    """A `_HeldSignal` reads one signal in time order, a chunk at a time, so that files of any size can be joined."""

    def __init__(self, signal: str, partitions: list[Partition]) -> None:
        self._key = SAMPLE_KEYS.get(signal, signal)
        self._field = SIGNALS[self._key].name
        self._chunks = in_time_order(partition.spool for partition in partitions)
        self._stamps_us, self._values = np.empty(0, np.int64), np.empty(0)

    def fill(self, rows: Records) -> None:
        """Writes the signal into the rows by sample and hold, and reads on until it has reached their last time."""
        time_us = np.maximum(rows["time_us"], 0)
        while True:
            if count := len(self._stamps_us):
                # The signal's values and the rows are merged in time order. At equal times the value comes first.
                merged_us = np.append(self._stamps_us, time_us)
                order = merged_us.argsort(kind="stable")
                wanted = np.flatnonzero(order >= count)
                held = sample_and_hold(self._key, merged_us[order], order < count, wanted)
                rows[self._field][order[wanted[held >= 0]] - count] = self._values[order[held[held >= 0]]]
                if self._stamps_us[-1] >= time_us.max():
                    return
            if (more := next(self._chunks, None)) is None:
                return
            stamps_us, values = more.rows["time_us"], more.rows[self._field]
            known = (stamps_us >= 0) & ~np.isnan(values)
            self._stamps_us = np.append(self._stamps_us[-1:], stamps_us[known])
            self._values = np.append(self._values[-1:], values[known])
