"""This module keeps the journal within its limit. The oldest raw rows give way to their 10-minute means, which stay."""

from collections.abc import Iterator
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from adapters.signals import rows_from, rows_of, samples_of
from bladetwin.journal.cursor import NEVER_US
from bladetwin.journal.processor import StreamProcessor
from twin.base.arrays import Records
from twin.state.block_totals import TOTALS, added_since, block_totals, running_totals
from twin.stream.blocks import BLOCK_S, BLOCK_US
from twin.stream.operating import FIRST_BAD, State
from twin.stream.samples import SIGNALS, Samples
from twin.twin import TurbineTwin

SHARE, MOST_CHUNKS = 0.05, 64  # of the limit, at a time
SLOW_INTERVAL_S = BLOCK_S / 1.5  # above this, a twin takes samples that are a block apart to follow on
STEADY_SHARE = 0.9  # as the learner asks of a block
_WIND, _DIRECTION, _CURTAILED = map(list(SIGNALS).index, ("wind_speed_m_s", "wind_direction_deg", "curtailed"))


def block_rows(samples: Samples, twin: TurbineTwin) -> Records:
    """Gives a row for each ten minutes, at its first sample's time. A lone sample stays as it is, good or bad."""
    rows = rows_of(samples)
    starts = np.flatnonzero(np.diff(rows["time_us"] // BLOCK_US, prepend=-1))
    if len(starts) == len(rows):
        return rows
    results = twin.loop.try_out(samples)
    blocks = _means(rows, starts, results["state"])
    # The mean power needs more wind than the mean wind, as power goes with its cube. Left so, the blocks would show
    # better blades than the raw samples after them, by a point or more.
    known = (results["state"] <= State.RATED) & np.isfinite(results["wind_estimate_m_s"])
    with np.errstate(invalid="ignore", divide="ignore"):
        sums_m_s = np.add.reduceat(np.where(known, results["wind_estimate_m_s"], 0.0), starts)
        needed_m_s = twin.loop.try_out(samples_of(blocks))["wind_estimate_m_s"]
        factor = needed_m_s * np.add.reduceat(known, starts, dtype=np.int64) / sums_m_s
    is_steady = (blocks["values"][:, _CURTAILED] == 0) & (np.diff(starts, append=len(rows)) > 1)
    blocks["values"][:, _WIND] *= np.where(is_steady & np.isfinite(factor), factor, 1.0)
    return blocks


def _means(rows: Records, starts: NDArray[np.intp], states: Records) -> Records:
    blocks, good = rows[starts], states < FIRST_BAD
    known = good[:, None] & np.isfinite(rows["values"])
    values = np.where(known, rows["values"], 0.0)
    angle = np.radians(values[:, _DIRECTION])
    east, north = (np.add.reduceat(part * known[:, _DIRECTION], starts) for part in (np.sin(angle), np.cos(angle)))
    with np.errstate(invalid="ignore"):
        means = np.add.reduceat(values, starts) / np.add.reduceat(known, starts, dtype=np.int64)
    means[:, _DIRECTION] = np.where(np.isnan(means[:, _DIRECTION]), np.nan, np.degrees(np.arctan2(east, north)) % 360)
    goods, steady = (np.add.reduceat(part, starts, dtype=np.int64) for part in (good, states <= State.RATED))
    # A mean over part of a stop would pass for steady running. One over a whole stop shows that by itself.
    is_stopped = np.add.reduceat(states == State.STOPPED, starts, dtype=np.int64) == goods
    means[:, _CURTAILED] = np.where(is_stopped, means[:, _CURTAILED] > 0, steady < STEADY_SHARE * goods)
    averaged = (goods > 0) & (np.diff(starts, append=len(rows)) > 1)
    blocks["values"][averaged] = means[averaged]
    return blocks


class Downsampling:
    """This is the work of downsampling one turbine's oldest raw rows.

    A twin steps through them first. That gives each block's totals, and a checkpoint for the rows that follow.
    """

    def __init__(self, processor: StreamProcessor, first_us: int, last_us: int) -> None:
        self.processor, self._first_us, self._last_us, processor.changed_us = processor, first_us, last_us, NEVER_US
        self._cursor = processor.journal.valid_cursor(first_us - 1)
        self._means, self._totals = list[bytes](), [np.zeros(0, TOTALS)]
        self._rest = b""  # a piece may end within a block

    def advance(self) -> bool:
        """Does one piece, and gives whether there is more to do."""
        cursor = self._cursor
        if self.processor.changed_us <= self._last_us:
            return False
        if len(rows := cursor.next_rows(self._first_us - 1, one_piece=True)):
            cursor.step(rows)
        elif len(rows := cursor.next_rows(self._last_us, one_piece=True)):
            raw = rows_from(self._rest + b"".join(rows_of(samples).tobytes() for samples in self._step(rows)))
            cut = raw["time_us"].searchsorted(cursor.offset_us // BLOCK_US * BLOCK_US)
            self._means.append(block_rows(samples_of(raw[:cut]), cursor.twin).tobytes())
            self._rest = raw[cut:].tobytes()
        else:
            self._replace_rows()
            return False
        return True

    def _step(self, rows: Records) -> Iterator[Samples]:
        """Steps a block at a time, and notes what each added. A slow logger's samples stay, and need no totals."""
        cursor, starts = self._cursor, np.flatnonzero(np.diff(rows["time_us"] // BLOCK_US, prepend=-1))
        if len(starts) == len(rows) > 1 and cursor.twin.memory.ledger.interval_s > SLOW_INTERVAL_S:
            # The first and the last may share their blocks with other pieces.
            parts = [(rows[:1], True), (rows[1:-1], False), (rows[-1:], True)]
        else:
            parts = [(part, True) for part in np.split(rows, starts[1:])]
        for part, needs_totals in (each for each in parts if len(each[0])):
            before, (_, samples, output, _) = running_totals(cursor.twin), cursor.step(part)
            if needs_totals and len(samples):
                self._totals.append(added_since(before, cursor.twin, samples, output.results))
            yield samples

    def _replace_rows(self) -> None:
        journal, cursor = self.processor.journal, self._cursor
        means = rows_from(
            b"".join([*self._means, block_rows(samples_of(rows_from(self._rest)), cursor.twin).tobytes()])
        )
        totals = np.concatenate(self._totals)
        if len(totals):
            totals = block_totals(totals, cursor.twin)
            totals = totals[(totals["end_us"] > totals["time_us"]) | (totals["interval_s"] <= SLOW_INTERVAL_S)]
        journal.progress.horizon_us, cursor.offset_us = max(journal.progress.horizon_us, self._last_us), self._last_us
        journal.checkpoints.add(cursor, stale=False)
        journal.stream.remove(self._first_us, self._last_us)
        journal.downsampled.add(means, totals)
        journal.store.nowcasts.remove(journal.name, self._last_us)
        journal.store.sent_points.remove(journal.name, self._first_us, self._last_us)
        journal.save()


def next_downsampling(processors: list[StreamProcessor], limit_bytes: float) -> Downsampling | None:
    """Begins with the turbine that has the oldest raw rows, among those whose twins are past them."""
    running = [processor for processor in processors if not processor.is_stopped]
    spans = [
        (processor.journal.stream.oldest_raw_span_us(SHARE * limit_bytes, MOST_CHUNKS), processor)
        for processor in running
    ]
    for (first_us, last_us, next_mean_us), processor in sorted(((s, k) for s, k in spans if s), key=itemgetter(0)):
        reprocess_from_us = processor.journal.progress.reprocess_from_us
        done_us = min(processor.cursor.offset_us, NEVER_US if reprocess_from_us is None else reprocess_from_us - 1)
        if (last_us := min((last_us // BLOCK_US + 1) * BLOCK_US - 1, next_mean_us - 1, done_us)) >= first_us:
            return Downsampling(processor, first_us, last_us)
    # Nowcasts pile up where the samples have stopped.
    for processor in running:
        journal = processor.journal
        if (
            first_issue_us := journal.store.nowcasts.next_issue_us(journal.name, -1)
        ) is not None and not processor.is_stale:
            journal.store.nowcasts.remove(journal.name, first_issue_us + BLOCK_US)
    return None
