"""This module defines `bladetwin replay`, which runs history through the twin."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from bladetwin.cli.options import Config, Json, Model, Out, moment_us, settings_from
from bladetwin.cli.parameters import argument, flag, option, whole_number
from twin.base.errors import InputError


def replay(
    files: Annotated[list[Path] | None, argument("FILE...", "SCADA exports or OpenFAST output; - is stdin.")] = None,
    config: Config = None,
    model: Model = None,
    out: Out = None,
    turbine: Annotated[str | None, option("NAME", "The turbine, where the files name none.")] = None,
    rain: Annotated[Path | None, option("FILE", "Rain: KNMI hourly, TOA5, or a table.")] = None,
    weather: Annotated[Path | None, option("FILE", "Pressure, temperature and rain, where the SCADA has none.")] = None,
    nowcast: Annotated[Path | None, option("FILE", "Rain nowcasts, as JSON Lines.")] = None,
    status_log: Annotated[list[Path] | None, option("FILE", "Stops and curtailment.", "--status")] = None,
    events: Annotated[Path | None, option("FILE", "Repairs and anemometer work.")] = None,
    publish: Annotated[bool, flag("--publish", "Also send the results to InfluxDB.")] = False,
    save_state: Annotated[bool, flag("--save-state", "Store the state, for `run` to carry on.")] = False,
    jobs: Annotated[int | None, whole_number("Run turbines in N processes.", 1, 512)] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Run them on this Dask cluster.")] = None,
    as_json: Json = False,
    from_influx: Annotated[bool, flag("--from-influx", "Read the history in [influx.source].")] = False,
    since: Annotated[str | None, option("TIME", "With --from-influx: from this time on.")] = None,
    until: Annotated[str | None, option("TIME", "With --from-influx: before this time.")] = None,
    inspections: Annotated[Path | None, option("FILE", "A contractor's findings, with their dates.")] = None,
) -> None:
    """Run history through the twin.

    \b
    Examples:
      bladetwin replay scada.csv -c twin.toml --out results
      bladetwin replay run.outb --model nrel5mw --json
      bladetwin replay farm/*.parquet -c twin.toml --jobs 4 --out results
      bladetwin replay --from-influx --since 2023-01-01 --save-state
    """
    from adapters.tables import Table
    from bladetwin.cli import terminal
    from bladetwin.jobs.replay import Hooks, replay_sources
    from bladetwin.jobs.replay_side_files import SideFiles
    from bladetwin.jobs.write_report import summary_document, write_outputs
    from replay.cluster import cluster
    from replay.run import Run

    paths = files or []
    if bool(paths) == from_influx:
        raise InputError("name a FILE to replay, or pass --from-influx, and not both")
    if (since or until) and not from_influx:
        raise InputError("--since and --until go with --from-influx")
    settings = settings_from(config, model)
    side_files = SideFiles(turbine, events, rain, nowcast, status_log or (), weather, inspections)
    if publish and (jobs or scheduler):
        raise InputError("--publish sends from one process: leave out --jobs and --scheduler")
    since_us = None if since is None else moment_us("--since", since, settings)
    until_us = None if until is None else moment_us("--until", until, settings)

    def replay_all() -> tuple[list[Run], dict[str, str]]:
        """Gives the runs, and why any file or turbine was left out."""
        with ExitStack() as stack:
            publisher = saver = workers = None
            if publish:
                from bladetwin.jobs.replay_publish import Publisher

                publisher = stack.enter_context(Publisher(settings))
            if save_state:
                from bladetwin.jobs.replay_save_state import saving_state

                saver = stack.enter_context(saving_state(settings))
            if jobs or scheduler:
                workers = stack.enter_context(cluster(jobs or 1, scheduler, out or Path()))
            bar = stack.enter_context(terminal.progress_bar())
            task = bar.add_task("Reading", total=None)
            hooks = Hooks(
                starting=lambda rows: bar.update(task, description="Replaying", total=rows, completed=0),
                advanced=lambda rows: bar.advance(task, rows),
                stepped=publisher.send if publisher else None,
                saver=saver,
            )
            sources: Sequence[Path | Table] = paths
            if saver is not None and not side_files.changes_samples:
                sources = saver.bring_back(paths)
            reading = settings
            if from_influx:
                from bladetwin.jobs.replay_influx import influx_history

                table, reading = influx_history(
                    settings, since_us, until_us, lambda done: bar.update(task, total=1, completed=done)
                )
                sources = [table]
            results = out and out / "results.parquet"
            runs = replay_sources(sources, reading, side_files, results, hooks, workers) if sources else []
            if saver is not None:
                saver.save(runs)
            if publisher is not None and (expired := publisher.finish(runs)):
                terminal.hint(f"{expired:,} points are older than InfluxDB's retention policy, and were left out.")
            if saver is not None:
                runs = saver.shown(runs, whole_farm=out is not None)
            return runs, workers.failures if workers else {}

    if save_state:
        from bladetwin.jobs.commands import recovering

        is_repeatable = all(path.is_file() or path.is_dir() for path in paths)  # a pipe is read only once
        runs, failures = recovering(settings, replay_all, is_repeatable)
    else:
        runs, failures = replay_all()
    document = write_outputs(out, runs, settings, "", failures) if out else summary_document(runs, settings, failures)
    if as_json:
        terminal.show_json(document)
    else:
        terminal.show_summary(document)
        terminal.say(
            f"Report: {out / 'report.html'}" if out else "Add --out DIR for the report and every sample's results."
        )
    if failures:
        raise InputError("\n".join(["these were left out, and the rest is complete:", *failures.values()]))
