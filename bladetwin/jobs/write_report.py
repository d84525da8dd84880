"""This module writes the summary, the report, the alerts and the farm's tables, from a replay or from the store."""

from pathlib import Path
from typing import Any

from adapters.output import replacing, write_json_lines, write_report
from bladetwin.settings import Settings
from replay.report.losses import losses_frame, stops_frame
from replay.report.turbines_table import turbines_frame
from replay.run import Run, farm_condition, farm_losses
from twin.farm import farm_summary
from twin.outputs.findings import notes_of


def summary_document(runs: list[Run], settings: Settings, failures: dict[str, str] | None = None) -> dict[str, Any]:
    """Gives the contents of summary.json. Only "farm" and "turbines" are there even when empty."""
    summaries = {run.name: run.summary() for run in runs}
    notes = {run.name: run.warnings + run.notes + notes_of(summaries[run.name]["learning"]) for run in runs}
    document = {
        "warnings": {run.name: run.warnings for run in runs if run.warnings},
        "farm": farm_summary(summaries.values()),
        "turbines": summaries,
        "losses": farm_losses(runs, settings.prices.currency),
        "notes": {name: listed for name, listed in notes.items() if listed},
        "inputs": {run.name: run.inputs for run in runs if run.inputs},
        "failed": failures,
    }
    return {key: value for key, value in document.items() if value or key in ("farm", "turbines")}


def write_outputs(
    folder: Path, runs: list[Run], settings: Settings, label: str = "", failures: dict[str, str] | None = None
) -> dict[str, Any]:
    """Writes every file but results.parquet, and gives what it wrote to summary.json."""
    from replay.report.render import turbine_report

    label = label or (f"Left out, as they failed: {', '.join(failures)}" if failures else "")
    document = summary_document(runs, settings, failures)
    positions = settings.positions([run.name for run in runs])
    write_report(folder, document, turbine_report(runs, settings.shareable(), label, positions, document["turbines"]))
    alerts = sorted((alert, run.name) for run in runs for alert in run.alerts)
    write_json_lines(folder / "alerts.jsonl", ({"turbine": name, **alert.as_json()} for alert, name in alerts))
    with replacing(folder / "condition.parquet") as partial_file:
        farm_condition(runs).write_parquet(partial_file)
    tables = {
        "turbines.csv": turbines_frame(document["turbines"]),
        "losses.csv": losses_frame(runs),
        "stops.csv": stops_frame(runs),
    }
    for name, table in tables.items():
        with replacing(folder / name) as partial_file:
            table.write_csv(partial_file, float_precision=3)
    return document
