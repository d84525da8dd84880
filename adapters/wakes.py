"""PyWake, with a turbine that takes its erosion as an input."""

import warnings
from types import ModuleType
from typing import Any

import numpy as np

from adapters.extras import import_extra
from twin.arrays import Floats
from twin.energy.farm import TIP_LOSSES_PCT, Layout, curve_tables
from twin.erosion.climate import Climate
from twin.erosion.strategies import WIND_M_S
from twin.turbine import Turbine

WAKE_GROWTH = 0.0324555  # of the Gaussian wake, as in IEA Task 37's case study
MOST_CT = 0.89  # the Gaussian model's limit
DIRECTIONS_DEG = np.arange(0, 360, 5)
WINDS_M_S = np.array([*np.arange(3.5, 15), 15.5, 17, 19, 22, 24])


def _py_wake(module: str) -> ModuleType:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its dependencies warn on import
        return import_extra(f"py_wake.{module}", "farm", "A farm study")


def horns_rev() -> tuple[Layout, Any]:
    """Its layout and its wind rose. A name gives the row from the north, then the column from the west."""
    data = _py_wake("examples.data.hornsrev1")
    names = [f"R{index % 8 + 1}C{index // 8 + 1:02}" for index in range(len(data.wt_x))]
    return Layout(names, np.array(data.wt_x, float), np.array(data.wt_y, float)), data.Hornsrev1Site()


def uniform_site(climate: Climate, sector_shares: Floats) -> Any:
    ones = np.ones(len(sector_shares))
    return _py_wake("site").UniformWeibullSite(
        sector_shares, climate.weibull_scale_m_s * ones, climate.weibull_shape * ones, ti=0.1
    )


class PyWakeFarm:
    def __init__(self, turbine: Turbine, layout: Layout, site: Any) -> None:
        power_w, ct = curve_tables(turbine)
        axes = [np.array([-50, *WIND_M_S, 100]), TIP_LOSSES_PCT]  # a deep wake can give a negative speed
        padded_w, padded_ct = (np.pad(table, ((1, 1), (0, 0))) for table in (power_w, np.minimum(ct, MOST_CT)))
        curves = _py_wake("wind_turbines.power_ct_functions").PowerCtNDTabular(
            ["ws", "tip_loss"], axes, padded_w, "w", padded_ct
        )
        sheet = turbine.datasheet
        machine = _py_wake("wind_turbines").WindTurbine("eroding", sheet.rotor_diameter_m, sheet.hub_height_m, curves)
        self._model = _py_wake("literature.gaussian_models").Bastankhah_PorteAgel_2014(site, machine, k=WAKE_GROWTH)
        self._layout = layout

    def farm_mwh(self, tip_loss_pct: Floats) -> float:
        return self._mwh(self._layout.x_m, self._layout.y_m, tip_loss_pct)

    def single_mwh(self, tip_loss_pct: float) -> float:
        return self._mwh(np.zeros(1), np.zeros(1), np.array([tip_loss_pct]))

    def _mwh(self, x_m: Floats, y_m: Floats, tip_loss_pct: Floats) -> float:
        per_turbine = np.asarray(tip_loss_pct, float)[:, None, None]
        return 1e3 * float(self._model.aep(x_m, y_m, wd=DIRECTIONS_DEG, ws=WINDS_M_S, tip_loss=per_turbine))
