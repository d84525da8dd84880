"""This module defines `bladetwin farm`, the study of erosion across a farm with wakes."""

from pathlib import Path
from typing import Annotated

from bladetwin.cli.options import Config, EnergyPrice, Json, Model, Out, RepairCost, WindScale, settings_from
from bladetwin.cli.parameters import flag, number, option, whole_number


def farm(
    layout: Annotated[str, option("hornsrev1|FILE", "A file has turbine, x_m and y_m.")],
    config: Config = None,
    model: Model = None,
    weather: Annotated[Path | None, option("FILE", "[default: the settings' site]")] = None,
    wind_scale: WindScale = None,
    years: Annotated[int, whole_number("Repairs are ranked after these.", 0, 40)] = 10,
    draws: Annotated[int, whole_number("Of the Monte Carlo.", 1, 2000)] = 250,
    seed: Annotated[int, whole_number(None, 0)] = 0,
    damage_factor: Annotated[
        float | None, number("Multiplies the rain damage. [default: the learned rate factor]", 0.01, 1e4)
    ] = None,
    growth_pct: Annotated[
        float, number("Tip loss of lift over drag, one incubation period after it starts.", 0.1, 65)
    ] = 15,
    scatter_pct: Annotated[float, number("Of the damage rate, between turbines.", 0, 100)] = 25,
    tip_loss_pct: Annotated[float | None, number("Impose this loss on all, in place of the weather.", 0, 65)] = None,
    from_state: Annotated[bool, flag("--from-state", "Start from the running twins.")] = False,
    energy_price: EnergyPrice = None,
    repair_cost: RepairCost = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Follow erosion across a farm with wakes, and rank the repairs.

    \b
    Examples:
      bladetwin farm --layout hornsrev1 --weather uurgeg_235_2011-2020.zip --wind-scale 1.6 --years 10
      bladetwin farm --layout layout.csv -c twin.toml --from-state --years 0
    """
    from bladetwin.cli import terminal
    from bladetwin.jobs.farm import FarmQuestion, farm_study
    from bladetwin.jobs.farm_ageing import WearRules
    from bladetwin.jobs.study_climate import find_site
    from replay.report.costs import farm_page
    from twin.operations.farm_study import Sampling

    settings = settings_from(config, model)
    prices = settings.prices.with_flags(energy_price, repair_cost)
    site = find_site(settings, False, weather, wind_scale)
    rules = WearRules(growth_pct, scatter_pct / 100, damage_factor)
    question = FarmQuestion(layout, site, Sampling(years, draws, seed), rules, prices, tip_loss_pct, from_state)
    with terminal.working("Running the wake model", total=1) as on_progress:
        found = farm_study(settings, question, on_progress)
    terminal.show_study(found, farm_page(found), settings, out, as_json)
