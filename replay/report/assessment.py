"""This module puts an assessed inspection, of one turbine or of a farm, into sentences, tables and charts."""

from collections.abc import Iterable
from html import escape
from itertools import cycle
from typing import Any

from replay.report.charts import BLADE_STYLES, BLUE, GREEN, ORANGE, Figure, figure, line, points
from replay.report.page import Grid, Page

URGENT_CATEGORY = 4  # from which contractors ask for work within months, or for a stop
LONGEST_PAYBACK_YEARS = 100  # no figure beyond a turbine's life says more than this one
_CONTROLS = ("clean", "Clean", BLUE), ("fixed", "Damaged, old control", ORANGE), ("adaptive", "Damaged, adapted", GREEN)
_NONE = "–"


def assessment_page(found: dict[str, Any]) -> Page:
    """Gives the page for the result of `bladetwin assess`."""
    return _farm_page(found) if "turbines" in found else _turbine_page(found)


def class_list(blades: Iterable[dict[str, Any]]) -> str:
    """Gives blades' names with their erosion classes."""
    return ", ".join(f"{blade['name']}: {blade['class']}" for blade in blades)


def finding_sentence(finding: dict[str, Any]) -> str:
    """Gives a finding that is not erosion in words, without a full stop."""
    parts: list[Any] = [
        finding["kind"],
        finding["category"] is not None and f"category {finding['category']}",
        finding["blade"] and f"blade {finding['blade']}",
        finding["side"],
        finding["from_root_m"] is not None and f"{finding['from_root_m']:.1f} m from the root",
    ]
    return ", ".join(filter(None, parts))


def _turbine_page(found: dict[str, Any]) -> Page:
    wear, repair = found["wear"], found["repair"]
    cost = "Nothing: no leading-edge erosion that costs energy was found."
    if is_worn := wear["mwh_per_year"]["high"] > 0:
        money = f", worth {_money(wear['money_per_year']['value'], found)}" if found["loss_per_year"] else ""
        share = _with_interval(wear["aep_loss_pct"], 2, " % of the annual energy")
        cost = f"Against new blades, {share}: {_with_interval(wear['mwh_per_year'], 1, ' MWh a year')}{money}."
    answers = {"What does the erosion cost?": cost} | _urgent_answer(found["urgent"])
    if is_worn and repair["cost"] is not None and found["loss_per_year"]:
        which = ", as the laminate shows" if repair["reaches_laminate"] else ""
        years = _payback(repair["payback_years"], " years")
        answers["When is a repair paid back?"] = f"In {years}, at {_money(repair['cost'], found)}{which}."
    if is_worn:
        answers["Would adapted control help?"] = _adapted(found)
    facts = {
        "Turbine": found["turbine"],
        "Inspected": found["date"],
        "Task 46 class by blade": class_list(found["blades"]),
    }
    facts |= {
        "Clean AEP": f"{found['aep_clean_mwh']:,.0f} MWh at a mean wind of {found['mean_wind_m_s']:.3g} m/s",
        "Best λ at fine pitch": f"{found['tsr_opt']:.2f} (clean: {found['tsr_clean']:.2f})",
    }
    facts = {label: text for label, text in (facts | _method(found)).items() if text}
    grids = _urgent_grids(found["urgent"])
    return Page("Cost of the inspected damage", answers, facts, _turbine_figures(found), found["notes"], grids)


def _farm_page(found: dict[str, Any]) -> Page:
    turbines = found["turbines"]
    name, worst = next(iter(turbines.items()))
    lost_mwh = sum(each["wear"]["mwh_per_year"]["value"] for each in turbines.values())
    total = {end: sum(each["wear"]["mwh_per_year"][end] for each in turbines.values()) for end in ("low", "high")}
    cost = f"Against new blades, {_with_interval({'value': lost_mwh} | total, 1, ' MWh a year')}"
    if worst["loss_per_year"]:
        cost += f", worth {_money(sum(each['wear']['money_per_year']['value'] for each in turbines.values()), worst)}"
    answers = {"What does the erosion cost?": f"{cost}, on {len(turbines)} turbines."}
    if lost_mwh > 0:
        answers["Which turbine loses most?"] = (
            f"{name}: {_with_interval(worst['wear']['mwh_per_year'], 1, ' MWh a year')}."
        )
    answers |= _urgent_answer(found["urgent"])
    currency = worst["currency"] or "Money"
    headings = ["Turbine", "Inspected", "Class by blade", "AEP loss, %", "MWh a year", f"{currency} a year"]
    rows = [_ranked_row(name, each) for name, each in turbines.items()]
    ranking = Grid("Turbines, worst first", [*headings, "Repair", "Payback, years"], rows)
    facts = {"Mean wind": f"{worst['mean_wind_m_s']:.3g} m/s at each turbine, without wakes"} | _method(worst)
    grids = [ranking, *_urgent_grids(found["urgent"])]
    return Page("Cost of the inspected damage", answers, facts, [_ranking_figure(turbines)], found["notes"], grids)


