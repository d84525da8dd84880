"""This module makes the farm's table of plain numbers, which `turbines.csv` holds."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from replay.report.answers import UNKNOWN, rank, verdict
from replay.report.coating import known_life, outlasts
from replay.report.wear import is_known, urgent_findings
from replay.report.words import Summary

_ENDS = {"": "value", "_low": "low", "_high": "high"}
_WEAR = ("aep_loss_pct", "mwh_per_year", "money_per_year", "erosion_class")
_CHANGES = ("cp_loss_pct", "cp_loss_vs_farm_pct", "aep_loss_pct")


def _interval_columns(*names: str) -> dict[str, pl.DataType]:
    return {f"{name}{end}": pl.Float64() for name in names for end in _ENDS}


_SCHEMA = pl.Schema(
    {
        **dict.fromkeys(("turbine", "state", "verdict"), pl.String()),
        **_interval_columns(*(f"wear_{name}" for name in _WEAR)),
        **dict.fromkeys(("currency", "wear_basis", "wear_evidence", "last_inspection"), pl.String()),
        **dict.fromkeys(("other_findings", "urgent_findings"), pl.Int64()),
        **_interval_columns(*_CHANGES, "coating_life_years"),
        "coating_outlasts_turbine": pl.Boolean(),
        **dict.fromkeys(("years_left", "tsr_setpoint", "energy_mwh"), pl.Float64()),
        "samples_read": pl.Int64(),
        "open_alerts": pl.String(),
    }
)


def turbines_frame(summaries: Mapping[str, Summary]) -> pl.DataFrame:
    """Gives a row for each turbine, the worst first. What is not known, or rests on the prior alone, is null."""
    worst_first = sorted(summaries, key=lambda name: rank(summaries[name]))
    return pl.DataFrame([_row(name, summaries[name]) for name in worst_first], _SCHEMA)


def _row(name: str, summary: Summary) -> dict[str, Any]:
    wear, erosion, life = summary["wear"], summary["erosion"], known_life(summary)
    intervals = {"coating_life_years": life}
    if is_known(wear):
        intervals |= {f"wear_{key}": wear[key] for key in _WEAR}
    if summary["verdict"] not in UNKNOWN:
        intervals |= {key: summary[key] for key in _CHANGES}
    return {
        "turbine": name,
        "state": verdict(summary).label,
        "verdict": summary["verdict"],
        **{f"{key}{end}": each[part] for key, each in intervals.items() if each for end, part in _ENDS.items()},
        "currency": wear["currency"],
        "wear_basis": wear["basis"],
        "wear_evidence": " ".join(wear["evidence"]) or None,
        "last_inspection": wear["inspection"] and wear["inspection"]["date"],
        "other_findings": len(wear["urgent"]),
        "urgent_findings": len(urgent_findings(wear)),
        "coating_outlasts_turbine": life and outlasts(erosion, "value"),
        "years_left": erosion and erosion["years_left"],
        "tsr_setpoint": summary["tsr_setpoint"],
        "energy_mwh": summary["energy_mwh"],
        "samples_read": summary["samples"]["read"],
        "open_alerts": " ".join(summary["open_alerts"]) or None,
    }
