"""This module puts the study of the erosion-safe mode into sentences and charts."""

from typing import Any

from replay.report.charts import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, Figure, bars, figure, line, points
from replay.report.coating import COATING_CAVEAT, net_amount, rate_words, repair_timing
from replay.report.lives import life_text
from replay.report.page import Grid, Page
from replay.report.prices import currency_of, price_facts
from replay.report.words import UNTIL_INSPECTED
from twin.erosion.wear_rate import rests_on
from twin.operations.esm_advice import INSPECT_FIRST, OFF

STRATEGY_NAMES = {"s": "S: stop", "c": "C: one limit", "v": "V: by wind", "vi": "VI: by wind and rain"}
_COLOURS = GREY, GREEN, BLUE, ORANGE, RED


def esm_page(study: dict[str, Any]) -> Page:
    """Gives the page for the result of `bladetwin esm`."""
    even, tip, advice = study["break_even"], study["tip"], study["advice"]
    loss_pct, loss_mwh = study["aep_loss_pct"], study["aep_loss_pct"] / 100 * study["aep_mwh"]
    life, life_with_esm = (
        life_text(tip[key], advice["years_left"]) if tip["evidence"] else UNTIL_INSPECTED
        for key in ("life_years", "life_years_with_esm")
    )
    buys = f"{study['life_extension']:.1f} times the life" + (
        f", which is then {life_with_esm}" * bool(tip["evidence"])
    )
    if tip["life_years"]["high"] == 0:
        buys = f"The rain then does {100 / study['life_extension']:.0f} % of its damage"
    answers = {
        "What should be done?": _advice(study),
        "How long will it last?": f"The coating's life is {life}. That rests on {rests_on(tip['evidence'])}.",
        "What does this plan cost?": f"{_percent(loss_pct)} of the annual energy, or {loss_mwh:,.0f} MWh a year.",
        "What does it buy?": f"{buys}." if loss_pct else "Nothing, as the mode is not used.",
        "Does it pay?": _pays(even),
        "How often does it act?": _activations(study["activations"]),
        "When does a repair pay?": repair_timing(tip["repair"], even["horizon_years"]),
    }
    title = "Erosion-safe mode" + (f" for {study['turbine']}" if study["turbine"] else "")
    notes = [*study["notes"], COATING_CAVEAT]
    grids = [_speed_grid(study["speed_table"]), _front_grid(study)]
    return Page(title, answers, price_facts(advice) | _facts(study), _figures(study), notes, grids)


def _percent(pct: float) -> str:
    return f"{pct:.{3 if 0 < pct < 0.1 else 2}f} %"


def _with_range(interval: dict[str, float], unit: str) -> str:
    return f"{interval['value']:z,.0f}{unit} ({interval['low']:z,.0f} to {interval['high']:z,.0f})"


def _advice(study: dict[str, Any]) -> str:
    advice = study["advice"]
    currency, budget = currency_of(advice), _percent(advice["budget_pct"])
    assumed = " Some prices are assumed, as marked below." * bool(advice["assumed"])
    if advice["action"] == INSPECT_FIRST:
        blind = f"the best budget is {budget}" if advice["budget_pct"] else "the mode is best left off"
        how = "Record the inspection" if study["turbine"] else "Set [coating] observed_incubation_years from it"
        return (
            f"Inspect first. Knowing how fast the coating wears is worth up to {advice['value_of_knowing']:,.0f}"
            f"{currency}, and an inspection costs {advice['prices']['inspection']:,.0f}. {how}, and ask again. "
            f"Until then {blind}.{assumed}"
        )
    if advice["action"] == OFF:
        return f"Leave the mode off, as no budget is expected to pay.{assumed}"
    other = "" if study["auto"] else " The plan below is the one asked for: --aep-budget-pct auto gives this one."
    return (
        f"Use the mode with a budget of {budget}. It gains {_with_range(advice['gain_mwh_per_year'], ' MWh a year')}, "
        f"worth {_with_range(advice['gain_money_per_year'], currency)}. Over {advice['years_left']:.0f} years, the net "
        f"present value is {_with_range(advice['net_present_value'], currency)}, and the chance that it pays is "
        f"{100 * advice['pays_chance']:.0f} %.{assumed}{other}"
    )


def _activations(activations: dict[str, Any]) -> str:
    if not activations["hours_per_year"]:
        return "Never."
    basis = "That is counted in the weather record, which hides any shorter breaks in the rain."
    if (minutes := activations["shower_minutes"]) is not None:
        basis = f"That is an estimate for showers of {minutes:.0f} minutes. A --weather record with wind gives a count."
    return (
        f"About {activations['per_year']:,.0f} times a year, for {activations['hours_per_year']:,.0f} hours in all, "
        f"with a hold of {activations['hold_s']:g} s. {basis}"
    )


def _speed_grid(table: dict[str, Any]) -> Grid:
    speeds = table["rpm_by_rain_mm_h"]
    rows = zip(table["wind_m_s"], *speeds.values(), strict=True)
    return Grid(
        "This plan's rotor speed in rpm, by the wind in m/s and the rain in mm/h",
        ["Wind", *("Dry" if rain == "0" else rain for rain in speeds)],
        [[f"{wind_m_s:g}", *(f"{each:.1f}" for each in rpm)] for wind_m_s, *rpm in rows],
    )


