"""This module gives what a slower rotor in the rain buys at one site, and where it breaks even, as plain data."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.optimize import brentq

from twin.control.costs import LifetimeCosts
from twin.control.esm_front import ParetoFront, PlanSet
from twin.control.esm_strategies import Plan, Strategy, StrategyOptimiser
from twin.control.options import AUTO, Options
from twin.control.prices import Prices
from twin.erosion.blade_state import Evidence, blade_state
from twin.erosion.element_losses import eroded_rotor
from twin.erosion.pricing import Winds
from twin.erosion.wear_rate import Peers
from twin.operations.esm_activations import SHOWER_S, Activations, counted, estimated, mean_shower_s
from twin.operations.esm_advice import esm_advice
from twin.operations.esm_sequence import rotor_speeds, run_sequence
from twin.physics.climate import Climate
from twin.physics.damage import RADII_R, RAIN_MM_H, damage_table
from twin.physics.steady import WIND_EDGES_M_S, WIND_M_S, power_curves_w
from twin.physics.turbine import Turbine
from twin.physics.weather import WeatherRecord

SHOWN_RAIN_MM_H = (0.2, 1.0, 5.0, 20.0)
TABLE_RAIN_MM_H = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0)
FRONT_POINTS, TRIED_PLANS = 40, 241
ERODED = (0.9, 2.0)  # the lift and drag factors of a fully rough leading edge: Heine's P40
MEAN_WIND_RANGE_M_S = (3.5, 14.0)
_WIND_KEYS = "weibull_scale_m_s", "weibull_shape", "rain_scale_factor", "rain_shape_factor"


class KnownBlades(NamedTuple):
    """This is what is known of the blades that a study is for, with the winds in which they run."""

    evidence: Evidence
    peers: Peers | None
    winds: Winds


@dataclass(frozen=True)
class Question:
    """A question is a site and a strategy, with a budget or a life to reach."""

    climate: Climate
    strategy: Strategy
    aep_budget_pct: float | Literal["auto"]
    life_years: float | None = None  # a target, in place of the budget
    weather: WeatherRecord | None = None
    prices: Prices = Prices()  # noqa: RUF009 (frozen)
    blades: KnownBlades | None = None  # a twin's, in place of a new coating


def study(turbine: Turbine, options: Options, question: Question) -> dict[str, Any]:
    """Chooses the plan that the question asks for, and gives its life, its cost and every strategy's front."""
    table, climate = damage_table(turbine, options.coating, options.effects), question.climate
    optimiser, strategy = StrategyOptimiser(turbine, table, climate, options.esm.min_rotor_speed_rpm), question.strategy
    most_pct = optimiser.at_effort(Strategy.WIND_AND_RAIN, 1).aep_loss_pct
    budgets_pct = np.linspace(0, 1, FRONT_POINTS + 1) ** 1.5 * most_pct * 1.0001
    fronts = {each: [optimiser.for_budget(each, budget) for budget in budgets_pct] for each in Strategy}
    front = PlanSet(optimiser, fronts[strategy]).front(climate)
    blades = question.blades or _new_coating(turbine, options, climate, front.tip_per_year)
    state = blade_state(blades.evidence._replace(spared_share=0.0), blades.peers)
    costs = LifetimeCosts(state, blades.winds, question.prices, step=1)
    efforts = [optimiser.at_effort(strategy, effort) for effort in np.linspace(0, 1, TRIED_PLANS)]
    tried = list({(plan.aep_loss_pct, plan.life_years): plan for plan in reversed(efforts)}.values())[::-1]
    tried_front = PlanSet(optimiser, tried).front(climate)
    gains_pct = costs.case_gains_pct(tried_front)
    best = costs.best(gains_pct.mean(axis=-1))
    if question.life_years:
        plan = optimiser.for_life(strategy, question.life_years)
    elif question.aep_budget_pct == AUTO:
        plan = tried[best]
    else:
        plan = optimiser.for_budget(strategy, question.aep_budget_pct)
    chosen, weather = PlanSet(optimiser, [fronts[strategy][0], plan]).front(climate), question.weather
    return {
        "advice": esm_advice(costs, tried_front, gains_pct, best),
        "strategy": strategy,
        "life_years": optimiser.life_years,
        "life_years_with_esm": plan.life_years,
        "life_extension": plan.life_extension,
        "aep_loss_pct": plan.aep_loss_pct,
        "aep_mwh": costs.aep_mwh,
        "auto": question.aep_budget_pct == AUTO and not question.life_years,
        "tip": _tip(blades, costs, float(chosen.tip_share[1])),
        "life_years_by_radius": {str(r): optimiser.life_years_at(index) for index, r in enumerate(RADII_R)},
        "rain": {key: getattr(climate, f"rain_{key}") for key in ("fraction_pct", "log_mean", "log_sd")},
        "wind": {key: getattr(climate, key) for key in _WIND_KEYS},
        "sequence": run_sequence(turbine, table, plan, weather)._asdict() if weather and _has_wind(weather) else None,
        "break_even": _break_even(costs, front, chosen, tried[best].aep_loss_pct)
        | {
            "erosion_loss_pct": _erosion_loss_pct(turbine, climate),
            "mean_wind_m_s": _break_even_wind_m_s(turbine, optimiser, climate),
        },
        "fronts": {
            each: {"budget_pct": budgets_pct.tolist()}
            | {key: [getattr(point, key) for point in plans] for key in ("aep_loss_pct", "life_extension")}
            for each, plans in fronts.items()
        },
        "speed_limits": _speed_limits(turbine, plan),
        "speed_table": _speed_table(turbine, plan),
        "activations": _activations(turbine, optimiser, plan, weather, options.esm.hold_s)._asdict(),
        "notes": _notes(question, plan, options.esm.min_rotor_speed_rpm),
    }


