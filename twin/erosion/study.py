"""What a slower rotor in the rain buys at one site, as plain data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.erosion.climate import Climate
from twin.erosion.damage import RADII_R, RAIN_MM_H, damage_table
from twin.erosion.economics import Prices, break_even_wind_m_s, erosion_loss_pct, yearly_cost_mwh
from twin.erosion.sequence import run_sequence
from twin.erosion.strategies import WIND_M_S, Plan, Planner, Strategy
from twin.erosion.weather import Weather
from twin.options import Options
from twin.turbine import Turbine
from twin.units import JOULES_PER_MWH, YEAR_S

SHOWN_RAIN_MM_H = (0.2, 1.0, 5.0, 20.0)
FRONT_POINTS = 40


@dataclass(frozen=True)
class Question:
    climate: Climate
    strategy: Strategy
    aep_budget_pct: float
    life_years: float | None = None  # a target, in place of the budget
    weather: Weather | None = None
    prices: Prices = Prices()  # noqa: RUF009 (frozen)


def study(turbine: Turbine, options: Options, question: Question) -> dict[str, Any]:
    table, climate = damage_table(turbine, options.coating, options.effects), question.climate
    planner, strategy = Planner(turbine, table, climate), question.strategy
    plan = (
        planner.for_life(strategy, question.life_years)
        if question.life_years
        else planner.for_budget(strategy, question.aep_budget_pct)
    )
    most_pct = planner.at_effort(Strategy.WIND_AND_RAIN, 1).aep_loss_pct
    budgets_pct = np.linspace(0, 1, FRONT_POINTS + 1) ** 1.5 * most_pct * 1.0001
    fronts = {each: [planner.for_budget(each, budget) for budget in budgets_pct] for each in Strategy}
    weather = question.weather
    with_wind = weather is not None and (weather.rain_known & ~np.isnan(weather.wind_m_s)).any()
    return {
        "strategy": strategy,
        "life_years": planner.life_years,
        "life_years_with_esm": plan.life_years,
        "life_extension": plan.life_extension,
        "aep_loss_pct": plan.aep_loss_pct,
        "aep_mwh": planner.mean_power_w * YEAR_S / JOULES_PER_MWH,
        "life_years_by_radius": {str(r): planner.life_years_at(index) for index, r in enumerate(RADII_R)},
        "rain": {
            "fraction_pct": climate.rain_fraction_pct,
            "log_mean": climate.rain_log_mean,
            "log_sd": climate.rain_log_sd,
        },
        "wind": {"weibull_scale_m_s": climate.weibull_scale_m_s, "weibull_shape": climate.weibull_shape},
        "sequence": run_sequence(turbine, table, plan, weather)._asdict() if weather and with_wind else None,
        "break_even": _break_even(turbine, planner, question, plan, fronts[strategy])
        | {"mean_wind_m_s": break_even_wind_m_s(turbine, table, climate)},
        "fronts": {
            each: {"budget_pct": budgets_pct.tolist()}
            | {key: [getattr(point, key) for point in front] for key in ("aep_loss_pct", "life_extension")}
            for each, front in fronts.items()
        },
        "speed_limits": _speed_limits(turbine, plan),
        "notes": _notes(question, plan),
    }


def _break_even(
    turbine: Turbine, planner: Planner, question: Question, plan: Plan, front: list[Plan]
) -> dict[str, Any]:
    eroded_pct, prices = erosion_loss_pct(turbine, question.climate), question.prices
    costs_mwh = np.array([yearly_cost_mwh(each, planner.mean_power_w, eroded_pct, prices) for each in [*front, plan]])
    *gains_mwh, gain_mwh = (costs_mwh[0] - costs_mwh).tolist()
    return {
        "erosion_loss_pct": eroded_pct,
        "horizon_years": prices.horizon_years,
        "net_gain_mwh_per_year": gain_mwh,
        "net_gain_per_year": prices.energy_per_mwh and gain_mwh * prices.energy_per_mwh,
        "best_budget_pct": front[int(np.argmax(gains_mwh))].aep_loss_pct,
        "budget_pct": max(each.aep_loss_pct for each, gain in zip(front, gains_mwh, strict=True) if gain >= 0),
        "net_gains_mwh_per_year": gains_mwh,
    }


def _speed_limits(turbine: Turbine, plan: Plan) -> dict[str, Any]:
    sheet = turbine.datasheet
    shown = np.flatnonzero((sheet.cut_in_m_s < WIND_M_S) & (sheet.cut_out_m_s > WIND_M_S))[::2]
    rows = {f"{rain:g}": plan.speed[np.abs(np.log(RAIN_MM_H / rain)).argmin()] for rain in SHOWN_RAIN_MM_H}
    speeds = {"0": plan.normal_speed} | rows
    rpm = {rain: (speed[shown] * sheet.rated_rotor_speed_rpm).round(3).tolist() for rain, speed in speeds.items()}
    return {"wind_m_s": WIND_M_S[shown].tolist(), "rpm_by_rain_mm_h": rpm}


def _notes(question: Question, plan: Plan) -> list[str]:
    limit = (
        "stopping in nearly all rain" if question.strategy is Strategy.STOP else "the minimum rotor speed in all rain"
    )
    if not plan.exhausted:
        return []
    if question.life_years:
        return [f"The target of {question.life_years:g} years is out of reach: {limit} gives {plan.life_years:.1f}."]
    return [
        f"The budget of {question.aep_budget_pct:g} % is more than the mode can spend: {limit} costs "
        f"{plan.aep_loss_pct:.2f} %, which is the largest useful budget and is used here."
    ]
