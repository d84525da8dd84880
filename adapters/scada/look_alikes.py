"""This module chooses among look-alike columns, which all behave as one signal, such as a mean and its maximum."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from adapters.scada import physics
from adapters.scada.physics import correlation, median, quantile, share_of
from twin.base.arrays import Floats

CLEARLY = 1.5  # times the scatter
SPEED_SPAN = 0.25  # from a mean speed to its extremes
NACELLE_SCATTER = 0.07
ESTIMATE_SCATTER = 0.015  # a wind that follows the power more closely was worked out from it


@dataclass
class LookAlikes:
    """A `LookAlikes` holds a group of columns by their numbers, from which rules eliminate all but the best."""

    values: Mapping[int, Floats]
    left: list[int]
    eliminated: dict[int, str] = field(default_factory=dict)  # with the reason

    def eliminate(self, loses: Callable[[int], bool], reason: str) -> None:
        """Eliminates the columns that lose, unless that would be all of them."""
        if len(self.left) > 1 and len(losers := [number for number in self.left if loses(number)]) < len(self.left):
            self.eliminated |= dict.fromkeys(losers, reason)
            self.left = [number for number in self.left if number not in losers]

    def eliminate_if(self, beats: Callable[[int, int], bool], reason: str) -> None:
        """Eliminates each column that a rival beats. `beats` takes the rival, and then the column."""
        self.eliminate(lambda number: any(beats(rival, number) for rival in self.left if rival != number), reason)

    def keep_means(self, related: list[int], among: np.ndarray, widest: float = 0.85) -> None:
        """Keeps the means, which lie between a related minimum and maximum, and within `widest` of them."""

        def is_between(number: int) -> bool:
            own = self.values[number]
            others = [self.values[other] for other in related if other != number]
            has_minimum = any(_bounds(other, own, among, widest) for other in others)
            return has_minimum and any(_bounds(own, other, among, widest) for other in others)

        self.eliminate(lambda number: not is_between(number), "it looks like a minimum or a maximum, or has none")

    def keep_one_of_equals(self, tolerance: float) -> None:
        """Keeps the fullest, or else the first, of columns that agree within the tolerance."""

        def is_copy(rival: int, number: int) -> bool:
            ours, theirs = self.values[number], self.values[rival]
            is_first = (np.isfinite(theirs).sum(), -rival) > (np.isfinite(ours).sum(), -number)
            return bool(is_first and quantile(np.abs(ours - theirs), 0.98) <= tolerance)

        self.eliminate_if(is_copy, "it holds the same values")


def _bounds(lower: Floats, upper: Floats, among: np.ndarray, widest: float = 0.85) -> bool:
    """Tells whether one column is a bound of the other, as a minimum is of its mean, or a mean of its maximum."""
    both = np.isfinite(lower + upper)
    if not (share_of(lower <= upper, both) > 0.985 and share_of(lower < upper, both) > 0.3):
        return False
    is_near = widest == np.inf or median((upper - lower)[among]) < widest * abs(median(upper[among]))
    return is_near and correlation(lower, upper) > (0.8 if widest < 0.5 else 0.5)


def _margin(rival: Floats, other: Floats, among: np.ndarray) -> float:
    """Gives the factor by which the rival must fit better.

    A maximum is exported more often than a minimum alone, so the lower of two need fit only a little better.
    """
    return 1.1 if _bounds(rival, other, among) else CLEARLY


def choose_power(group: LookAlikes, related: list[int], load: Floats, wind: Floats, interval_h: float) -> None:
    """Narrows the group to the measured mean of the active power."""
    values, producing = group.values, (load > 0.1) & (load < 0.8)

    @cache
    def ratios(first: int, second: int) -> tuple[float, float]:
        """Gives the usual ratio of two columns in partial load, and its scatter."""
        known = producing & (values[second] != 0)
        each = values[first][known] / values[second][known]
        return median(each), physics.scatter(each)

    def ratio(first: int, second: int) -> float:
        return ratios(first, second)[0]

    def is_energy(power: int, energy: int) -> bool:
        """Tells whether one column is the other's kW as Wh or kWh in each interval, or as W."""
        scales = [scale for scale in (interval_h, 1000 * interval_h, 1000.0) if abs(scale - 1) > 0.2 and scale]
        usual, scatter = ratios(energy, power)
        return any(abs(usual / scale - 1) < 0.03 and scatter < 0.03 * scale for scale in scales)

    def stops_alone(measured: int, possible: int) -> bool:
        ours, theirs = values[measured], values[possible]
        gap = 0.15 * quantile(theirs, 0.99)
        lower, higher = (ours < theirs - gap) & (ours < 0.3 * theirs), ours > theirs + gap
        return bool(0.93 < ratio(measured, possible) < 1.07 and lower.sum() >= 3 + 5 * higher.sum())

    def idles_alone(measured: int, other: int) -> bool:
        """Tells whether only this column goes below zero. A minimum does so too, and does not count."""
        is_minimum = ratio(measured, other) < 0.9 and _bounds(values[measured], values[other], producing)
        return bool((values[measured] < 0).sum() >= 5 and not (values[other] < 0).any() and not is_minimum)

    @cache
    def fit(number: int) -> float:
        own = physics.load_of(values[number])
        return np.inf if own is None else physics.wind_scatter(own, wind)

    def is_loose(number: int) -> bool:
        return fit(number) > 0.1 and fit(number) > 2 * min(map(fit, group.left))

    def fits_better(rival: int, number: int) -> bool:
        is_other_level = 0.5 < ratio(rival, number) < 2 and not 0.9 < ratio(rival, number) < 1.1
        return is_other_level and _margin(values[rival], values[number], producing) * fit(rival) < fit(number)

    group.eliminate(lambda n: physics.is_negated(values[n]), "it is negative, as a reactive power can be")
    group.eliminate(lambda n: quantile(values[n], 0.01) > 0.1 * quantile(values[n], 0.99), "it never falls near zero")
    group.eliminate(is_loose, "it follows the wind only loosely")
    group.eliminate_if(is_energy, "it is the same in another unit")
    group.eliminate_if(idles_alone, "it never falls below zero, as an idling turbine's power does")
    group.eliminate_if(stops_alone, "it stays up when the turbine stops, as a possible power or a set-point does")
    group.keep_means(related, producing)
    group.eliminate_if(fits_better, "it follows the wind less closely")
    group.keep_one_of_equals(0.005 * quantile(np.abs(values[group.left[0]]), 0.99))


