"""This module gives the level that each pair counts from: at its start, and again after each work on its reference.

Work that makes a reference better says nothing of the turbine. So the pair starts anew where the farm then stands.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats, known_or
from twin.residuals.pairs import AGREEING_POINTS, farm_median
from twin.residuals.references import ReferenceWork

LEAST_PAIR_WEEKS, START_WEEKS = 3, 13  # for a pair to count, and those from which its start is taken
RESTART_WEEKS = (LEAST_PAIR_WEEKS, 5, 8, START_WEEKS)  # of data after work, at which that start is taken afresh


class Restart(NamedTuple):
    """A restart is a pair's level after work on its reference."""

    pair: int
    work_week: int  # from which the earlier level no longer holds
    first_week: int  # from which this one does
    level: Floats  # [residual]; NaN until it has had enough weeks
    is_linked: bool = True  # to the earlier weeks, by other pairs that ran on. If not, no step at that time can be seen


def pair_levels(numbers: np.ndarray, starts: Floats, restarts: Sequence[Restart]) -> Floats:
    """Gives the level over [week, pair, residual] in the weeks with these numbers, or NaN where there is none."""
    levels = starts[None].repeat(len(numbers), axis=0)
    for each in restarts:
        levels[numbers >= each.work_week, each.pair] = np.nan
        levels[numbers >= each.first_week, each.pair] = each.level
    return levels


def pair_starts(
    numbers: np.ndarray, differences: Floats, is_known: np.ndarray, work: Sequence[ReferenceWork]
) -> tuple[Floats, tuple[Restart, ...]]:
    """Gives each pair's level in its first weeks, and its restarts. One that began late starts where the others stood.

    `differences` is over [week, pair, residual], and `is_known` over [week, pair].
    """
    starts, restarts = np.full(differences.shape[1:], np.nan), list[Restart]()
    levelled = np.full(differences.shape, np.nan)
    first_rows = is_known.argmax(axis=0) if len(is_known) else np.zeros(is_known.shape[1], int)
    for span in _spans(numbers, is_known, work):
        pair, rows = span.pair, span.rows
        if span.work_week is not None:
            restart = _restart(span, span.work_week, numbers, differences[:, pair], levelled)
            if restart.is_linked and not np.isnan(restart.level[0]):
                earlier = pair_levels(np.array([span.work_week - 1]), starts, restarts)[0, pair]
                regained = _regained(rows[:START_WEEKS], differences[:, pair] - restart.level, levelled)
                restart = restart._replace(level=restart.level - np.fmin(regained, np.fmax(restart.level - earlier, 0)))
            restarts.append(restart)
            rows = rows[numbers[rows] >= restart.first_week]
            levelled[rows, pair] = differences[rows, pair] - restart.level
        elif len(first := rows[:START_WEEKS]) >= LEAST_PAIR_WEEKS:
            is_earlier = ~np.isnan(levelled[first, :, 0]) & (first_rows < first[0] - LEAST_PAIR_WEEKS)
            earlier = farm_median(known_or(levelled[first]), is_earlier)
            starts[pair] = np.mean(differences[first, pair] - earlier, axis=0)
            levelled[rows, pair] = differences[rows, pair] - starts[pair]
    return starts, tuple(sorted(restarts, key=lambda each: (each.work_week, each.pair)))


class _Span(NamedTuple):
    """A span has the rows in which a pair has data, between one work on its reference and the next."""

    pair: int
    work_week: int | None  # None for the first
    rows: np.ndarray


def _spans(numbers: np.ndarray, is_known: np.ndarray, work: Sequence[ReferenceWork]) -> list[_Span]:
    """Gives the spans of all pairs, in the order of their first rows."""
    spans = []
    for pair, is_its in enumerate(is_known.T):
        rows, weeks = np.flatnonzero(is_its), [each.week for each in work if each.pair == pair and each.week]
        parts = np.split(rows, numbers[rows].searchsorted(weeks))
        spans += [_Span(pair, week, part) for week, part in zip([None, *weeks], parts, strict=True)]
    return sorted(spans, key=lambda span: span.rows[0] if len(span.rows) else len(numbers))


def _regained(rows: np.ndarray, restarted: Floats, levelled: Floats) -> Floats:
    """Gives how much of a reference's gain may stay in its pair, as it only makes good that reference's own wear.

    Worn references pull the median below zero. One that has had work may come back as far as the soundest other one.
    """
    counts = (~np.isnan(levelled[rows])).sum(axis=0)
    others = np.where(counts > 0, known_or(levelled[rows]).sum(axis=0) / np.maximum(counts, 1), -np.inf)
    behind = np.minimum(others.max(axis=0), 0) - restarted[rows].mean(axis=0)
    return np.where(behind > AGREEING_POINTS, behind, 0)


def _restart(span: _Span, work_week: int, numbers: np.ndarray, differences: Floats, levelled: Floats) -> Restart:
    """Gives the level that carries the farm's median on from the weeks before, by way of the pairs that ran on."""
    is_known, rows = ~np.isnan(levelled[..., 0]), span.rows[:START_WEEKS]
    unknown = Restart(span.pair, work_week, work_week, np.full(differences.shape[1], np.nan))
    is_shared = is_known[rows].any(axis=1)
    is_linked = bool(is_shared.sum() >= LEAST_PAIR_WEEKS)
    if len(rows := rows[is_shared == is_linked]) < LEAST_PAIR_WEEKS:
        return unknown
    is_link = is_known & is_known[rows].any(axis=0)
    by_links = farm_median(known_or(levelled), is_link)
    level = np.mean(differences[rows] - by_links[rows], axis=0)
    before = np.flatnonzero((is_link if is_linked else is_known)[: span.rows[0]].any(axis=1))[-START_WEEKS:]
    if len(before):
        level -= np.mean(farm_median(known_or(levelled[before]), is_known[before]) - by_links[before], axis=0)
    return Restart(span.pair, work_week, work_week if is_linked else int(numbers[rows[0]]), level, is_linked)
