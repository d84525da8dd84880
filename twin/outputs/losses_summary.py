"""This module gives the monthly accounts as rows of a table, and the latest month as the summary has it."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from twin.operations.causes import LossCause
from twin.operations.lost_energy import Month

_NAMES = {LossCause.STOP: "stopped", LossCause.CURTAILMENT: "curtailed", LossCause.ICING: "icing"}
LOSSES = (*_NAMES.values(), "esm", "blades")
_ENERGIES = ("produced_mwh", *(f"{name}_mwh" for name in LOSSES), "blades_mwh_low", "blades_mwh_high")
_HOURS = ("no_data_hours", "hours", *(f"{name}_hours" for name in _NAMES.values()), "unpriced_hours")
SUMMED_COLUMNS = (*_ENERGIES, _HOURS[0], "possible_mwh", *_HOURS[1:], *(n.replace("mwh", "money") for n in _ENERGIES))
LISTED_CAUSES = 12
ByTurbine: TypeAlias = Mapping[str, Sequence[Mapping[str, Any]]]
LEAST_MONTH_HOURS = 14 * 24  # for the summary to take a month that has begun for the latest


def month_name(number: int) -> str:
    return str(np.datetime64(number, "M"))


def loss_row(month: Month, money_per_mwh: float | None) -> dict[str, Any]:
    """Gives a month as a row of losses.csv, without its turbine."""
    blades = month.blades_mwh or (None, None, None)
    lost_mwh = (*(month.lost_mwh[cause] for cause in _NAMES), month.esm_mwh, *blades)
    energies = dict(zip(_ENERGIES, (month.produced_mwh, *lost_mwh), strict=True))
    hours = (month.no_data_hours, month.hours, *(month.cause_hours[cause] for cause in _NAMES), month.unpriced_hours)
    row = energies | dict(zip(_HOURS, hours, strict=True)) | {"possible_mwh": month.possible_mwh}
    row |= {name.replace("mwh", "money"): _worth(mwh, money_per_mwh) for name, mwh in energies.items()}
    share = month.by_neighbours_share
    by_neighbours = {"by_neighbours_pct": None if share is None else 100 * share}
    return {"month": month_name(month.number), **{name: row[name] for name in SUMMED_COLUMNS}, **by_neighbours}


def stop_rows(month: Month, money_per_mwh: float | None) -> list[dict[str, Any]]:
    """Gives a month's rows of stops.csv, without their turbine."""
    return [
        {"month": month_name(month.number), **each._asdict(), "kind": each.kind.name.lower()}
        | {"money": _worth(each.mwh, money_per_mwh)}
        for each in month.logged
    ]


def summed(rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Adds rows up. The ends of the blades' intervals are added too, as neighbours and months err alike."""
    known = {name: [row[name] for row in rows if row[name] is not None] for name in SUMMED_COLUMNS}
    return {name: sum(values) if values else None for name, values in known.items()}


def costliest_causes(stops: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Adds rows of stops.csv up by their cause, and gives the costliest first."""
    by_cause: dict[tuple[str, str, str], list[Mapping[str, Any]]] = {}
    for row in stops:
        by_cause.setdefault((row["cause"], row["kind"], row["category"]), []).append(row)
    sums: list[dict[str, Any]] = [
        {"cause": cause, "kind": kind, "category": category}
        | {key: None if rows[0][key] is None else sum(row[key] for row in rows) for key in ("hours", "mwh", "money")}
        for (cause, kind, category), rows in by_cause.items()
    ]
    return sorted(sums, key=lambda each: -each["mwh"])[:LISTED_CAUSES]


def losses_summary(rows: ByTurbine, stops: ByTurbine, currency: str | None) -> dict[str, Any] | None:
    """Gives the latest month beside the one before and the whole record, for the farm and for each turbine's rows."""
    hours = {row["month"]: row["hours"] for own in rows.values() for row in own}
    if not hours:
        return None
    month = max([each for each in hours if hours[each] >= LEAST_MONTH_HOURS] or hours)
    before = str(np.datetime64(month) - 1)

    def compared(names: Collection[str]) -> dict[str, Any]:
        own = [row for name in names for row in rows[name]]
        latest, previous = ([row for row in own if row["month"] == each] for each in (month, before))
        now, then = summed(latest), summed(previous)
        change = {name: None if None in (now[name], then[name]) else now[name] - then[name] for name in SUMMED_COLUMNS}
        return {
            "latest": now if latest else None,
            "previous": then if previous else None,
            "change": {n: v for n, v in change.items() if not n.endswith(("_low", "_high"))} if previous else None,
            "total": summed(own),
            "causes": costliest_causes([row for name in names for row in stops[name]]),
        }

    return {
        "month": month,
        "previous_month": before if before in hours else None,
        "currency": currency,
        "farm": compared(rows),
        "turbines": {name: compared([name]) for name, own in rows.items() if own},
    }


def _worth(mwh: float | None, money_per_mwh: float | None) -> float | None:
    return None if mwh is None or money_per_mwh is None else mwh * money_per_mwh
