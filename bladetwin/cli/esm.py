"""This module defines `bladetwin esm`, the study of the erosion-safe mode."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

import typer

from bladetwin.cli.options import Config, EnergyPrice, Json, Model, Out, RepairCost, WindScale, settings_from
from bladetwin.cli.parameters import flag, number, option

_AUTO = -1.0  # stands for "auto", as None means that the option is not given


def _budget(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) <= 100:
            return float(text)
    if text.strip().lower() != "auto":
        raise typer.BadParameter("must be a percentage from 0 to 100, or auto")
    return _AUTO


def esm(
    config: Config = None,
    model: Model = None,
    site: Annotated[
        Literal["de-kooy"] | None,
        typer.Option(help="The paper's climate, where rain does not come with wind. [default: the settings' site]"),
    ] = None,
    weather: Annotated[Path | None, option("FILE", "KNMI hourly, TOA5, or a plain table.")] = None,
    wind_scale: WindScale = None,
    strategy: Annotated[
        Literal["s", "c", "v", "vi"] | None, typer.Option(case_sensitive=False, help="[default: vi]")
    ] = None,
    aep_budget_pct: Annotated[
        float | None, typer.Option(metavar="X|auto", parser=_budget, help="The energy to spend. [default: 1]")
    ] = None,
    life_years: Annotated[float | None, number("A life to reach, in place of a budget.", 0.01, 1e4)] = None,
    energy_price: EnergyPrice = None,
    repair_cost: RepairCost = None,
    out: Out = None,
    as_json: Json = False,
    name: Annotated[str | None, option("NAME", "One of [turbines], or of the twins.", "--turbine")] = None,
    from_state: Annotated[bool, flag("--from-state", "Start from a running twin, not a new coating.")] = False,
) -> None:
    """Weigh coating life against the energy that a slower rotor in the rain costs.

    \b
    Examples:
      bladetwin esm --model iea15mw --site de-kooy --aep-budget-pct 1 --out esm
      bladetwin esm -c twin.toml --weather uurgeg_235_2011-2020.zip --wind-scale 1.77
      bladetwin esm -c twin.toml --from-state --turbine T03 --aep-budget-pct auto --out esm
    """
    from bladetwin.cli import terminal
    from bladetwin.jobs.esm import EsmRequest, esm_study, write_speed_limits
    from replay.report.esm import esm_page
    from twin.control.options import AUTO

    request = EsmRequest(
        turbine=name,
        from_state=from_state,
        site=site,
        weather=weather,
        wind_scale=wind_scale,
        strategy=strategy,
        aep_budget_pct=AUTO if aep_budget_pct == _AUTO else aep_budget_pct,
        life_years=life_years,
        energy_price=energy_price,
        repair_cost=repair_cost,
    )
    settings = settings_from(config, model)
    with terminal.working("Building the damage table"):
        found = esm_study(settings, request)
    if out is not None:
        write_speed_limits(out, found)
    terminal.show_study(found, esm_page(found), settings, out, as_json)
