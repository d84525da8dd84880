"""This module puts a farm on one screen: the turbines that need attention, the loss of all over time, and a map."""

from collections import Counter
from html import escape
from typing import Any

import numpy as np
import polars as pl

from replay.report.answers import needs_attention, shared_loss
from replay.report.charts import GREEN, GREY, ORANGE, RED, Figure, Trace, figure, line, map_figure, points
from replay.report.losses import month_story, months_grid
from replay.report.wear import urgent_findings, wear_legend
from replay.run import Run, farm_losses
from twin.base.arrays import Floats
from twin.residuals.neighbours import Positions

SHOWN_FOR_ATTENTION, NAMED_LINES, NAMED_ON_MAP = 3, 6, 30
POINTS_PER_CHART, LEAST_POINTS, MOST_POINTS = 8000, 30, 200
_COLOURS = {"bad": RED, "watch": ORANGE, "good": GREEN, "unknown": GREY}
_CHANGE_COLOURS = {"worse": RED, "possible": ORANGE}
View = dict[str, Any]


def loss_series(run: Run) -> Floats:
    """Gives rows of the day and the Cp loss with its interval."""
    columns = pl.col("day").to_physical(), "cp_loss_pct", "cp_loss_pct_low", "cp_loss_pct_high"
    return run.condition().select(columns).drop_nulls().to_numpy()


def overview(views: list[View], positions: Positions) -> dict[str, Any]:
    """Gives what the farm's template shows. `views` must come worst first."""
    labels = Counter((view["verdict"].tone, view["verdict"].label) for view in views)
    attention = [view for view in views if needs_attention(view["summary"])]
    # Urgent findings come first, and each gets a card.
    shown = max(SHOWN_FOR_ATTENTION, sum(bool(urgent_findings(view["summary"]["wear"])) for view in attention))
    runs, currency = [view["run"] for view in views], views[0]["summary"]["wear"]["currency"]
    months = [row for run in runs for row in run.accounts.months]
    return {
        "month_story": month_story(farm_losses(runs, currency)),
        "loss_grids": [months_grid(months, currency)] if months else [],
        "counts": [(tone, label, count) for (tone, label), count in labels.items()],
        "shared": shared_loss(view["summary"] for view in views),
        "legend": wear_legend([view["summary"]["wear"] for view in views]),
        "attention": attention[:shown],
        "more": [view["run"].name for view in attention[shown:]],
        "figures": [found for found in (_losses(views), _map(views, positions)) if found is not None],
    }


def _losses(views: list[View]) -> Figure | None:
    most_points, traces = min(max(POINTS_PER_CHART // len(views), LEAST_POINTS), MOST_POINTS), list[Trace]()
    named = 0
    for view in views:
        if not len(series := loss_series(view["run"])):
            continue
        series = series[:: -(len(series) // most_points + 1)][::-1]  # counted from the end, which keeps the last day
        days, loss_pct, _, _ = series.T
        dates = days.astype(int).astype("datetime64[D]")
        name, colour = view["run"].name, _CHANGE_COLOURS.get(view["summary"]["verdict"])
        label = escape(name, quote=False)  # Plotly reads tags in a label
        style = {"color": colour, "width": 2} if colour else {"color": "#aab4be", "width": 1}
        trace = line(label, dates, loss_pct.round(1), GREY, line=style, meta=name)
        if colour and named < NAMED_LINES:
            named += 1
            labels = [""] * (len(dates) - 1) + [label]
            trace |= {"mode": "lines+text", "text": labels, "textposition": "middle right", "cliponaxis": False}
        traces.insert(0, trace | {"hovertemplate": "%{y} %, %{x}"})
    layout = {"showlegend": False, "hovermode": "closest", "margin": {"l": 10, "r": 60, "t": 10, "b": 10}}
    layout["xaxis"] = {"nticks": 3, "tickangle": 0}  # the chart is narrow
    return figure("Change since the baseline, for all", "", traces, "", "Cp loss (%)", **layout) if traces else None


def _map(views: list[View], positions: Positions) -> Figure | None:
    if not (placed := [view for view in views if view["run"].name in positions]):
        return None
    corner, traces = np.min([positions[view["run"].name] for view in placed], axis=0), []
    for tone, symbol in (("good", "circle"), ("unknown", "circle-open"), ("watch", "diamond"), ("bad", "triangle-up")):
        if names := [view["run"].name for view in placed if view["verdict"].tone == tone]:
            east_km, north_km = ((np.array([positions[name] for name in names]) - corner) / 1e3).T
            is_named = len(placed) <= NAMED_ON_MAP or tone in ("bad", "watch")
            labels = {"text": [escape(name, quote=False) for name in names], "customdata": names, "hoverinfo": "text"}
            trace = points(tone, east_km, north_km, _COLOURS[tone], symbol, textposition="top center", **labels)
            trace["marker"]["size"] = 10 if is_named else 5
            traces.append(trace | {"mode": "markers+text" if is_named else "markers", "cliponaxis": False})
    return map_figure("Map", "", traces, "km east", "km north", hovermode="closest")
