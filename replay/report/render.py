"""This module fills the HTML templates, for the reports and for the live page."""

import json
import re
from functools import cache, partial
from html import escape
from importlib.metadata import version
from importlib.resources import files
from typing import Any, TypeAlias

from jinja2 import Environment, PackageLoader, StrictUndefined
from jinja2.filters import do_mark_safe

from replay.report.answers import rank, verdict
from replay.report.assessment import URGENT_CATEGORY
from replay.report.coating import known_life, life_cell
from replay.report.facts import counted, facts, loss_cells, short_time
from replay.report.farm import overview
from replay.report.figures import turbine_figures
from replay.report.losses import causes_grid, month_story, months_grid
from replay.report.page import Page
from replay.report.uplift import uplift_grids, work_name, work_words
from replay.report.wear import inspection_words, is_known, wear_cells, wear_cost
from replay.report.words import Summary
from replay.run import Run, farm_losses
from twin.outputs.findings import notes_of
from twin.residuals.neighbours import Positions

POINTS_PER_REPORT, LEAST_POINTS, MOST_POINTS = 6000, 60, 1500
CHARTED_TURBINES = 100
Summaries: TypeAlias = dict[str, Summary]  # by turbine, where they are known already
_VERSION = version("bladetwin")


def _typeset(text: str) -> str:
    """Gives text as HTML, with each number held to its unit, and commands as code."""
    held = re.sub(r"(\d) (%|MWh|m\b|[A-Z]{3}\b)", "\\1\u00a0\\2", escape(text))
    return do_mark_safe(re.sub(r"`([^`]+)`", r"<code>\1</code>", held))


_TEMPLATES = Environment(
    loader=PackageLoader("replay.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {"counted": counted, "short_time": short_time, "loss_cells": loss_cells, "life_cell": life_cell}
_TEMPLATES.filters |= {each.__name__: each for each in (inspection_words, is_known, known_life, wear_cells, wear_cost)}
_TEMPLATES.filters["unbroken"] = _typeset
_TEMPLATES.globals["urgent_category"] = URGENT_CATEGORY
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}


@cache
def plotly_script() -> str:
    return (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def render(template: str, **context: Any) -> str:
    return _TEMPLATES.get_template(template).render(version=_VERSION, plotly=plotly_script, **context)


def turbine_views(
    runs: list[Run], charted: int = CHARTED_TURBINES, summaries: Summaries | None = None
) -> list[dict[str, Any]]:
    """Gives what the templates show of each turbine, worst first. To save space, only `charted` get figures."""
    most_points = min(max(POINTS_PER_REPORT // max(min(len(runs), charted), 1), LEAST_POINTS), MOST_POINTS)
    ranked = [(run, summaries[run.name] if summaries else run.summary()) for run in runs]
    ranked.sort(key=lambda pair: rank(pair[1]))
    return [
        {
            "run": run,
            "summary": summary,
            "verdict": verdict(summary),
            "facts": facts(summary),
            "notes": run.notes + notes_of(summary["learning"]),
            "accounts": partial(_accounts, run, summary),  # the live page shows one turbine at most
            "figures": turbine_figures(run, summary, most_points) if place < charted else [],
        }
        for place, (run, summary) in enumerate(ranked)
    ]


def _accounts(run: Run, summary: Summary) -> dict[str, Any]:
    """Gives a turbine's recorded work, newest first, and its months."""
    currency, (months, stops, _) = summary["wear"]["currency"], run.accounts
    works = [
        (work_name(each), work_words(each, currency), uplift_grids(each)[:2]) for each in reversed(summary["uplift"])
    ]
    grids = [grid(rows, currency) for grid, rows in ((months_grid, months), (causes_grid, stops)) if rows]
    return {"works": works, "month_story": month_story(farm_losses([run], currency), run.name), "loss_grids": grids}


def turbine_report(
    runs: list[Run],
    settings: dict[str, Any],
    label: str = "",
    positions: Positions | None = None,
    summaries: Summaries | None = None,
) -> str:
    """Gives report.html for these turbines, with the farm's screen if there are several."""
    views = turbine_views(runs, summaries=summaries)
    farm = overview(views, positions or {}) if len(views) > 1 else None
    return render("report.html", turbines=views, farm=farm, settings=settings_lines(settings), label=label)


def live_page(settings: dict[str, Any], label: str) -> str:
    """Gives the live page's frame, whose script then fetches the view."""
    return render("live.html", farm=True, settings=settings_lines(settings), label=label)


def live_view(turbines: list[dict[str, Any]], shown: dict[str, Any] | None, positions: Positions) -> str:
    """Gives the live page's content: the turbine that is shown, or else the farm."""
    farm = overview(turbines, positions) if turbines and shown is None else None
    return render("view.html", turbines=turbines, shown=shown, farm=farm)


def study_report(page: Page, settings: dict[str, Any]) -> str:
    """Gives report.html for a study."""
    return render("study.html", page=page, farm=None, settings=settings_lines(settings), label="")


def settings_lines(settings: dict[str, Any], prefix: str = "") -> list[str]:
    """Gives nested settings as lines of `section.key = value`."""
    lines = []
    for key, value in settings.items():
        if isinstance(value, dict):
            lines += settings_lines(value, f"{prefix}{key}.")
        else:
            lines.append(f"{prefix}{key} = {json.dumps(value, ensure_ascii=False)}")
    return lines
