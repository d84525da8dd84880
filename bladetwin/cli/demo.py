"""bladetwin demo"""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bladetwin.cli.options import Json

if TYPE_CHECKING:
    from replay.run import Run
    from replay.simulator.simulation import Simulation


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write report.html here.")] = Path("demo-out"),
    serve: Annotated[bool, typer.Option("--serve", help="Then keep the live page open, until Ctrl-C.")] = False,
    port: Annotated[
        int, typer.Option(min=0, max=65_535, metavar="N", help="The page's port; 0 takes a free one.")
    ] = 8080,
    as_json: Json = False,
) -> None:
    """Run a simulated year of an eroding turbine through an embedded broker and the real daemon.

    \b
    Examples:
      bladetwin demo
      bladetwin demo --serve
    """
    import asyncio
    import logging
    import signal
    import tempfile

    from adapters.output import make_folder
    from bladetwin.cli import terminal
    from bladetwin.compiling import announce_compiling
    from bladetwin.daemon.logs import configure_logs
    from bladetwin.jobs.demo import LABEL, Audience, demo_settings, demonstrate
    from bladetwin.jobs.write_report import write_outputs

    configure_logs(logging.ERROR)
    announce_compiling()
    make_folder(out)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell starts background jobs with it ignored
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    with tempfile.TemporaryDirectory(prefix="bladetwin-") as folder, terminal.progress_bar() as bar:
        task = bar.add_task("Simulating a year", total=1)

        def finish(run: "Run", simulation: "Simulation", page_url: str | None) -> None:
            write_outputs(out, [run], demo_settings(Path(folder)), LABEL)
            bar.stop()
            _show(run, simulation, out, as_json)
            if page_url is not None:
                (terminal.hint if as_json else terminal.say)(f"Live page: {page_url} (Ctrl-C ends it)")

        audience = Audience(
            lambda done: bar.update(task, completed=done), finish, f"127.0.0.1:{port}" if serve else None
        )
        with suppress(*[KeyboardInterrupt] * serve):
            asyncio.run(demonstrate(Path(folder), audience))


def _show(run: "Run", simulation: "Simulation", out: Path, as_json: bool) -> None:
    from bladetwin.cli import terminal
    from bladetwin.jobs.demo import LABEL
    from bladetwin.jobs.write_report import summary_document
    from replay.report.verdict import with_interval

    document, learned, scenario = summary_document([run]), run.summary(), simulation.scenario
    loss_pct, best_tsr = simulation.true_cp_loss_pct(scenario.days), simulation.true_curve(scenario.days).tsr_opt
    if as_json:
        terminal.show_json(document | {"simulated": {"cp_loss_pct": loss_pct, "tsr_opt": best_tsr}})
        return
    terminal.say(f"{LABEL}\n")
    terminal.show_summary(document)
    terminal.say()
    terminal.show_table(
        ("After the simulated year", "Learned (95 % interval)", "True"),
        [
            ("Cp loss, %", with_interval(learned["cp_loss_pct"]), f"{loss_pct:.1f}"),
            ("Lift factor", with_interval(learned["lift_factor"], 2), f"{scenario.lift_factor:.2f}"),
            ("Drag factor", with_interval(learned["drag_factor"], 2), f"{scenario.drag_factor:.2f}"),
            ("Best λ", with_interval(learned["tsr_opt"], 2), f"{best_tsr:.2f}"),
        ],
    )
    terminal.say(f"\nReport: {out / 'report.html'}")
