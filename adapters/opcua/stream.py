"""This module turns one turbine's changes into rows for the journal, which holds each value until the next.

So that nothing is held across an outage, the first row of each session has every signal, known or not.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from adapters.opcua.endpoints import TurbineNodes
from adapters.opcua.instants import Instants, spread_s
from adapters.signals import PACE, SAMPLE_KEYS, WEATHER_AGE_S, SignalValues
from adapters.waiting import Throttle
from twin.base.units import SECOND_US

SPEED, WIND = SAMPLE_KEYS["rotor_speed"], SAMPLE_KEYS["wind_speed"]
SETTLE_S = 1.0  # for an instant's other values; what comes later is put in its place by the journal
LEAST_HEARTBEAT_S, UNKNOWN_INTERVAL_S = 30.0, 600.0
MOST_WAITING = 20_000
REPEAT_S = 600.0  # held values are given again, for a journal that has lost them to `forget` or a wrong clock


class ResumePoint(NamedTuple):
    """A `ResumePoint` says how far a turbine's journal reaches."""

    time_us: int = -1
    holds_values: bool = False  # this feed's, as they were at that time


@dataclass(frozen=True)
class SourceContext:
    """A `SourceContext` holds what the OPC UA source needs of the daemon."""

    resume_point: Callable[[TurbineNodes], ResumePoint]
    interval_s: Callable[[str], float]  # of a turbine's samples, or 0
    now_us: Callable[[], int]
    ahead_us: int  # a stamp further ahead of the clock is refused
    is_real_time: bool
    stored: dict[str, Any]
    store: Callable[[dict[str, Any]], None]
    throttle: Throttle


@dataclass
class Gap:
    """A `Gap` is a stretch of time that was missed, to be backfilled from the server's history. It is stored."""

    after_us: int
    before_us: int
    unchanged: dict[str, float]  # all through it
    holds_values: bool


