"""The summary, the report, the alerts and the daily condition of some turbines, from a replay or from the store."""

from pathlib import Path
from typing import Any

from adapters.output import replacing, write_json_lines, write_report
from bladetwin.settings import Settings
from replay.run import Run, farm_condition
from twin.farm import farm_summary
from twin.outputs.findings import notes_of


def summary_document(runs: list[Run], failures: dict[str, str] | None = None) -> dict[str, Any]:
    summaries = {run.name: run.summary() for run in runs}
    more = {
        "notes": {
            run.name: notes
            for run in runs
            if (notes := run.warnings + run.notes + notes_of(summaries[run.name]["learning"]))
        },
        "inputs": {run.name: run.inputs for run in runs if run.inputs},
        "failed": failures,
    }
    warnings = {run.name: run.warnings for run in runs if run.warnings}
    return (
        ({"warnings": warnings} if warnings else {})
        | {"farm": farm_summary(summaries.values()), "turbines": summaries}
        | {key: value for key, value in more.items() if value}
    )


def write_outputs(
    folder: Path, runs: list[Run], settings: Settings, label: str = "", failures: dict[str, str] | None = None
) -> dict[str, Any]:
    """Gives what it wrote to summary.json."""
    from replay.report.render import turbine_report

    label = label or (f"Left out, as they failed: {', '.join(failures)}" if failures else "")
    document, positions = summary_document(runs, failures), settings.positions([run.name for run in runs])
    write_report(folder, document, turbine_report(runs, settings.shareable(), label, positions, document["turbines"]))
    alerts = sorted((alert, run.name) for run in runs for alert in run.alerts)
    write_json_lines(folder / "alerts.jsonl", ({"turbine": name, **alert.as_json()} for alert, name in alerts))
    with replacing(folder / "condition.parquet") as draft:
        farm_condition(runs).write_parquet(draft)
    return document
