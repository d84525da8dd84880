"""This module makes the entries of a twin's summary that are against new blades, in energy and in money."""

from typing import Any

import numpy as np

from twin.assembly.parts import TwinParts
from twin.base.events import Change, Inspected, OtherFinding, days_of, most_urgent_first
from twin.base.intervals import Interval, interval_json
from twin.base.units import iso_date
from twin.control.costs import LifetimeCosts
from twin.control.probing import Method
from twin.erosion.element_losses import eroded_rotor
from twin.erosion.observations import classes_found
from twin.erosion.wear_rate import Peers

SHOWN_RADII_R = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1.0)
_INTERVALS = ("aep_loss_pct", "mwh_per_year", "money_per_year", "erosion_class")


def known_costs(twin: TwinParts, peers: Peers | None) -> LifetimeCosts | None:
    """Gives the state of the blades with its costs, or None where neither rain nor any evidence tells of them."""
    has_evidence = twin.erosion.has_own_evidence or twin.erosion.has_sure_loss or peers is not None
    is_known = twin.memory.account.rain_known or has_evidence or twin.setpoint.tsr != twin.clean_tsr
    return twin.esm_planner.lifetime_costs(peers) if is_known and twin.today >= 0 else None


def wear_summary(twin: TwinParts, costs: LifetimeCosts | None) -> dict[str, Any]:
    """Gives what the blades cost today against new ones, where their erosion is, and their last inspection."""
    prices = twin.options.prices
    known = {"currency": prices.currency, "inspection": _inspection(twin), "urgent": urgent_findings(twin)}
    if costs is None:
        unknown = dict.fromkeys(("aep_mwh", "laminate_chance", "classes_by_radius", "repair"))
        return {name: interval_json(None) for name in _INTERVALS} | unknown | {"basis": "prior", "evidence": []} | known
    state, today = costs.state, costs.today
    shown = np.abs(state.cases.rotor.radius_r - np.array(SHOWN_RADII_R)[:, None]).argmin(axis=1)
    by_radius = [
        {str(radius_r): Interval(*each)._asdict() for radius_r, each in zip(SHOWN_RADII_R, blade, strict=True)}
        for blade in today.classes[:, shown].tolist()
    ]
    return {
        **today.wear.as_json(prices.energy_per_mwh),
        "aep_mwh": costs.aep_mwh,
        "erosion_class": today.worst_class._asdict(),
        "laminate_chance": today.laminate_chance,
        "classes_by_radius": by_radius,
        "repair": costs.next_repair.as_json(),
        **state.rate.basis(),
        **known,
    }


def setpoint_gain(twin: TwinParts, costs: LifetimeCosts | None) -> dict[str, Any] | None:
    """Gives what the passive learner's set-point wins in a year, before and after its erosion, if it has moved."""
    condition, tsr, price = twin.condition, twin.setpoint.tsr, twin.options.prices.energy_per_mwh
    is_seeking = twin.options.learning.method is Method.EXTREMUM_SEEKING
    if costs is None or condition is None or tsr == twin.clean_tsr or is_seeking:
        return None
    value = twin.esm_planner.setpoint_value(costs)
    # Lost lift moves the best λ, so its interval gives that of the gain.
    cp = twin.turbine.table.curves(np.minimum(condition.lift_factor, 1), condition.wear[1])
    gains_mwh, erosion_mwh = value.gain_mwh(cp, tsr).tolist(), value.erosion_mwh(tsr)
    gain_mwh = Interval(gains_mwh[0], min(gains_mwh), max(gains_mwh))
    net_mwh = Interval(*(each - erosion_mwh for each in gain_mwh))
    return {
        "mwh_per_year": gain_mwh._asdict(),
        "added_damage_pct": 100 * (value.damage_share(tsr) - 1),
        "erosion_mwh_per_year": erosion_mwh,
        "net_mwh_per_year": net_mwh._asdict(),
        "net_money_per_year": interval_json(Interval(*(each * price for each in net_mwh)) if price else None),
    }


def inspections_of(twin: TwinParts) -> list[Inspected]:
    """Gives the inspections that have taken effect, in order."""
    events = twin.monitor.learner.events
    return [event for event in events if isinstance(event, Inspected) and event.day <= twin.today]


def urgent_findings(twin: TwinParts) -> list[dict[str, Any]]:
    """Gives the findings that are not erosion, the most urgent first, from the last inspection that listed any kind.

    A repair of the leading edges does not mend them, so only a later inspection clears them.
    """
    listing = [each for each in inspections_of(twin) if each.result.others is not None]
    if not listing:
        return []
    others: list[OtherFinding] = sorted(
        listing[-1].result.others or (), key=lambda each: most_urgent_first(each.category)
    )
    return [each._asdict() | {"date": iso_date(listing[-1].day)} for each in others]


def _inspection(twin: TwinParts) -> dict[str, Any] | None:
    if not (inspections := inspections_of(twin)):
        return None
    last, rotor = inspections[-1], eroded_rotor(twin.turbine)
    repairs = [day for day in days_of(twin.monitor.learner.events, Change.REPAIR) if last.day <= day <= twin.today]
    return {
        "date": iso_date(last.day),
        "blade_names": list(last.result.blade_names) or [str(n + 1) for n in range(twin.turbine.blade.count)],
        "blade_classes": rotor.blade_classes(classes_found(rotor, last.result)).round(1).tolist(),
        "has_erosion": bool(classes_found(rotor, last.result).any()),
        "is_repaired_since": bool(repairs),
    }
