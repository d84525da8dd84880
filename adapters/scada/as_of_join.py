"""One file for each signal: those without a power are joined to those with one, on time."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from adapters.scada.history import History, Partition
from adapters.scada.names import KEYS, SPEEDS
from adapters.scada.partitions import rewritten
from adapters.scada.spool import in_time_order
from adapters.signals import SAMPLE_KEYS, longest_hold_us
from twin.base.arrays import Records
from twin.base.errors import InputError
from twin.stream.samples import SAMPLE, SIGNALS

OF_THE_SITE = {"air_temperature", "air_pressure", "wind_direction", "rain"}


def join_apart(histories: dict[str, History]) -> dict[str, InputError]:
    """Leaves only parts with a power. Gives the refusals by file, for those that could not be used."""
    loose = {name: [part for part in each.parts if "power" not in part.columns] for name, each in histories.items()}
    _keep(histories, lambda part: "power" in part.columns)
    nameless = [part for name, parts in loose.items() for part in parts if name not in histories and part.is_nameless]
    used: set[str] = set()
    for name, history in histories.items():
        offers = [(part, set(part.columns)) for part in loose[name]]
        offers += [(part, set(part.columns) if len(histories) == 1 else OF_THE_SITE) for part in nameless]
        history.parts = [_joined(part, offers, used) for part in history.parts]
    refusals = {part.file: part.refusal for parts in loose.values() for part in parts if part.file not in used}
    if first := next(iter(histories.values()), None):
        if absent := sorted(
            n
            for n, parts in loose.items()
            if n not in histories and any(p.file in used and not p.is_nameless for p in parts)
        ):
            first.notes.append(f"No file has a power for {', '.join(absent)}, so that was left out.")
        for file in [p.file for parts in loose.values() for p in parts if p.is_member and refusals.pop(p.file, None)]:
            first.notes.append(f"{file} was left out: it has no power, and adds nothing to the files that have.")
    unmet = {
        part.file: InputError(message)
        for history in histories.values()
        for part in history.parts
        for signal, message in part.recognition.unmet.items()
        if signal not in part.columns
    }
    _keep(histories, lambda part: part.file not in unmet)
    return unmet | {file: refusal for file, refusal in refusals.items() if refusal is not None}


def _keep(histories: dict[str, History], is_wanted: Callable[[Partition], bool]) -> None:
    for name, history in list(histories.items()):
        history.parts = [part for part in history.parts if is_wanted(part)]
        if not history.parts:
            del histories[name]


def _joined(part: Partition, offers: list[tuple[Partition, set[str]]], used: set[str]) -> Partition:
    givers: dict[str, list[Partition]] = {}
    for other, allowed in sorted(offers, key=lambda offer: "rotor_speed" not in offer[0].columns):
        for signal in sorted(allowed & other.columns.keys() - {*KEYS, *part.columns}):
            has_other_speed = signal in SPEEDS and not {*part.columns, *givers}.isdisjoint(set(SPEEDS) - {signal})
            if other.spool.overlaps(part.spool.first_us, part.spool.last_us):
                used.add(other.file)
                if not has_other_speed:
                    givers.setdefault(signal, []).append(other)
    if not givers:
        return part
    streams = [_Stream(signal, parts) for signal, parts in givers.items()]

    def chunks() -> Iterator[Records]:
        for samples in in_time_order([part.spool]):
            for stream in streams:
                stream.fill(samples.rows)
            yield samples.rows

    columns = {
        s: (c := parts[0].columns[s])._replace(why=f"{c.why}, in {parts[0].file}") for s, parts in givers.items()
    }
    air = {
        signal: value for s, parts in givers.items() for signal, value in parts[0].typical_air.items() if signal == s
    }
    joined = replace(part, columns=part.columns | columns, typical_air=part.typical_air | air)
    return rewritten(replace(joined, speeds_offered=(*part.speeds_offered, *givers.keys() & set(SPEEDS))), chunks())


class _Stream:
    """One signal in time order, of which only what lies near the rows in hand is held."""

    def __init__(self, signal: str, parts: list[Partition]) -> None:
        key = SAMPLE_KEYS.get(signal, signal)
        self._field, self._hold_us = SIGNALS[key].name, longest_hold_us(key)
        self._chunks, self._rows = in_time_order(part.spool for part in parts), np.empty(0, SAMPLE)

    def fill(self, rows: Records) -> None:
        """With its latest value while that is fresh, as for a historian's tags."""
        time_us = np.maximum(rows["time_us"], 0)
        while True:
            if len(self._rows):
                places = np.searchsorted(self._rows["time_us"], time_us, side="right") - 1
                fresh = (places >= 0) & (time_us - self._rows["time_us"][places] <= self._hold_us)
                rows[self._field][fresh] = self._rows[self._field][places[fresh]]
                if self._rows["time_us"][-1] >= time_us.max():
                    return
            if (more := next(self._chunks, None)) is None:
                return
            known = more.rows[(more.rows["time_us"] >= 0) & ~np.isnan(more.rows[self._field])]
            self._rows = np.concatenate([self._rows[-1:], known])
