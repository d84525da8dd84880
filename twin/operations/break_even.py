"""The wind at which the fullest erosion-safe mode costs as much as running eroded (Barfknecht 2024, ch. 2)."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from twin.control.esm_strategies import Strategy, StrategyOptimiser
from twin.physics.climate import Climate
from twin.physics.damage import DamageTable
from twin.physics.steady import WIND_EDGES_M_S, WIND_M_S, power_curves_w
from twin.physics.turbine import Turbine

ERODED = (0.9, 2.0)  # the lift and drag factors of a fully rough leading edge: Heine's P40
MEAN_WIND_RANGE_M_S = (3.5, 14.0)


def erosion_loss_pct(turbine: Turbine, climate: Climate) -> float:
    curves = np.array([turbine.table.clean.cp, turbine.table.degraded(*ERODED).cp])
    power_w = power_curves_w(turbine.datasheet, curves, turbine.table.clean.tsr_opt, WIND_M_S)
    clean_w, eroded_w = power_w @ climate.wind_shares(WIND_EDGES_M_S)
    return float(100 * (1 - eroded_w / clean_w))


def break_even_wind_m_s(turbine: Turbine, table: DamageTable, climate: Climate) -> float | None:
    """The site's mean wind below which slowing fully in all rain costs less than running eroded (Fig. 2.11).

    Erosion costs energy below rated wind, and the mode mostly above it.
    """
    optimiser = StrategyOptimiser(turbine, table, climate)

    def excess_pct(mean_m_s: float) -> float:
        site = replace(climate, weibull_scale_m_s=mean_m_s / math.gamma(1 + 1 / climate.weibull_shape))
        return optimiser.moved_to(site).at_effort(Strategy.WIND, 1).aep_loss_pct - erosion_loss_pct(turbine, site)

    low, high = MEAN_WIND_RANGE_M_S
    return float(brentq(excess_pct, low, high, xtol=0.01)) if excess_pct(low) < 0 < excess_pct(high) else None
