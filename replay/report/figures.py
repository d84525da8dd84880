"""This module draws the charts of one turbine."""

from html import escape
from itertools import chain, count, cycle
from typing import Any

import numpy as np

from replay.report import charts
from replay.report.charts import (
    BLADE_STYLES,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    Figure,
    bars,
    figure,
    line,
    points,
)
from replay.report.coating import COATING_CAVEAT, life_words
from replay.report.farm import loss_series
from replay.report.wear import is_known, wear_basis
from replay.report.words import Summary
from replay.run import DailyHistory, Run
from twin.base.events import WORK_NAMES
from twin.physics.degradation import Degradation
from twin.physics.rotor_table import CURVE_TSR

RECENT_DAYS, SMOOTHED_WEEKS = 60, 4
SHORT_RECORD_DAYS = 7
LEAST_BIN_S = 1800.0
HIGHEST_NAMED_CLASS = 5


def turbine_figures(run: Run, summary: Summary, most_points: int) -> list[Figure]:
    """Gives every chart for which the turbine has data, each with about `most_points` points in a trace at most."""
    if not (history := run.days()):
        return []
    figures = [
        _erosion_classes(summary),
        _loss(run, history, summary, most_points),
        _residuals(run, history, most_points),
        _cp_curves(run, summary),
        _power_curve(history),
        _wind_trace(run) if run.trace and len(history) <= SHORT_RECORD_DAYS else _wind(history),
        _lift_and_drag(run, summary, history, most_points),
        _rain(history, summary, most_points),
        _damage(history, summary, most_points),
    ]
    return [found for found in figures if found is not None]


def _dates(history: DailyHistory) -> np.ndarray:
    return np.array([entry["day"] for entry in history], dtype="datetime64[D]")


def _erosion_classes(summary: Summary) -> Figure | None:
    if not is_known(wear := summary["wear"]):
        return None
    bands, lines, highest = [], [], float(HIGHEST_NAMED_CLASS)
    labels = wear["inspection"]["blade_names"] if wear["inspection"] else count(1)
    for label, blade, (colour, dash) in zip(labels, wear["classes_by_radius"], cycle(BLADE_STYLES), strict=False):
        name, radius_pct = f"Blade {escape(str(label), quote=False)}", [100 * float(radius_r) for radius_r in blade]
        value, low, high = ([each[end] for each in blade.values()] for end in ("value", "low", "high"))
        style = {"fillcolor": f"{colour}22", "showlegend": False, "legendgroup": name}
        bands += [trace | style for trace in charts.band(name, radius_pct, low, high)]
        lines.append(line(name, radius_pct, value, colour, dash, legendgroup=name))
        highest = max(highest, *high)
    caption = (
        "Today, with 95 % bands. In IEA Task 46's classes, 1 is pinholes, 2 is through the top coat, the laminate "
        f"shows at 3, and {HIGHEST_NAMED_CLASS} is the last: more stands for wider damage. {wear_basis(wear)}"
    )
    traces, y_axis = bands + lines, {"range": [-0.1, highest + 0.1], "dtick": 1}
    return figure("Erosion along the blades", caption, traces, "Radius (%)", "Erosion class", yaxis=y_axis)


def _loss(run: Run, history: DailyHistory, summary: Summary, most_points: int) -> Figure | None:
    known = [entry for entry in history if entry["cp_loss_pct"]]
    if not known:
        return None
    series = loss_series(run).T
    days, value, low, high = series[:, charts.peaks(list(series[1:]), most_points)]
    dates = days.astype(int).astype("datetime64[D]")
    traces = [*charts.band("95 % interval", dates, low, high), line("Learned", dates, value, ORANGE)]
    plain_by_day = {entry["day"]: entry.get("plain_loss_pct") for entry in history}  # format 1 kept none
    plain = np.array([plain_by_day.get(day) for day in days.tolist()], float)
    if (had := np.isfinite(plain)).any():
        traces.append(line("Plain ratio", dates[had], plain[had], GREY, "dot"))
    if truths := [entry for entry in history if "true_cp_loss_pct" in entry]:
        traces.append(line("True (simulated)", _dates(truths), [e["true_cp_loss_pct"] for e in truths], BLUE, "dash"))
    raised = [(alert["time"], alert["kind"]) for alert in summary["alerts"] if alert["severity"] != "cleared"]
    events = [(each["date"], WORK_NAMES.get(each["kind"], each["kind"])) for each in summary["learning"]["events"]]
    for name, marks, colour, symbol in (("Alert", raised, RED, "triangle-down"), ("Event", events, GREEN, "diamond")):
        if marks:
            times, kinds = zip(*marks, strict=True)
            traces.append(points(name, times, np.zeros(len(marks)), colour, symbol, text=kinds))
    baseline = {"x0": str(_dates(history)[0]), "x1": str(_dates(known)[0]), "y0": 0, "y1": 1, "yref": "paper"}
    shape = {"type": "rect", "fillcolor": "#eef1f4", "line": {"width": 0}, "layer": "below", **baseline}
    caption = (
        "What the twin believed on each day. The grey stretch is the baseline: earlier wear does not show. "
        "The plain ratio, over 90 days, needs no model, but seasons and the anemometer move it too."
    )
    return figure("Change since the baseline", caption, traces, "", "Cp loss (%)", shapes=[shape])


