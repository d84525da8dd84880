"""Whether the erosion-safe mode pays, against the energy that erosion itself costs (Barfknecht 2024, ch. 2)."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from twin.energy.steady import power_curves_w
from twin.erosion.climate import Climate
from twin.erosion.damage import DamageTable
from twin.erosion.strategies import WIND_EDGES_M_S, WIND_M_S, Plan, Planner, Strategy
from twin.turbine import Turbine
from twin.units import JOULES_PER_MWH, YEAR_S

ERODED = (0.9, 2.0)  # the lift and drag factors of a fully rough leading edge: Heine's P40
MEAN_WIND_RANGE_M_S = (3.5, 14.0)


@dataclass(frozen=True)
class Prices:
    energy_per_mwh: float | None = None
    repair: float | None = None  # of one turbine's leading edges
    horizon_years: float = 25.0


def erosion_loss_pct(turbine: Turbine, climate: Climate) -> float:
    curves = np.array([turbine.table.clean.cp, turbine.table.degraded(*ERODED).cp])
    power_w = power_curves_w(turbine.datasheet, curves, turbine.table.clean.tsr_opt, WIND_M_S)
    clean_w, eroded_w = power_w @ climate.wind_shares(WIND_EDGES_M_S)
    return float(100 * (1 - eroded_w / clean_w))


def break_even_wind_m_s(turbine: Turbine, table: DamageTable, climate: Climate) -> float | None:
    """The site's mean wind below which slowing fully in all rain costs less than running eroded (Fig. 2.11).

    Erosion costs energy below rated wind, and the mode mostly above it.
    """
    planner = Planner(turbine, table, climate)

    def excess_pct(mean_m_s: float) -> float:
        site = replace(climate, weibull_scale_m_s=mean_m_s / math.gamma(1 + 1 / climate.weibull_shape))
        return planner.moved_to(site).at_effort(Strategy.WIND, 1).aep_loss_pct - erosion_loss_pct(turbine, site)

    low, high = MEAN_WIND_RANGE_M_S
    return float(brentq(excess_pct, low, high, xtol=0.01)) if excess_pct(low) < 0 < excess_pct(high) else None


def yearly_cost_mwh(plan: Plan, mean_power_w: float, eroded_pct: float, prices: Prices) -> float:
    """The mode, erosion and repairs over the horizon, as energy.

    Erosion's loss grows from nothing at a damage of 1 to `eroded_pct` at 2. With prices, the blades are then
    repaired if that is cheaper than leaving them.
    """
    mwh_per_pct = mean_power_w * YEAR_S / JOULES_PER_MWH / 100
    lives = prices.horizon_years / plan.life_years
    cost_mwh = eroded_pct * mwh_per_pct * _eroded_lives(lives) / lives
    if prices.repair is not None and prices.energy_per_mwh:
        repairs, rest = divmod(lives, 2)
        lost_mwh = eroded_pct * mwh_per_pct * (repairs * _eroded_lives(2) + _eroded_lives(rest)) / lives
        cost_mwh = min(cost_mwh, lost_mwh + repairs * prices.repair / prices.energy_per_mwh / prices.horizon_years)
    return plan.aep_loss_pct * mwh_per_pct + cost_mwh


def _eroded_lives(lives: float) -> float:
    """The integral of the share of the full loss, over this many incubation periods."""
    return min(max(lives - 1, 0), 1) ** 2 / 2 + max(lives - 2, 0)
