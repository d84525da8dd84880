"""This module measures what work on a known day gained, against the turbines around it.

The turbine is compared with each reference over the year before and up to a year after. Each comparison gives a weekly
series of the energy that it made beyond the prediction, with the hours weighed as in the long-term wind. The gain is
the step in the mean of those series.

Two kinds of placebo check it. Each reference is measured against the others, on the same date, and one that shows a
change of its own is left out. The turbine itself is measured on earlier dates. Where the placebos err by more than
their own intervals allow, the gain's interval is widened by as much.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats, bin_sums
from twin.base.intervals import Z_95, Interval
from twin.erosion.pricing import Winds
from twin.operations.level_shift import LevelShift, WeeklySeries, future_sd_shares, level_shift
from twin.operations.side_by_side import POWER_KNOTS, PairHours, compare, farm_direction_deg
from twin.operations.uplift_references import (
    LEAST_DAYS_AFTER,
    LEAST_DAYS_BEFORE,
    OtherTurbines,
    Window,
    Work,
    choose_references,
)
from twin.physics.steady import WIND_M_S
from twin.residuals.daily_record import WEEK_DAYS
from twin.residuals.regression import nonzero

MOST_WEEKS = 52  # either side. A year holds every season, and more would only add drift.
PLACEBO_WEEKS = 8  # between the earlier dates, and the least on either side of one
MOST_HOUR_WEIGHT = 4.0  # so that a rare wind's few hours do not decide
WIND_EDGES_M_S = (3.0, 5.0, 7.0, 9.0, 11.0, 13.0, 25.0)
PITCHING_POWER = 0.7  # of rated. From here on, ever more of ten minutes is at rated, where better blades gain nothing.
NO_REFERENCE = "No other turbine can be a reference."


class LongTerm(NamedTuple):
    """This is what the tested turbine makes in the long term."""

    power_w: Floats  # over WIND_M_S
    winds: Winds


class Gain(NamedTuple):
    """A gain is the measured result, in percent of the energy that the turbine would have made without the work."""

    of_energy: LevelShift  # in the long-term wind
    of_cp: LevelShift  # below rated power
    by_wind: dict[tuple[float, float], LevelShift]  # by the references' wind
    by_reference: dict[str, LevelShift]
    reference_placebos: dict[str, LevelShift]
    date_placebos: dict[int, LevelShift]  # by day
    widening: float
    future_sds: Floats  # after 0, 1, 2, ... more weeks

    def days_needed(self, gain_pct: float) -> int | None:
        """Gives the days until the interval's half-width is below this gain, or None if a year after will not do."""
        weeks = np.flatnonzero(Z_95 * self.future_sds < gain_pct)
        return int(weeks[0]) * WEEK_DAYS if len(weeks) else None


@dataclass
class Uplift:
    """An uplift is all that was found of one piece of work. Without a gain, `unknown` says why."""

    work: Work
    aep_mwh: float
    energy_sd: float  # of the long-term wind, in the logarithm
    gain: Gain | None = None
    unknown: str = ""
    days_before: int = 0  # with data
    days_after: int = 0
    left_out: dict[str, str] = field(default_factory=dict)  # by turbine: what it did that rules it out
    notes: list[str] = field(default_factory=list)

    @property
    def gain_mwh_per_year(self) -> Interval | None:
        if self.gain is None:
            return None
        value, sd = self.gain.of_energy
        return LevelShift(value, math.hypot(sd, value * self.energy_sd)).interval(self.aep_mwh / 100)