def _residuals(run: Run, history: DailyHistory, most_points: int) -> Figure | None:
    if not (known := [entry for entry in history if entry.get("cp_loss_vs_farm_pct")]):
        return None
    known = known[:: -(len(known) // most_points + 1)][::-1]
    dates, (value, low, high) = _dates(known), np.array([entry["cp_loss_vs_farm_pct"] for entry in known]).T
    days, by_ratio, by_power = run.twin.monitor.learner.farm_residuals(SMOOTHED_WEEKS, most_points)
    weeks = days.astype("datetime64[D]")
    traces = [
        *charts.band("95 % interval", dates, low, high),
        line("Loss against the farm", dates, value, ORANGE),
        line("1. Own wind ratio", dates, np.array([entry["plain_loss_pct"] for entry in known], float), GREY, "dot"),
        line("2. That against the farm's", weeks, by_ratio, BLUE),
        line("3. Power against the neighbours'", weeks, by_power, PURPLE),
    ]
    caption = "Worn blades raise all three. An anemometer moves the first two, and a season mainly the first."
    return figure("The three residuals", caption, traces, "", "Apparent loss (%)")


def _cp_curves(run: Run, summary: Summary) -> Figure:
    table, scale = run.twin.turbine.table, run.twin.tsr_scale
    clean, worn = table.clean, run.twin.curve
    shown = np.flatnonzero(np.abs(CURVE_TSR / clean.tsr_opt - 1.05) < 0.45)[::3]
    traces = [line("Clean", CURVE_TSR[shown] * scale, clean.cp[shown], BLUE)]
    if summary["alpha"]["value"] is not None:
        traces.append(line("With the change since the baseline", CURVE_TSR[shown] * scale, worn.cp[shown], ORANGE))
    if is_known(summary["wear"]) and summary["wear"]["aep_loss_pct"]["value"] > 0:
        costs = run.twin.esm_planner.lifetime_costs(run.peers)
        kept = costs.state.cases.rotor.cp_share(costs.today.classes[..., 0], CURVE_TSR[shown])
        traces.append(line("With all its erosion", CURVE_TSR[shown] * scale, kept * clean.cp[shown], RED, "dash"))
    for name, key, curve, colour in (
        ("Clean set-point", "tsr_clean", clean, BLUE),
        ("Advised", "tsr_setpoint", worn, ORANGE),
    ):
        traces.append(points(name, summary[key], curve.at(summary[key] / scale), colour))
    caption = "The share of the wind's power that the rotor captures, at fine pitch."
    if run.twin.turbine.generic:
        caption += " The shape is a reference rotor's, centred on the tip-speed ratio that this turbine ran at."
    return figure("Cp curve and set-point", caption, traces, "Tip-speed ratio λ", "Cp")


def _binned(history: DailyHistory) -> np.ndarray:
    """Gives the mean measured wind, estimated wind and power in the bins that hold enough data."""
    values = chain.from_iterable(row for entry in history for row in entry["bins"])
    seconds, *sums = np.fromiter(values, float).reshape(len(history), 4, -1).sum(axis=0)
    full = seconds > min(LEAST_BIN_S, seconds.sum() / 50)
    return np.asarray(np.array(sums)[:, full] / seconds[full])


def _power_curve(history: DailyHistory) -> Figure | None:
    baseline = [entry for entry in history if not entry["cp_loss_pct"]]
    recent = [entry for entry in history if entry["cp_loss_pct"]][-RECENT_DAYS:]
    traces = []
    for name, days, colour in (("Baseline", baseline, BLUE), (f"Last {len(recent)} days", recent, ORANGE)):
        if days and (binned := _binned(days)).size:
            wind_m_s, _, power_w = binned
            traces.append(line(name, wind_m_s, power_w / 1e3, colour, mode="lines+markers"))
    caption = "Normal operation, in bins of 1 m/s. Air density and the anemometer move this curve too."
    return figure("Measured power curve", caption, traces, "Measured wind (m/s)", "Power (kW)") if traces else None


def _wind(history: DailyHistory) -> Figure | None:
    measured, estimated, _ = _binned(history)
    if not measured.size:
        return None
    ends = measured[[0, -1]]
    traces = [line("Equal", ends, ends, GREY, "dot"), points("Mean in each bin", measured, estimated, BLUE)]
    caption = "The estimate uses power, rotor speed and pitch alone. A steady offset does no harm."
    return figure("Estimated against measured wind", caption, traces, "Measured wind (m/s)", "Estimated wind (m/s)")


def _wind_trace(run: Run) -> Figure:
    seconds, measured, estimated = np.array(run.trace).T
    times = (seconds * 1e3).astype("datetime64[ms]")
    traces = [line("Measured", times, measured, GREY), line("Estimated", times, estimated, BLUE)]
    caption = "The estimate is the wind over the whole rotor, from power, rotor speed and pitch alone."
    return figure("Estimated against measured wind", caption, traces, "", "Wind (m/s)")


def _lift_and_drag(run: Run, summary: Summary, history: DailyHistory, most_points: int) -> Figure | None:
    if summary["alpha"]["value"] is None:
        return None
    wear = np.array([entry["wear"] for entry in history if entry["wear"]]).T
    lift, drag = wear[:, charts.peaks(list(wear), most_points // 2)]
    path_lift, path_drag = Degradation(run.twin.turbine.table).path(np.linspace(0, 1, 21))
    spans: dict[str, Any] = {
        axis: {"array": [span["high"] - span["value"]], "arrayminus": [span["value"] - span["low"]]}
        for axis, span in (("error_x", summary["drag_factor"]), ("error_y", summary["lift_factor"]))
    }
    traces = [
        line("Heine's path, α = 0 to 1", path_drag, path_lift, BLUE, "dash"),
        line("History", drag, lift, GREY, line={"width": 1, "color": GREY}),
        points("Now", summary["drag_factor"]["value"], summary["lift_factor"]["value"], ORANGE, **spans),
    ]
    caption = "On the outer 30 % of the blade, with 95 % intervals. Erosion mostly adds drag; dirt also takes lift."
    return figure("Lift against drag", caption, traces, "Drag factor", "Lift factor")


def _rain(history: DailyHistory, summary: Summary, most_points: int) -> Figure | None:
    if summary["erosion"] is None:
        return None
    rain_mm, esm_hours = (np.diff([0, *(entry[key] for entry in history)]) for key in ("rain_mm", "esm_hours"))
    kept = charts.peaks([rain_mm, esm_hours], most_points)
    dates = _dates(history)[kept]
    traces = [
        bars("Rain (mm)", dates, rain_mm[kept], BLUE),
        bars("Mode advised (h)", dates, esm_hours[kept], PURPLE, yaxis="y2"),
    ]
    lower = {"domain": [0, 0.36], "title": {"text": "h a day"}, "automargin": True, "gridcolor": "#e6e9ed"}
    caption = "The erosion-safe mode slows the rotor where that buys the most coating life for the energy."
    layout = {"yaxis": {"domain": [0.44, 1]}, "yaxis2": lower, "xaxis": {"anchor": "y2"}}
    return figure("Rain and the erosion-safe mode", caption, traces, "", "mm a day", **layout)


def _damage(history: DailyHistory, summary: Summary, most_points: int) -> Figure | None:
    if summary["erosion"] is None:
        return None
    damage = np.array([entry["damage"] for entry in history], dtype=float)
    kept = charts.peaks([damage], most_points)
    traces = [line("Damage at 90 % of the radius", _dates(history)[kept], damage[kept], RED)]
    life = life_words(summary["erosion"])
    caption = f"At the laboratory's rate; erosion starts at 1. Life left: {life} {COATING_CAVEAT}"
    return figure("Coating damage", caption, traces, "", "Palmgren-Miner sum", yaxis={"rangemode": "tozero"})
