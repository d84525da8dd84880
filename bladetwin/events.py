"""This module turns work and inspections on site into the events that a twin takes."""

from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adapters.blades import load_surrogate
from adapters.signals import matching
from adapters.site import InspectionTable, Visit, most_urgent_first
from twin.base.errors import InputError
from twin.base.events import MOST_TIP_LOSS_PCT, STATED_CLASS_SD, Change, InspectionResult, OtherFinding
from twin.base.units import DAY_US
from twin.erosion.element_losses import eroded_rotor
from twin.operations.inspection import equivalent_wear, glide_loss_pct
from twin.physics.blade import Blade
from twin.physics.damage import HEADLINE, RADII_R
from twin.physics.delamination import SEVERITY_SIZES, Correlation, PolarMap
from twin.physics.turbine import Turbine
from twin.state.packing import unpack

SHOWN_NAMES = 12


def work_in(event: dict[str, Any]) -> tuple[Change, int, InspectionResult | None]:
    """Gives a stored event as `TurbineTwin.record` and `retract` take it."""
    return Change(event["kind"]), event["time_us"], result_of(event) if "size" in event else None


def result_of(inspection: dict[str, Any]) -> InspectionResult:
    """Gives the result that a stored inspection holds."""
    return unpack(InspectionResult, [*InspectionResult.of(inspection["size"])[:4], *inspection.get("found", ())])


def same_event(one: dict[str, Any], other: dict[str, Any]) -> bool:
    """Tells whether two events are the same work on the same day.

    A result may have been through a file of text, one of format 1 lacks the last figure, and those of formats 1
    and 2 lack "found".
    """
    is_same_work = (one["kind"], one["time_us"] // DAY_US) == (other["kind"], other["time_us"] // DAY_US)
    if "found" in one and "found" in other and result_of(one)[4:] != result_of(other)[4:]:
        return False
    return is_same_work and np.allclose(one.get("size", ())[:3], other.get("size", ())[:3], rtol=1e-12, atol=0)


def polar_map(surrogate: Path | None) -> PolarMap:
    """Gives the map from damage to polars: the surrogate in this file, or else the correlation."""
    return Correlation() if surrogate is None else load_surrogate(surrogate)


def visit_event(turbine: Turbine, visit: Visit, polars: PolarMap) -> dict[str, Any]:
    """Gives the event for a visit, without its time."""
    return inspection_event(turbine, visit.erosion.blades(turbine.blade, polars), visit.class_sd, visit.others)


def one_inspection(
    table: InspectionTable, name: str, turbine: Turbine, time_us: int | None, polars: PolarMap
) -> tuple[Visit, list[str]]:
    """Gives a turbine's visit of about that time, or its latest, and notes for the user."""
    own, name_notes = table.choose(name)
    visit, visit_notes = table.visit_at(own, turbine.blade, time_us)
    return visit, [*table.notes([visit]), *name_notes, *visit_notes, *visit.erosion.warnings(polars)]


def farm_inspections(
    table: InspectionTable,
    known: Collection[str],
    turbine_of: Callable[[str], Turbine],
    polars: PolarMap,
    undated_us: int | None = None,
) -> tuple[list[tuple[str, dict[str, Any], Visit]], list[str]]:
    """Gives each visit to a known turbine with that turbine's name and its dated event, and notes for the user."""
    if not table.turbines and len(known) != 1:
        raise InputError(f'{table.name}: names no turbine, and there are {len(known)}. Add a column "Turbine".')
    meant: dict[str | None, str | None] = {own: matching(own, known) for own in table.turbines} or {None: min(known)}
    if not any(meant.values()):
        listed, held = ", ".join(table.turbines[:SHOWN_NAMES]), ", ".join(sorted(known)[:SHOWN_NAMES]) or "none yet"
        raise InputError(f"{table.name}: none of its turbines is known. It has {listed}, and the twin has {held}.")
    visits = [(name, each) for own, name in meant.items() if name for each in table.visits(own, turbine_of(name).blade)]
    events, notes = [], table.notes(visit for _, visit in visits)
    for name, visit in visits:
        if (time_us := visit.time_us or undated_us) is None:
            way_out = 'Add a column "Date", or give the date with `record inspections --at`, or in --events.'
            raise InputError(table.date_problem or f"{table.name}: the inspection of {name} has no date. {way_out}")
        events.append((name, visit_event(turbine_of(name), visit, polars) | {"time_us": time_us}, visit))
        notes += visit.erosion.warnings(polars)
    if absent := [str(own) for own, name in meant.items() if name is None]:
        notes.append(f"{table.name} also has rows for {', '.join(absent)}, which the twin lacks. They were left out.")
    if undated_us is not None and any(visit.time_us for _, visit in visits):
        notes.append(f"{table.name}: rows that have a date keep it. --at is for those without one.")
    return events, list(dict.fromkeys(notes))


def urgent_findings(others: Mapping[str, Sequence[OtherFinding]]) -> list[dict[str, Any]]:
    """Gives the turbines' findings that are not erosion as outputs have them, the most urgent first."""
    listed = [(name, finding) for name, findings in others.items() for finding in findings]
    listed.sort(key=lambda each: most_urgent_first(each[1]))
    return [{"turbine": name} | finding._asdict() for name, finding in listed]


def named_classes(turbine: Turbine, names: Sequence[str], classes: ArrayLike) -> list[dict[str, Any]]:
    """Gives each blade's name and whole Task 46 class as outputs have them, for classes over [blade, element]."""
    found = zip(names, eroded_rotor(turbine).blade_classes(np.asarray(classes)), strict=True)
    return [{"name": name, "class": min(int(each + 0.5), len(SEVERITY_SIZES) - 1)} for name, each in found]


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