def measure_uplift(
    name: str, work: Work, long_term: LongTerm, farm: OtherTurbines, until_day: int | None = None
) -> Uplift:
    """Measures the gain of this work on this turbine, from the days before `until_day`."""
    record, reach = farm.record_of(name), MOST_WEEKS * WEEK_DAYS
    found = Uplift(work, float(long_term.winds.mwh(long_term.power_w)), long_term.winds.energy_sd)
    end_day = min(work.day + reach, record.end_day, record.end_day if until_day is None else until_day)
    whole = Window(work, min(max(work.day - reach, record.first_day), work.day), max(end_day, work.day + 1))
    window = whole.without([each for each in farm.work.get(name, ()) if each.day != work.day])
    if window != whole:
        found.notes.append("Its other work is left out, so fewer days are compared.")
    own = window.running(record, is_reference=False)
    found.days_before, found.days_after = window.days_with_data(own.power)
    if not farm.names:
        found.unknown = "There is no other turbine to compare with, and work can change what its own anemometer reads."
    elif found.days_before < LEAST_DAYS_BEFORE:
        found.unknown = f"It ran on {found.days_before} days before the work, and {LEAST_DAYS_BEFORE} are needed."
    elif found.days_after < LEAST_DAYS_AFTER:
        found.unknown = f"It has run on {found.days_after} days since the work, and {LEAST_DAYS_AFTER} are needed."
    else:
        references, found.left_out, had_work = choose_references(own, window, farm)
        if not references:
            found.unknown = NO_REFERENCE
            return found
        if had_work:
            found.notes.append("Every reference had work of its own, so each counts only between that.")
        vanes = [each for each in references.values() if not np.isnan(each.direction_deg).all()]
        direction_deg = farm_direction_deg(vanes or [own])  # work may have turned its own vane
        pairs = {other: compare(own, each, direction_deg, window.days_before) for other, each in references.items()}
        found.gain = _gain(pairs, long_term.power_w / record.rated_power_w, long_term.winds, found)
        found.notes += _limits(found, has_direction=not np.isnan(direction_deg).all())
        found.unknown = "" if found.gain else NO_REFERENCE
    return found


def _gain(pairs: dict[str, PairHours], power: Floats, winds: Winds, found: Uplift) -> Gain | None:
    """Gives the gain from the pairs. `power` is the turbine's curve over WIND_M_S, of rated."""
    energy_per_cp = float(winds.shares @ _cp_response(power) / nonzero(winds.shares @ power))
    shares = bin_sums(POWER_KNOTS[1:-1].searchsorted(power), winds.shares * (power > 0), len(POWER_KNOTS) - 1)
    series = {other: _long_term_series(hours, shares, energy_per_cp) for other, hours in pairs.items()}
    series = {other: each for other, each in series.items() if _is_enough(each)}
    if not series:
        return None
    by_reference = {other: level_shift(each) for other, each in series.items()}
    placebos = _reference_placebos(series, by_reference)
    while len(placebos) > 2 and abs(_score(placebos[worst := _most_changed(placebos)])) > Z_95:
        found.left_out[worst] = f"changed by {placebos[worst].value:+.1f} % against the other references"
        del series[worst], by_reference[worst]
        placebos = _reference_placebos(series, by_reference)

    mean = _mean_series(list(series.values()), list(by_reference.values()))
    dated = _date_placebos(mean, found.work.day)
    scores = [_score(each) for each in (*placebos.values(), *dated.values())]
    widening = max(math.sqrt(np.mean(np.square(scores))), 1.0) if scores else 1.0

    def widened(shift: LevelShift, scale: float = 1.0) -> LevelShift:
        return LevelShift(scale * shift.value, scale * widening * shift.sd)

    step, used = level_shift(mean), [pairs[other] for other in series]
    return Gain(
        of_energy=widened(step),
        of_cp=widened(step, 1 / energy_per_cp),
        by_wind={edges: widened(shift) for edges, shift in _by_wind(used, power).items()},
        by_reference=by_reference,
        reference_placebos=placebos,
        date_placebos=dated,
        widening=widening,
        future_sds=widened(step).sd * future_sd_shares(mean, MOST_WEEKS - 1),
    )


def _cp_response(power: Floats) -> Floats:
    """Gives how far the power moves with the Cp. It is never quite nothing, so that a week at rated still counts."""
    return np.asarray(np.maximum(power, 0) * np.clip((1 - power) / (1 - PITCHING_POWER), 0.05, 1))


def _long_term_series(hours: PairHours, shares: Floats, energy_per_cp: float) -> WeeklySeries:
    """Weighs the hours before and after as the long term has their powers, so a gain of any shape comes out right."""
    cell = POWER_KNOTS[1:-1].searchsorted(hours.predicted) + len(shares) * (hours.day >= 0)
    seen = bin_sums(cell, hours.weight, 2 * len(shares)).reshape(2, -1)
    factors = shares / nonzero(shares.sum()) / nonzero(seen / nonzero(seen.sum(axis=1, keepdims=True)))
    weights = hours.weight * np.minimum(factors, MOST_HOUR_WEIGHT).ravel()[cell]
    base = _cp_response(hours.predicted) / energy_per_cp
    # A gain of another shape would make windy weeks differ from calm ones. So each side's is spread evenly.
    sums, bases = (bin_sums(cell, weights * each, seen.size).reshape(2, -1) for each in (hours.residual, base))
    uneven = sums / nonzero(bases) - sums.sum(axis=1, keepdims=True) / nonzero(bases.sum(axis=1, keepdims=True))
    return _weekly(hours._replace(residual=hours.residual - base * uneven.ravel()[cell]), weights, base)


