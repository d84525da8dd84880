"""This module carries out the study of the erosion-safe mode, for a new coating or for a stored twin."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import polars as pl

from adapters.output import make_folder, replacing
from adapters.signals import matching
from adapters.tables import Table
from bladetwin.jobs.status import read_store
from bladetwin.jobs.study_climate import SHORT_RECORD_DAYS, StudySite, find_site
from bladetwin.jobs.study_settings import one_turbine, turbine_notes, unused_notes
from bladetwin.settings import Settings
from replay.run import Run
from twin.base.errors import InputError
from twin.base.units import DAY_S
from twin.control.esm_strategies import Strategy
from twin.control.options import AUTO
from twin.operations.esm_study import KnownBlades, Question, study
from twin.twin import TurbineTwin

PAPER_SITE = "de-kooy"
_RANGES = {
    "wind_scale": (0.1, 10),
    "aep_budget_pct": (0, 100),
    "life_years": (0.01, 1e4),
    "energy_price": (1e-6, 1e9),
    "repair_cost": (0, 1e12),
}


@dataclass(frozen=True)
class EsmRequest:
    """An `EsmRequest` holds what the flags of `bladetwin esm` ask for, and refuses what makes no sense."""

    turbine: str | None
    from_state: bool
    site: str | None
    weather: Path | Table | None
    wind_scale: float | None
    strategy: str | None
    aep_budget_pct: float | Literal["auto"] | None
    life_years: float | None
    energy_price: float | None
    repair_cost: float | None

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            value = getattr(self, name)
            if value is None or (name, value) == ("aep_budget_pct", AUTO):
                continue
            if isinstance(value, str) or math.isnan(value) or not least <= value <= most:
                raise InputError(f"{name} is {value!r}, but must be a number from {least:g} to {most:g}")
        if self.site not in (None, PAPER_SITE):
            raise InputError(f'site is {self.site!r}, but the only named one is "{PAPER_SITE}"')
        if self.strategy not in (None, *Strategy):
            raise InputError(f"strategy is {self.strategy!r}, but must be one of {', '.join(Strategy)}")
        if self.aep_budget_pct is not None and self.life_years is not None:
            raise InputError("choose --aep-budget-pct or --life-years, not both")
        if self.from_state and (self.site, self.weather, self.wind_scale) != (None, None, None):
            raise InputError("--from-state takes the twin's own climate, so it goes without --site and --weather")


def esm_study(settings: Settings, request: EsmRequest) -> dict[str, Any]:
    """Gives the study as `bladetwin esm --json` prints it."""
    options, prices = settings.options(), settings.prices.with_flags(request.energy_price, request.repair_cost)
    settings.prices.check_energy_price(prices)
    if request.from_state:
        run = _stored_run(settings, request.turbine)
        twin, name = run.twin, run.name
        planner, turbine = twin.esm_planner, twin.turbine
        blades = KnownBlades(twin.erosion.evidence(planner.usual_exposure()), run.peers, planner.winds())
        site = StudySite(planner.in_force.climate, None, [*run.warnings, *_twin_notes(twin)], {})
        notes = turbine_notes(settings.turbine_settings(run.name)) + unused_notes(settings, "esm, from state")
    else:
        (turbine, notes), name, blades = one_turbine(settings, request.turbine), None, None
        site = find_site(settings, request.site is not None, request.weather, request.wind_scale)
        notes += unused_notes(settings, "esm", site.overrides)
    if (least_rpm := options.esm.min_rotor_speed_rpm or 0) >= (rated_rpm := turbine.datasheet.rated_rotor_speed_rpm):
        raise InputError(
            f"[esm] min_rotor_speed_rpm is {least_rpm:g}, but the rotor's rated speed is {rated_rpm:.3g} rpm, "
            "so the mode could never slow it"
        )
    budget_pct = options.esm.aep_budget_pct if request.aep_budget_pct is None else request.aep_budget_pct
    strategy = Strategy(request.strategy or options.esm.strategy)
    question = Question(site.climate, strategy, budget_pct, request.life_years, site.weather, prices, blades)
    found = study(turbine, options, question)
    found["notes"] += site.notes + notes
    found["rain"]["rejected"] = site.weather.rejected if site.weather else 0
    return found | {"turbine": name}


def write_speed_limits(folder: Path, found: dict[str, Any]) -> None:
    """Writes the plan as speed_limits.csv, with a row for each wind and a column for each rain."""
    table = found["speed_table"]
    speeds = {f"rpm_at_{rain}_mm_h": rpm for rain, rpm in table["rpm_by_rain_mm_h"].items()}
    make_folder(folder)
    with replacing(folder / "speed_limits.csv") as partial_file:
        pl.DataFrame({"wind_m_s": table["wind_m_s"], **speeds}).write_csv(partial_file)


def _stored_run(settings: Settings, name: str | None) -> Run:
    runs = {run.name: run for run in read_store(settings, with_history=False)[0] if run.twin.today >= 0}
    if not runs:
        raise InputError("no turbine has a state to start from. Run `bladetwin replay FILE --save-state` first.")
    if name is None and len(runs) == 1:
        return next(iter(runs.values()))
    if name is None or (found := matching(name, runs)) is None:
        missing = "" if name is None else f"{name} has no twin, so "
        raise InputError(f"{missing}choose a turbine with --turbine: {', '.join(runs)}")
    return runs[found]


def _twin_notes(twin: TurbineTwin) -> list[str]:
    days, notes = twin.memory.account.rain_known_s / DAY_S, []
    if days < SHORT_RECORD_DAYS:
        seen = f"only {days:.3g} days of rain data" if days else "no rain data"
        notes = [f"The twin has {seen}, so its climate also rests on [site].", *twin.options.climate.default_notes()]
    if twin.erosion.is_undated:
        notes.append("The coating's age is not known. Set [site] commissioned.")
    return notes
