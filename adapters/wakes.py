"""This module runs PyWake with turbines that take their erosion as an input."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np
from twin.erosion.eroded_rotor import eroded_rotor

from adapters.extras import import_extra
from twin.base.arrays import Floats
from twin.base.units import JOULES_PER_MWH, YEAR_S
from twin.erosion.growth import TIP_LOSSES_PCT
from twin.operations.layout import FarmLayout, Rose
from twin.physics.climate import Climate
from twin.physics.steady import WIND_EDGES_M_S, WIND_M_S
from twin.physics.turbine import Turbine
from twin.physics.weather import SECTORS

WAKE_GROWTH = 0.0324555  # of the Gaussian wake, as in IEA Task 37's case study
MOST_CT = 0.89  # the Gaussian model's limit
DIRECTIONS_DEG = np.arange(2.5, 360, 5)  # evenly about each sector's centre
# A wake's depth changes slowly with the wind, so it is run at these, and the power is taken at all of WIND_M_S.
WINDS_M_S = np.array([4.5, 6, 8, 9, 10, 11, 12, 13, 14, 16, 19, 24])
_TO_ALL_WINDS = np.array([np.interp(WIND_M_S, WINDS_M_S, unit) for unit in np.eye(len(WINDS_M_S))])


def _py_wake(module: str) -> ModuleType:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its dependencies warn on import
        return import_extra(f"py_wake.{module}", "farm", "A farm study")


def horns_rev(climate: Climate) -> tuple[FarmLayout, Rose]:
    """Gives Horns Rev's layout and wind rose. A name has the row from the north, then the column from the west."""
    data = _py_wake("examples.data.hornsrev1")
    names = [f"R{index % 8 + 1}C{index // 8 + 1:02}" for index in range(len(data.wt_x))]
    site = data.Hornsrev1Site().ds
    columns = (site[key].values[:SECTORS].tolist() for key in ("Sector_frequency", "Weibull_A", "Weibull_k"))
    sectors = zip(*columns, strict=True)
    rose = [(share, replace(climate, weibull_scale_m_s=scale, weibull_shape=shape)) for share, scale, shape in sectors]
    return FarmLayout(names, np.array(data.wt_x, float), np.array(data.wt_y, float)), rose


class PyWakeFarm:
    """A `PyWakeFarm` gives a farm's annual energy at any state of erosion, with Gaussian wakes or without wakes."""

    def __init__(self, turbines: Sequence[Turbine], layout: FarmLayout, rose: Rose) -> None:
        """Builds the wake model. `turbines` has one for each position in the layout."""
        kinds = list(dict.fromkeys(turbines))
        machines = _py_wake("wind_turbines").WindTurbines.from_WindTurbine_lst(
            [_py_wake_turbine(kind) for kind in kinds]
        )
        site = _py_wake("site").UniformSite(ti=0.1)
        self._model = _py_wake("literature.gaussian_models").Bastankhah_PorteAgel_2014(site, machines, k=WAKE_GROWTH)
        self._turbines, self._types, self._layout = turbines, [kinds.index(each) for each in turbines], layout
        shares = np.array([share * climate.wind_shares(WIND_EDGES_M_S) for share, climate in rose])
        by_direction = shares[np.rint(DIRECTIONS_DEG * SECTORS / 360).astype(int) % SECTORS]
        self._mwh_per_w = by_direction * SECTORS / len(DIRECTIONS_DEG) * YEAR_S / JOULES_PER_MWH

    def farm_mwh(self, tip_loss_pct: Floats) -> float:
        """Gives the farm's annual energy with wakes, for a tip loss of each turbine."""
        losses_pct = np.asarray(tip_loss_pct, float)
        effective_m_s, *_ = self._model(
            self._layout.x_m,
            self._layout.y_m,
            type=self._types,
            wd=DIRECTIONS_DEG,
            ws=WINDS_M_S,
            tip_loss=losses_pct[:, None, None],
            return_simulationResult=False,
        )
        winds_m_s = (effective_m_s / WINDS_M_S) @ _TO_ALL_WINDS * WIND_M_S
        each = zip(self._turbines, losses_pct, winds_m_s, strict=True)
        power_w = sum(np.interp(wind_m_s, WIND_M_S, _power_w(turbine, loss)) for turbine, loss, wind_m_s in each)
        return float((power_w * self._mwh_per_w).sum())

    def alone_mwh(self, tip_loss_pct: float) -> Floats:
        """Gives each turbine's annual energy without wakes, at one tip loss."""
        power_w = np.array([_power_w(turbine, tip_loss_pct) for turbine in self._turbines])
        return np.asarray(power_w @ self._mwh_per_w.sum(axis=0))


def _power_w(turbine: Turbine, tip_loss_pct: float) -> Floats:
    weights = [np.interp(tip_loss_pct, TIP_LOSSES_PCT, unit) for unit in np.eye(len(TIP_LOSSES_PCT))]
    return np.asarray(eroded_rotor(turbine).power_w @ weights)


def _py_wake_turbine(turbine: Turbine) -> Any:
    wear, sheet = eroded_rotor(turbine), turbine.datasheet
    axes = [np.array([-50, *WIND_M_S, 100]), TIP_LOSSES_PCT]  # a deep wake can give a negative speed
    padded_w, padded_ct = (np.pad(table, ((1, 1), (0, 0))) for table in (wear.power_w, np.minimum(wear.ct, MOST_CT)))
    functions = _py_wake("wind_turbines.power_ct_functions")
    curves = functions.PowerCtNDTabular(["ws", "tip_loss"], axes, padded_w, "w", padded_ct)
    return _py_wake("wind_turbines").WindTurbine("eroding", sheet.rotor_diameter_m, sheet.hub_height_m, curves)
