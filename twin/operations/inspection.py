"""This module takes an inspection to the annual energy that it costs, as ALPS does (Campobasso et al. 2020)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from twin.base.arrays import Floats
from twin.base.units import JOULES_PER_MWH, YEAR_S
from twin.physics.blade import ATTACK_DEG, Blade
from twin.physics.climate import Climate
from twin.physics.delamination import SIZE_NAMES, PolarMap
from twin.physics.power_curves import RotorSurfaces, best_curves, curves_under, thrust_n
from twin.physics.rotor_table import PITCH_DEG, TSR
from twin.physics.steady import WIND_EDGES_M_S, WIND_M_S
from twin.physics.turbine import Turbine

NEAR_TIP_R = 0.95
WORKING_ATTACK = int(np.searchsorted(ATTACK_DEG, 6.0))


class ErodedStretch(NamedTuple):
    """This is one finding of erosion, which has the same sizes from its start to its end."""

    start_r: float
    end_r: float
    sizes: tuple[float, ...]  # SIZE_NAMES


@dataclass(frozen=True, eq=False)
class Inspection:
    """An inspection has each blade's erosion, as stations or else as stretches.

    Stations are rows of r/R and SIZE_NAMES by rising radius, between which the damage is interpolated. It is zero
    outside them, but what is still there within the last twentieth of the radius goes on to the tip. Stretches are
    never joined, and where they overlap the deepest counts.
    """

    rows: list[Floats]
    stretches: list[list[ErodedStretch]]

    def blades(self, clean: Blade, polars: PolarMap) -> list[Blade]:
        return [
            _with_stretches(clean, stretches, polars) if stretches else _damaged(clean, rows, polars)
            for rows, stretches in zip(self.rows, self.stretches, strict=True)
        ]

    def warnings(self, polars: PolarMap) -> list[str]:
        """Gives a note for each size outside the map's valid range, and for damage that is taken to the tip."""
        # A finding's class has no sizes that its user gave, so only those that are extrapolated are worth a note.
        stretched = [np.maximum(each.sizes, polars.valid[0]) for stretches in self.stretches for each in stretches]
        sizes = np.vstack([np.concatenate(self.rows)[:, 1:], *stretched])
        found = sizes[sizes.any(axis=1)]
        ranges = list(zip(SIZE_NAMES, found.T, *polars.valid, strict=True)) if len(found) else []
        notes = [
            f"{name} reaches {each.max():g}, beyond the valid range of {low:g} to {high:g}: the result is extrapolated."
            for name, each, low, high in ranges
            if each.max() > high
        ] + [
            f"{name} is as small as {each.min():g}, below the valid range of {low:g} to {high:g}: the effect is scaled "
            "toward zero."
            for name, each, low, high in ranges
            if each.min() < low
        ]
        last_rows = [rows[-1] for rows in self.rows if len(rows)]
        if ends_r := [row[0] for row in last_rows if NEAR_TIP_R <= row[0] < 1 and row[1:].any()]:
            notes.append(f"The damage at r/R = {min(ends_r):g} is taken to reach the tip. A row of zeros would end it.")
        return notes


def _damaged(clean: Blade, rows: Floats, polars: PolarMap) -> Blade:
    if len(rows) == 0:
        return clean
    edges = clean.edges_m / clean.tip_radius_m
    inside = np.clip(edges, rows[0, 0], 1.0 if rows[-1, 0] >= NEAR_TIP_R else rows[-1, 0])
    sizes = np.array([np.interp((inside[1:] + inside[:-1]) / 2, rows[:, 0], column) for column in rows.T[1:]]).T
    share = (np.diff(inside) / np.diff(edges))[:, None]  # an element may be only partly damaged
    lift, drag = polars.damaged(sizes, clean.lift, clean.drag)
    return replace(clean, lift=clean.lift + share * (lift - clean.lift), drag=clean.drag + share * (drag - clean.drag))


def _with_stretches(clean: Blade, stretches: Sequence[ErodedStretch], polars: PolarMap) -> Blade:
    """Gives the blade on which each element has each damage's polars for the share of its span that has that damage."""
    edges_r = clean.edges_m / clean.tip_radius_m
    ends_r = np.clip([each[:2] for each in stretches], edges_r[0], 1.0)
    cuts_r = np.union1d(edges_r, ends_r)
    middles_r = (cuts_r[1:] + cuts_r[:-1]) / 2
    elements = np.searchsorted(edges_r[1:-1], middles_r)
    lift, drag, is_taken = clean.lift, clean.drag, np.zeros(len(middles_r), bool)
    for sizes in sorted({each.sizes for each in stretches}, key=lambda sizes: sizes[::-1], reverse=True):
        own_r = ends_r[[each.sizes == sizes for each in stretches]]
        has_it = ((own_r[:, :1] < middles_r) & (middles_r < own_r[:, 1:])).any(axis=0) & ~is_taken
        is_taken |= has_it
        share = (np.bincount(elements, np.diff(cuts_r) * has_it, len(edges_r) - 1) / np.diff(edges_r))[:, None]
        own_lift, own_drag = polars.damaged(np.tile(sizes, (len(share), 1)), clean.lift, clean.drag)
        lift, drag = lift + share * (own_lift - clean.lift), drag + share * (own_drag - clean.drag)
    return replace(clean, lift=lift, drag=drag)


