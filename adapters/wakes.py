"""This module runs PyWake for a farm whose turbines each have their own curves of power and thrust."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from adapters.extras import import_extra
from twin.base.arrays import Floats
from twin.base.units import JOULES_PER_MWH, YEAR_S
from twin.erosion.element_losses import eroded_rotor
from twin.erosion.pricing import Winds
from twin.operations.layout import FarmLayout, Rose
from twin.operations.worn_curves import REPAIRED_AT_TIP_LOSS_PCT, WornCurves
from twin.physics.climate import Climate
from twin.physics.steady import WIND_EDGES_M_S, WIND_M_S, WIND_STEP_M_S
from twin.physics.turbine import Turbine
from twin.physics.weather import SECTORS

WAKE_GROWTH = 0.0324555  # of the Gaussian wake, as in IEA Task 37's case study
MOST_CT = 0.89  # the Gaussian model's limit
DIRECTIONS_DEG = np.arange(2.5, 360, 5)  # evenly about each sector's centre
# A wake's depth changes slowly with the wind, so it is run at these, and the power is taken at all of WIND_M_S.
WINDS_M_S = np.array([4.5, 6, 8, 9, 10, 11, 12, 13, 14, 16, 19, 24])
_TO_ALL_WINDS = np.array([np.interp(WIND_M_S, WINDS_M_S, unit) for unit in np.eye(len(WINDS_M_S))])
_NUDGE_M_S = 0.05  # for the slope of a wake's depth over the wind
_WIDEST_WAKE = 0.15  # metres to the side for each one downwind, beyond 1.5 diameters: over four standard deviations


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


class _Pairs(NamedTuple):
    """These are the pairs of turbines, in each direction, of which the target is in the source's wake."""

    source: np.ndarray
    target: np.ndarray
    direction: np.ndarray
    downwind_m: Floats
    aside_m: Floats