def _ranked_row(name: str, found: dict[str, Any]) -> list[str]:
    wear, repair = found["wear"], found["repair"]
    money, has_payback = wear["money_per_year"]["value"], repair["payback_years"]["value"] is not None
    return [
        name,
        found["date"] or _NONE,
        class_list(found["blades"]),
        f"{wear['aep_loss_pct']['value']:z.2f}",
        _with_interval(wear["mwh_per_year"], 1),
        _NONE if money is None else f"{money:z,.0f}",
        f"{repair['cost']:,.0f}" if has_payback else _NONE,
        _payback(repair["payback_years"]) if has_payback else _NONE,
    ]


def _method(found: dict[str, Any]) -> dict[str, str]:
    return {"Damage to polars": found["polars"], "In brackets": "95 % intervals, for the class as read and the polars"}


def _money(amount: float, found: dict[str, Any]) -> str:
    return f"{amount:z,.0f} {found['currency'] or ''}".rstrip()


def _with_interval(interval: dict[str, float], decimals: int, unit: str = "") -> str:
    value, low, high = (f"{interval[end]:z,.{decimals}f}" for end in ("value", "low", "high"))
    return f"{value}{unit} ({low} to {high})" if interval["high"] > 0 else f"{value}{unit}"


def _payback(years: dict[str, float | None], unit: str = "") -> str:
    value, low, high = (
        f"over {LONGEST_PAYBACK_YEARS}" if each is None or each > LONGEST_PAYBACK_YEARS else f"{each:.1f}"
        for each in (years["value"], years["low"], years["high"])
    )
    return f"{value}{unit}" if low == high else f"{value}{unit} ({low} to {high})"


def _adapted(found: dict[str, Any]) -> str:
    """Says how much of the loss the best control for these blades would win back, and how."""
    old, new = (
        f"λ = {found['control'][name]['tsr']:.1f} at a pitch of {found['control'][name]['pitch_deg']:z.1f}°"
        for name in ("fixed", "adaptive")
    )
    lost = found["aep_loss_mwh"]
    won_pct = 100 * (1 - lost["adaptive"] / lost["fixed"]) if lost["fixed"] > 0 else 0
    change = "" if old == new else f", going below rated power from {old} to {new}"
    return f"It would win back {won_pct:.0f} % of that loss{change}." if won_pct >= 0.5 else "No."


def _urgent_answer(findings: list[dict[str, Any]]) -> dict[str, str]:
    if not findings:
        return {}
    first, pressing = findings[0], sum((each["category"] or 0) >= URGENT_CATEGORY for each in findings)
    count = "1 other finding is" if len(findings) == 1 else f"{len(findings)} other findings are"
    urgent = f", {pressing} of category {URGENT_CATEGORY} or more" if pressing else ""
    whose = f" on {first['turbine']}" if "turbine" in first else ""
    answer = f"{count} not priced{urgent}. The first is{whose}: {finding_sentence(first)}."
    return {"What must an engineer judge?": answer}


def _urgent_grids(findings: list[dict[str, Any]]) -> list[Grid]:
    columns = {"turbine": "Turbine"} if findings and "turbine" in findings[0] else {}
    columns |= {"blade": "Blade", "category": "Category", "kind": "Finding", "side": "Side"}
    columns |= {"from_root_m": "From the root, m", "length_m": "Length, m"}
    rows = [[_cell(finding[key]) for key in columns] for finding in findings]
    return [Grid("Other findings, most urgent first", list(columns.values()), rows)] if rows else []


def _cell(value: str | float | None) -> str:
    return f"{round(value, 2):g}" if isinstance(value, int | float) else value or _NONE


def _ranking_figure(turbines: dict[str, Any]) -> Figure:
    lost = [each["wear"]["mwh_per_year"] for each in turbines.values()]
    above, below = ([abs(each[end] - each["value"]) for each in lost] for end in ("high", "low"))
    error = {"type": "data", "array": above, "arrayminus": below}
    ranks, names = list(range(1, len(lost) + 1)), [escape(name) for name in turbines]
    trace = points("Loss", ranks, [each["value"] for each in lost], ORANGE, error_y=error, text=names)
    return figure("Loss by turbine", "Against new blades, with 95 % intervals.", [trace], "Rank", "MWh a year")


def _turbine_figures(found: dict[str, Any]) -> list[Figure]:
    curves, sections, figures = found["curves"], found["sections"], []
    for title, key, unit in (("Power", "power_kw", "kW"), ("Thrust", "thrust_kn", "kN")):
        traces = [line(name, curves["wind_m_s"], curves[key][kind], colour) for kind, name, colour in _CONTROLS]
        figures.append(figure(title, "In steady wind.", traces, "Wind (m/s)", unit))
    blades = [
        line(escape(f"Blade {blade['name']}"), sections["r_over_R"], lost, *style)
        for blade, lost, style in zip(found["blades"], sections["lift_to_drag_loss_pct"], cycle(BLADE_STYLES))
    ]
    return [*figures, figure("Loss of lift over drag", "At an angle of attack of 6°.", blades, "r/R", "%")]