@lru_cache(maxsize=8)
def _clean_surfaces(turbine: Turbine) -> RotorSurfaces:
    return RotorSurfaces.of([turbine.blade])


def _surfaces(turbine: Turbine, blades: Sequence[Blade]) -> RotorSurfaces:
    """Gives the surfaces of a rotor with these blades. A farm's sound blades are solved only once."""
    each = [_clean_surfaces(turbine) if blade is turbine.blade else RotorSurfaces.of([blade]) for blade in blades]
    return RotorSurfaces(*np.mean(each, axis=0))


def assess(
    turbine: Turbine, blades: list[Blade], mean_wind_m_s: float, weibull_shape: float, free_pitch: bool = False
) -> dict[str, Any]:
    """Gives these blades' loss of annual energy under fixed and under adapted control, with their curves.

    As in the paper, the pitch leaves fine pitch only above the clean rotor's rated wind, unless it is free.
    """
    fine_until_m_s = None if free_pitch else turbine.rated_wind_m_s
    sheet, clean, damaged = turbine.datasheet, _clean_surfaces(turbine), _surfaces(turbine, blades)
    new = best_curves(sheet, clean, fine_until_m_s)
    curves = {
        "clean": new,
        "fixed": curves_under(sheet, damaged, new.speed_rad_s, new.least_pitch_deg),
        "adaptive": best_curves(sheet, damaged, fine_until_m_s),
    }
    shares = Climate(mean_wind_m_s / math.gamma(1 + 1 / weibull_shape), weibull_shape).wind_shares(WIND_EDGES_M_S)
    mwh = {name: float(each.power_w @ shares) * YEAR_S / JOULES_PER_MWH for name, each in curves.items()}
    shown, tracking = np.flatnonzero(new.power_w), np.searchsorted(WIND_M_S, 0.75 * turbine.rated_wind_m_s)

    def in_thousands(values: Floats) -> Any:
        return (values[shown] / 1e3).round(2).tolist()

    return {
        "aep_clean_mwh": mwh["clean"],
        "aep_loss_pct": {name: 100 * (1 - mwh[name] / mwh["clean"]) for name in ("adaptive", "fixed")},
        "aep_loss_mwh": {name: mwh["clean"] - mwh[name] for name in ("adaptive", "fixed")},
        "tsr_opt": damaged.curve.tsr_opt,
        "tsr_clean": clean.curve.tsr_opt,
        "control": {
            name: {
                "tsr": float(each.speed_rad_s[tracking] * sheet.radius_m / WIND_M_S[tracking]),
                "pitch_deg": float(each.least_pitch_deg[tracking]),
            }
            for name, each in curves.items()
        },
        "mean_wind_m_s": mean_wind_m_s,
        "curves": {
            "wind_m_s": WIND_M_S[shown].tolist(),
            "power_kw": {name: in_thousands(each.power_w) for name, each in curves.items()},
            "thrust_kn": {name: in_thousands(thrust_n(sheet, each)) for name, each in curves.items()},
        },
        "sections": {
            "r_over_R": (turbine.blade.radius_m / sheet.radius_m).round(4).tolist(),
            "lift_to_drag_loss_pct": [glide_loss_pct(turbine.blade, blade).round(2).tolist() for blade in blades],
        },
    }


def glide_loss_pct(clean: Blade, damaged: Blade) -> Floats:
    """Gives each element's loss of lift over drag at a working angle of attack."""
    before, after = (blade.lift[:, WORKING_ATTACK] / blade.drag[:, WORKING_ATTACK] for blade in (clean, damaged))
    return np.where(before > 1, 100 * (1 - after / np.maximum(before, 1)), 0.0)


def equivalent_wear(turbine: Turbine, blades: list[Blade]) -> tuple[float, float]:
    """Gives the lift loss and drag rise of the learner's model that change Cp most as these blades do."""
    best_tsr = turbine.table.clean.tsr_opt
    working = np.ix_((0.8 * best_tsr < TSR) & (1.35 * best_tsr > TSR), (PITCH_DEG >= 0) & (PITCH_DEG <= 4))
    cp = _surfaces(turbine, blades).cp[working]

    def misfit(wear: Floats) -> Floats:
        return np.ravel(turbine.table.cp_surface(1 - wear[0], 1 + wear[1])[working] - cp)

    fit = least_squares(misfit, [0.1, 0.5], bounds=([0, 0], [0.6, 9]))
    return float(fit.x[0]), float(fit.x[1])
