"""This module carries out a farm study: it finds the layout and the turbines, ages them, and runs the wake model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from twin.erosion.eroded_rotor import eroded_rotor
from twin.erosion.life import Life, LifeInputs, life_of

from adapters.signals import matching
from adapters.site import read_layout
from adapters.wakes import PyWakeFarm, horns_rev
from bladetwin.jobs.status import read_store
from bladetwin.jobs.study_climate import StudySite
from bladetwin.jobs.study_settings import at_site, turbine_notes, unused_notes
from bladetwin.settings import Settings
from bladetwin.settings.turbine import TurbineSettings, flat_turbine
from replay.run import Run
from twin.base.errors import InputError
from twin.base.intervals import Z_95, Interval
from twin.control.esm_strategies import StrategyOptimiser
from twin.erosion.growth import TIP_LOSSES_PCT, Growth
from twin.erosion.wear_rate import rate_summary, rests_on
from twin.operations.esm_sequence import run_sequence
from twin.operations.farm_study import Ageing, Losses, study_farm
from twin.operations.layout import FarmLayout, Rose
from twin.physics.climate import WIND
from twin.physics.damage import TIP, damage_table
from twin.physics.turbine import Turbine
from twin.physics.weather import SECTORS
from twin.twin import TurbineTwin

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
    years: int
    draws: int
    seed: int
    growth: Growth
    scatter: float
    damage_factor: float | None
    tip_loss_pct: float | None
    from_state: bool


def farm_study(settings: Settings, question: FarmQuestion, on_progress: Callable[[float], None]) -> dict[str, Any]:
    """Gives the farm's lost energy by year and its ranked repairs, with notes on all that was assumed."""
    notes: list[str] = []
    layout, rose, site = _place(settings, question, notes)
    kinds = _kinds(settings, layout, question, notes)
    built = {kind: at_site(flat_turbine(kind), settings) for kind in dict.fromkeys(kinds)}
    turbines = [built[kind] for kind in kinds]
    imposed_pct = question.tip_loss_pct
    if imposed_pct is not None:
        losses_pct = np.full((question.draws, question.years + 1, len(kinds)), imposed_pct)
        losses = Losses(losses_pct, losses_pct[:, -1])
        rate: dict[str, Any] = {}
        notes.append(f"A tip loss of {imposed_pct:g} % is imposed on every turbine, whatever its state or age.")
    else:
        ageing, rate = _ageing(settings, turbines, layout, replace(question, site=site), notes)
        losses = ageing.tip_losses_pct(question.years, question.draws, question.seed)
    found = study_farm(layout, PyWakeFarm(turbines, layout, rose), losses, on_progress)
    if len({turbine.datasheet.hub_height_m for turbine in turbines}) > 1:
        notes.append("All hub heights get the same free wind.")
    notes += dict.fromkeys(note for kind in built for note in turbine_notes(kind))
    notes += unused_notes(settings, "farm" if imposed_pct is None else "farm, imposed", site.overrides)
    is_rain_unused = imposed_pct is not None and site.climate.left_at_default() == ["rain"]
    site_notes = [note for note in site.notes if not (is_rain_unused and note in site.climate.default_notes())]
    return found | rate | {"draws": question.draws, "notes": site_notes + notes}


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
            notes.append("No wind direction is known, so all are taken as equally likely.")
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


def _ageing(
    settings: Settings, turbines: list[Turbine], layout: FarmLayout, question: FarmQuestion, notes: list[str]
) -> tuple[Ageing, dict[str, Any]]:
    """Gives the model of how the coatings age, and the first turbine's rate of wear with what that rests on."""
    options, growth = settings.options(), question.growth
    yearly = {turbine: _yearly_exposure(settings, turbine, question.site) for turbine in dict.fromkeys(turbines)}
    lives = [
        life_of(LifeInputs.new(float(yearly[turbine].mean()), options.observed_incubation_years, 0.0))
        for turbine in turbines
    ]
    start = np.zeros((len(turbines), 2))
    stored = _stored_runs(settings, layout, notes) if question.from_state else {}
    for index, run in stored.items():
        twin = run.twin
        life = twin.esm_planner.life(run.peers) if twin.memory.account.rain_known else None
        start[index] = _damage_of(twin, life, growth)
        lives[index] = life or lives[index]
    rate = rate_summary(lives[0].rate)
    rests = f"That rests on {rests_on(lives[0].rate.evidence)}."
    if (factor := question.damage_factor) is not None:
        rate = {"rate_factor": Interval(factor, factor, factor)._asdict(), "basis": "given", "evidence": []}
        rests = "That is --damage-factor, which overrules the prior, inspections and observed_incubation_years."
    value, high, low = (1 / (each * yearly[turbines[0]].mean()) for each in rate["rate_factor"].values())
    years = f"{value:.3g} years" + (f" ({low:.2g} to {high:.3g})" if factor is None else "")
    notes.append(
        f"A new coating on {layout.names[0]} starts to erode at the tip after {years}. {rests} Assumed: the tip loses "
        f"{growth.tip_loss_pct:g} points of lift over drag in the next such period; turbines scatter by "
        f"{100 * question.scatter:g} %; and none runs the erosion-safe mode."
    )
    exposure = np.array([yearly[turbine] for turbine in turbines]).T
    rates = [life.rate for life in lives] if factor is None else factor
    return Ageing(exposure, rates, start, growth, question.scatter), rate


def _yearly_exposure(settings: Settings, turbine: Turbine, site: StudySite) -> np.ndarray:
    """Gives each year's damage at the tip: from the record, or else scattered about the climate's mean."""
    options = settings.options()
    table = damage_table(turbine, options.coating, options.effects)
    yearly = {} if site.weather is None else run_sequence(turbine, table, None, site.weather, TIP).yearly_damage
    if len(yearly) > 1:
        return np.array(list(yearly.values()))
    spread = np.exp(site.climate.yearly_damage_cv * np.array([-1.34, -0.45, 0.45, 1.34]))
    return np.asarray(spread / spread.mean() / StrategyOptimiser(turbine, table, site.climate).life_years_at(TIP))


def _stored_runs(settings: Settings, layout: FarmLayout, notes: list[str]) -> dict[int, Run]:
    """Gives the stored turbines' runs, by their places in the layout."""
    runs = {run.name: run for run in read_store(settings, with_history=False)[0]}
    names = [matching(name, runs) for name in layout.names]
    if not any(names):
        raise InputError(f"none of the layout's turbines has a twin. The state has: {', '.join(runs) or 'none'}.")
    if None in names:
        example = layout.names[names.index(None)]
        notes.append(f"{names.count(None)} turbines have no twin, such as {example}, and start as new.")
    return {index: runs[name] for index, name in enumerate(names) if name}


def _damage_of(twin: TurbineTwin, life: Life | None, growth: Growth) -> tuple[float, float]:
    """Gives the tip's damage and its standard deviation. A learned loss of Cp counts as the damage behind it."""
    learned = twin.condition
    if learned is not None and learned.cp_loss_pct.value > 0:
        losses_pct = np.interp(learned.cp_loss_pct, eroded_rotor(twin.turbine).cp_loss_pct, TIP_LOSSES_PCT)
        value, low, high = growth.damage(losses_pct).tolist()
        return value, (high - low) / (2 * Z_95)
    return (float(np.nan_to_num(twin.memory.account.headline)) if life is None else life.tip_damage.value), 0.0