def _new_coating(turbine: Turbine, options: Options, climate: Climate, per_year: float) -> KnownBlades:
    years = options.observed_incubation_years, options.prices.horizon_years
    evidence = Evidence.new(eroded_rotor(turbine), per_year, *years, climate.yearly_damage_cv)
    return KnownBlades(evidence, None, Winds.of(climate))


def _has_wind(weather: WeatherRecord) -> bool:
    return bool((weather.rain_known & ~np.isnan(weather.wind_m_s)).any())


def _tip(blades: KnownBlades, costs: LifetimeCosts, tip_share: float) -> dict[str, Any]:
    """Gives the life of the coating where it wears first, at the rate that is known of it."""
    spared = blade_state(blades.evidence._replace(spared_share=1 - tip_share), blades.peers)
    return {
        "life_years": costs.state.life_years._asdict(),
        "life_years_with_esm": spared.life_years._asdict(),
        "repair": costs.repair(tip_share).as_json(),
        **costs.state.rate.as_json(),
    }


def _break_even(costs: LifetimeCosts, front: ParetoFront, chosen: ParetoFront, best_pct: float) -> dict[str, Any]:
    gains_pct, gain_mwh = costs.gains_pct(front), float(costs.gains_pct(chosen)[1]) / 100 * costs.aep_mwh
    prices = costs.prices
    return {
        "horizon_years": costs.state.years_left,
        "repair_mwh": costs.work.repair_mwh,
        "repair_is_assumed": not prices.are_given,
        "net_gain_mwh_per_year": gain_mwh,
        "net_gain_per_year": prices.energy_per_mwh and gain_mwh * prices.energy_per_mwh,
        "best_budget_pct": best_pct,
        "budget_pct": float(front.aep_loss_pct[gains_pct >= 0].max(initial=best_pct)) if best_pct else 0.0,
        "net_gains_mwh_per_year": (gains_pct / 100 * costs.aep_mwh).tolist(),
    }


