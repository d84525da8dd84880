"""This module holds what a turbine has shown of its blades, in inspections and in its SCADA.

An exposure is the damage that the laboratory coating would have taken at the tip since this one was renewed. The rate
factor times the exposure is this coating's damage, and erosion starts at 1.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.base.events import InspectionResult
from twin.erosion.element_losses import CLASS_SPAN_R, ErodedRotor
from twin.erosion.growth import mass_loss_at
from twin.physics.blade import WORN_FROM_R

# The outer band says how far erosion has come, and the inner one how far in it reaches.
OUTER_R, INNER_R = (0.85, 1.0), (0.55, 0.85)


class Exposure(NamedTuple):
    """An exposure is the laboratory coating's damage at the tip since the last renewal, and how well it is known."""

    damage: float
    assumed_share: float  # from time without rain data
    is_undated: bool  # it counts from the record's start, and the coating may be older
    coat: int = 0  # the renewals before it


class InspectedErosion(NamedTuple):
    """This is what an inspection found, reduced to what bears on the rate of wear."""

    exposure: Exposure
    outer_mass_loss: float  # the mean of all blades over OUTER_R
    inner_mass_loss: float
    spread: float  # up to 1, where the worst blade has enough of class 1 to take that class
    class_sd: float


class ScadaLoss(NamedTuple):
    """A SCADA loss is the Cp that was lost between two days, with no inspection or repair between them."""

    earlier: Exposure
    later: Exposure
    loss_pct: float
    sd_pct: float
    is_sure: bool  # then it is not noise, and what erosion does not explain has another cause


class Inspections(NamedTuple):
    """These are one turbine's inspections in order, which is all that it shares with its peers."""

    found: tuple[InspectedErosion, ...] = ()
    per_year: float = 0.0  # the usual exposure, without the erosion-safe mode
    per_year_sd: float = 0.0  # in its logarithm


def inspected_erosion(rotor: ErodedRotor, exposure: Exposure, result: InspectionResult) -> InspectedErosion:
    """Reduces an inspection. Erosion further in than the outer 30 % alone is not the rain's doing."""
    classes = classes_found(rotor, result)
    mass_loss = mass_loss_at(classes).mean(axis=0)
    outer, inner = (np.average(mass_loss, weights=rotor.span_r * _within(rotor, band)) for band in (OUTER_R, INNER_R))
    eroded_r = np.minimum(classes, 1) @ (rotor.span_r * _within(rotor, (WORN_FROM_R, 1.0)))
    spread = min(float(eroded_r.max()) / CLASS_SPAN_R, 1.0)
    return InspectedErosion(exposure, float(outer), float(inner), spread, result.class_sd)


@lru_cache(maxsize=256)
def classes_found(rotor: ErodedRotor, result: InspectionResult) -> Floats:
    """Gives the classes over [blade, element] that an inspection found.

    Formats 1 and 2 kept only its worst loss, and its effect on the rotor. The worst class then runs in from the tip
    for as far as gives that effect.
    """
    blades, elements = rotor.turbine.blade.count, len(rotor.span_r)
    if result.classes:
        return np.resize(result.classes, (blades, elements))
    table = rotor.turbine.table
    worn = table.degraded(1 - result.lift_loss, 1 + result.drag_rise)
    lost_pct = 100 * (1 - worn.at(table.clean.tsr_opt) / table.clean.at(table.clean.tsr_opt))
    worst = np.median(rotor.classes_with_glide_loss(np.full(elements, result.worst_loss_pct))[elements // 2 :])
    reaches = worst * np.tri(elements + 1, elements, -1)[:, None, ::-1]
    return np.resize(reaches[np.abs(rotor.cp_loss_pct(reaches) - lost_pct).argmin()], (blades, elements))


def _within(rotor: ErodedRotor, band_r: tuple[float, float]) -> np.ndarray:
    return (band_r[0] < rotor.radius_r) & (rotor.radius_r <= band_r[1])
