"""This module is the Python API of the study of the erosion-safe mode."""

import json
from pathlib import Path
from typing import Any, Literal

from adapters.output import to_json, write_report
from bladetwin.api import Config, File, Frame, _settings, _side_source
from bladetwin.jobs.esm import EsmRequest, esm_study, write_speed_limits
from replay.report.esm import esm_page
from replay.report.render import study_report


def esm(
    config: Config = None,
    *,
    model: str | None = None,
    turbine: str | None = None,
    from_state: bool = False,
    site: Literal["de-kooy"] | None = None,
    weather: File | Frame | None = None,
    wind_scale: float | None = None,
    strategy: Literal["s", "c", "v", "vi"] | None = None,
    aep_budget_pct: float | Literal["auto"] | None = None,
    life_years: float | None = None,
    energy_price: float | None = None,
    repair_cost: float | None = None,
    out: File | None = None,
) -> dict[str, Any]:
    """Weighs a slower rotor in the rain, and gives what `bladetwin esm --json` prints. `out` is as its --out."""
    settings, climate = _settings(config, model), (site, _side_source(weather), wind_scale)
    request = EsmRequest(turbine, from_state, *climate, strategy, aep_budget_pct, life_years, energy_price, repair_cost)
    found = esm_study(settings, request)
    if out is not None:
        write_speed_limits(Path(out), found)
        write_report(Path(out), found, study_report(esm_page(found), settings.shareable()))
    return dict(json.loads(to_json(found)))
