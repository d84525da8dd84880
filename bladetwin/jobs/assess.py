"""This module does `assess`, which prices the erosion in an inspection table and lists its other findings."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adapters.signals import matching
from adapters.site import InspectionTable, Visit
from adapters.tables import Table
from bladetwin.events import named_classes, polar_map, urgent_findings
from bladetwin.jobs.study_settings import check_ranges, one_turbine, turbine_notes, unused_notes
from bladetwin.settings import Settings
from twin.base.errors import InputError
from twin.control.prices import ASSUMED_LAMINATE_FACTOR
from twin.erosion.element_losses import eroded_rotor
from twin.erosion.pricing import BladeStates, Winds, wear_of
from twin.operations.inspection import assess
from twin.physics.climate import Climate
from twin.physics.turbine import Turbine

RAYLEIGH_SHAPE = 2.0
_RANGES = {"mean_wind_m_s": (3, 15), "weibull_shape": (1, 6), "energy_price": (1e-6, 1e9), "repair_cost": (0, 1e12)}


@dataclass(frozen=True)
class AssessOptions:
    """An `AssessOptions` holds what the caller gives in place of the settings, or beside them."""

    turbine: str | None = None
    mean_wind_m_s: float | None = None
    weibull_shape: float | None = None
    energy_price: float | None = None
    repair_cost: float | None = None
    surrogate: Path | None = None
    free_pitch: bool = False

    def __post_init__(self) -> None:
        check_ranges(self, _RANGES)


def assess_table(
    source: Path | Table, settings: Settings, options: AssessOptions, advance: Callable[[float], None] = lambda _: None
) -> dict[str, Any]:
    """Gives the assessment of one turbine, or of each if the table has several. `advance` is told the share done."""
    pricer, table = _Pricer(settings, options), InspectionTable(source, settings.read_options())
    is_farm = options.turbine is None and len(table.turbines) > 1
    names, name_notes = (table.turbines, []) if is_farm else _only(table, options.turbine)
    read = {}
    for name in names:  # all are read first, so that a bad row does not wait for the pricing
        turbine, type_notes = _turbine(settings, name, options.turbine)
        visit, visit_notes = table.visit_at(name, turbine.blade, None)
        own_notes = [*name_notes, *visit_notes, *visit.erosion.warnings(pricer.polars), *type_notes]
        read[name] = turbine, visit, own_notes
    found, farm_notes = {}, table.notes(visit for _, visit, _ in read.values())
    for name, (turbine, visit, own_notes) in read.items():
        found[name], price_notes = pricer.priced(turbine, visit)
        found[name]["notes"] = [*table.notes([visit]), *own_notes, *price_notes, *pricer.notes]
        farm_notes += [*own_notes, *price_notes]
        advance(len(found) / len(read))
    if not is_farm:
        return {"turbine": options.turbine or names[0]} | found[names[0]]
    worst_first = sorted(table.turbines, key=lambda name: -found[name]["wear"]["mwh_per_year"]["value"])
    return {
        "turbines": {name: {"turbine": name} | found[name] for name in worst_first},
        "urgent": urgent_findings({name: read[name][1].others or () for name in table.turbines}),
        "notes": list(dict.fromkeys([*farm_notes, *pricer.notes])),
    }


def _only(table: InspectionTable, name: str | None) -> tuple[list[str | None], list[str]]:
    own, notes = table.choose(name)
    return [own], notes


def _turbine(settings: Settings, listed: str | None, chosen: str | None) -> tuple[Turbine, list[str]]:
    """Gives the type of the turbine that was chosen, or that the table names, and notes on it."""
    sections = [matching(name, settings.turbines) for name in (chosen, listed) if name]
    if (section := next(filter(None, sections), None)) is not None:
        return one_turbine(settings, section)
    if listed is None or chosen is not None or (len(settings.turbines) == 1 and not settings.turbine.given()):
        return one_turbine(settings, chosen)
    if settings.turbines and not settings.turbine.given():
        raise InputError(f"{listed} has no type. Add [turbines.{listed}], or a [turbine] section for all the others.")
    return one_turbine(settings, listed)[0], turbine_notes(settings.turbine)


class _Pricer:
    """A `_Pricer` holds the wind, the prices and the polars that all turbines of a table are priced with."""

    def __init__(self, settings: Settings, options: AssessOptions) -> None:
        site, overrides = settings.site, {}
        shape = options.weibull_shape or site.weibull_shape or RAYLEIGH_SHAPE
        mean_over_scale = math.gamma(1 + 1 / shape)
        if options.mean_wind_m_s is not None:
            self._mean_wind_m_s = options.mean_wind_m_s
            overrides["weibull_scale_m_s"] = "--mean-wind-m-s takes its place"
        elif site.weibull_scale_m_s is not None:
            self._mean_wind_m_s = site.weibull_scale_m_s * mean_over_scale
        else:
            raise InputError("the site's wind is not given: pass --mean-wind-m-s, or set [site] weibull_scale_m_s")
        self._climate, self._free_pitch = Climate(self._mean_wind_m_s / mean_over_scale, shape), options.free_pitch
        self._prices = settings.prices.with_flags(options.energy_price, options.repair_cost)
        self.polars, self.notes = polar_map(options.surrogate), unused_notes(settings, "assess", overrides)

    def priced(self, turbine: Turbine, visit: Visit) -> tuple[dict[str, Any], list[str]]:
        """Gives one visit's assessment, and notes on its prices."""
        prices, rotor, blades = self._prices, eroded_rotor(turbine), visit.erosion.blades(turbine.blade, self.polars)
        price, classes = prices.energy_per_mwh, rotor.classes_of(blades).round(3)
        wear = wear_of(rotor, BladeStates.as_read(classes, visit.class_sd), Winds.of(self._climate)).as_json(price)
        repair, notes = self._repair(bool(rotor.reaches_laminate(classes)), wear["money_per_year"])
        found: dict[str, Any] = {
            "date": visit.date,
            "blades": named_classes(turbine, visit.blade_names, classes),
            "wear": wear,
            "repair": repair,
            "currency": prices.currency,
            "urgent": [finding._asdict() for finding in visit.others or ()],
        }
        found |= assess(turbine, blades, self._mean_wind_m_s, self._climate.weibull_shape, self._free_pitch)
        yearly = price and {control: mwh * price for control, mwh in found["aep_loss_mwh"].items()}
        payback_years = _payback_years(prices.repair, yearly["fixed"] if yearly else None)
        return found | {"polars": self.polars.name, "loss_per_year": yearly, "payback_years": payback_years}, notes

    def _repair(self, reaches_laminate: bool, money: dict[str, float | None]) -> tuple[dict[str, Any], list[str]]:
        """Gives the price of the repair that these blades need, with its payback, and a note if it was assumed."""
        cost, notes = self._prices.repair, []
        if reaches_laminate and self._prices.laminate_repair is not None:
            cost = self._prices.laminate_repair
        elif reaches_laminate and cost is not None:
            cost *= ASSUMED_LAMINATE_FACTOR
            notes.append(
                "Where the laminate shows, a repair was assumed to cost twice as much. Set [prices] laminate_repair."
            )
        ends = {"value": "value", "low": "high", "high": "low"}
        payback_years = {end: _payback_years(cost, money[other]) for end, other in ends.items()}
        return {"reaches_laminate": reaches_laminate, "cost": cost, "payback_years": payback_years}, notes


def _payback_years(cost: float | None, money_per_year: float | None) -> float | None:
    return cost / money_per_year if cost is not None and money_per_year and money_per_year > 1e-6 else None
