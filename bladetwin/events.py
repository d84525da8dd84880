"""This module turns work and inspections on site into the events that a twin takes."""

from pathlib import Path
from typing import Any

import numpy as np

from adapters.blades import load_surrogate
from adapters.site import read_inspection
from bladetwin.settings import Settings
from twin.base.events import MOST_TIP_LOSS_PCT, STATED_CLASS_SD, Change, InspectionResult, OtherFinding
from twin.base.units import DAY_US
from twin.erosion.element_losses import eroded_rotor
from twin.operations.inspection import equivalent_wear, glide_loss_pct
from twin.physics.blade import Blade
from twin.physics.damage import HEADLINE, RADII_R
from twin.physics.delamination import Correlation, PolarMap
from twin.physics.turbine import Turbine
from twin.state.packing import unpack


def work_in(event: dict[str, Any]) -> tuple[Change, int, InspectionResult | None]:
    """Gives a stored event as `TurbineTwin.record` and `retract` take it."""
    return Change(event["kind"]), event["time_us"], result_of(event) if "size" in event else None


def result_of(inspection: dict[str, Any]) -> InspectionResult:
    """Gives the result that a stored inspection holds."""
    return unpack(InspectionResult, [*InspectionResult.of(inspection["size"])[:4], *inspection.get("found", ())])


def same_event(one: dict[str, Any], other: dict[str, Any]) -> bool:
    """Tells whether two events are the same work on the same day.

    A result may have been through a file of text, and one of format 1 lacks the last figure.
    """
    is_same_work = (one["kind"], one["time_us"] // DAY_US) == (other["kind"], other["time_us"] // DAY_US)
    return is_same_work and np.allclose(one.get("size", ())[:3], other.get("size", ())[:3], rtol=1e-12, atol=0)


def inspected_blades(
    settings: Settings, turbine: Turbine, path: Path, surrogate: Path | None, name: str | None
) -> tuple[list[Blade], str, list[str]]:
    """Reads an inspection, and gives the blades, the name of the map from damage to polars, and notes for the user."""
    inspection, notes = read_inspection(path, turbine, settings.read_options(), name)
    polars: PolarMap = Correlation() if surrogate is None else load_surrogate(surrogate)
    return inspection.blades(turbine.blade, polars), polars.name, notes + inspection.warnings(polars)


def inspection_event(
    turbine: Turbine,
    blades: list[Blade],
    class_sd: float = STATED_CLASS_SD,
    others: tuple[OtherFinding, ...] | None = None,
) -> dict[str, Any]:
    """Gives the event, as it is stored but without its time, for an inspection that found these blades.

    Its "size" has the first four fields of an `InspectionResult`, and "found" has the others.
    """
    radius_r, radii_r = RADII_R[HEADLINE], turbine.blade.radius_m / turbine.datasheet.radius_m
    lost_pct = np.array([glide_loss_pct(turbine.blade, blade) for blade in blades])
    implied_pct = float(np.interp(radius_r, radii_r, lost_pct.mean(axis=0))) / radius_r**3
    worst_pct = float(lost_pct[:, turbine.blade.wearing].max())  # further in, it is not the rain's doing
    losses_pct = [min(max(each, 0.0), MOST_TIP_LOSS_PCT) for each in (implied_pct, worst_pct)]
    classes = eroded_rotor(turbine).classes_of(blades).round(3).tolist()
    found = [classes, class_sd, others and [list(each) for each in others]]
    return {"kind": "inspection", "size": [*equivalent_wear(turbine, blades), *losses_pct], "found": found}
