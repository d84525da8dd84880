"""This module adds up what erosion and repairs will cost one turbine, at any pace of damage.

It prices the blades at a row of stages of their growth, and reads each year's loss off that. The erosion-safe mode
slows the damage, and a faster set-point speeds it up. Mobilisation is left out, as a farm's turbines share it.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from twin.base.arrays import Floats
from twin.base.intervals import QUANTILES, Interval, interval_of
from twin.control.esm_front import ParetoFront
from twin.control.prices import Prices, WorkCosts
from twin.control.repair_schedule import Seasons, YearlyCosts
from twin.erosion.blade_state import BladeState, Cases
from twin.erosion.pricing import Wear, Winds, wear_of

LEAST_GAIN_PCT = 0.01  # of the annual energy
QUICK_STEP = 5  # a twin takes one case in so many, as it does this often
_PERIODS = np.array([0, 0.25, 0.5, 1, 1.4, 1.8, 2.3, 3, 4.5, 7, 11, 18, 32, 64])  # of further growth


class RepairOutlook(NamedTuple):
    """A repair outlook says whether a repair is likely to pay, and when."""

    pays_chance: float  # before the turbine's years are over
    in_years: Interval | None  # the next one, where it does pay

    def as_json(self) -> dict[str, Any]:
        return {"pays_chance": self.pays_chance, "in_years": self.in_years and self.in_years._asdict()}


class TodaysWear(NamedTuple):
    """This is what the blades cost today, and how deep their erosion is."""

    wear: Wear
    worst_class: Interval  # of a blade
    laminate_chance: float
    classes: Floats  # [blade, element, interval]


class GrowthCosts(NamedTuple):
    """These are one coat's yearly loss and the price of its repair, over [case, _PERIODS]."""

    cases: Cases
    loss_mwh: Floats
    price_mwh: Floats

    @classmethod
    def of(cls, cases: Cases, winds: Winds, work: WorkCosts) -> Self:
        states = cases.grown(_PERIODS[:, None])
        price_mwh = np.where(cases.rotor.reaches_laminate(states.classes), work.laminate_repair_mwh, work.repair_mwh)
        return cls(cases, wear_of(cases.rotor, states, winds).mwh_per_year.T, price_mwh.T)

    def loss_after(self, exposed_years: Floats) -> Floats:
        """Gives the yearly loss over [..., case, time], after usual years of exposure over [..., time]."""
        return self._read(self.loss_mwh, exposed_years)

    def price_after(self, exposed_years: Floats) -> Floats:
        return self._read(self.price_mwh, exposed_years)

    def _read(self, table: Floats, exposed_years: Floats) -> Floats:
        periods = self.cases.periods_after(exposed_years[..., None] * self.cases.damage_per_year).swapaxes(-1, -2)
        place = np.interp(periods, _PERIODS, np.arange(len(_PERIODS)))
        below, case = np.minimum(place.astype(np.intp), len(_PERIODS) - 2), np.arange(len(table))[:, None]
        return np.asarray(table[case, below] + (place - below) * np.diff(table)[case, below])


@dataclass(frozen=True, eq=False)
class LifetimeCosts:
    """The lifetime costs are what the blades' erosion and its best repairs will cost, in each case."""

    state: BladeState
    winds: Winds
    prices: Prices
    step: int = QUICK_STEP
    _by_shares: dict[bytes, Floats] = field(default_factory=dict, init=False)

    @cached_property
    def aep_mwh(self) -> float:
        """The annual energy with new blades."""
        return max(float(self.winds.mwh(self.state.cases.rotor.clean.power_w)), 1e-9)

    @cached_property
    def work(self) -> WorkCosts:
        return self.prices.in_energy(self.aep_mwh)

    @cached_property
    def seasons(self) -> Seasons:
        return Seasons.of(self.state.years_left, self.work.discount_pct)

    @cached_property
    def coats(self) -> tuple[GrowthCosts, GrowthCosts]:
        """Today's coat, and one after a repair."""
        cases = self.state.cases.every(self.step)
        return GrowthCosts.of(cases, self.winds, self.work), GrowthCosts.of(cases.repaired(), self.winds, self.work)

    @cached_property
    def today(self) -> TodaysWear:
        """The blades as they are now, with what they cost."""
        rotor, blades = self.state.cases.rotor, self.state.cases.now()
        worst_class = interval_of(rotor.blade_classes(blades.classes).max(axis=-1))
        laminate_chance = float(rotor.reaches_laminate(blades.classes).mean())
        classes = np.moveaxis(np.quantile(blades.classes, QUANTILES, axis=0), 0, -1)
        return TodaysWear(wear_of(rotor, blades, self.winds), worst_class, laminate_chance, classes)

    @cached_property
    def next_repair(self) -> RepairOutlook:
        """The outlook where the turbine goes on running as it has."""
        return self.repair(1 - self.state.spared_share)

    def yearly(self, seasons: Seasons, damage_share: Floats | float) -> YearlyCosts:
        """Gives the costs over [..., case, year], where the rain does so much of its usual damage."""
        (old, new), share = self.coats, np.asarray(damage_share)[..., None]
        ages = np.arange(len(seasons.start_years))
        return YearlyCosts(
            old.loss_after(share * (seasons.start_years + seasons.span_years / 2)),
            old.price_after(share * seasons.start_years) + self.work.standstill_mwh,
            new.loss_after(share * (ages + 0.5)),
            new.price_after(share * ages) + self.work.standstill_mwh,
        )

    def mwh_per_year(self, damage_share: Floats) -> Floats:
        """Gives the level yearly cost over [share, case]. An owner sees erosion come, so each case has its repairs."""
        if (key := damage_share.tobytes()) not in self._by_shares:
            total_mwh = self.yearly(self.seasons, damage_share).by_first_repair(self.seasons).min(axis=-1)
            self._by_shares[key] = total_mwh / self.seasons.worth_years.sum()
        return self._by_shares[key]

    def case_gains_pct(self, front: ParetoFront) -> Floats:
        """Gives each plan's gain over the first, which never slows, over [plan, case], in percent of the energy."""
        costs_pct = 100 * self.mwh_per_year(front.tip_share) / self.aep_mwh + front.aep_loss_pct[:, None]
        return np.asarray(costs_pct[0] - costs_pct)

    def gains_pct(self, front: ParetoFront) -> Floats:
        """Gives the expected gain of each plan."""
        return np.asarray(self.case_gains_pct(front).mean(axis=-1))

    def best(self, gains_pct: Floats) -> int:
        """Gives the index of the plan that gains most.

        A coating that should outlast the turbine gets no mode for the sake of an outside chance.
        """
        cases = self.state.cases
        outlasts = np.median(cases.damage + cases.damage_per_year * self.state.years_left) < 1
        return 0 if outlasts and gains_pct.max() < LEAST_GAIN_PCT else int(gains_pct.argmax())

    def repair(self, damage_share: float) -> RepairOutlook:
        """Gives the outlook where the rain does this share of its usual damage."""
        first = self.yearly(self.seasons, damage_share).by_first_repair(self.seasons).argmin(axis=-1)
        years = self.seasons.start_years[first[first < len(self.seasons.start_years)]]
        return RepairOutlook(len(years) / len(first), interval_of(years) if len(years) else None)
