"""This module puts the gain from work into sentences, tables and a chart."""

from collections.abc import Sequence

from replay.report.charts import BLUE, Figure, figure, points
from replay.report.page import Grid, Page
from replay.report.words import Summary, sentences, some_of, with_interval, yearly_amount
from twin.base.events import WORK_NAMES

_VERDICTS = {"gain": "A gain", "loss": "A loss", "no_clear_change": "No clear change"}


def work_name(uplift: Summary) -> str:
    """Names recorded work with its date, such as "wash of 2024-06-30"."""
    return f"{' and '.join(WORK_NAMES[kind] for kind in uplift['kinds'])} of {uplift['date']}"


def gain_words(uplift: Summary, currency: str | None) -> str:
    """Says what the work gained, or why that is not known."""
    if uplift["verdict"] == "unknown":
        return f"The gain cannot be measured. {uplift['unknown']}"
    amount = yearly_amount(uplift["gain_mwh_per_year"], uplift["gain_money_per_year"], currency)
    return f"{_VERDICTS[uplift['verdict']]}: {with_interval(uplift['gain_pct'], 1, ' % of energy')}. That is {amount}."


def work_words(uplift: Summary, currency: str | None) -> str:
    """Gives the whole result of recorded work as one paragraph."""
    waiting = _waiting(uplift) if uplift["verdict"] == "no_clear_change" else ""
    return sentences(gain_words(uplift, currency), _payback(uplift), _checks(uplift), waiting, *uplift["notes"])


def uplift_grids(uplift: Summary, of: str = "") -> list[Grid]:
    """Gives the tables of one result. `of` ends their titles."""
    placebo, references = uplift["placebo"], uplift["references"]
    by_reference = [[name, _gain(own), _gain(placebo["references"].get(name))] for name, own in references.items()]
    by_wind = [[f"{each['from_m_s']:g} to {each['to_m_s']:g}", _gain(each)] for each in uplift["by_wind"]]
    earlier = [[day, _gain(each)] for day, each in placebo["dates"].items()]
    grids = [
        Grid(f"By reference{of}", ("Reference", "Gain against it, %", "Its own placebo, %"), by_reference),
        Grid(f"By wind speed{of}", ("The references' wind, m/s", "Gain, %"), by_wind),
        Grid(f"Placebos on earlier dates{of}", ("Date", "Gain found, %"), earlier),
    ]
    return [grid for grid in grids if grid.rows]


def uplift_page(document: Summary) -> Page:
    """Gives the page for the result of `bladetwin uplift`."""
    currency, each = document["currency"], document["turbines"]
    facts = {
        f"{name}, days with data": f"{own['days_before']} before, {own['days_after']} after"
        for name, own in each.items()
    }
    notes = [*document["notes"], *(note for name, own in each.items() for note in _left_out(name, own))]
    figures = [_by_wind(name, own) for name, own in each.items() if own["by_wind"]]
    if len(each) == 1:
        ((name, own),) = each.items()
        answers = {
            "What did it gain?": gain_words(own, currency),
            "Did it pay?": _payback(own),
            "How sure is that?": _checks(own),
            "Would more days help?": _waiting(own),
        }
        title, grids = f"Gain from the work on {name} on {own['date']}", uplift_grids(own)
    else:
        answers = {"What did they gain together?": gain_words(document, currency)}
        answers |= {f"{name}, {own['date']}": work_words(own | {"notes": []}, currency) for name, own in each.items()}
        title, grids = (
            "Gain from the work",
            [grid for name, own in each.items() for grid in uplift_grids(own, f", {name}")],
        )
    return Page(title, {key: text for key, text in answers.items() if text}, facts, figures, notes, grids)


def _payback(uplift: Summary) -> str:
    years, soonest, latest = uplift["payback_years"].values()
    if soonest is None:
        return ""
    if latest is None:
        return f"It may never pay for itself, and would take {soonest:.1f} years at best."
    return f"If the gain lasts, it pays for itself in {years:.1f} years ({soonest:.1f} to {latest:.1f})."


def _checks(uplift: Summary) -> str:
    if not uplift["references"]:
        return ""
    placebo = uplift["placebo"]
    count = len(placebo["references"]) + len(placebo["dates"])
    checked = "There is too little data for a placebo."
    if count:
        placebos = f"{count} placebos" if count > 1 else "placebo"
        checked = f"Its {placebos}, where nothing was done, erred by {placebo['rms_pct']:.1f} % (RMS)."
    widened = f"The 95 % interval was widened {placebo['widening']:.1f} times for that." * (placebo["widening"] >= 1.05)
    basis = f"It rests on {uplift['days_after']} days since the work, against {some_of(list(uplift['references']))}."
    return sentences(basis, checked, widened)


def _waiting(uplift: Summary) -> str:
    """Says which gains the data can tell from none by now, and how long the smaller ones need."""
    needs = sorted((each["gain_pct"], each["days"]) for each in uplift["days_needed"])
    shown, beyond = [pct for pct, days in needs if days == 0], [pct for pct, days in needs if days is None]
    return sentences(
        f"A gain of {shown[0]:g} % can be told from none by now." if shown else "",
        *(f"A gain of {pct:g} % needs about {days} more days." for pct, days in reversed(needs) if days),
        f"More days will not show a gain of {beyond[-1]:g} %." if beyond else "",
    )


def _left_out(name: str, uplift: Summary) -> Sequence[str]:
    by_reason: dict[str, list[str]] = {}
    for other, reason in uplift["left_out"].items():
        by_reason.setdefault(reason, []).append(other)
    return [f"{name} is not compared with {some_of(others)}, which {reason}." for reason, others in by_reason.items()]


def _gain(result: Summary | None) -> str:
    return "–" if result is None else with_interval(result["gain_pct"])


def _by_wind(name: str, uplift: Summary) -> Figure:
    winds_m_s = [min((each["from_m_s"] + each["to_m_s"]) / 2, each["from_m_s"] + 2) for each in uplift["by_wind"]]
    gains = [each["gain_pct"] for each in uplift["by_wind"]]
    errors = {"type": "data", "array": [round(each["high"] - each["value"], 2) for each in gains], "color": BLUE}
    trace = points("Gain", winds_m_s, [each["value"] for each in gains], BLUE, error_y=errors)
    titles = f"{name}: gain by wind speed", "With 95 % intervals."
    return figure(*titles, [trace], "The references' wind (m/s)", "Gain in power (%)", showlegend=False)
