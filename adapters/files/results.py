"""Writing a replay's results."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import polars as pl

from twin.arrays import Records
from twin.errors import InputError
from twin.kernel import ADVICE_FIELDS, STATE_FIELDS
from twin.samples import LAST_TIME_US
from twin.sensing.operating import FIRST_BAD, STATE_NAMES, State

_STATES = pl.Series(STATE_NAMES)
_FAULTS = pl.Series([state.name.lower() if state >= FIRST_BAD else None for state in State])


def results_frame(turbine: str, results: Records) -> pl.DataFrame:
    """A row per sample. What is not known is null."""
    frame = pl.DataFrame({name: results[name] for name in ("time_us", "state", *STATE_FIELDS, *ADVICE_FIELDS)})
    time_us = pl.when(pl.col("time_us").is_between(0, LAST_TIME_US)).then("time_us")
    return frame.select(
        time_us.cast(pl.Datetime("us", "UTC")).alias("time"),
        pl.lit(turbine).alias("turbine"),
        pl.col(*STATE_FIELDS, "tsr_setpoint").fill_nan(None),
        pl.when(pl.col("state") < FIRST_BAD).then("esm_active"),
        pl.col("rotor_speed_limit_rpm").fill_nan(None),
        _STATES.gather(frame["state"]).alias("operating_state"),
        _FAULTS.gather(frame["state"]).alias("fault"),
    )


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as a folder: {error.strerror}") from error


def merge_parts(parts: list[Path], path: Path) -> None:
    pl.scan_ipc(parts, glob=False).sink_parquet(path)


def to_json(document: Any, indent: int | None = None) -> str:
    return json.dumps(document, indent=indent, allow_nan=False)


def write_report(folder: Path, summary: Any, html: str) -> None:
    make_folder(folder)
    (folder / "summary.json").write_text(to_json(summary, indent=2) + "\n", encoding="utf-8")
    (folder / "report.html").write_text(html, encoding="utf-8")


def write_json_lines(path: Path, documents: Iterable[Any]) -> None:
    path.write_text("".join(to_json(document) + "\n" for document in documents), encoding="utf-8")
