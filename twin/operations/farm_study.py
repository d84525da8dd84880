"""This module prices erosion across a wind farm by Monte Carlo, and ranks its repairs (Visbech et al. 2024)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from twin.base.arrays import Floats
from twin.base.intervals import interval_of
from twin.erosion.growth import TIP_LOSSES_PCT, Growth
from twin.erosion.wear_rate import CASES, WearRate
from twin.operations.layout import FarmLayout

CHECKED_QUANTILES = (0.5, 0.9, 1.0)  # of the draws, by their last loss


class Losses(NamedTuple):
    """These are the drawn losses of lift over drag at the tip, in percent."""

    by_year: Floats  # [draw, year from 0, turbine]
    last: Floats  # [draw, turbine], with the same luck for all, so that chance favours none in the ranking


class Wakes(Protocol):
    """A wake model gives annual energies for given losses at the tips."""

    def farm_mwh(self, tip_loss_pct: Floats) -> float:
        """Gives the annual energy of the farm, for a loss at each turbine."""

    def alone_mwh(self, tip_loss_pct: float) -> Floats:
        """Gives the annual energy of each turbine without any wake."""


@dataclass(frozen=True, eq=False)
class Ageing:
    """An ageing says how each turbine's coating starts, and how fast it wears."""

    yearly_exposure: Floats  # [typical year, turbine], from which each draw takes its own years
    rates: Sequence[WearRate] | float  # each turbine's, or one factor for all
    start_damage: Floats  # [turbine, (value, standard deviation)]
    growth: Growth
    scatter: float  # between turbines, of the logarithm of the rate

    def tip_losses_pct(self, years: int, draws: int, seed: int) -> Losses:
        """Draws the losses year by year. The turbines share their weather, and how far off their rate is."""
        random, count = np.random.default_rng(seed), len(self.start_damage)
        exposure = np.pad(random.choice(self.yearly_exposure, (draws, years)), ((0, 0), (1, 0), (0, 0))).cumsum(axis=1)
        factors, luck = self._factors(draws), np.repeat(random.standard_normal((2, draws, 1)), count, axis=2)

        def losses_pct(strengths: Floats, starts: Floats) -> Floats:
            start = np.maximum(self.start_damage[:, 0] + self.start_damage[:, 1] * starts, 0)
            rates = factors * np.exp(self.scatter * strengths)
            return self.growth.loss_pct(start[:, None] + exposure * rates[:, None])

        return Losses(losses_pct(*random.permuted(luck, axis=1)), losses_pct(*luck)[:, -1])

    def _factors(self, draws: int) -> Floats | float:
        if not isinstance(self.rates, Sequence):
            return self.rates
        quantiles = np.clip((np.arange(draws) + 0.5) / draws, CASES[0], CASES[-1])
        return np.array([rate.factors(quantiles) for rate in self.rates]).T


def study_farm(
    layout: FarmLayout, wakes: Wakes, losses: Losses, on_progress: Callable[[float], None]
) -> dict[str, Any]:
    """Gives the farm's loss of energy in each year, and what a repair of each turbine would gain.

    The wake model gives the farm's loss at each level of damage, and each turbine's share of it by repairing that one
    alone. The draws add those up, and a few are run in full to show the error of that.
    """
    count, losses_pct = len(layout.names), losses.by_year
    farm_mwh = np.array([wakes.farm_mwh(np.full(count, loss)) for loss in TIP_LOSSES_PCT])
    alone_mwh = np.array([wakes.alone_mwh(loss) for loss in TIP_LOSSES_PCT]).T
    shares = _repair_shares(wakes, count, max(float(losses_pct[:, -1].mean()), TIP_LOSSES_PCT[1]), on_progress)
    lost_mwh, gains_mwh = (shares * np.interp(each, TIP_LOSSES_PCT, farm_mwh[0] - farm_mwh) for each in losses)
    farm_pct = 100 * lost_mwh.sum(axis=-1) / farm_mwh[0]
    lost_alone_mwh = [np.interp(losses_pct[..., i], TIP_LOSSES_PCT, mwh[0] - mwh) for i, mwh in enumerate(alone_mwh)]
    single_pct = 100 * np.sum(lost_alone_mwh, axis=0) / alone_mwh[:, 0].sum()
    checked = np.unique(np.quantile(np.arange(len(farm_pct)), CHECKED_QUANTILES, method="lower"))
    checked = farm_pct[:, -1].argsort(kind="stable")[checked]
    in_full_pct = [100 * (1 - wakes.farm_mwh(draw[-1]) / farm_mwh[0]) for draw in losses_pct[checked]]
    return {
        "aep_clean_mwh": float(farm_mwh[0]),
        "wake_loss_pct": float(100 * (1 - farm_mwh[0] / alone_mwh[:, 0].sum())),
        "years": [
            {
                "year": year,
                "tip_loss_pct": float(losses_pct[:, year].mean()),
                "aep_loss_pct": {"farm": float(farm_pct[:, year].mean()), "single": float(single_pct[:, year].mean())},
                "farm_interval_pct": interval_of(farm_pct[:, year])._asdict(),
            }
            for year in range(min(1, losses_pct.shape[1] - 1), losses_pct.shape[1])
        ],
        "repairs": [
            {
                "turbine": layout.names[index],
                "gain_mwh": float(gains_mwh[:, index].mean()),
                "gain_interval_mwh": interval_of(gains_mwh[:, index])._asdict(),
                "tip_loss_pct": float(losses.last[:, index].mean()),
                "x_m": float(layout.x_m[index]),
                "y_m": float(layout.y_m[index]),
            }
            for index in np.argsort(-gains_mwh.mean(axis=0), kind="stable")
        ],
        "approximation_error_pct": float(np.abs(farm_pct[checked, -1] - in_full_pct).max()),
    }


def _repair_shares(wakes: Wakes, count: int, loss_pct: float, on_progress: Callable[[float], None]) -> Floats:
    worn_mwh, gains_mwh = wakes.farm_mwh(np.full(count, loss_pct)), np.empty(count)
    for index in range(count):
        gains_mwh[index] = wakes.farm_mwh(loss_pct * (np.arange(count) != index)) - worn_mwh
        on_progress((index + 1) / count)
    return np.asarray(gains_mwh / gains_mwh.sum())