def _front_grid(study: dict[str, Any]) -> Grid:
    fronts = study["fronts"]
    budgets_pct = fronts["vi"]["budget_pct"]
    rows = [
        [f"{budgets_pct[point]:.2f}", *(f"{front['life_extension'][point]:.1f}" for front in fronts.values())]
        for point in range(5, len(budgets_pct), 5)
    ]
    return Grid("Life extension for each budget", ["AEP budget, %", *STRATEGY_NAMES.values()], rows)


def _pays(even: dict[str, Any]) -> str:
    gain_mwh = even["net_gain_mwh_per_year"]
    outcome = f"{'gain' if gain_mwh > 0 else 'lose'} {net_amount(even)}"
    now = f"Over {even['horizon_years']:.0f} years it is expected to {outcome}."
    if even["budget_pct"] == 0:
        return f"No. {now} No budget pays with this coating." if gain_mwh < 0 else "No budget pays with this coating."
    best = f"The best budget is {_percent(even['best_budget_pct'])}, and it pays up to {_percent(even['budget_pct'])}."
    return f"{'Yes' if gain_mwh > 0 else 'Not at this budget'}. {now} {best}"


def _facts(study: dict[str, Any]) -> dict[str, str]:
    rain, wind, even = study["rain"], study["wind"], study["break_even"]
    intensity = f"ln(mm/h): μ = {rain['log_mean']:.3f}, σ = {rain['log_sd']:.3f}"

    def laboratory(years: float) -> str:
        return f"{years:.1f} years" if years < even["horizon_years"] else f"over {even['horizon_years']:.0f} years"

    lives = [f"{laboratory(years)} at {radius} R" for radius, years in study["life_years_by_radius"].items()]
    facts = {
        "Strategy": STRATEGY_NAMES[study["strategy"]],
        "Wind at the hub": f"Weibull, c = {wind['weibull_scale_m_s']:.2f} m/s, k = {wind['weibull_shape']:.2f}",
        "Rain": f"{rain['fraction_pct']:.1f} % of the time; {intensity}",
        "Wind in the rain": _wind_in_rain(wind["rain_scale_factor"]),
        "Rate of wear": rate_words(study["tip"]),
        "Laboratory life": ", ".join(lives),
        "A P40 blade loses": f"{even['erosion_loss_pct']:.2f} % of the annual energy",
    }
    if (mean_m_s := even["mean_wind_m_s"]) is not None:
        facts["Break-even wind"] = f"below a mean of {mean_m_s:.1f} m/s, the fullest mode costs less than that"
    if (run := study["sequence"]) and run["life_years"]:
        outcome = f"a laboratory life of {laboratory(run['life_years'])} at 0.9 R, "
        outcome += f"extended {run['life_extension']:.1f} times for {run['aep_loss_pct']:.2f} %"
        facts["In the measured sequence"] = outcome
    return facts


def _wind_in_rain(factor: float) -> str:
    if factor == 1:
        return "as in dry weather, as the paper assumes. At De Kooy it is a quarter stronger, and a plan costs more."
    return f"{factor:.2f} times as strong"


def _figures(study: dict[str, Any]) -> list[Figure]:
    figures = [_life_against_energy(study), _speed_limits(study["speed_limits"]), _break_even(study)]
    if yearly := (study["sequence"] or {}).get("yearly_damage"):
        traces = [bars("Without the mode", list(yearly), list(yearly.values()), BLUE)]
        figures.append(figure("Damage by year", "From the measured sequence of wind and rain.", traces, "", "Damage"))
    return figures


def _life_against_energy(study: dict[str, Any]) -> Figure:
    traces = []
    for (name, front), colour in zip(study["fronts"].items(), _COLOURS, strict=False):
        traces.append(line(STRATEGY_NAMES[name], front["aep_loss_pct"], front["life_extension"], colour))
    traces.append(points("This plan", study["aep_loss_pct"], study["life_extension"], PURPLE))
    caption = "Each strategy at its best, with perfect knowledge of the rain."
    return figure("Life against energy", caption, traces, "AEP loss (%)", "Times the life at 0.9 R")


def _speed_limits(limits: dict[str, Any]) -> Figure:
    traces = [
        line("Dry" if rain == "0" else f"{rain} mm/h", limits["wind_m_s"], rpm, colour)
        for (rain, rpm), colour in zip(limits["rpm_by_rain_mm_h"].items(), _COLOURS, strict=True)
    ]
    caption = "The plan that the twin would advise."
    return figure("Rotor speed in the rain", caption, traces, "Wind (m/s)", "Rotor speed (rpm)")


def _break_even(study: dict[str, Any]) -> Figure:
    losses_pct = study["fronts"][study["strategy"]]["aep_loss_pct"]
    traces = [line("Net gain", losses_pct, study["break_even"]["net_gains_mwh_per_year"], BLUE)]
    caption = "The erosion and the repairs that are expected to be saved, less the mode's own cost."
    return figure("Break-even", caption, traces, "AEP loss (%)", "MWh a year")
