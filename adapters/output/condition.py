"""This module turns the turbines' daily condition into a table."""

from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

INTERVALS = ("cp_loss_pct", "cp_loss_vs_farm_pct")
ENDS = ("", "_low", "_high")
_SCHEMA = pl.Schema(
    {"turbine": pl.String(), "day": pl.Int32(), "verdict": pl.String(), "tsr_setpoint": pl.Float64()}
    | {f"{name}{end}": pl.Float64() for name in INTERVALS for end in ENDS}
)


def condition_frame(turbine: str, days: Iterable[Mapping[str, Any]]) -> pl.DataFrame:
    """Gives a row for each day of a daily history. What is not known is null."""
    frame = pl.DataFrame([_row(turbine, entry) for entry in days], _SCHEMA, orient="row")
    return frame.with_columns(pl.col("day").cast(pl.Date))


def _row(turbine: str, entry: Mapping[str, Any]) -> tuple[Any, ...]:
    """Gives an entry's row. One from format 1 or 2 has no verdict, and no loss against the farm."""
    ends = (end for name in INTERVALS for end in entry.get(name) or (None, None, None))
    return turbine, entry["day"], entry.get("verdict"), entry.get("tsr_setpoint"), *ends
