"""This module adds up what erosion, repairs and the erosion-safe mode cost over a turbine's remaining years.

All is counted as energy, with no discounting.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.base.intervals import QUANTILES, Interval
from twin.control.esm_front import ParetoFront
from twin.erosion.growth import TIP_LOSSES_PCT, tip_loss_pct
from twin.erosion.life import Life

# Without prices. It is 40,000 for a 5 MW turbine that earns 80 a MWh.
ASSUMED_REPAIR_PCT = 2.0
LEAST_GAIN_PCT = 0.01  # of the annual energy
_REPAIRS = np.array([0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 19, 24, 30, 40, 60])
_PERIODS = np.append(np.linspace(0, 8, 161), 1e9)  # since erosion started


def interval_of(draws: Floats) -> Interval:
    """Gives the median and the 95 % interval of equally likely draws."""
    return Interval(*np.quantile(draws, QUANTILES).tolist())


@dataclass(frozen=True)
class Prices:
    """The prices are what energy earns and a repair costs, and for how many years the turbine runs."""

    energy_per_mwh: float | None = None
    repair: float | None = None  # of one turbine's leading edges
    horizon_years: float = 25.0
    currency: str | None = None
    laminate_repair: float | None = None  # the same, once the laminate shows
    inspection: float | None = None
    mobilisation: float | None = None  # once for each campaign
    repair_days: float | None = None  # of standstill
    discount_pct: float | None = None

    @property
    def are_given(self) -> bool:
        return self.energy_per_mwh is not None and self.repair is not None

    def payback_years(self, gain_mwh: float) -> float | None:
        """Gives the years in which a repair that gains this much a year pays for itself, if prices are known."""
        yearly = gain_mwh * (self.energy_per_mwh or 0)
        return self.repair / yearly if self.repair is not None and yearly > 1e-6 else None

    def repair_pct(self, aep_mwh: float) -> float:
        """Gives a repair's cost in percent of a year's energy."""
        if self.energy_per_mwh is None or self.repair is None:
            return ASSUMED_REPAIR_PCT
        return 100 * self.repair / self.energy_per_mwh / aep_mwh


class RepairOutlook(NamedTuple):
    """A repair outlook says whether a repair is likely to pay, and when."""

    pays_chance: float  # before the turbine's years are over
    in_years: Interval | None  # the next one, where it does pay

    def as_json(self) -> dict[str, Any]:
        return {"pays_chance": self.pays_chance, "in_years": self.in_years and self.in_years._asdict()}


@dataclass(frozen=True, eq=False)
class LifetimeCosts:
    """The lifetime costs weigh the energy that a plan spends against the erosion and the repairs that it spares."""

    life: Life
    per_year: float  # the exposure without the mode
    eroded_pct: Floats  # of the annual energy, over TIP_LOSSES_PCT
    repair_pct: float
    years: float

    def gains_pct(self, front: ParetoFront) -> Floats:
        """Gives each plan's expected gain over the first, which never slows, in percent of each year's energy."""
        costs_pct = self._costs(front.tip_share)[0].min(axis=-1).mean(axis=-1) / self.years + front.aep_loss_pct
        return np.asarray(costs_pct[0] - costs_pct)

    def best(self, gains_pct: Floats) -> int:
        """Gives the index of the plan that gains most.

        A coating that should outlast the turbine gets no mode for the sake of an outside chance.
        """
        damage_at_end = self.life.case_damage + self.life.rate.cases.rate_factor * self.per_year * self.years
        return 0 if np.median(damage_at_end) < 1 and gains_pct.max() < LEAST_GAIN_PCT else int(gains_pct.argmax())

    def repair(self, tip_share: float) -> RepairOutlook:
        """Gives the outlook under a plan that leaves this share of the tip's damage."""
        costs, first_years = (each[0] for each in self._costs(np.array([tip_share])))
        best = costs.argmin(axis=-1)
        years = first_years[np.arange(len(best)), best][best > 0]
        return RepairOutlook(len(years) / len(best), interval_of(years) if len(years) else None)

    def _costs(self, tip_share: Floats) -> tuple[Floats, Floats]:
        """Gives the costs over [plan, coating, number of repairs], and the years to the first repair.

        An owner sees erosion come, so each coating gets its own best number: evenly spaced, at most one a year, and the
        first at once if it is overdue.
        """
        cases, repairs = self.life.rate.cases, _REPAIRS[self.years >= _REPAIRS]
        loss_pct = np.interp(tip_loss_pct(_PERIODS), TIP_LOSSES_PCT, self.eroded_pct)
        summed = np.append(0, np.cumsum(np.diff(_PERIODS) * (loss_pct[1:] + loss_pct[:-1]) / 2))
        pace, now = cases.pace[:, None], self.life.case_damage[:, None]

        def lost_by(damage: Floats) -> Floats:
            return np.asarray(np.interp(pace * (damage - 1), _PERIODS, summed) / pace)

        per_year = self.per_year * tip_share[:, None, None] * cases.rate_factor[:, None]
        to_come = per_year * self.years
        even = (now + to_come) / (repairs + 1)
        if_overdue = repairs * lost_by(to_come / np.maximum(repairs, 1))
        lost = np.where(even >= now, (repairs + 1) * lost_by(even) - lost_by(now), if_overdue)
        return lost / per_year + repairs * self.repair_pct, np.maximum(even - now, 0) / per_year