class ChangeStream:
    """A `ChangeStream` turns the changes of one turbine's nodes into rows, across sessions.

    In each session it first collects the nodes' initial values, then opens, and from then on gives rows as they fall
    due. The `link_s` of its methods is a clock that runs only while the server is heard.
    """

    def __init__(self, feed: TurbineNodes, context: SourceContext) -> None:
        self.feed, self._context = feed, context
        self.essentials = feed.nodes.keys() & {PACE, SPEED}
        self.resume_point = context.resume_point(feed)
        self.begin()

    def begin(self) -> None:
        """Begins a session."""
        now_us = self._context.now_us()
        if self.resume_point.time_us > now_us + self._context.ahead_us:
            self.resume_point = ResumePoint(now_us)  # from the future, where a wrong clock left it, no gap is filled
        self.is_open = False
        self._instants = Instants(set(self.feed.nodes), self.feed.interval_s)
        self._latest: dict[str, tuple[int, float]] = {}  # each signal's time stamp and value
        self._carried: dict[str, tuple[int, float]] = {}  # for the first row after this time
        self._newest_us, self._changed_s, self._repeated_s = -1, 0.0, 0.0

    def has(self, signal: str) -> bool:
        """Tells whether this session has had a value of the signal."""
        return signal in self._latest

    def change(self, signal: str, time_us: int | None, value: float, link_s: float) -> None:
        """Takes a node's new value. Its first value is how it stands now, whatever the stamp."""
        before_us, before = self._latest.get(signal, (None, math.nan))
        is_ahead = time_us is not None and time_us > self._context.now_us() + self._context.ahead_us
        if not self.is_open:
            self._changed_s = self._changed_s if self.has(signal) else link_s
            self._latest[signal] = -1 if time_us is None or is_ahead else time_us, value
        elif before_us is None or time_us is None or time_us == before_us:
            if before_us is None or value != before:
                self._carry(signal, value)
        elif time_us < before_us and math.isnan(value):  # one that goes bad may come with any old stamp
            self._carry(signal, value)
        elif is_ahead:  # the daemon refuses it, and says why
            self._instants.add(signal, time_us, value, -math.inf)
            self._carry(signal, value)
        else:
            self._instants.add(signal, time_us, value, link_s)
            if time_us > before_us:
                self._latest[signal], self._newest_us = (time_us, value), max(self._newest_us, time_us)
            self._changed_s = self._changed_s if signal in WEATHER_AGE_S else link_s

    def _carry(self, signal: str, value: float) -> None:
        """Keeps a value that has no usable stamp for the next row."""
        self._carried[signal] = self._newest_us, value
        self._latest[signal] = self._latest.get(signal, (-1, value))[0], value

    def open(self, awaited: set[str], link_s: float) -> Gap | None:
        """Opens the stream once the nodes have given their initial values, and gives the gap that was missed."""
        is_whole = awaited <= self._latest.keys() or link_s - self._changed_s > SETTLE_S
        if self.is_open or not (self._latest and is_whole and self.essentials <= self._latest.keys()):
            return None
        self.is_open, self._repeated_s = True, link_s
        latest, after_us = self._latest, self.resume_point.time_us
        self._carried = {signal: (-1, latest.get(signal, (-1, math.nan))[1]) for signal in self.feed.nodes}
        moving = {signal: stamp_us for signal, (stamp_us, _) in latest.items() if signal in (PACE, SPEED, WIND)}
        self._newest_us = max(moving.values() or [stamp_us for stamp_us, _ in latest.values()])
        if self._newest_us <= after_us:
            return None
        before_us = self._newest_us + 1
        # A server that has just started shows zeros, which are no sample.
        if latest.get(PACE, (0, 0.0))[1] > 0:
            from_us = max(self._newest_us - spread_s(self.feed.interval_s) * SECOND_US, after_us)
            for signal, stamp_us in moving.items():
                if stamp_us > from_us:
                    self._instants.add(signal, stamp_us, latest[signal][1], link_s)
                    before_us = min(before_us, stamp_us)
        unchanged = {signal: value for signal, (stamp_us, value) in latest.items() if 0 <= stamp_us <= after_us}
        return Gap(after_us, before_us, unchanged, self.resume_point.holds_values) if after_us >= 0 else None

    def due(self, link_s: float) -> list[SignalValues]:
        """Gives the rows that are complete or have waited long enough, or else a heartbeat if one is due."""
        if self.is_open and link_s - self._repeated_s > REPEAT_S:
            held = {signal: (self._newest_us, value) for signal, (_, value) in self._latest.items() if signal != PACE}
            self._carried, self._repeated_s = held | self._carried, link_s
        if len(self._instants):
            settle_s = SETTLE_S + spread_s(self.feed.interval_s) if len(self._instants) < MOST_WAITING else 0.0
            return self._completed(self._instants.take(link_s - settle_s))
        return self._heartbeat(link_s)

    def end(self) -> list[SignalValues]:
        """Gives the rows that are left when the link is lost, but not a last one that may lack values."""
        return self._completed(self._instants.take(keep_last=True))

    def _completed(self, readings: list[SignalValues]) -> list[SignalValues]:
        """Adds the carried values to new rows, and moves the resume point on."""
        latest_us = self._context.now_us() + self._context.ahead_us
        for time_us, values, _ in readings:
            if not self.resume_point.time_us < time_us <= latest_us:
                continue
            if PACE in self.feed.nodes and values.keys() <= WEATHER_AGE_S.keys():  # no sample, and it must stay none
                self._carried = {s: (us, v) for s, (us, v) in self._carried.items() if s not in values or us >= time_us}
                continue
            for signal in [signal for signal, (after_us, _) in self._carried.items() if after_us < time_us]:
                values.setdefault(signal, self._carried.pop(signal)[1])
            self.resume_point = ResumePoint(time_us, holds_values=True)
        return readings

    def _heartbeat(self, link_s: float) -> list[SignalValues]:
        """Repeats the held values as a row, as a turbine that stands may change nothing for hours.

        So may a rain gauge. A turbine that produces always changes, so it gets no heartbeat.
        """
        period_s, quiet_s = LEAST_HEARTBEAT_S, link_s - self._changed_s
        if not (self.is_open and self._context.is_real_time):
            return []
        if PACE in self.feed.nodes:
            if quiet_s < period_s or not self._latest[PACE][1] <= 0:
                return []
            period_s = max(self._context.interval_s(self.feed.turbine) or UNKNOWN_INTERVAL_S, period_s)
            if quiet_s < 1.5 * period_s:
                return []
        period_us = round(period_s * SECOND_US)
        beats = (self._context.now_us() - 5 * SECOND_US - self.resume_point.time_us) // period_us
        values = {signal: value for signal, (_, value) in self._latest.items()}
        return self._completed(
            [SignalValues(self.resume_point.time_us + beats * period_us, values)] if beats > 0 else []
        )