def _weekly(hours: PairHours, weights: Floats, base: Floats) -> WeeklySeries:
    """Gives each week's residual in percent of its sum of `base`."""
    weeks, place = np.unique(hours.day // WEEK_DAYS, return_inverse=True)
    sums, bases = (bin_sums(place, weights * each) for each in (hours.residual, base))
    series = WeeklySeries(weeks, 100 * sums / nonzero(bases), bases / nonzero(bases.mean()))
    return series.part(series.weight > 0.01)


def _is_enough(series: WeeklySeries, least: tuple[int, int] = (3, 2)) -> bool:
    return all(weeks >= needed for weeks, needed in zip(series.weeks_either_side, least, strict=True))


def _mean_series(many: list[WeeklySeries], shifts: list[LevelShift]) -> WeeklySeries:
    """Gives the weekly mean. Each has its level and step taken out first, so that a gap in one makes no step."""
    weeks, place = np.unique(np.concatenate([each.week for each in many]), return_inverse=True)
    centred = [each.value - shift.value * (each.week >= 0) for each, shift in zip(many, shifts, strict=True)]
    values = [value - np.average(value, weights=each.weight) for value, each in zip(centred, many, strict=True)]
    weights = np.concatenate([each.weight for each in many])
    total, step = np.bincount(place, weights), np.average([s.value for s in shifts], weights=[s.sd**-2 for s in shifts])
    mean = np.bincount(place, weights * np.concatenate(values)) / total
    return WeeklySeries(weeks, mean + step * (weeks >= 0), total / total.mean())


def _reference_placebos(series: dict[str, WeeklySeries], shifts: dict[str, LevelShift]) -> dict[str, LevelShift]:
    """Measures each reference against the others. In the difference of their series, the tested turbine cancels."""
    placebos = {}
    for name, own in series.items() if len(series) > 1 else ():
        others = [other for other in series if other != name]
        rest = _mean_series([series[other] for other in others], [shifts[other] for other in others])
        weeks, mine, theirs = np.intersect1d(own.week, rest.week, return_indices=True)
        weights = np.minimum(own.weight[mine], rest.weight[theirs])
        if _is_enough(difference := WeeklySeries(weeks, rest.value[theirs] - own.value[mine], weights)):
            placebos[name] = level_shift(difference)
    return placebos


def _date_placebos(series: WeeklySeries, work_day: int) -> dict[int, LevelShift]:
    """Measures the turbine on dates before the work, from the weeks before it alone."""
    before, placebos = series.part(series.week < 0), {}
    for week in range(-PLACEBO_WEEKS, int(series.week[0]), -PLACEBO_WEEKS):
        if _is_enough(moved := before._replace(week=before.week - week), (PLACEBO_WEEKS // 2,) * 2):
            placebos[work_day + week * WEEK_DAYS] = level_shift(moved)
    return dict(sorted(placebos.items()))


def _score(placebo: LevelShift) -> float:
    return placebo.value / placebo.sd


def _most_changed(placebos: dict[str, LevelShift]) -> str:
    return max(placebos, key=lambda name: abs(placebos[name].value))


def _by_wind(pairs: list[PairHours], power: Floats) -> dict[tuple[float, float], LevelShift]:
    """Gives the gain in each class of wind. Where a reference has no anemometer, the predicted power gives the wind."""
    hours = PairHours(*map(np.concatenate, zip(*pairs, strict=True)))
    rising = slice(int(power.argmax()) + 1)
    wind_m_s = np.where(
        np.isnan(hours.wind_m_s), np.interp(hours.predicted, power[rising], WIND_M_S[rising]), hours.wind_m_s
    )
    shifts = {}
    for low, high in pairwise(WIND_EDGES_M_S):
        series = _weekly(hours, hours.weight * ((low <= wind_m_s) & (wind_m_s < high)), hours.predicted)
        if _is_enough(series):
            shifts[low, high] = level_shift(series)
    return shifts


def _limits(found: Uplift, has_direction: bool) -> list[str]:
    """Says what makes this result weaker than it could be."""
    if found.gain is None:
        return []
    limits = {
        "With one reference, a change of that turbine cannot be told from this one's.": len(found.gain.by_reference)
        == 1,
        "With much less than a year before the work, the seasons are only allowed for, and not known.": (
            found.days_before < 0.75 * MOST_WEEKS * WEEK_DAYS
        ),
        "No wind direction is logged, so the wakes add to the noise.": not has_direction,
    }
    return [note for note, holds in limits.items() if holds]
