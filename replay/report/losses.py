"""This module puts the monthly accounts into sentences and tables."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import polars as pl

from replay.report.page import Grid
from replay.report.words import Summary, money_unit, sentences
from replay.run import Run
from twin.operations.lost_energy import NOT_LOGGED
from twin.outputs.losses_summary import LOSSES, SUMMED_COLUMNS, costliest_causes, summed

Row = Mapping[str, Any]
SHOWN_MONTHS = 13
NOTABLE_SHARE = 0.001  # of the possible energy, for a sentence to name a loss or its change
_WORDS = {
    "stopped": "stops",
    "curtailed": "curtailment",
    "icing": "ice",
    "esm": "the erosion-safe mode",
    "blades": "the blades",
}
_LOSS_SCHEMA = {"turbine": pl.String, "month": pl.String} | dict.fromkeys(
    (*SUMMED_COLUMNS, "by_neighbours_pct"), pl.Float64
)
_STOP_SCHEMA = dict.fromkeys(("turbine", "month", "kind", "category", "cause"), pl.String) | dict.fromkeys(
    ("hours", "mwh", "money"), pl.Float64
)


def losses_frame(runs: Sequence[Run]) -> pl.DataFrame:
    """Gives the table of losses.csv."""
    return pl.DataFrame([{"turbine": run.name, **row} for run in runs for row in run.accounts.months], _LOSS_SCHEMA)


def stops_frame(runs: Sequence[Run]) -> pl.DataFrame:
    """Gives the table of stops.csv."""
    return pl.DataFrame([{"turbine": run.name, **row} for run in runs for row in run.accounts.stops], _STOP_SCHEMA)


def month_story(losses: Summary | None, turbine: str | None = None) -> str:
    """Says where the latest month's energy went and what has changed, for one turbine or else for the farm."""
    found = losses and (losses["farm"] if turbine is None else losses["turbines"].get(turbine))
    if not losses or not found or not (now := found["latest"]):
        return ""
    least_mwh, unit = NOTABLE_SHARE * abs(now["possible_mwh"]), money_unit(losses["currency"])
    gaps = [
        f"{now[key]:,.0f} of {now['hours']:,.0f} {'hours' if turbine else 'turbine-hours'} {words}."
        for key, words in (
            ("no_data_hours", "have no data"),
            ("unpriced_hours", "were not run in full, in an unknown wind"),
        )
        if now[key] >= 1
    ]
    return sentences(
        f"In {_spoken(losses['month'])} {'it' if turbine else 'the farm'} made {_mwh(now['produced_mwh'])} MWh",
        f"of a possible {_mwh(now['possible_mwh'])}.",
        _losses(now, unit),
        *gaps,
        _change(losses, found, least_mwh, is_farm=turbine is None),
    )


def months_grid(rows: Sequence[Row], currency: str | None) -> Grid:
    """Gives the latest months, newest first. Rows of one month are added up."""
    by_month: dict[str, list[Row]] = {}
    for row in rows:
        by_month.setdefault(row["month"], []).append(row)
    sums = {month: summed(by_month[month]) for month in sorted(by_month, reverse=True)[:SHOWN_MONTHS]}
    is_priced = any(row["produced_money"] is not None for row in sums.values())
    headings = ["Month", "Possible", "Made", "Stops", "Curtailment", "Ice", "Erosion-safe mode", "Blades"]
    headings += [*[f"Lost, {money_unit(currency)}"] * is_priced, "No data, hours"]
    cells = [
        [
            month,
            *(_mwh(row[f"{name}_mwh"]) for name in ("possible", "produced", *LOSSES[:-1])),
            _blades(row),
            *([f"{_lost_money(row):z,.0f}"] if is_priced else []),
            f"{row['no_data_hours']:,.0f}",
        ]
        for month, row in sums.items()
    ]
    return Grid("Where the energy went, in MWh", headings, cells)


