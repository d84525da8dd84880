"""bladetwin replay"""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bladetwin.cli.options import Config, Json, Model, Out, settings_from

if TYPE_CHECKING:
    from twin.twin import Output, Twin


def replay(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="SCADA exports or OpenFAST outputs; - is stdin.")
    ],
    config: Config = None,
    model: Model = None,
    out: Out = None,
    turbine: Annotated[str | None, typer.Option(metavar="NAME", help="The turbine, where the files name none.")] = None,
    rain: Annotated[Path | None, typer.Option(metavar="FILE", help="Rain: KNMI hourly, TOA5, or a table.")] = None,
    nowcast: Annotated[Path | None, typer.Option(metavar="FILE", help="Rain nowcasts, as JSON Lines.")] = None,
    status_log: Annotated[
        list[Path] | None, typer.Option("--status", metavar="FILE", help="Stops and curtailment.")
    ] = None,
    events: Annotated[Path | None, typer.Option(metavar="FILE", help="Repairs and anemometer work.")] = None,
    publish: Annotated[bool, typer.Option("--publish", help="Also send the results to InfluxDB.")] = False,
    save_state: Annotated[bool, typer.Option("--save-state", help="Store the state, for `run` to carry on.")] = False,
    as_json: Json = False,
) -> None:
    """Run history through the twin.

    \b
    Examples:
      bladetwin replay scada.csv -c twin.toml --out results
      bladetwin replay run.outb --model nrel5mw --json
    """
    from bladetwin import offline
    from bladetwin.cli import terminal
    from bladetwin.extras import Extras
    from bladetwin.handover import Publisher, StateSaver

    settings = settings_from(config, model)
    extras = Extras(turbine, events, rain, nowcast, status_log or ())
    with ExitStack() as stack:
        publisher = stack.enter_context(Publisher(settings)) if publish else None
        saver = stack.enter_context(StateSaver(settings)) if save_state else None
        bar = stack.enter_context(terminal.progress_bar())
        task = bar.add_task("Reading", total=None)

        def stepped(name: str, twin: "Twin", output: "Output") -> None:
            bar.advance(task, len(output.results))
            if publisher is not None:
                publisher.send(name, output)

        hooks = offline.Hooks(
            starting=lambda rows: bar.update(task, description="Replaying", total=rows),
            stepped=stepped,
            twin_for=saver.twin_for if saver else None,
        )
        runs = offline.replay_sources(files, settings, extras, out and out / "results.parquet", hooks)
        if saver is not None:
            saver.save(runs)
        if out is not None:
            offline.write_outputs(out, runs, settings)
    document = offline.summary_document(runs)
    if as_json:
        terminal.show_json(document)
        return
    terminal.show_summary(document)
    terminal.say(
        f"Report: {out / 'report.html'}" if out else "Add --out DIR for the report and the results per sample."
    )