def _erosion_loss_pct(turbine: Turbine, climate: Climate) -> float:
    curves = np.array([turbine.table.clean.cp, turbine.table.degraded(*ERODED).cp])
    power_w = power_curves_w(turbine.datasheet, curves, turbine.table.clean.tsr_opt, WIND_M_S)
    clean_w, eroded_w = power_w @ climate.wind_shares(WIND_EDGES_M_S)
    return float(100 * (1 - eroded_w / clean_w))


def _break_even_wind_m_s(turbine: Turbine, optimiser: StrategyOptimiser, climate: Climate) -> float | None:
    """Gives the site's mean wind below which slowing fully in all rain costs less than running eroded.

    Erosion costs energy below rated wind, and the mode mostly above it (Barfknecht 2024, ch. 2, Fig. 2.11).
    """

    def excess_pct(mean_m_s: float) -> float:
        site = replace(climate, weibull_scale_m_s=mean_m_s / math.gamma(1 + 1 / climate.weibull_shape))
        return optimiser.moved_to(site).at_effort(Strategy.WIND, 1).aep_loss_pct - _erosion_loss_pct(turbine, site)

    low, high = MEAN_WIND_RANGE_M_S
    return float(brentq(excess_pct, low, high, xtol=0.01)) if excess_pct(low) < 0 < excess_pct(high) else None


def _speed_limits(turbine: Turbine, plan: Plan) -> dict[str, Any]:
    sheet = turbine.datasheet
    shown = np.flatnonzero((sheet.cut_in_m_s < WIND_M_S) & (sheet.cut_out_m_s > WIND_M_S))[::2]
    speeds = {"0": plan.normal_speed}
    speeds |= {f"{rain:g}": plan.speed[np.abs(np.log(RAIN_MM_H / rain)).argmin()] for rain in SHOWN_RAIN_MM_H}
    rpm = {
        rain: (np.minimum(speed, plan.normal_speed)[shown] * sheet.rated_rotor_speed_rpm).round(3).tolist()
        for rain, speed in speeds.items()
    }
    return {"wind_m_s": WIND_M_S[shown].tolist(), "rpm_by_rain_mm_h": rpm}


def _speed_table(turbine: Turbine, plan: Plan) -> dict[str, Any]:
    """Gives the rotor's speed at round values of the wind and the rain, as a controller would store it."""
    sheet = turbine.datasheet
    wind_m_s = np.arange(math.ceil(sheet.cut_in_m_s), math.floor(sheet.cut_out_m_s) + 1.0)
    speeds = {}
    for rain_mm_h in TABLE_RAIN_MM_H:
        speeds["0"], speeds[f"{rain_mm_h:g}"] = rotor_speeds(turbine, plan, wind_m_s, np.full_like(wind_m_s, rain_mm_h))
    rpm = {rain: (speed * sheet.rated_rotor_speed_rpm).round(2).tolist() for rain, speed in speeds.items()}
    return {"wind_m_s": wind_m_s.tolist(), "rpm_by_rain_mm_h": rpm}


def _activations(
    turbine: Turbine, optimiser: StrategyOptimiser, plan: Plan, weather: WeatherRecord | None, hold_s: float
) -> Activations:
    if weather is not None and _has_wind(weather):
        return counted(turbine, plan, weather, hold_s)
    return estimated(plan, optimiser.shares, hold_s, SHOWER_S if weather is None else mean_shower_s(weather))


def _notes(question: Question, plan: Plan, least_rpm: float | None) -> list[str]:
    stops = question.strategy is Strategy.STOP and not least_rpm
    limit = "stopping in nearly all rain" if stops else "the minimum rotor speed in all rain"
    if not plan.exhausted or (question.aep_budget_pct == AUTO and not question.life_years):
        return []
    if question.life_years:
        return [f"The target of {question.life_years:g} years is out of reach: {limit} gives {plan.life_years:.1f}."]
    return [
        f"The budget of {question.aep_budget_pct:g} % is more than the mode can spend: {limit} costs "
        f"{plan.aep_loss_pct:.2f} %, which is the largest useful budget and is used here."
    ]
