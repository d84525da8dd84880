"""This module carries out a farm study: it finds the layout and the turbines, ages them, and runs the wake model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from adapters.signals import matching
from adapters.site import read_layout
from adapters.wakes import PyWakeFarm, horns_rev
from bladetwin.jobs.farm_ageing import WearRules
from bladetwin.jobs.status import read_store
from bladetwin.jobs.stored_farm import NO_DIRECTIONS, places_of, seen_farm
from bladetwin.jobs.study_climate import SHORT_RECORD_DAYS, StudySite
from bladetwin.jobs.study_settings import at_site, turbine_notes, unused_notes
from bladetwin.settings import Settings
from bladetwin.settings.turbine import TurbineSettings, flat_turbine
from replay.report.words import some_of
from replay.run import Run
from twin.base.errors import InputError
from twin.base.units import DAY_S
from twin.control.prices import Prices
from twin.erosion.element_losses import eroded_rotor
from twin.operations.farm_study import Ageing, Sampling, imposed, study_farm
from twin.operations.layout import FarmLayout, Rose
from twin.physics.climate import WIND
from twin.physics.turbine import Turbine
from twin.physics.weather import SECTORS

HORNS_REV = "hornsrev1"
V80 = TurbineSettings(
    rotor_diameter_m=80,
    hub_height_m=70,
    rated_power_kw=2000,
    min_rotor_speed_rpm=9,
    rated_rotor_speed_rpm=18.1,
    cut_in_m_s=4,
    power_coefficient=0.443,  # its power curve has 996 kW at 9 m/s
)


@dataclass(frozen=True)
class FarmQuestion:
    """A `FarmQuestion` holds what the flags of `bladetwin farm` ask for."""

    layout: str
    site: StudySite
    sampling: Sampling
    rules: WearRules
    prices: Prices
    tip_loss_pct: float | None
    from_state: bool


def farm_study(settings: Settings, question: FarmQuestion, on_progress: Callable[[float], None]) -> dict[str, Any]:
    """Gives the farm's lost energy by year and its ranked repairs, with notes on all that was assumed."""
    notes: list[str] = []
    layout, rose, site = _place(settings, question, notes)
    kinds = dict(zip(layout.names, _kinds(settings, layout, question, notes), strict=True))
    runs = _stored_runs(settings, layout, notes) if question.from_state else {}
    built = {kind: at_site(flat_turbine(kind), settings) for kind in dict.fromkeys(kinds.values())}
    turbines = {name: runs[name].twin.turbine if name in runs else built[kind] for name, kind in kinds.items()}
    seen = seen_farm(list(runs.values())) if runs else None
    if seen is not None:
        if NO_DIRECTIONS not in seen.notes or NO_DIRECTIONS in notes:
            rose, notes = seen.rose, [note for note in notes if note != NO_DIRECTIONS] + seen.notes
        site = _as_seen(site, runs)

    if question.tip_loss_pct is None:
        ageings, rates, wear_notes = question.rules.aged(settings.options(), site, turbines, runs)
        sampling = question.sampling
    else:
        ageings, rates = _imposed(turbines, runs, question.tip_loss_pct), []
        sampling = question.sampling._replace(draws=1)
        wear_notes = [
            f"A tip loss of {question.tip_loss_pct:g} % is imposed on every turbine, whatever its state or age."
        ]
    if seen is not None:
        ageings = [replace(each, seen_winds=each.seen_winds or seen.winds) for each in ageings]
    wakes = PyWakeFarm(list(turbines.values()), layout, rose)
    found = study_farm(layout, wakes, ageings, sampling, question.prices, on_progress)
    for repair in found["repairs"] if rates else ():
        repair |= {key: rates[layout.names.index(repair["turbine"])][key] for key in ("basis", "evidence")}
    for each in (*found["years"], *found["repairs"]) if question.tip_loss_pct is not None else ():
        each["tip_loss_pct"] = question.tip_loss_pct

    notes += wear_notes
    if len({turbine.datasheet.hub_height_m for turbine in turbines.values()}) > 1:
        notes.append("All hub heights get the same free wind.")
    notes += dict.fromkeys(note for kind in built for note in turbine_notes(kind))
    return (
        found
        | (rates[0] if rates else {})
        | {
            "draws": question.sampling.draws,
            "from_state": question.from_state,
            "notes": _site_notes(question, site) + notes + _unused(settings, question, site),
        }
    )


def _site_notes(question: FarmQuestion, site: StudySite) -> list[str]:
    is_rain_unused = question.tip_loss_pct is not None and site.climate.left_at_default() == ["rain"]
    return [note for note in site.notes if not (is_rain_unused and note in site.climate.default_notes())]


def _unused(settings: Settings, question: FarmQuestion, site: StudySite) -> list[str]:
    if question.from_state:
        return unused_notes(settings, "farm, from state")
    return unused_notes(settings, "farm" if question.tip_loss_pct is None else "farm, imposed", site.overrides)


