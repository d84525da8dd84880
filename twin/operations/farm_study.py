"""This module prices erosion across a wind farm by Monte Carlo, and ranks its repairs (Visbech et al. 2024).

Each turbine's loss is priced in its own waked winds. The farm loses that times the turbine's wake factor, as an eroded
rotor leaves more wind to those behind it. A few draws are run in full, to show the error of that.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from twin.base.arrays import Floats
from twin.base.draws import normal_scores, resampled
from twin.base.intervals import interval_of
from twin.control.prices import Prices
from twin.erosion.blade_state import Cases, Evidence, blade_state, posterior_of
from twin.erosion.element_losses import ErodedRotor
from twin.erosion.growth import VISBECH_EXPONENT
from twin.erosion.pricing import CASES, BladeStates, Winds, wear_of
from twin.operations.layout import FarmLayout
from twin.operations.worn_curves import WornCurves, visbech_classes

CHECKED_QUANTILES = (0.5, 0.9, 0.975)  # of the draws by their last loss, up to the end of its interval
_STRENGTH = 600  # a stream of draws


class Wakes(Protocol):
    """A wake model gives each turbine's winds, and what its erosion does to the others."""

    def free_winds(self) -> Winds: ...

    def waked_winds(self) -> list[Winds]: ...

    def wake_factors(self) -> Floats: ...

    def farm_mwh(self, curves: Sequence[WornCurves]) -> float: ...


class Sampling(NamedTuple):
    """The sampling says how far the Monte Carlo looks ahead, and how it draws."""

    years: int
    draws: int
    seed: int


@dataclass(frozen=True, eq=False)
class Ageing:
    """An ageing says how one turbine's blades are today, and how fast they wear."""

    cases: Cases
    yearly_shares: Floats  # of a usual year's damage, in each of the farm's typical years
    scatter: float = 0.0  # of the logarithm of its rate, about that of its cases
    pace: float = 1.0  # on the growth to come
    seen_winds: Winds | None = None  # which are waked already. Without them, the wake model gives its winds.

    def after(self, usual_years: Floats, strength_scores: Floats) -> BladeStates:
        """Gives the blades after so many usual years of rain. Both are over the cases."""
        damage = usual_years * self.cases.damage_per_year * np.exp(self.scatter * strength_scores)
        return self.cases.grown(self.pace * self.cases.periods_after(damage))

    def drawn(self, quantiles: Floats) -> "Ageing":
        """Gives the same with the cases at these quantiles of the rate."""
        chosen = (quantiles * len(self.cases.damage)).astype(np.intp)
        return replace(self, cases=self.cases.at(chosen))


def new_coats(evidence: Evidence) -> Cases:
    """Gives new coats that erode as Visbech's do. They share one rate, about which each turbine scatters."""
    coatings, weights, *_ = posterior_of(evidence)
    per_year = evidence.inspections.per_year * coatings.rate_factor[resampled(weights, CASES)]
    return replace(
        blade_state(evidence).cases,
        damage_per_year=per_year,
        pace=np.ones(CASES),
        exponent=np.full(CASES, VISBECH_EXPONENT),
        blade_factor=np.ones((CASES, 1)),
    )


def imposed(rotor: ErodedRotor, tip_loss_pct: float) -> Cases:
    """Gives blades that have this loss of lift over drag at their tips for certain, and wear no further."""
    none, ones, classes = np.zeros(2), np.ones(2), np.array([visbech_classes(rotor, tip_loss_pct)] * 2)
    return Cases(rotor, none, none, none, ones, VISBECH_EXPONENT * ones, ones, ones[:, None], classes, none)


class _Losses(NamedTuple):
    """These are one turbine's losses over [year, draw], and its blades' mean classes in the last year."""

    own_mwh: Floats
    alone_mwh: Floats
    tip_loss_pct: Floats
    last_classes: Floats  # [draw, 1, element]


