"""This module defines `bladetwin demo`, which shows what the twin learns of a simulated farm beside the truth."""

from contextlib import nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from bladetwin.cli.options import Json
from bladetwin.cli.parameters import flag, option, whole_number
from bladetwin.stopping import on_stop

if TYPE_CHECKING:
    from bladetwin.jobs.demo import DemoResult


def demo(
    out: Annotated[Path, option("DIR", "Write report.html here.")] = Path("demo-out"),
    serve: Annotated[bool, flag("--serve", "Then keep the live page open, until Ctrl-C.")] = False,
    port: Annotated[int, whole_number("The page's port; 0 takes a free one.", 0, 65_535)] = 8080,
    as_json: Json = False,
) -> None:
    """Run a simulated year of a farm of six through an embedded broker and the real daemon.

    \b
    Examples:
      bladetwin demo
      bladetwin demo --serve
    """
    import logging
    import signal

    from adapters.output import make_folder
    from adapters.scratch import scratch_folder
    from bladetwin.cli import terminal
    from bladetwin.compiling import announce_compiling
    from bladetwin.daemon.logs import configure_logs
    from bladetwin.jobs.demo import LABEL, DemoHooks, demonstrate
    from bladetwin.jobs.plan import plan_farm, write_plan
    from bladetwin.jobs.write_report import write_outputs

    configure_logs(logging.ERROR)
    announce_compiling()
    make_folder(out)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell starts background jobs with it ignored
    on_stop(lambda _: signal.raise_signal(signal.SIGINT))
    with scratch_folder() as folder, terminal.progress_bar() as bar:
        task = bar.add_task("Simulating a year", total=1)

        def finish(outcome: "DemoResult") -> None:
            write_outputs(out, outcome.runs, outcome.settings, LABEL)
            plan = plan_farm(outcome.settings, outcome.runs, budget=None)
            write_plan(out / "plan", plan, outcome.settings)
            bar.stop()
            _show(outcome, plan, out, as_json)

        def show_page(url: str) -> None:
            (terminal.hint if as_json else terminal.say)(f"Live page: {url} (Ctrl-C ends it)")

        listen = f"127.0.0.1:{port}" if serve else None
        hooks = DemoHooks(lambda done: bar.update(task, completed=done), finish, show_page, listen)
        with suppress(KeyboardInterrupt) if serve else nullcontext():
            demonstrate(folder, hooks)


def _show(outcome: "DemoResult", plan: dict[str, Any], out: Path, as_json: bool) -> None:
    from bladetwin.cli import terminal
    from bladetwin.jobs.demo import CASES, LABEL
    from bladetwin.jobs.simulate import truth_of
    from bladetwin.jobs.write_report import summary_document
    from replay.report.answers import verdict, with_interval
    from replay.report.facts import facts
    from replay.report.plan import plan_page

    document = summary_document(outcome.runs, outcome.settings)
    truths = {name: truth_of(simulation) for name, simulation in outcome.simulations.items()}
    if as_json:
        terminal.show_json(document | {"simulated": truths["SIM01"], "simulated_turbines": truths, "plan": plan})
        return
    terminal.say(f"{LABEL}\n")
    terminal.show_summary(document)
    for name, learned in list(document["turbines"].items())[:3]:
        truth, simulation = truths[name], outcome.simulations[name]
        raised = [
            f"{each['kind']} on {each['time'][:10]}" for each in learned["alerts"] if each["severity"] != "cleared"
        ]
        lines = [
            ("Cp loss, %", f"{with_interval(learned['cp_loss_pct'])}; true {truth['cp_loss_pct']:z.1f}"),
            ("Best λ", f"{with_interval(learned['tsr_opt'], 2)}; true {truth['tsr_opt']:.2f}"),
            ("Anemometer gain", with_interval(learned["anemometer_gain"], 3)),
            ("Alerts", ", ".join(raised) or "none"),
        ]
        if (repair_day := simulation.scenario.repair_day) is not None:
            true_pct = simulation.true_cp_loss_pct(repair_day - 1)
            lines.append(("Gain from repair, %", f"{with_interval(learned['repair_gain_pct'])}; true {true_pct:.1f}"))
        terminal.say(f"\n{name} {CASES[name].description}. The twin says: {verdict(learned).label}", "bold")
        terminal.show_facts(lines + [line for line in facts(learned) if "safe mode" in line[0]])
    page = plan_page(plan)
    terminal.say(f"\n{page.title}", "bold")
    terminal.show_facts(page.answers.items())
    terminal.show_table(page.grids[0].headings, page.grids[0].rows)
    terminal.say(f"\nReport: {out / 'report.html'}\nPlan: {out / 'plan/report.html'}")
