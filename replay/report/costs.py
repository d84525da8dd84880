"""This module puts a farm study into sentences and charts."""

from html import escape
from typing import Any

from replay.report.charts import BLUE, GREY, ORANGE, Figure, band, figure, line, map_figure, points
from replay.report.page import Grid, Page
from replay.report.words import UNTIL_INSPECTED

_REPAIR_HEADINGS = "Turbine", "MWh a year", "95 % interval", "Payback, years", ""


def farm_page(found: dict[str, Any]) -> Page:
    """Gives the page for the result of `bladetwin farm`."""
    last, repairs = found["years"][-1], found["repairs"]
    loss_pct, spread, best = last["aep_loss_pct"], last["farm_interval_pct"], repairs[0]
    lost_mwh = spread["value"] / 100 * found["aep_clean_mwh"]
    when = f"In year {last['year']}" if last["year"] else "Today"
    cost = f"{when}, {spread['value']:.2f} % of the farm's energy, or {lost_mwh:,.0f} MWh a year."
    sure = f"95 % of the draws lie between {spread['low']:.2f} and {spread['high']:.2f} %, as assumed below."
    alone = "On their own the turbines lose" if found["from_state"] else "A lone turbine loses"
    answers = {
        "What does erosion cost?": cost,
        "How sure is that?": f"{sure} Their mean is {loss_pct['farm']:.2f} %.",
        "And without wakes?": f"{alone} a mean of {loss_pct['single']:.2f} %. Eroded rotors leave weaker wakes.",
        "Which one first?": _first(best),
    }
    if all(each.get("basis") == "prior" for each in repairs):
        answers["How sure is that?"] += f" The rate of wear is {UNTIL_INSPECTED}."
    clean = f"{found['aep_clean_mwh']:,.0f} MWh a year after {found['wake_loss_pct']:.1f} % of wake loss"
    error = f"within {found['approximation_error_pct']:.3f} points of full wake runs"
    facts = {"Clean farm": f"{len(repairs)} turbines, {clean}", "Monte Carlo": f"{found['draws']} draws; {error}"}
    years = [
        [str(y["year"]), f"{y['tip_loss_pct']:.1f}", *(f"{y['aep_loss_pct'][key]:.2f}" for key in ("farm", "single"))]
        for y in found["years"]
    ]
    grids = [
        Grid(
            "Mean loss by year", ["Year", "Tip loss of lift over drag, %", "AEP loss in the farm, %", "Alone, %"], years
        ),
        Grid(f"Repairs after year {last['year']}, best first", _REPAIR_HEADINGS, list(map(_repair, repairs))),
    ]
    return Page("Erosion across the farm", answers, facts, _farm_figures(found), found["notes"], grids)


def _first(best: dict[str, Any]) -> str:
    spread = best["gain_interval_mwh"]
    if "scada" in best.get("evidence", ()) and "inspections" not in best["evidence"]:
        gain = f"A repair gains {best['gain_mwh']:,.1f} MWh a year ({_range(spread)})."
        return f"Inspect {best['turbine']}: its SCADA shows a loss, which need not be erosion. {gain}"
    if round(best["gain_mwh"], 1) == 0:
        return "Probably none has eroded yet." if round(spread["high"], 1) else "None has eroded yet."
    gains = f"{best['turbine']}: it gains {best['gain_mwh']:,.1f} MWh a year ({_range(spread)})."
    return gains + (f" Its wear is {UNTIL_INSPECTED}, so inspect it first." if best.get("basis") == "prior" else "")


def _range(spread: dict[str, float]) -> str:
    digits = int(0 < spread["high"] < 10)
    return f"{spread['low']:z,.{digits}f} to {spread['high']:z,.{digits}f}"


def _repair(repair: dict[str, Any]) -> list[str]:
    spread, payback = repair["gain_interval_mwh"], repair["payback_years"]
    return [
        repair["turbine"],
        f"{repair['gain_mwh']:,.1f}",
        _range(spread),
        "–" if payback is None or round(repair["gain_mwh"], 1) == 0 else f"{payback:.1f}",
        "bare laminate" if repair["laminate_chance"] >= 0.5 else "not inspected" * (repair.get("basis") == "prior"),
    ]


def _farm_figures(found: dict[str, Any]) -> list[Figure]:
    years, repairs = found["years"], found["repairs"]
    x = [year["year"] for year in years]
    low, high = ([year["farm_interval_pct"][side] for year in years] for side in ("low", "high"))
    traces = band("95 % of draws", x, low, high) + [
        line(name, x, [year["aep_loss_pct"][key] for year in years], colour, mode="lines+markers")
        for name, key, colour in (("In the farm", "farm", ORANGE), ("Alone", "single", GREY))
    ]
    east_m, north_m = ([r[key] - min(other[key] for other in repairs) for r in repairs] for key in ("x_m", "y_m"))
    marker = {
        "size": 14,
        "color": [r["gain_mwh"] for r in repairs],
        "colorscale": "Viridis",
        "colorbar": {"title": {"text": "MWh"}},
    }
    labels = [f"{rank}. {escape(r['turbine'])}" for rank, r in enumerate(repairs, start=1)]
    turbines = [points("Turbines", east_m, north_m, BLUE, marker=marker, text=labels, hoverinfo="text")]
    caption = "For the whole farm, when that turbine alone is repaired."
    return [
        figure("AEP loss", "Against the same farm with clean blades.", traces, "Year", "%"),
        map_figure("Gain from a repair", caption, turbines, "East (m)", "North (m)"),
    ]