def study_farm(
    layout: FarmLayout,
    wakes: Wakes,
    ageings: Sequence[Ageing],
    sampling: Sampling,
    prices: Prices,
    on_progress: Callable[[float], None],
) -> dict[str, Any]:
    """Gives the farm's loss of energy in each year, and what a repair of each turbine would gain after the last."""
    random, rotors = np.random.default_rng(sampling.seed), [each.cases.rotor for each in ageings]
    factors, free, waked = wakes.wake_factors(), wakes.free_winds(), wakes.waked_winds()
    own = [each.seen_winds or winds for each, winds in zip(ageings, waked, strict=True)]
    alone = [each.seen_winds or free for each in ageings]
    # The turbines share their weather, and how far off their rates are. Draws come in mirrored pairs.
    count = sampling.draws + sampling.draws % 2
    weather = random.integers(len(ageings[0].yearly_shares), size=(sampling.years, max(count, CASES)))
    years = range(min(1, sampling.years), sampling.years + 1)
    losses, repairs = [], []
    for place, ageing in enumerate(ageings):
        usual_years = np.pad(ageing.yearly_shares[weather], ((1, 0), (0, 0))).cumsum(axis=0)
        drawn, scores = ageing.drawn((np.arange(count) + 0.5) / count), normal_scores(count, _STRENGTH + 1 + place)
        losses.append(_losses(drawn, usual_years[years, :count], scores, own[place], alone[place]))
        repair = _repair(ageing, usual_years[-1], own[place], float(factors[place]), prices)
        position = {"x_m": float(layout.x_m[place]), "y_m": float(layout.y_m[place])}
        repairs.append({"turbine": layout.names[place], **repair, **position})
        on_progress((place + 1) / len(ageings))

    own_mwh, alone_mwh, tip_loss_pct, last_classes = zip(*losses, strict=True)
    farm_pct = 100 * np.tensordot(factors, own_mwh, 1) / _clean_mwh(rotors, own)
    single_pct = 100 * np.sum(alone_mwh, axis=0) / _clean_mwh(rotors, alone)
    by_loss = farm_pct[-1].argsort(kind="stable")
    checked = by_loss[np.unique(np.quantile(np.arange(count), CHECKED_QUANTILES, method="higher"))]
    return {
        "aep_clean_mwh": _clean_mwh(rotors, own),
        "wake_loss_pct": 100 * (1 - _clean_mwh(rotors, waked) / _clean_mwh(rotors, [free] * len(rotors))),
        "years": [
            {
                "year": year,
                "tip_loss_pct": float(np.mean([each[row] for each in tip_loss_pct])),
                "aep_loss_pct": {"farm": float(farm_pct[row].mean()), "single": float(single_pct[row].mean())},
                "farm_interval_pct": interval_of(farm_pct[row])._asdict(),
            }
            for row, year in enumerate(years)
        ],
        "repairs": sorted(repairs, key=lambda each: (-each["gain_mwh"], -each["expected_gain_mwh"])),
        "approximation_error_pct": max(
            _error_pct(wakes, rotors, waked, factors, [each[draw] for each in last_classes]) for draw in checked
        ),
    }


def _losses(ageing: Ageing, usual_years: Floats, strength_scores: Floats, own: Winds, alone: Winds) -> _Losses:
    rotor, rows = ageing.cases.rotor, []
    for each in usual_years:
        states = ageing.after(each, strength_scores)
        # The clean energy would be off by as much as the loss, so the winds' own error drops out of a percentage.
        own_mwh = wear_of(rotor, states, Winds(own.shares)).mwh_per_year
        alone_mwh = own_mwh if alone is own else wear_of(rotor, states, alone).mwh_per_year
        rows.append((own_mwh, alone_mwh, rotor.tip_loss_pct(states.classes)))
    by_year = np.swapaxes(rows, 0, 1)
    return _Losses(by_year[0], by_year[1], by_year[2], states.classes.mean(axis=1, keepdims=True))


def _repair(ageing: Ageing, usual_years: Floats, winds: Winds, wake_factor: float, prices: Prices) -> dict[str, Any]:
    """Prices a repair over all the turbine's cases. Each turbine has the same luck, so that chance favours none."""
    rotor, count = ageing.cases.rotor, len(ageing.cases.damage)
    states = ageing.after(usual_years[:count], normal_scores(count, _STRENGTH))
    gains_mwh = wake_factor * wear_of(rotor, states, winds).mwh_per_year
    gain_mwh, expected_mwh = interval_of(gains_mwh), float(gains_mwh.mean())
    laminate_chance = float(rotor.reaches_laminate(states.classes).mean())
    return {
        "gain_mwh": gain_mwh.value,
        "gain_interval_mwh": gain_mwh._asdict(),
        "expected_gain_mwh": expected_mwh,
        # Blades that are probably sound have a median of 0, and then only the expected gain gives a payback.
        "payback_years": prices.payback_years(gain_mwh.value, laminate_chance >= 0.5)
        or prices.payback_years(expected_mwh, laminate_chance >= 0.5),
        "laminate_chance": laminate_chance,
        "wake_factor": wake_factor,
        "tip_loss_pct": float(np.median(rotor.tip_loss_pct(states.classes))),
    }


def _clean_mwh(rotors: Sequence[ErodedRotor], winds: Sequence[Winds]) -> float:
    total_mwh = sum(each.mwh(rotor.clean.power_w) for rotor, each in zip(rotors, winds, strict=True))
    return max(float(total_mwh), 1e-9)


def _error_pct(
    wakes: Wakes, rotors: Sequence[ErodedRotor], waked: Sequence[Winds], factors: Floats, classes: Sequence[Floats]
) -> float:
    """Gives the points of the farm's energy by which the wake factors miss a full run with these blades."""
    curves = [WornCurves.of(*each) for each in zip(rotors, classes, strict=True)]
    each = zip(waked, rotors, curves, strict=True)
    lost_mwh = factors @ [winds.mwh(rotor.clean.power_w - worn.power_w) for winds, rotor, worn in each]
    clean_mwh = _clean_mwh(rotors, waked)
    return float(100 * abs(clean_mwh - wakes.farm_mwh(curves) - lost_mwh) / clean_mwh)
