"""This module steps a twin, or only a copy of its sample loop, through one turbine's journal."""

from copy import deepcopy
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from adapters.signals import Joiner, samples_of
from adapters.store import Store, StoredEvent
from bladetwin.events import work_in
from bladetwin.journal.downsampled import Downsampled
from twin.assembly.loop import SampleLoop
from twin.base.arrays import Records
from twin.base.units import DAY_US
from twin.outputs.daily_history import entry_so_far
from twin.outputs.step_output import Output, joined_outputs
from twin.state import saving
from twin.state.block_totals import count_instead, resume_timing, running_totals
from twin.stream.nowcast import Nowcast
from twin.stream.samples import LAST_TIME_US, Samples
from twin.twin import TurbineTwin

NEVER_US = LAST_TIME_US
PIECE_ROWS = 600  # of a day at a time; with their points for InfluxDB, they take about 6 ms
DAY_ROWS = 5000  # ending a day takes about as long as reading and stepping this many


class Stepped(NamedTuple):
    """These are some samples that a cursor has stepped, with what came of them."""

    rows: Records  # the journal's row for each sample
    samples: Samples
    output: Output
    opened: list[dict[str, Any]]  # the entry so far of a day that has begun


def ids_in_force(events: list[StoredEvent]) -> list[int]:
    """Gives the ids of the recorded events that have not been undone."""
    return [each.id for each in events if not each.undone]


def first_change_us(event_ids: list[int], events: list[StoredEvent]) -> int:
    """Gives the time from which a twin that has taken the events with these ids differs from one that is up to date."""
    days = [each.event["time_us"] // DAY_US for each in events if (each.id in event_ids) == each.undone]
    return int(min(days) * DAY_US) if days else NEVER_US


class Cursor:
    """A cursor is a sample loop with its offset in the journal. By itself it gives results, and learns nothing."""

    def __init__(self, store: Store, name: str, loop: SampleLoop, joiner: Joiner, offset_us: int) -> None:
        self._store, self._name, self._stream = store, name, store.journal.of(name)
        self.loop, self.joiner, self.offset_us = loop, joiner, offset_us
        self._next_issue_us = self._issue_after(offset_us)

    def take_nowcast(self, issue: list[Nowcast]) -> None:
        """Takes note of a nowcast that was just journalled. It waits until the samples reach it, so none pile up."""
        if issue[0].issued_us <= self.offset_us:
            self.loop.nowcasts.add(issue)
        else:
            self._next_issue_us = min(self._next_issue_us, issue[0].issued_us)

    def next_rows(self, until_us: int = NEVER_US, one_piece: bool = False) -> Records:
        """Gives rows after the offset. Without `until_us`, a last sample that waits for some of its signals is left."""
        rows = self._stream.after(self.offset_us)
        if until_us == NEVER_US and len(rows) and rows["given"][-1] and rows["time_us"][-1] == self._stream.last_us:
            rows = self.joiner.ready(rows)
        if len(rows) and one_piece:
            day_end_us = (int(rows["time_us"][0]) // DAY_US + 1) * DAY_US - 1
            until_us, rows = min(until_us, day_end_us), rows[:PIECE_ROWS]
        return rows[: rows["time_us"].searchsorted(until_us, side="right")]

    def step(self, rows: Records) -> Stepped:
        """Steps rows that are in time order, after the offset, and all raw or all downsampled."""
        self.offset_us, whole = int(rows["time_us"][-1]), rows
        if self._next_issue_us <= self.offset_us:
            self.loop.nowcasts.add(self._store.nowcasts.between(self._name, self._next_issue_us - 1, self.offset_us))
            self._next_issue_us = self._issue_after(self.offset_us)
        if np.count_nonzero(rows["given"]):
            whole, places = self.joiner.join(rows)
            rows = rows.take(places)
        samples = samples_of(whole)
        if self.loop.memory.ledger.logs_speed or not rows["expects_speed"].any():
            return Stepped(rows, samples, self._step(samples), [])
        start = int(rows["expects_speed"].argmax())
        before = self._step(samples[:start])
        self.loop.expect_rotor_speed()
        return Stepped(rows, samples, joined_outputs([before, self._step(samples[start:])]), [])

    def _step(self, samples: Samples) -> Output:
        return Output(self.loop.preview(samples), [], [], [])

    def _issue_after(self, time_us: int) -> int:
        issued_us = self._store.nowcasts.next_issue_us(self._name, time_us)
        return NEVER_US if issued_us is None else issued_us


class TwinCursor(Cursor):
    """This cursor steps a whole twin, which has taken the recorded work with these ids."""

    def __init__(
        self, store: Store, name: str, twin: TurbineTwin, joiner: Joiner, offset_us: int, event_ids: list[int]
    ) -> None:
        super().__init__(store, name, twin.loop, joiner, offset_us)
        self.twin, self.event_ids = twin, event_ids
        self.unsaved_rows = 0  # the work since its checkpoint
        self.untotalled_us = -1  # as in the turbine's progress
        self._downsampled = Downsampled(store.turbine_tables(name), self._stream)

    def packed(self) -> dict[str, Any]:
        return saving.save(self.twin) | {"held": self.joiner.held()}

    def preview(self) -> Cursor:
        """Gives a cursor that can run ahead of this one, on a copy of its sample loop."""
        return Cursor(self._store, self._name, self.loop.copy(), deepcopy(self.joiner), self.offset_us)

    def take_events(self, events: list[StoredEvent]) -> None:
        """Brings the twin's recorded work up to date. What was undone must still lie ahead of the twin."""
        for number, event, undone in events:
            if undone and number in self.event_ids:
                self.twin.retract(*work_in(event))
        for number, event, undone in events:
            if not undone and number not in self.event_ids:
                self.twin.record(*work_in(event))
        self.event_ids = ids_in_force(events)
        self.twin.alerts.take_unsent()

    def step(self, rows: Records) -> Stepped:
        stepped = super().step(rows)
        self.unsaved_rows += len(stepped.rows) + DAY_ROWS * len(stepped.output.days)
        return stepped._replace(opened=[entry_so_far(self.twin)]) if stepped.output.curves else stepped

    def run(self, until_us: int = NEVER_US) -> list[dict[str, Any]]:
        """Steps up to this time, and gives the days that ended."""
        days = []
        while len(rows := self.next_rows(until_us)):
            days += self.step(rows).output.days
        return days

    def _step(self, samples: Samples) -> Output:
        return self._step_means(samples) if self._stream.is_downsampled(self.offset_us) else self.twin.step(samples)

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
