"""Choosing among columns that all behave as one signal, such as a mean and its maximum."""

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
    """Columns by their numbers. Each rule puts out the losers, unless that would be all of them."""

    values: Mapping[int, Floats]
    left: list[int]
    out: dict[int, str] = field(default_factory=dict)  # with the reason

    def put_out(self, loses: Callable[[int], bool], reason: str) -> None:
        if len(self.left) > 1 and len(losers := [number for number in self.left if loses(number)]) < len(self.left):
            self.out |= dict.fromkeys(losers, reason)
            self.left = [number for number in self.left if number not in losers]

    def put_out_if(self, beats: Callable[[int, int], bool], reason: str) -> None:
        """`beats` takes a rival, and then the column in question."""
        self.put_out(lambda number: any(beats(rival, number) for rival in self.left if rival != number), reason)

    def keep_means(self, kin: list[int], among: np.ndarray, widest: float = 0.85) -> None:
        """A mean lies between its minimum and its maximum in every row, and within `widest` of them."""

        def is_between(number: int) -> bool:
            own = self.values[number]
            others = [self.values[other] for other in kin if other != number]
            return any(_bounds(each, own, among, widest) for each in others) and any(
                _bounds(own, e, among, widest) for e in others
            )

        self.put_out(lambda number: not is_between(number), "it looks like a minimum or a maximum, or has none")

    def keep_one_of_equals(self, tolerance: float) -> None:
        def is_copy(rival: int, number: int) -> bool:
            ours, theirs = self.values[number], self.values[rival]
            is_first = (np.isfinite(theirs).sum(), -rival) > (np.isfinite(ours).sum(), -number)
            return bool(is_first and quantile(np.abs(ours - theirs), 0.98) <= tolerance)

        self.put_out_if(is_copy, "it holds the same values")


def _bounds(lower: Floats, upper: Floats, among: np.ndarray, widest: float = 0.85) -> bool:
    both = np.isfinite(lower + upper)
    if not (share_of(lower <= upper, both) > 0.985 and share_of(lower < upper, both) > 0.3):
        return False
    is_near = widest == np.inf or median((upper - lower)[among]) < widest * abs(median(upper[among]))
    return is_near and correlation(lower, upper) > (0.8 if widest < 0.5 else 0.5)


def _margin(rival: Floats, other: Floats, among: np.ndarray) -> float:
    """A maximum is exported more often than a minimum alone, so the lower of two need fit only a little better."""
    return 1.1 if _bounds(rival, other, among) else CLEARLY


def choose_power(contest: LookAlikes, kin: list[int], load: Floats, wind: Floats | None, interval_h: float) -> None:
    values, producing = contest.values, (load > 0.1) & (load < 0.8)

    @cache
    def ratios(first: int, second: int) -> tuple[float, float]:
        """The usual one, and the scatter."""
        known = producing & (values[second] != 0)
        return median(each := values[first][known] / values[second][known]), physics.scatter(each)

    def ratio(first: int, second: int) -> float:
        return ratios(first, second)[0]

    def is_energy(power: int, energy: int) -> bool:
        """Wh or kWh in each interval, beside kW."""
        scales = [scale for scale in (interval_h, 1000 * interval_h, 1000.0) if abs(scale - 1) > 0.2 and scale]
        usual, scatter = ratios(energy, power)
        return any(abs(usual / scale - 1) < 0.03 and scatter < 0.03 * scale for scale in scales)

    def stops_alone(measured: int, possible: int) -> bool:
        ours, theirs = values[measured], values[possible]
        gap = 0.15 * quantile(theirs, 0.99)
        lower, higher = (ours < theirs - gap) & (ours < 0.3 * theirs), ours > theirs + gap
        return bool(0.93 < ratio(measured, possible) < 1.07 and lower.sum() >= 3 + 5 * higher.sum())

    def idles_alone(measured: int, other: int) -> bool:
        """A minimum goes below zero where its mean does not."""
        is_minimum = ratio(measured, other) < 0.9 and _bounds(values[measured], values[other], producing)
        return bool((values[measured] < 0).sum() >= 5 and not (values[other] < 0).any() and not is_minimum)

    @cache
    def fit(number: int) -> float:
        own = physics.load_of(values[number])
        return np.inf if own is None or wind is None else physics.wind_scatter(own, wind)

    contest.put_out(lambda number: physics.is_negated(values[number]), "it is negative, as a reactive power can be")
    contest.put_out(lambda n: quantile(values[n], 0.01) > 0.1 * quantile(values[n], 0.99), "it never falls near zero")
    contest.put_out(
        lambda number: fit(number) > 0.1 and fit(number) > 2 * min(map(fit, contest.left)),
        "it follows the wind only loosely",
    )
    contest.put_out_if(is_energy, "it is the same in another unit")
    contest.put_out_if(idles_alone, "it never falls below zero, as an idling turbine's power does")
    contest.put_out_if(stops_alone, "it stays up when the turbine stops, as a possible power or a set-point does")
    contest.keep_means(kin, producing)
    contest.put_out_if(
        lambda rival, number: (
            not 0.9 < ratio(rival, number) < 1.1
            and 0.5 < ratio(rival, number) < 2
            and _margin(values[rival], values[number], producing) * fit(rival) < fit(number)
        ),
        "it follows the wind less closely",
    )
    contest.keep_one_of_equals(0.005 * quantile(np.abs(values[contest.left[0]]), 0.99))


