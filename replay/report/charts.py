"""This module builds charts in one style, as plain Plotly JSON."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from twin.base.arrays import known_or

Trace: TypeAlias = dict[str, Any]
BLUE, ORANGE, GREY, GREEN, RED, PURPLE = "#1f6fb2", "#d9730d", "#7b8794", "#2e8b57", "#c0392b", "#7d5ba6"
BLADE_STYLES = (ORANGE, "solid"), (BLUE, "dash"), (GREEN, "dot")
BAND = "rgba(217,115,13,0.18)"


class Figure(NamedTuple):
    """A `Figure` is a chart with its title and caption. `spec` holds Plotly's data and layout."""

    title: str
    caption: str
    spec: dict[str, Any]


def figure(title: str, caption: str, traces: list[Trace], x: str, y: str, **layout: Any) -> Figure:
    """Gives a figure with these axis titles. `layout` adds to the common style, or overrules it."""
    axes = {
        name: {"title": {"text": text}, "gridcolor": "#e6e9ed", "automargin": True, **layout.pop(name, {})}
        for name, text in (("xaxis", x), ("yaxis", y))
    }
    style = {
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10, "pad": 2},
        "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.02, "x": 0, "traceorder": "normal"},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#1f2933"},
        "showlegend": True,
        "uirevision": title,  # the live page keeps a reader's zoom
    }
    return Figure(title, caption, {"data": traces, "layout": style | axes | layout})


def map_figure(title: str, caption: str, traces: list[Trace], x: str, y: str, **layout: Any) -> Figure:
    """Gives a figure with the same scale on both axes, and no legend."""
    x_axis, y_axis = {"zeroline": False}, {"scaleanchor": "x", "zeroline": False}
    return figure(title, caption, traces, x, y, showlegend=False, xaxis=x_axis, yaxis=y_axis, **layout)


def line(name: str, x: ArrayLike, y: ArrayLike, colour: str, dash: str = "solid", **more: Any) -> Trace:
    return _trace(name, x, y, mode="lines", line={"color": colour, "dash": dash}) | more


def points(name: str, x: ArrayLike, y: ArrayLike, colour: str, symbol: str = "circle", **more: Any) -> Trace:
    return _trace(name, x, y, mode="markers", marker={"color": colour, "size": 9, "symbol": symbol}) | more


def bars(name: str, x: ArrayLike, y: ArrayLike, colour: str, **more: Any) -> Trace:
    return _trace(name, x, y, type="bar", marker={"color": colour, "line": {"color": colour, "width": 1}}) | more


def band(name: str, x: ArrayLike, low: ArrayLike, high: ArrayLike) -> list[Trace]:
    """Gives the two traces that shade the area between `low` and `high`."""
    edge: Trace = {"line": {"width": 0}, "hoverinfo": "skip"}
    return [
        line(name, x, low, BAND, showlegend=False, **edge),
        line(name, x, high, BAND, fill="tonexty", fillcolor=BAND, **edge),
    ]


def peaks(series: Sequence[ArrayLike], most: int) -> np.ndarray:
    """Gives the indices of about `most` points: both ends, and each series' lowest and highest in every stretch."""
    values = np.array(series, dtype=float)
    count = values.shape[1]
    if count <= most:
        return np.arange(count)
    kept, both_ways = [0, count - 1], known_or(np.concatenate([values, -values]), np.inf)
    for stretch in np.array_split(np.arange(count), max(most // (2 * len(values)), 1)):
        kept += stretch[both_ways[:, stretch].argmin(axis=1)].tolist()
    return np.unique(kept)


def _trace(name: str, x: ArrayLike, y: ArrayLike, **style: Any) -> Trace:
    return {"name": name, "x": _plain(x), "y": _plain(y), **style}


def _plain(values: ArrayLike) -> list[Any]:
    """Gives values that JSON can hold, with five significant digits to keep the report small."""
    array = np.atleast_1d(values)
    if array.dtype.kind != "f":
        return list(array.astype(str).tolist() if array.dtype.kind == "M" else array.tolist())
    return [float(f"{value:.5g}") if math.isfinite(value) else None for value in array.tolist()]
