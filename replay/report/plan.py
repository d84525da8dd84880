"""This module puts a repair plan into sentences, tables and a chart."""

from html import escape
from typing import Any

from replay.report.assessment import URGENT_CATEGORY
from replay.report.charts import BLUE, GREEN, GREY, Figure, figure, points
from replay.report.page import Grid, Page
from replay.report.prices import currency_of, price_facts
from replay.report.words import NAMED, some_of
from twin.operations.repair_plan import INSPECT, REPAIR, WAIT

CHARTED = 40
_COLOURS = {REPAIR: GREEN, INSPECT: BLUE, WAIT: GREY}
_MEANING = (
    "The gain and the net present value are those of repairing that turbine this season, against leaving it as it is "
    "to the end. They allow for the repair's price and standstill, but not for mobilisation, which is counted once."
)


def plan_page(plan: dict[str, Any]) -> Page:
    """Gives the page for the result of `bladetwin plan`."""
    currency = currency_of(plan)
    answers = {
        f"What should be done in {plan['season']}?": _work(plan),
        "What does it cost?": _cost(plan, currency),
        "What does it earn?": _earnings(plan, currency),
    }
    if plan["urgent"]:
        answers["What else was found?"] = _other_findings(plan["urgent"])
    facts = {"Counted from": f"{plan['as_of']}, the last day of data, with {plan['years_left']:.1f} years left"}
    facts |= price_facts(plan)
    headings = "Turbine", "Action", "Season", "Cost", "Gain, MWh a year", "Net present value"
    grids = [Grid("Actions, best first", headings, [_row(each) for each in plan["actions"]])]
    if plan["urgent"]:
        columns = "Turbine", "Blade", "Finding", "Category", "Side", "From the root, m", "Date"
        grids.append(Grid("Not erosion, for an engineer to judge", columns, list(map(_finding, plan["urgent"]))))
    notes = [*_reasons(plan), _MEANING, *plan["notes"]]
    return Page("Repair plan", answers, facts, [_values(plan["actions"])], notes, grids, leads_with_grids=True)


def _names(actions: list[dict[str, Any]]) -> str:
    return some_of([each["turbine"] for each in actions])


def _with(plan: dict[str, Any], action: str) -> list[dict[str, Any]]:
    return [each for each in plan["actions"] if each["action"] == action]


def _work(plan: dict[str, Any]) -> str:
    repairs, inspections = _with(plan, REPAIR), _with(plan, INSPECT)
    sentences = [f"Repair {_names(repairs)}."] if repairs else []
    if inspections:
        sentences.append(f"Inspect {_names(inspections)} before the season, record what is found, and plan again.")
    if not sentences:
        return "No repair or inspection pays" + (
            " within the budget." if plan["budget"] is not None else " this season."
        )
    return " ".join(sentences + ["The others wait."] * bool(_with(plan, WAIT)))


def _cost(plan: dict[str, Any], currency: str) -> str:
    campaign = plan["campaign"]
    text = f"{campaign['cost']:,.0f}{currency}" if campaign["cost"] else "Nothing"
    if campaign["mobilisation"]:
        text += f", of which {campaign['mobilisation']:,.0f} is mobilisation"
    return text + ("." if plan["budget"] is None else f". The budget is {plan['budget']:,.0f}.")


def _earnings(plan: dict[str, Any], currency: str) -> str:
    campaign, expected = plan["campaign"], plan["expected_net_present_value"]
    sentences = []
    if _with(plan, REPAIR):
        gain, value = (
            _range(campaign["gain_mwh_per_year"], " MWh a year"),
            _range(campaign["net_present_value"], currency),
        )
        sentences.append(f"The repairs gain {gain} at first. Their net present value is {value}.")
    if expected >= 1:
        sentences.append(f"With the work of later seasons, the plan should earn {_rounded(expected)}{currency} in all.")
    return " ".join(sentences) or "Nothing is expected to pay."


def _reasons(plan: dict[str, Any]) -> list[str]:
    by_reason: dict[str, list[dict[str, Any]]] = {}
    for action in plan["actions"]:
        by_reason.setdefault(action["reason"], []).append(action)
    return [f"{_names(actions)}: {reason}" for reason, actions in by_reason.items()]


def _other_findings(findings: list[dict[str, Any]]) -> str:
    urgent = [each for each in findings if (each["category"] or 0) >= URGENT_CATEGORY]
    text = f"{len(findings)} finding{'s are' if findings[1:] else ' is'} not erosion, and not priced."
    named = ", ".join(f"{each['kind']} on {each['turbine']}" for each in urgent[:NAMED])
    return f"{text} An engineer should judge these first: {named}." if urgent else text


def _row(action: dict[str, Any]) -> list[str]:
    gain, value = action["gain_mwh_per_year"], action["net_present_value"]
    is_known = action["basis"] != "prior"
    return [
        action["turbine"],
        action["action"],
        str(action["season"] or "–"),
        f"{action['cost']:,.0f}",
        _range(gain) if is_known else f"unknown ({_rounded(gain['low'])} to {_rounded(gain['high'])})",
        _range(value) if is_known else f"unknown ({_rounded(value['low'])} to {_rounded(value['high'])})",
    ]


def _finding(finding: dict[str, Any]) -> list[str]:
    place = "–" if finding["from_root_m"] is None else f"{finding['from_root_m']:.1f}"
    cells = finding["turbine"], finding["blade"], finding["kind"], finding["category"], finding["side"], place
    return [str(cell or "–") for cell in (*cells, finding["date"])]


def _range(interval: dict[str, float], unit: str = "") -> str:
    return f"{_rounded(interval['value'])}{unit} ({_rounded(interval['low'])} to {_rounded(interval['high'])})"


def _rounded(value: float) -> str:
    return f"{float(f'{value:.{2 + (abs(value) < 1000)}g}'):z,.0f}"


def _values(actions: list[dict[str, Any]]) -> Figure:
    traces = []
    for action, colour in _COLOURS.items():
        if own := [each for each in actions[:CHARTED] if each["action"] == action]:
            values = [each["net_present_value"] for each in own]
            above, below = ([abs(each[side] - each["value"]) for each in values] for side in ("high", "low"))
            trace = points(action, [], [each["value"] for each in values], colour)
            errors = {"type": "data", "array": above, "arrayminus": below, "color": colour}
            traces.append(trace | {"x": [escape(each["turbine"], quote=False) for each in own], "error_y": errors})
    found = figure("Net present value of a repair this season", "With its 95 % interval.", traces, "", "Money")
    found.spec["layout"]["xaxis"]["type"] = "category"
    return found