class PyWakeFarm:
    """A `PyWakeFarm` gives the wind that each turbine gets behind Gaussian wakes, and what erosion does to those."""

    def __init__(self, turbines: Sequence[Turbine], layout: FarmLayout, rose: Rose) -> None:
        """Runs the farm with new blades. `turbines` has one for each position in the layout."""
        self._turbines, self._layout = turbines, layout
        shares = np.array([share * climate.wind_shares(WIND_EDGES_M_S) for share, climate in rose])
        by_direction = shares[np.rint(DIRECTIONS_DEG * SECTORS / 360).astype(int) % SECTORS]
        self._shares = by_direction * SECTORS / len(DIRECTIONS_DEG)  # of the year, over [direction, WIND_M_S]
        self._clean = self._with_tip_loss(0.0)
        self._effective_m_s = self._run(self._clean)  # over [turbine, direction, WINDS_M_S]

    def free_winds(self) -> Winds:
        """Gives the winds of a turbine that stands alone."""
        return Winds(self._shares.sum(axis=0))

    def waked_winds(self) -> list[Winds]:
        """Gives each turbine's winds while all have new blades."""
        places = np.clip(_in_all_winds(self._effective_m_s) / WIND_STEP_M_S - 0.5, 0, len(WIND_M_S) - 1 - 1e-9)
        winds, size = [], len(WIND_M_S)
        for place in places.reshape(len(places), -1):
            below, upper = place.astype(np.intp), self._shares.ravel() * (place % 1)
            shares = np.bincount(below, self._shares.ravel() - upper, size) + np.bincount(below + 1, upper, size)
            winds.append(Winds(np.asarray(shares, float)))
        return winds

    def farm_mwh(self, curves: Sequence[WornCurves]) -> float:
        """Gives the farm's annual energy from a full run with these curves."""
        return float(self._mwh(curves, _in_all_winds(self._run(curves))).sum())

    def wake_factors(self, tip_loss_pct: float = REPAIRED_AT_TIP_LOSS_PCT) -> Floats:
        """Gives the share of each turbine's own gain from a repair that the farm keeps.

        A repair deepens the turbine's wake at each one behind it, and the worth of the wind there prices that. So the
        farm need not be run again for each turbine.
        """
        worn, at_m_s = self._with_tip_loss(tip_loss_pct), self._effective_m_s
        pairs = self._waked_pairs()
        source, target, direction = pairs[:3]
        depth_m_s = self._depths_m_s(pairs, self._clean, at_m_s)
        slope = (self._depths_m_s(pairs, self._clean, at_m_s + _NUDGE_M_S) - depth_m_s) / _NUDGE_M_S
        # More wind at a turbine is worth its own power, less what its deeper wake then takes from the others.
        worth = own = self._mwh_per_m_s()
        for _ in self._turbines:
            last, worth = worth, own.copy()
            np.subtract.at(worth, (source, direction), slope * last[target, direction])
            if np.abs(worth - last).max() <= 1e-4 * np.abs(own).max():
                break
        taken_mwh = (depth_m_s - self._depths_m_s(pairs, worn, at_m_s)) * worth[target, direction]
        winds_m_s = _in_all_winds(at_m_s)
        gain_mwh = (self._mwh(self._clean, winds_m_s) - self._mwh(worn, winds_m_s)).sum(axis=(1, 2))
        return np.asarray(1 - np.bincount(source, taken_mwh.sum(axis=1), len(worn)) / np.maximum(gain_mwh, 1e-9))

    def _with_tip_loss(self, tip_loss_pct: float) -> list[WornCurves]:
        kinds = {each: WornCurves.with_tip_loss(eroded_rotor(each), tip_loss_pct) for each in set(self._turbines)}
        return [kinds[each] for each in self._turbines]

    def _run(self, curves: Sequence[WornCurves]) -> Floats:
        kinds = list(dict.fromkeys(self._turbines))
        machines = _py_wake("wind_turbines").WindTurbines.from_WindTurbine_lst(
            [_py_wake_turbine(kind, curves) for kind in kinds]
        )
        site = _py_wake("site").UniformSite(ti=0.1)
        model = _py_wake("literature.gaussian_models").Bastankhah_PorteAgel_2014(site, machines, k=WAKE_GROWTH)
        self._deficit_model = model.wake_deficitModel
        effective_m_s, *_ = model(
            self._layout.x_m,
            self._layout.y_m,
            type=[kinds.index(each) for each in self._turbines],
            wd=DIRECTIONS_DEG,
            ws=WINDS_M_S,
            place=np.arange(len(curves), dtype=float)[:, None, None],
            return_simulationResult=False,
        )
        return np.asarray(effective_m_s)

    def _mwh(self, curves: Sequence[WornCurves], winds_m_s: Floats) -> Floats:
        """Gives the annual energy in each of these winds, over [turbine, direction, WIND_M_S]."""
        power_w = [np.interp(wind, WIND_M_S, each.power_w) for each, wind in zip(curves, winds_m_s, strict=True)]
        return np.asarray(self._shares * power_w * YEAR_S / JOULES_PER_MWH)

    def _mwh_per_m_s(self) -> Floats:
        """Gives the slope of each turbine's own energy over its wind, over [turbine, direction, WINDS_M_S]."""
        winds_m_s = _in_all_winds(self._effective_m_s)
        above, below = (self._mwh(self._clean, winds_m_s + side * WIND_STEP_M_S) for side in (0.5, -0.5))
        return np.asarray((above - below) / WIND_STEP_M_S * WIND_M_S @ _TO_ALL_WINDS.T / WINDS_M_S)

    def _waked_pairs(self) -> _Pairs:
        heights_m = np.array([each.datasheet.hub_height_m for each in self._turbines])
        east_m, north_m, up_m = (each - each[:, None] for each in (self._layout.x_m, self._layout.y_m, heights_m))
        found = []
        for direction, angle in enumerate(np.radians(DIRECTIONS_DEG)):
            downwind_m = -east_m * np.sin(angle) - north_m * np.cos(angle)
            aside_m = np.hypot(east_m * np.cos(angle) - north_m * np.sin(angle), up_m)
            waked = (downwind_m > 0) & (aside_m < 1.5 * self._diameters_m()[:, None] + _WIDEST_WAKE * downwind_m)
            found.append((*np.nonzero(waked), np.full(waked.sum(), direction), downwind_m[waked], aside_m[waked]))
        return _Pairs(*map(np.concatenate, zip(*found, strict=True)))

    def _diameters_m(self) -> Floats:
        return np.array([each.datasheet.rotor_diameter_m for each in self._turbines])

    def _depths_m_s(self, pairs: _Pairs, curves: Sequence[WornCurves], winds_m_s: Floats) -> Floats:
        """Gives the wind that each pair's source takes from its target, over [pair, WINDS_M_S]."""
        each = zip(curves, winds_m_s, strict=True)
        ct = np.array([np.interp(wind_m_s, WIND_M_S, np.minimum(own.ct, MOST_CT)) for own, wind_m_s in each])
        at_source_m_s = winds_m_s[pairs.source, pairs.direction, None]
        depths_m_s = self._deficit_model.calc_deficit(
            D_src_il=self._diameters_m()[pairs.source, None],
            dw_ijlk=pairs.downwind_m[:, None, None, None],
            cw_ijlk=pairs.aside_m[:, None, None, None],
            ct_ilk=ct[pairs.source, pairs.direction, None],
            WS_ref_ijlk=at_source_m_s[:, None],
            WS_eff_ilk=at_source_m_s,  # releases of PyWake differ in which of the two they read
        )
        return np.asarray(depths_m_s[:, 0, 0])


def _in_all_winds(effective_m_s: Floats) -> Floats:
    return np.asarray((effective_m_s / WINDS_M_S) @ _TO_ALL_WINDS * WIND_M_S)


def _py_wake_turbine(turbine: Turbine, curves: Sequence[WornCurves]) -> Any:
    """Gives a type of turbine that takes its curves by its place in the layout."""
    axes = [np.array([-50, *WIND_M_S, 100]), np.arange(len(curves) + 1.0)]  # a deep wake can give a negative speed
    power_w, ct = np.pad(np.transpose(curves, (1, 2, 0)), ((0, 0), (1, 1), (0, 1)))
    functions, sheet = _py_wake("wind_turbines.power_ct_functions"), turbine.datasheet
    table = functions.PowerCtNDTabular(["ws", "place"], axes, power_w, "w", np.minimum(ct, MOST_CT))
    return _py_wake("wind_turbines").WindTurbine("eroding", sheet.rotor_diameter_m, sheet.hub_height_m, table)