def record_story(losses: Summary | None) -> str:
    """Says what the whole record lost, and names the status log's costliest causes."""
    if not losses:
        return ""
    total, unit = losses["farm"]["total"], money_unit(losses["currency"])
    causes = [
        f"{each['cause'] or each['kind']} ({_mwh(each['mwh'])} MWh"
        + (")" if each["money"] is None else f", {each['money']:,.0f} {unit})")
        for each in losses["farm"]["causes"]
        if each["cause"] != NOT_LOGGED
    ]
    logged = f"The status log's costliest causes are {_listed(causes[:3])}." if causes else ""
    return sentences(_losses(total, unit), logged) if losses["previous_month"] else logged


def causes_grid(stops: Sequence[Row], currency: str | None) -> Grid:
    """Gives the status log's costliest causes in its latest months."""
    months, is_priced = sorted({row["month"] for row in stops})[-SHOWN_MONTHS:], stops[0]["money"] is not None
    cells = [
        [
            each["cause"] or "–",
            _mwh(each["mwh"]),
            *([f"{each['money']:,.0f}"] if is_priced else []),
            f"{each['hours']:,.1f}",
            each["kind"],
            each["category"] or "–",
        ]
        for each in costliest_causes([row for row in stops if row["month"] in months])
    ]
    headings = ["Cause", "MWh", *[f"Lost, {money_unit(currency)}"] * is_priced, "Hours", "Kind", "Category"]
    return Grid(f"The costliest causes in the status log, since {_spoken(months[0])}", headings, cells)


def _losses(row: Row, unit: str) -> str:
    """Names the notable losses, the largest first."""
    least_mwh = NOTABLE_SHARE * abs(row["possible_mwh"])
    named = sorted((n for n in LOSSES if (row[f"{n}_mwh"] or 0) > least_mwh), key=lambda n: -row[f"{n}_mwh"])
    lost = [f"{_blades(row) if n == 'blades' else _mwh(row[f'{n}_mwh'])} MWh to {_WORDS[n]}" for n in named]
    worth = "" if (money := _lost_money(row)) is None else f" All losses are worth {money:,.0f} {unit}."
    return f"It lost {_listed(lost)}.{worth}" if lost else ""


def _change(losses: Summary, found: Summary, least_mwh: float, is_farm: bool) -> str:
    if (change := found["change"]) is None:
        return ""
    moved = sorted(
        (n for n in LOSSES if abs(change[f"{n}_mwh"] or 0) > least_mwh), key=lambda n: -abs(change[f"{n}_mwh"])
    )
    parts = []
    for name in moved:
        total = change[key := f"{name}_mwh"]
        each = {turbine: (own["change"] or {}).get(key) or 0 for turbine, own in losses["turbines"].items()}
        most = max(each, key=lambda turbine: each[turbine] / total)
        where = f" (mostly on {most})" if is_farm and each[most] / total > 0.5 else ""
        parts.append(f"{_mwh(abs(total))} MWh {'more' if total > 0 else 'less'} to {_WORDS[name]}{where}")
    before, hours = _spoken(losses["previous_month"]), (found["latest"]["hours"], found["previous"]["hours"])
    is_uneven = min(hours) < 0.85 * max(hours)  # more than February makes
    return sentences(
        f"Against {before}, it lost {_listed(parts)}." if parts else f"Its losses are as in {before}.",
        f"The record has {hours[1]:,.0f} hours of that month and {hours[0]:,.0f} of this." if is_uneven else "",
    )


def _lost_money(row: Row) -> float | None:
    return None if row["produced_money"] is None else sum(row[f"{name}_money"] or 0 for name in LOSSES)


def _blades(row: Row) -> str:
    if row["blades_mwh"] is None:
        return "unknown"
    return f"{_mwh(row['blades_mwh'])} ({_mwh(row['blades_mwh_low'])} to {_mwh(row['blades_mwh_high'])})"


def _mwh(mwh: float) -> str:
    return f"{mwh:z,.{int(0.05 <= abs(mwh) < 9.95)}f}"


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _spoken(month: str) -> str:
    return f"{date.fromisoformat(f'{month}-01'):%B %Y}"
