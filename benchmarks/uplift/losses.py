"""Stops and curtailment that are put into real data, and how much of their energy the monthly accounts find."""

from datetime import timedelta
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

import bladetwin
from benchmarks.scoreboard.records import turbines

SPELLS_EACH_MONTH = 3


class Hindering(NamedTuple):
    """What is done to the power alone. No pitch, flag or log tells of it."""

    column: str  # of the accounts, in which it belongs
    hours: tuple[float, float]  # of a spell
    limits: tuple[float, float]  # of rated


STOPS, LIMITS = Hindering("stopped_mwh", (2, 72), (0, 0)), Hindering("curtailed_mwh", (12, 96), (0.15, 0.5))


def frames_of(farm, names, days):
    time = pl.col(farm.columns[1])
    return {name: turbines(farm)[name].filter(time < time.min() + timedelta(days=days)) for name in names}


@cache
def accounts(farm, names, days):
    return bladetwin.replay(list(frames_of(farm, names, days).values()), farm.settings).losses


def hindered(farm, rows, hindering, days, random):
    """Gives the rows with spells put in, and the energy that this took."""
    _, time, power, _ = farm.columns
    hours = ((rows[time] - rows[time].min()) / timedelta(hours=1)).to_numpy()
    limit_kw = np.full(len(rows), np.inf)
    for start in random.uniform(0, 24 * days, SPELLS_EACH_MONTH * days // 30):
        is_within = (start <= hours) & (hours < start + random.uniform(*hindering.hours))
        limit_kw[is_within] = farm.sheet[2] * random.uniform(*hindering.limits)
    changed = rows.with_columns(pl.Series(power, np.minimum(rows[power].to_numpy(), limit_kw), nan_to_null=True))
    return changed, (rows[power].sum() - changed[power].sum()) * np.median(np.diff(np.unique(hours))) / 1000


def found_shares(farm, names, hindering, days=180, seed=0, together=False):
    """Gives for each turbine the energy found in the right column over that taken, and how far the possible moved.

    The spells are each turbine's own, or with `together` the same for all, so that no neighbour runs freely.
    """
    changed = {
        name: hindered(farm, rows, hindering, days, np.random.default_rng([seed, 0 if together else place]))
        for place, (name, rows) in enumerate(frames_of(farm, names, days).items())
    }
    after = bladetwin.replay([rows for rows, _ in changed.values()], farm.settings).losses

    def added_mwh(name, column):
        now, before = (each.filter(turbine=name)[column].sum() for each in (after, accounts(farm, names, days)))
        return now - before

    return {
        name: (added_mwh(name, hindering.column) / taken_mwh, added_mwh(name, "possible_mwh") / taken_mwh)
        for name, (_, taken_mwh) in changed.items()
    }