def choose_wind(contest: LookAlikes, kin: list[int], load: Floats) -> None:
    values, producing = contest.values, (load > 0.1) & (load < 0.8)
    fits = {number: physics.wind_scatter(load, values[number]) for number in contest.left}

    def is_level(rival: int, number: int) -> bool:
        """As two anemometers on one nacelle are, of which the steadier is no truer."""
        is_near = abs(median((values[rival] - values[number])[producing])) < 0.1 * median(values[number][producing])
        return is_near and max(fits[rival], fits[number]) < NACELLE_SCATTER

    def is_estimate(rival: int, number: int) -> bool:
        return is_level(rival, number) and fits[number] < min(ESTIMATE_SCATTER, fits[rival] / CLEARLY)

    def is_looser(rival: int, number: int) -> bool:
        margin = _margin(values[rival], values[number], producing)
        return not is_level(rival, number) and margin * fits[rival] < fits[number]

    contest.put_out_if(is_estimate, "it follows the power too closely to be measured")
    contest.keep_means(kin, producing)
    contest.put_out_if(is_looser, "it follows the power less closely")
    contest.keep_one_of_equals(0.051)


def are_of_a_family(signal: str, first: Floats, second: Floats, load: Floats) -> bool:
    """As a speed or a pitch and its minimum or maximum are."""
    widest = np.inf if signal == "pitch" else SPEED_SPAN
    return _bounds(first, second, load > 0.1, widest) or _bounds(second, first, load > 0.1, widest)


def choose_speed(contest: LookAlikes, kin: list[int], load: Floats) -> None:
    contest.keep_means(kin, load > 0.1, widest=SPEED_SPAN)
    contest.keep_one_of_equals(0.01 * quantile(contest.values[contest.left[0]], 0.9))


def choose_pitch(contest: LookAlikes, kin: list[int], load: Floats) -> None:
    contest.keep_means(kin, load > 0.1, widest=np.inf)
    put_out_floored(contest, load)
    contest.keep_one_of_equals(0.6)  # the three blades


def put_out_floored(contest: LookAlikes, load: Floats) -> None:
    values = contest.values

    def is_floored(rival: int, number: int) -> bool:
        floor, true = quantile(values[number], 0.01), values[rival]
        is_cut = (
            physics.resting_pitch(load, true) < floor - 1 and share_of(values[number] == floor, true < floor - 1) > 0.9
        )
        return is_cut and median(np.abs(values[number] - true)[true > floor + 1]) < 1

    contest.put_out_if(is_floored, "it has a floor that the other pitch goes below")


def choose_direction(contest: LookAlikes, follows: np.ndarray) -> None:
    """The nacelle follows the vane, but rests between its moves."""
    values = contest.values

    def rests(number: int) -> float:
        steps = physics.Motion.of(values[number], follows).steps
        return share_of(np.abs(steps) < 0.15, np.isfinite(steps))

    def leads(rival: int, number: int) -> bool:
        apart = np.radians(values[rival] - values[number])
        agree = abs(np.exp(1j * apart[np.isfinite(apart)]).sum()) > 0.8 * max(np.isfinite(apart).sum(), 1)
        return bool(agree and (rests(rival), rival) < (rests(number), number))

    contest.put_out_if(leads, "it follows the other direction")
