"""bladetwin demo"""

from pathlib import Path
from typing import Annotated

import typer

from bladetwin.cli.options import Json


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write report.html here.")] = Path("demo-out"),
    as_json: Json = False,
) -> None:
    """Run a simulated year of an eroding turbine through an embedded broker and the real daemon.

    \b
    Example:
      bladetwin demo --out demo-out
    """
    import asyncio
    import logging
    import tempfile

    from adapters.files.results import make_folder
    from bladetwin import offline
    from bladetwin.cli import terminal
    from bladetwin.daemon.logs import configure_logs
    from bladetwin.demonstration import LABEL, SCENARIO, demo_settings, demonstrate
    from replay.report.verdict import with_interval

    configure_logs(logging.ERROR)
    make_folder(out)
    with tempfile.TemporaryDirectory(prefix="bladetwin-") as folder, terminal.progress_bar() as bar:
        task = bar.add_task("Simulating a year", total=1)
        run, simulation = asyncio.run(demonstrate(Path(folder), lambda done: bar.update(task, completed=done)))
        offline.write_outputs(out, [run], demo_settings(Path(folder)), LABEL)
    document, loss_pct, curve = (
        offline.summary_document([run]),
        simulation.true_cp_loss_pct(SCENARIO.days),
        simulation.true_curve(SCENARIO.days),
    )
    if as_json:
        terminal.show_json(document | {"simulated": {"cp_loss_pct": loss_pct, "tsr_opt": curve.tsr_opt}})
        return
    learned = run.summary()
    terminal.say(f"{LABEL}\n")
    terminal.show_summary(document)
    terminal.say()
    terminal.show_table(
        ("After the simulated year", "Learned (95 % interval)", "True"),
        [
            ("Cp loss, %", with_interval(learned["cp_loss_pct"]), f"{loss_pct:.1f}"),
            ("Lift factor", with_interval(learned["lift_factor"], 2), f"{SCENARIO.lift_factor:.2f}"),
            ("Drag factor", with_interval(learned["drag_factor"], 2), f"{SCENARIO.drag_factor:.2f}"),
            ("Best λ", with_interval(learned["tsr_opt"], 2), f"{curve.tsr_opt:.2f}"),
        ],
    )
    terminal.say(f"\nReport: {out / 'report.html'}")
