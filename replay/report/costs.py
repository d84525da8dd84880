"""This module puts an assessed inspection and a farm study into sentences and charts."""

from html import escape
from itertools import count, cycle
from typing import Any

from replay.report.charts import BLUE, GREEN, GREY, ORANGE, Figure, band, figure, line, map_figure, points
from replay.report.page import Grid, Page

_CONTROLS = ("clean", "Clean", BLUE), ("fixed", "Damaged, old control", ORANGE), ("adaptive", "Damaged, adapted", GREEN)
_REPAIR_HEADINGS = "Turbine", "MWh a year", "95 % interval", "Payback, years"
_BLADE_STYLES = (ORANGE, "solid"), (BLUE, "dash"), (GREEN, "dot")


def assessment_page(found: dict[str, Any]) -> Page:
    """Gives the page for the result of `bladetwin assess`."""

    def loss(control: str) -> str:
        money = "" if found["loss_per_year"] is None else f", worth {found['loss_per_year'][control]:z,.0f}"
        pct, mwh = found["aep_loss_pct"][control], found["aep_loss_mwh"][control]
        return f"{pct:z.2f} % of the annual energy: {mwh:z,.0f} MWh a year{money}."

    def control(name: str) -> str:
        return f"λ = {found['control'][name]['tsr']:.1f} at a pitch of {found['control'][name]['pitch_deg']:z.1f}°"

    answers = {"What does the damage cost?": loss("fixed"), "With adapted control?": loss("adaptive")}
    if found["payback_years"] is not None:
        answers["When is a repair paid back?"] = f"In {found['payback_years']:.1f} years."
    old, new = control("fixed"), control("adaptive")
    answers["What would change?"] = "Nothing." if old == new else f"Below rated power, from {old} to {new}."
    facts = {
        "Clean AEP": f"{found['aep_clean_mwh']:,.0f} MWh at a mean wind of {found['mean_wind_m_s']:g} m/s",
        "Best λ at fine pitch": f"{found['tsr_opt']:.2f} (clean: {found['tsr_clean']:.2f})",
        "Damage to polars": found["polars"],
    }
    curves, sections, figures = found["curves"], found["sections"], []
    for title, key, unit in (("Power", "power_kw", "kW"), ("Thrust", "thrust_kn", "kN")):
        traces = [line(name, curves["wind_m_s"], curves[key][kind], colour) for kind, name, colour in _CONTROLS]
        figures.append(figure(title, "In steady wind.", traces, "Wind (m/s)", unit))
    blades = [
        line(f"Blade {number}", sections["r_over_R"], lost, *style)
        for number, lost, style in zip(count(1), sections["lift_to_drag_loss_pct"], cycle(_BLADE_STYLES))
    ]
    figures.append(figure("Loss of lift over drag", "At an angle of attack of 6°.", blades, "r/R", "%"))
    return Page("Cost of the inspected damage", answers, facts, figures, found["notes"])


def farm_page(found: dict[str, Any]) -> Page:
    """Gives the page for the result of `bladetwin farm`."""
    last, repairs = found["years"][-1], found["repairs"]
    loss_pct, spread, best = last["aep_loss_pct"], last["farm_interval_pct"], repairs[0]
    lost_mwh = loss_pct["farm"] / 100 * found["aep_clean_mwh"]
    cost = f"In year {last['year']}, {loss_pct['farm']:.2f} % of the farm's energy, or {lost_mwh:,.0f} MWh."
    sure = f"95 % of the draws lie between {spread['low']:.2f} and {spread['high']:.2f} %, as assumed below."
    first = f"{best['turbine']}: it gains {best['gain_mwh']:,.0f} MWh a year."
    answers = {
        "What does erosion cost?": cost,
        "How sure is that?": sure,
        "And without wakes?": f"A lone turbine loses {loss_pct['single']:.2f} %. Eroded rotors leave weaker wakes.",
        "Which one first?": first if best["gain_mwh"] else "None has eroded yet.",
    }
    clean = f"{found['aep_clean_mwh']:,.0f} MWh a year after {found['wake_loss_pct']:.1f} % of wake loss"
    error = f"within {found['approximation_error_pct']:.3f} points of full wake runs"
    facts = {"Clean farm": f"{len(repairs)} turbines, {clean}", "Monte Carlo": f"{found['draws']} draws; {error}"}
    years = [
        [str(y["year"]), f"{y['tip_loss_pct']:.1f}", *(f"{y['aep_loss_pct'][key]:.2f}" for key in ("farm", "single"))]
        for y in found["years"]
    ]
    grids = [
        Grid("Loss by year", ["Year", "Tip loss of lift over drag, %", "AEP loss in the farm, %", "Alone, %"], years),
        Grid(f"Repairs after year {last['year']}, best first", _REPAIR_HEADINGS, list(map(_repair, repairs))),
    ]
    return Page("Erosion across the farm", answers, facts, _farm_figures(found), found["notes"], grids)


def _repair(repair: dict[str, Any]) -> list[str]:
    spread, payback = repair["gain_interval_mwh"], repair["payback_years"]
    return [
        repair["turbine"],
        f"{repair['gain_mwh']:,.1f}",
        f"{spread['low']:,.0f} to {spread['high']:,.0f}",
        "–" if payback is None else f"{payback:.1f}",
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