def _imposed(turbines: dict[str, Turbine], runs: dict[str, Run], tip_loss_pct: float) -> list[Ageing]:
    cases = {turbine: imposed(eroded_rotor(turbine), tip_loss_pct) for turbine in set(turbines.values())}
    winds = {name: run.twin.esm_planner.winds()._replace(energy_sd=0.0) for name, run in runs.items()}
    return [Ageing(cases[turbine], np.ones(1), seen_winds=winds.get(name)) for name, turbine in turbines.items()]


def _place(settings: Settings, question: FarmQuestion, notes: list[str]) -> tuple[FarmLayout, Rose, StudySite]:
    """Gives the layout, the wind rose, and the site, whose wind may now be that of Horns Rev."""
    site = question.site
    if question.layout.lower() != HORNS_REV:
        kinds = [settings.turbine_settings(name) for name in settings.turbines]
        if settings.turbine.given() or not kinds:
            kinds.insert(0, settings.turbine)
        least_m = min(flat_turbine(kind).datasheet.rotor_diameter_m for kind in kinds)
        layout, file_notes = read_layout(Path(question.layout), least_m, settings.read_options())
        rose = site.weather and site.weather.rose(site.climate)
        notes += file_notes
        if rose is None:
            notes.append(NO_DIRECTIONS)
        return layout, rose or [(1 / SECTORS, site.climate)] * SECTORS, site
    layout, rose = horns_rev(site.climate)
    if site.weather is not None and not np.isnan(site.weather.wind_m_s).all():
        notes.append("The energy rests on Horns Rev's own wind rose. The weather file gives only the damage.")
        return layout, rose, site
    climate = site.climate.with_wind(np.sum([each.moments(share)[WIND] for share, each in rose], axis=0))
    own = [note for note in site.notes if note not in site.climate.default_notes()] + climate.default_notes()
    wind = dict.fromkeys(("weibull_scale_m_s", "weibull_shape"), "Horns Rev brings its own wind")
    return layout, rose, StudySite(climate, site.weather, own, site.overrides | wind)


def _kinds(settings: Settings, layout: FarmLayout, question: FarmQuestion, notes: list[str]) -> list[TurbineSettings]:
    """Gives the settings of each turbine in the layout."""
    described = [matching(name, settings.turbines) for name in layout.names]
    default = settings.turbine_settings(None) if not any(described) else settings.turbine
    if not default.given() and question.layout.lower() == HORNS_REV:
        default = V80
    if settings.turbines and not default.given() and None in described:
        name = layout.names[described.index(None)]
        raise InputError(
            f"{name} is in the layout, but no turbine is given for it. Add [turbine], or [turbines.{name}]."
        )
    if strays := [name for name, own in settings.turbines.items() if name not in described and own != default]:
        notes.append(f"The layout has no {', '.join(strays)}, so [turbines.{strays[0]}] is not used.")
    return [settings.turbines[name].over(default) if name else default for name in described]


def _stored_runs(settings: Settings, layout: FarmLayout, notes: list[str]) -> dict[str, Run]:
    """Gives the stored turbines' runs, by their names in the layout."""
    runs = {run.name: run for run in read_store(settings, with_history=False)[0] if run.twin.today >= 0}
    places = places_of(layout, list(runs.values()))
    if not places:
        raise InputError(f"none of the layout's turbines has a twin. The state has: {', '.join(runs) or 'none'}.")
    placed = {layout.names[place]: runs[name] for name, place in places.items()}
    if new := [name for name in layout.names if name not in placed]:
        notes.append(f"There is no twin for {some_of(new)}. Each starts as new, in the mean of the twins' winds.")
    if unplaced := [name for name in runs if name not in places]:
        notes.append(f"The layout lacks {some_of(unplaced)}, so the study does too.")
    notes += [f"{run.name}: {warning}" for run in placed.values() for warning in run.warnings]
    return placed


def _as_seen(site: StudySite, runs: dict[str, Run]) -> StudySite:
    """Gives the site with notes on what the twins have seen of it. New coats among them get their rain."""
    twins = {name: run.twin for name, run in runs.items()}
    notes = ["The energy is that of the winds in which the twins have run, which the wakes have already slowed."]
    if (days := min(twin.memory.ledger.covered_s for twin in twins.values()) / DAY_S) < SHORT_RECORD_DAYS:
        is_set = "wind" not in next(iter(twins.values())).options.climate.left_at_default()
        rest = "so those of [site] count too" if is_set else "so a year's energy is uncertain"
        notes.append(f"Those are from as few as {days:.3g} days, {rest}.")
    if site.weather is not None:
        return site._replace(notes=[*site.notes, *notes, "The weather file gives the rain of the years to come."])
    if dry := [name for name, twin in twins.items() if not twin.memory.account.rain_known]:
        source = "De Kooy's climate, unless [site] is set" if site.climate.left_at_default() else "[site]"
        notes.append(f"There is no rain data for {some_of(dry)}, so the yearly wear is that of {source}.")
    wettest = max(twins.values(), key=lambda twin: twin.memory.account.rain_known_s)
    return StudySite(wettest.esm_planner.in_force.climate, None, notes, {})
