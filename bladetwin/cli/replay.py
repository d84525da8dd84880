"""bladetwin replay"""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from bladetwin.cli.options import Config, Json, Model, Out, moment_us, settings_from
from twin.base.errors import InputError

if TYPE_CHECKING:
    from bladetwin.jobs.replay_side_files import SideFiles
    from bladetwin.settings import Settings
    from replay.run import Run


class _Wanted(NamedTuple):
    files: list[Path]
    influx_span_us: tuple[int | None, int | None] | None  # with --from-influx
    out: Path | None
    publish: bool
    save_state: bool
    jobs: int | None
    scheduler: str | None


def replay(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="SCADA exports or OpenFAST output; - is stdin.")
    ] = None,
    config: Config = None,
    model: Model = None,
    out: Out = None,
    turbine: Annotated[str | None, typer.Option(metavar="NAME", help="The turbine, where the files name none.")] = None,
    rain: Annotated[Path | None, typer.Option(metavar="FILE", help="Rain: KNMI hourly, TOA5, or a table.")] = None,
    weather: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Pressure, temperature and rain, where the SCADA has none.")
    ] = None,
    nowcast: Annotated[Path | None, typer.Option(metavar="FILE", help="Rain nowcasts, as JSON Lines.")] = None,
    status_log: Annotated[
        list[Path] | None, typer.Option("--status", metavar="FILE", help="Stops and curtailment.")
    ] = None,
    events: Annotated[Path | None, typer.Option(metavar="FILE", help="Repairs and anemometer work.")] = None,
    publish: Annotated[bool, typer.Option("--publish", help="Also send the results to InfluxDB.")] = False,
    save_state: Annotated[bool, typer.Option("--save-state", help="Store the state, for `run` to carry on.")] = False,
    jobs: Annotated[int | None, typer.Option(min=1, max=512, metavar="N", help="Run turbines in N processes.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run them on this Dask cluster.")] = None,
    as_json: Json = False,
    from_influx: Annotated[bool, typer.Option("--from-influx", help="Read the history in [influx.source].")] = False,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="With --from-influx: from this time on.")] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="With --from-influx: before this time.")] = None,
) -> None:
    """Run history through the twin.

    \b
    Examples:
      bladetwin replay scada.csv -c twin.toml --out results
      bladetwin replay run.outb --model nrel5mw --json
      bladetwin replay farm/*.parquet -c twin.toml --jobs 4 --out results
      bladetwin replay --from-influx --since 2023-01-01 --save-state
    """
    from bladetwin.cli import terminal
    from bladetwin.jobs.replay_side_files import SideFiles
    from bladetwin.jobs.write_report import summary_document, write_outputs

    if bool(files) == from_influx:
        raise InputError("name a FILE to replay, or pass --from-influx, and not both")
    if (since or until) and not from_influx:
        raise InputError("--since and --until go with --from-influx")
    settings = settings_from(config, model)
    side_files = SideFiles(turbine, events, rain, nowcast, status_log or (), weather)
    if publish and (jobs or scheduler):
        raise InputError("--publish sends from one process: leave out --jobs and --scheduler")
    since_us, until_us = (
        None if text is None else moment_us(flag, text, settings)
        for flag, text in (("--since", since), ("--until", until))
    )
    wanted = _Wanted(
        files or [], (since_us, until_us) if from_influx else None, out, publish, save_state, jobs, scheduler
    )
    if save_state:
        from bladetwin.jobs.commands import recovering

        is_repeatable = all(file.is_file() or file.is_dir() for file in wanted.files)  # a pipe is read only once
        runs, failures = recovering(settings, lambda: _replay(settings, side_files, wanted), is_repeatable)
    else:
        runs, failures = _replay(settings, side_files, wanted)
    document = (
        summary_document(runs, failures) if out is None else write_outputs(out, runs, settings, failures=failures)
    )
    if as_json:
        terminal.show_json(document)
    else:
        terminal.show_summary(document)
        terminal.say(
            f"Report: {out / 'report.html'}" if out else "Add --out DIR for the report and every sample's results."
        )
    if failures:
        raise InputError("\n".join(["these were left out, and the rest is complete:", *failures.values()]))


def _replay(settings: "Settings", side_files: "SideFiles", wanted: _Wanted) -> tuple[list["Run"], dict[str, str]]:
    """Gives the runs, and why any file or turbine was left out."""
    from adapters.tables import Table
    from bladetwin.cli import terminal
    from bladetwin.jobs.replay import Hooks, replay_sources

    files, influx_span_us, out, publish, save_state, jobs, scheduler = wanted
    with ExitStack() as stack:
        publisher = saver = workers = None
        if publish or save_state:
            from bladetwin.jobs.replay_publish import Publisher
            from bladetwin.jobs.replay_save_state import saving_state

            publisher = stack.enter_context(Publisher(settings)) if publish else None
            saver = stack.enter_context(saving_state(settings)) if save_state else None
        if jobs or scheduler:
            from replay.cluster import cluster

            workers = stack.enter_context(cluster(jobs or 1, scheduler, out or Path()))
        bar = stack.enter_context(terminal.progress_bar())
        task = bar.add_task("Reading", total=None)
        hooks = Hooks(
            starting=lambda rows: bar.update(task, description="Replaying", total=rows, completed=0),
            advanced=lambda rows: bar.advance(task, rows),
            stepped=publisher.send if publisher else None,
        )
        if saver is not None:
            hooks = replace(
                hooks,
                twin_for=saver.twin_for,
                fetched=saver.take_weather,
                prepared=saver.journal,
                checkpointed=saver.keep_checkpoint,
                is_stored=True,
                stored_records=saver.stored_records,
            )
        sources: list[Path | Table] = [*files]
        if saver is not None and not side_files.changes_samples:
            sources = [*saver.bring_back(files)]
        reading = settings
        if influx_span_us is not None:
            from bladetwin.jobs.replay_influx import influx_history

            table, reading = influx_history(
                settings, *influx_span_us, lambda done: bar.update(task, total=1, completed=done)
            )
            sources.append(table)
        results = out and out / "results.parquet"
        runs = replay_sources(sources, reading, side_files, results, hooks, workers) if sources else []
        failures = workers.failures if workers else {}
        if saver is not None:
            saver.save(runs)
        if publisher is not None:
            for run in runs:
                publisher.finish(run)
        if publisher is not None and publisher.expired_points:
            terminal.hint(
                f"{publisher.expired_points:,} points are older than InfluxDB's retention policy, and were left out."
            )
    return runs, failures