def choose_wind(group: LookAlikes, related: list[int], load: Floats) -> None:
    """Narrows the group to the measured mean of the wind at the nacelle."""
    values, producing = group.values, (load > 0.1) & (load < 0.8)
    fits = {number: physics.wind_scatter(load, values[number]) for number in group.left}

    def is_level(rival: int, number: int) -> bool:
        """Tells whether they agree as two anemometers on one nacelle do, of which the steadier is no truer."""
        is_near = abs(median((values[rival] - values[number])[producing])) < 0.1 * median(values[number][producing])
        return is_near and max(fits[rival], fits[number]) < NACELLE_SCATTER

    def is_estimate(rival: int, number: int) -> bool:
        return is_level(rival, number) and fits[number] < min(ESTIMATE_SCATTER, fits[rival] / CLEARLY)

    def is_looser(rival: int, number: int) -> bool:
        margin = _margin(values[rival], values[number], producing)
        return not is_level(rival, number) and margin * fits[rival] < fits[number]

    group.eliminate_if(is_estimate, "it follows the power too closely to be measured")
    group.keep_means(related, producing)
    group.eliminate_if(is_looser, "it follows the power less closely")
    group.keep_one_of_equals(0.051)


def are_of_a_family(signal: str, first: Floats, second: Floats, load: Floats) -> bool:
    """Tells whether one of two speeds or pitches is the other's minimum or maximum."""
    widest = np.inf if signal == "pitch" else SPEED_SPAN
    return _bounds(first, second, load > 0.1, widest) or _bounds(second, first, load > 0.1, widest)


def choose_speed(group: LookAlikes, related: list[int], load: Floats) -> None:
    """Narrows the group to one mean speed."""
    group.keep_means(related, load > 0.1, widest=SPEED_SPAN)
    group.keep_one_of_equals(0.01 * quantile(group.values[group.left[0]], 0.9))


def choose_pitch(group: LookAlikes, related: list[int], load: Floats) -> None:
    """Narrows the group to one blade's mean pitch."""
    group.keep_means(related, load > 0.1, widest=np.inf)
    eliminate_floored(group, load)
    group.keep_one_of_equals(0.6)  # the three blades


def eliminate_floored(group: LookAlikes, load: Floats) -> None:
    """Eliminates a pitch that equals another, but is cut off at a floor which the other goes below."""
    values = group.values

    def is_floored(rival: int, number: int) -> bool:
        floor, true = quantile(values[number], 0.01), values[rival]
        goes_below = physics.resting_pitch(load, true) < floor - 1
        is_cut = goes_below and share_of(values[number] == floor, true < floor - 1) > 0.9
        return is_cut and median(np.abs(values[number] - true)[true > floor + 1]) < 1

    group.eliminate_if(is_floored, "it has a floor that the other pitch goes below")


def choose_direction(group: LookAlikes, follows: np.ndarray) -> None:
    """Keeps the wind's direction rather than the nacelle's, which follows it but rests between its moves."""
    values = group.values

    def rests(number: int) -> float:
        steps = physics.Motion.of(values[number], follows).steps
        return share_of(np.abs(steps) < 0.15, np.isfinite(steps))

    def leads(rival: int, number: int) -> bool:
        between_rad = np.radians(values[rival] - values[number])
        between_rad = between_rad[np.isfinite(between_rad)]
        agree = abs(np.exp(1j * between_rad).sum()) > 0.8 * max(len(between_rad), 1)
        return bool(agree and (rests(rival), rival) < (rests(number), number))

    group.eliminate_if(leads, "it follows the other direction")
