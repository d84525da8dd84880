"""This module groups the changes of single signals into the instants that they belong to."""

from dataclasses import dataclass, field

from adapters.signals import WEATHER_AGE_S, SignalValues
from twin.base.units import SECOND_US

LONGEST_SPREAD_S = 30.0


def spread_s(interval_s: float) -> float:
    """Gives how far apart the stamps of one instant may lie, as a server that polls stamps each value by itself."""
    return min(interval_s / 2, LONGEST_SPREAD_S)


@dataclass
class _Instant:
    stamps_us: list[int] = field(default_factory=list)
    values: dict[str, float] = field(default_factory=dict)
    time_us: int = -1  # that of the last of the turbine's own signals


class Instants:
    """This buffers changes and groups them. The groups depend on the stamps alone, not on the order of arrival."""

    def __init__(self, signals: set[str], interval_s: float) -> None:
        self._spread_us, self._signals = spread_s(interval_s) * SECOND_US, signals
        self._waiting: dict[int, dict[str, float]] = {}
        self._heard_s: dict[int, float] = {}

    def __len__(self) -> int:
        return len(self._waiting)

    def add(self, signal: str, time_us: int, value: float, now_s: float = 0.0) -> None:
        self._waiting.setdefault(time_us, {})[signal] = value
        self._heard_s.setdefault(time_us, now_s)

    def take(self, heard_by_s: float = float("inf"), keep_last: bool = False) -> list[SignalValues]:
        """Takes the oldest instants, as long as they have every signal or were first heard of by `heard_by_s`.

        With `keep_last`, the newest is taken only if it has every signal.
        """
        instants, readings = self._grouped(), []
        for instant in instants:
            is_due = self._heard_s[instant.stamps_us[0]] <= heard_by_s and not (keep_last and instant is instants[-1])
            if not is_due and instant.values.keys() != self._signals:
                break
            for stamp_us in instant.stamps_us:
                del self._waiting[stamp_us], self._heard_s[stamp_us]
            readings.append(SignalValues(instant.time_us, instant.values))
        return readings

    def _grouped(self) -> list[_Instant]:
        instants: list[_Instant] = []
        for stamp_us, values in sorted(self._waiting.items()):
            last = instants[-1] if instants else None
            if last is None or stamp_us - last.stamps_us[0] >= self._spread_us or last.values.keys() & values.keys():
                instants.append(last := _Instant(time_us=stamp_us))
            last.stamps_us.append(stamp_us)
            last.values |= values
            last.time_us = stamp_us if values.keys() - WEATHER_AGE_S.keys() else last.time_us
        return instants
