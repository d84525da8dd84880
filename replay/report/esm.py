"""This module puts the study of the erosion-safe mode into sentences and charts."""

from typing import Any

from replay.report.answers import with_interval
from replay.report.charts import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, Figure, bars, figure, line, points
from replay.report.coating import COATING_CAVEAT, net_amount, rate_words, repair_timing
from replay.report.page import Grid, Page
from twin.erosion.wear_rate import rests_on

STRATEGY_NAMES = {"s": "S: stop", "c": "C: one limit", "v": "V: by wind", "vi": "VI: by wind and rain"}
_COLOURS = GREY, GREEN, BLUE, ORANGE, RED


def esm_page(study: dict[str, Any]) -> Page:
    """Gives the page for the result of `bladetwin esm`."""
    even, tip = study["break_even"], study["tip"]
    loss_pct, loss_mwh = study["aep_loss_pct"], study["aep_loss_pct"] / 100 * study["aep_mwh"]
    lasts = f"{with_interval(tip['life_years'], 1, ' years')} until the tip starts to erode."
    buys = f"{study['life_extension']:.1f} times the life: {with_interval(tip['life_years_with_esm'], 1, ' years')}."
    answers = {
        "How long will it last?": f"{lasts} That rests on {rests_on(tip['evidence'])}.",
        "What does the mode buy?": buys if loss_pct else "Nothing, as it is not used.",
        "What does it cost?": f"{loss_pct:.2f} % of the annual energy, or {loss_mwh:,.0f} MWh a year.",
        "Does it pay?": _pays(even),
        "When does a repair pay?": repair_timing(tip["repair"], even["horizon_years"]),
    }
    notes = [*study["notes"], COATING_CAVEAT]
    return Page("Erosion-safe mode", answers, _facts(study), _figures(study), notes, [_front_grid(study)])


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
    now = f"Over {even['horizon_years']:g} years it {'gains' if gain_mwh > 0 else 'loses'} {net_amount(even)}."
    if even["budget_pct"] == 0:
        return f"No. {now} No budget pays with this coating." if gain_mwh < 0 else "No budget pays with this coating."
    best = f"The best budget is {even['best_budget_pct']:.2f} %, and it pays up to {even['budget_pct']:.2f} %."
    return f"{'Yes' if gain_mwh > 0 else 'Not at this budget'}. {now} {best}"


def _facts(study: dict[str, Any]) -> dict[str, str]:
    rain, wind, even = study["rain"], study["wind"], study["break_even"]
    intensity = f"ln(mm/h): μ = {rain['log_mean']:.3f}, σ = {rain['log_sd']:.3f}"
    lives = [f"{years:,.1f} years at {radius} R" for radius, years in study["life_years_by_radius"].items()]
    assumed = ", as assumed without prices" if even["repair_is_assumed"] else ""
    facts = {
        "Strategy": STRATEGY_NAMES[study["strategy"]],
        "Wind at the hub": f"Weibull, c = {wind['weibull_scale_m_s']:.2f} m/s, k = {wind['weibull_shape']:.2f}",
        "Rain": f"{rain['fraction_pct']:.1f} % of the time; {intensity}",
        "Wind in the rain": _wind_in_rain(wind["rain_scale_factor"]),
        "Rate of wear": rate_words(study["tip"]),
        "Laboratory life": ", ".join(lives),
        "A repair costs": f"as much as {even['repair_mwh']:,.0f} MWh{assumed}",
        "A P40 blade loses": f"{even['erosion_loss_pct']:.2f} % of the annual energy",
    }
    if (mean_m_s := even["mean_wind_m_s"]) is not None:
        facts["Break-even wind"] = f"below a mean of {mean_m_s:.1f} m/s, the fullest mode costs less than that"
    if (run := study["sequence"]) and run["life_years"]:
        outcome = f"a laboratory life of {run['life_years']:.1f} years at 0.9 R, "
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
        years = [extension * study["life_years"] for extension in front["life_extension"]]
        traces.append(line(STRATEGY_NAMES[name], front["aep_loss_pct"], years, colour))
    traces.append(points("This plan", study["aep_loss_pct"], study["life_years_with_esm"], PURPLE))
    caption = "Each strategy at its best, with perfect knowledge of the rain."
    return figure("Life against energy", caption, traces, "AEP loss (%)", "Laboratory life at 0.9 R (years)")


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
