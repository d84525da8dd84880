"""This module finds how each turbine of a farm study starts and wears: as its twin has it, or as a new coat."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from bladetwin.jobs.study_climate import StudySite
from replay.report.lives import life_text
from replay.report.words import UNTIL_INSPECTED, some_of
from replay.run import Run
from twin.base.arrays import Floats
from twin.base.intervals import Interval
from twin.control.esm_strategies import StrategyOptimiser
from twin.control.options import Options
from twin.erosion.blade_state import Evidence, blade_state
from twin.erosion.element_losses import eroded_rotor
from twin.erosion.growth import VISBECH_GROWTH_PCT
from twin.erosion.wear_rate import WearRate, rests_on
from twin.operations.esm_sequence import run_sequence
from twin.operations.farm_study import Ageing, new_coats
from twin.physics.damage import TIP, damage_table
from twin.physics.turbine import Turbine

_TYPICAL_SCORES = np.array([-1.34, -0.45, 0.45, 1.34])  # four equally likely years, with a standard deviation of 1


class Aged(NamedTuple):
    """These are each turbine's ageing and rate of wear, with notes on what they rest on."""

    ageings: list[Ageing]
    rates: list[dict[str, Any]]
    notes: list[str]


@dataclass(frozen=True)
class WearRules:
    """The `WearRules` hold what the flags of `bladetwin farm` say of the wear to come."""

    growth_pct: float
    scatter: float
    damage_factor: float | None

    def aged(self, options: Options, site: StudySite, turbines: dict[str, Turbine], runs: dict[str, Run]) -> Aged:
        """Ages the turbines, of which some may have a stored twin. Both are by their names in the layout."""
        new = [name for name in turbines if name not in runs]
        # The first of each type stands for it.
        firsts = {turbines[name]: name for name in reversed(new)}
        coats = {turbine: self._new(options, site, turbine, name) for turbine, name in firsts.items()}
        found = {name: coats[turbines[name]][:2] for name in new}
        found |= {name: self._stored(options, site, run) for name, run in runs.items()}
        notes = [note for *_, note in reversed(coats.values())]
        if new:
            notes.append(
                f"Assumed of new coats: the tip loses {self.growth_pct:g} points of lift over drag in as long again as "
                f"it took to start; turbines scatter by {100 * self.scatter:g} %; and none runs the erosion-safe mode."
            )
        if unknown := [name for name in runs if not found[name][1].evidence]:
            notes.append(f"The wear of {some_of(unknown)} is {UNTIL_INSPECTED}, as it rests on {rests_on(())}.")
        rates = [found[name][1].as_json() for name in turbines]
        if (factor := self.damage_factor) is not None:
            rates = [WearRate(Interval(factor, factor, factor), ()).as_json() | {"basis": "given"}] * len(rates)
            notes.append("--damage-factor overrules the prior, inspections and observed_incubation_years from now on.")
        return Aged([found[name][0] for name in turbines], rates, notes)

    def _new(self, options: Options, site: StudySite, turbine: Turbine, name: str) -> tuple[Ageing, WearRate, str]:
        yearly, horizon_years = _yearly_exposure(options, turbine, site), options.prices.horizon_years
        per_year, yearly_cv = float(yearly.mean()), site.climate.yearly_damage_cv
        observed_years = options.observed_incubation_years
        evidence = Evidence.new(eroded_rotor(turbine), per_year, observed_years, horizon_years, yearly_cv)
        state = blade_state(evidence)
        life = life_text(state.life_years._asdict(), horizon_years) if state.rate.evidence else UNTIL_INSPECTED
        basis = rests_on(state.rate.evidence)
        if self.damage_factor is not None:
            years = min(1 / (self.damage_factor * per_year), horizon_years)
            life, basis = life_text(Interval(years, years, years)._asdict(), horizon_years), "--damage-factor"
        note = f"The life of a new coating on {name}, until its tips start to erode, is {life}. That rests on {basis}."
        ageing = Ageing(new_coats(evidence), yearly / per_year, self.scatter)
        return self._ruled(ageing, per_year), state.rate, note

    def _stored(self, options: Options, site: StudySite, run: Run) -> tuple[Ageing, WearRate]:
        """Gives a twin's ageing, in the rain that it has seen unless a weather file gives that to come."""
        twin = run.twin
        costs, seen_per_year = twin.esm_planner.lifetime_costs(run.peers), twin.esm_planner.in_force.per_year
        yearly = seen_per_year * _typical_shares(site)
        if site.weather is not None:
            yearly = _yearly_exposure(options, twin.turbine, site)
        shares = yearly / seen_per_year * (1 - costs.state.spared_share)
        return self._ruled(Ageing(costs.state.cases, shares, seen_winds=costs.winds), seen_per_year), costs.state.rate

    def _ruled(self, ageing: Ageing, exposure_per_year: float) -> Ageing:
        cases = ageing.cases
        if self.damage_factor is not None:
            cases = replace(cases, damage_per_year=np.full_like(cases.damage, self.damage_factor * exposure_per_year))
        return replace(ageing, cases=cases, pace=self.growth_pct / VISBECH_GROWTH_PCT)


def _yearly_exposure(options: Options, turbine: Turbine, site: StudySite) -> Floats:
    """Gives each year's damage at the tip: from the record, or else scattered about the climate's mean."""
    table = damage_table(turbine, options.coating, options.effects)
    yearly = {} if site.weather is None else run_sequence(turbine, table, None, site.weather, TIP).yearly_damage
    if len(yearly) > 1:
        return np.array(list(yearly.values()))
    return _typical_shares(site) / StrategyOptimiser(turbine, table, site.climate).life_years_at(TIP)


def _typical_shares(site: StudySite) -> Floats:
    spread = np.exp(site.climate.yearly_damage_cv * _TYPICAL_SCORES)
    return np.asarray(spread / spread.mean())
