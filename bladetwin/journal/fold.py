"""A twin, and how far into the journal it has stepped."""

from copy import copy, deepcopy
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from adapters.signals import Joiner, samples_of
from adapters.store import Recorded, Store
from bladetwin.events import apply_event, retract_event
from bladetwin.journal.downsampled import Downsampled
from twin.assembly.loop import StandIn
from twin.base.arrays import Records
from twin.base.units import DAY_US
from twin.outputs.step_output import Output, joined_outputs
from twin.state import saving as state
from twin.state.block_totals import count_instead, resume_timing, running_totals
from twin.stream.nowcast import Nowcast
from twin.stream.samples import LAST_TIME_US, Samples
from twin.twin import TurbineTwin

NEVER_US = LAST_TIME_US
PIECE_ROWS = 600  # of a day at a time; with their points for InfluxDB, they take about 6 ms
DAY_ROWS = 5000  # ending a day takes about as long as reading and stepping this many


class Stepped(NamedTuple):
    rows: Records  # the journal's row for each sample
    samples: Samples
    output: Output
    opened: list[dict[str, Any]]  # the entry so far of a day that has begun


def first_change_us(event_ids: list[int], recorded: list[Recorded]) -> int:
    """From when a twin that has taken these events differs from one that has those which stand."""
    days = [each.event["time_us"] // DAY_US for each in recorded if (each.id in event_ids) == each.undone]
    return int(min(days) * DAY_US) if days else NEVER_US


class Fold:
    def __init__(
        self, store: Store, name: str, twin: TurbineTwin, joiner: Joiner, through_us: int, event_ids: list[int]
    ) -> None:
        self._store, self._name, self._stream = store, name, store.journal.of(name)
        self.twin, self.joiner, self.through_us, self.event_ids = twin, joiner, through_us, event_ids
        self.unsaved_rows = 0  # the work since its checkpoint
        self.untotalled_us = -1  # as in the turbine's progress
        self._downsampled = Downsampled(store.shelf(name), self._stream)
        self._next_issue_us = self._issue_after(through_us)

    def packed(self) -> dict[str, Any]:
        return state.save(self.twin) | {"held": self.joiner.held()}

    def stand_in(self) -> Self:
        other = copy(self)
        other.twin, other.joiner = StandIn(self.twin), deepcopy(self.joiner)
        return other

    def take_events(self, recorded: list[Recorded]) -> None:
        """Those that were undone must still lie ahead of the twin."""
        for number, event, undone in recorded:
            if undone and number in self.event_ids:
                retract_event(self.twin, event)
        for number, event, undone in recorded:
            if not undone and number not in self.event_ids:
                apply_event(self.twin, event)
        self.event_ids = [each.id for each in recorded if not each.undone]
        self.twin.alerts.take_unsent()

    def take_nowcast(self, issue: list[Nowcast]) -> None:
        """One that was just journalled. It is handed over when the samples reach it, so none pile up."""
        if issue[0].issued_us <= self.through_us:
            self.twin.foresee(issue)
        else:
            self._next_issue_us = min(self._next_issue_us, issue[0].issued_us)

    def next_rows(self, until_us: int = NEVER_US, one_piece: bool = False) -> Records:
        """Without `until_us`, a last sample that still waits for some of its signals is left."""
        rows = self._stream.after(self.through_us)
        if until_us == NEVER_US and len(rows) and rows["given"][-1] and rows["time_us"][-1] == self._stream.last_us:
            rows = self.joiner.ready(rows)
        if len(rows) and one_piece:
            until_us, rows = min(until_us, (int(rows["time_us"][0]) // DAY_US + 1) * DAY_US - 1), rows[:PIECE_ROWS]
        return rows[: rows["time_us"].searchsorted(until_us, side="right")]

    def step(self, rows: Records) -> Stepped:
        """Steps rows that are in time order, after all that it has stepped, and all raw or all downsampled."""
        last_us, today, whole = int(rows["time_us"][-1]), self.twin.today, rows
        if self._next_issue_us <= last_us:
            self.twin.foresee(self._store.nowcasts.between(self._name, self._next_issue_us - 1, last_us))
            self._next_issue_us = self._issue_after(last_us)
        if np.count_nonzero(rows["given"]):
            whole, places = self.joiner.join(rows)
            rows = rows.take(places)
        samples, is_downsampled = samples_of(whole), self._stream.is_downsampled(last_us)
        output = self._step_means(samples) if is_downsampled else self._step(samples, rows["expects_speed"])
        stepped = Stepped(rows, samples, output, [self.twin.diary()] if output.curves else [])
        self.through_us = last_us
        self.unsaved_rows += len(rows) + (DAY_ROWS * len(stepped.output.days) if self.twin.today != today else 0)
        return stepped

    def run(self, until_us: int = NEVER_US) -> list[dict[str, Any]]:
        """Gives the days that ended."""
        days = []
        while len(rows := self.next_rows(until_us)):
            days += self.step(rows).output.days
        return days

    def _step(self, samples: Samples, expects_speed: Records) -> Output:
        if self.twin.memory.ledger.logs_speed or not expects_speed.any():
            return self.twin.step(samples)
        before = self.twin.step(samples[: (start := int(expects_speed.argmax()))])
        self.twin.expect_rotor_speed()
        return joined_outputs([before, self.twin.step(samples[start:])])

    def _step_means(self, samples: Samples) -> Output:
        """Steps a day at a time, so that each day begins with the totals that the raw samples gave it."""
        twin, time_us, outputs = self.twin, samples.rows["time_us"], []
        totals = self._downsampled.totals(int(time_us[0]), int(time_us[-1]))
        has_totals = np.isin(time_us, totals["time_us"])
        cuts = np.flatnonzero(np.diff(has_totals) | (has_totals[1:] & (np.diff(time_us // DAY_US) > 0))) + 1
        for start, end in pairwise([0, *cuts.tolist(), len(time_us)]):
            before, part = running_totals(twin), samples[start:end]
            outputs.append(twin.step(part))
            if len(own := totals[np.isin(totals["time_us"], time_us[start:end])]):
                count_instead(own, before, twin)
                if not (has_totals[end] if end < len(time_us) else self._next_has_totals(int(time_us[-1]))):
                    resume_timing(own, twin)
            else:  # only a mean of several samples is sure to say whether they were curtailed
                is_mean = (part.rows["time_us"] <= self.untotalled_us) & ~np.isnan(part.rows["curtailed"])
                twin.has_understated_damage |= bool((is_mean & (part.rows["rain_mm_h"] > 0)).any())
        return joined_outputs(outputs)

    def _next_has_totals(self, time_us: int) -> bool:
        following_us = self._stream.after(time_us)["time_us"][:1].tolist()
        return any(len(self._downsampled.totals(each, each)) for each in following_us)

    def _issue_after(self, time_us: int) -> int:
        issued_us = self._store.nowcasts.next_issue_us(self._name, time_us)
        return NEVER_US if issued_us is None else issued_us
