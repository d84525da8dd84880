"""This module prints what commands show: results on stdout, progress on stderr, and no colour when piped."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from adapters.output import to_json, write_report
from bladetwin.settings import Settings
from replay.report.answers import UNKNOWN, needs_attention, rank, shared_loss, verdict
from replay.report.assessment import finding_sentence
from replay.report.coating import COATING_CAVEAT, life_cell
from replay.report.facts import facts, loss_cells, short_time
from replay.report.losses import month_story, record_story
from replay.report.page import Page
from replay.report.uplift import gain_words, work_name
from replay.report.wear import urgent_findings, wear_cells, wear_legend

PIPED_WIDTH, COLUMN_GAP = 120, 2
DETAILED_TURBINES = 3
SHOWN_ALERTS, SHOWN_ROWS, SHOWN_NOTES = 8, 12, 12
_TONES = {"bad": "bold red", "watch": "bold yellow", "good": "bold green", "unknown": "bold"}


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = PIPED_WIDTH
    return console


def say(text: str = "", style: str = "") -> None:
    """Prints a result on stdout."""
    _console().print(text, style=style, soft_wrap=True)


def hint(text: str) -> None:
    """Prints a remark on stderr, where it does not mix with the output of --json."""
    _console(stderr=True).print(text, soft_wrap=True)


def progress_bar() -> Progress:
    console = _console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal)


@contextmanager
def working(description: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Shows a progress bar meanwhile, and gives the function that says how much of `total` is done."""
    with progress_bar() as bar:
        task = bar.add_task(description, total=total)
        yield lambda done: bar.update(task, completed=done)


def show_json(document: Any) -> None:
    print(to_json(document, indent=2), flush=True)


def show_outcome(document: Any, lines: Iterable[str], as_json: bool) -> None:
    """Shows what a command did, either as its JSON document or as these lines."""
    if as_json:
        show_json(document)
    else:
        say("\n".join(lines))


def show_facts(lines: Iterable[tuple[str, str | Text]]) -> None:
    """Shows each text beside its label."""
    table = Table(box=None, show_header=False, padding=(0, 0, 0, 2))
    table.add_column(style="dim", no_wrap=True)
    table.add_column(overflow="fold")
    for label, text in lines:
        table.add_row(Text(label), Text.assemble(text))
    _show(table)


def show_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=None, header_style="dim", padding=(0, 0, 0, COLUMN_GAP))
    for place, heading in enumerate(headings):
        table.add_column(heading, justify="right" if place else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    _show(table)


def _show(table: Table) -> None:
    console = _console()
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def show_study(document: dict[str, Any], page: Page, settings: Settings, out: Path | None, as_json: bool) -> None:
    """Shows a study's result, and writes its report if there is a folder for it."""
    if out is not None:
        from replay.report.render import study_report

        write_report(out, document, study_report(page, settings.shareable()))
    if as_json:
        show_json(document)
        return
    say(page.title, "bold")
    show_facts([*page.answers.items(), ("", ""), *page.facts.items()])
    for grid in page.grids:
        say(f"\n{grid.title}", "bold")
        show_table(grid.headings, grid.rows[:SHOWN_ROWS])
        if len(grid.rows) > SHOWN_ROWS:
            say(f"  and {len(grid.rows) - SHOWN_ROWS} more in the report", "dim")
    say()
    show_facts(("Note", note) for note in page.notes)
    say(f"Report: {out / 'report.html'}" if out else "Add --out DIR for the report, with charts.")


def show_summary(document: dict[str, Any]) -> None:
    """Shows the contents of summary.json: a few turbines in full, or more as a table."""
    turbines, warnings, inputs = document["turbines"], document.get("warnings", {}), document.get("inputs", {})
    # A turbine's notes begin with its warnings.
    notes = {name: each[len(warnings.get(name, [])) :] for name, each in document.get("notes", {}).items()}
    show_warnings(warnings)
    if len(turbines) > DETAILED_TURBINES:
        _show_fleet(turbines)
        if shared := shared_loss(turbines.values()):
            say(shared)
        _show_notes(notes)
    else:
        for name, summary in turbines.items():
            _show_turbine(name, summary, notes.get(name, []))
    _show_accounts(document)
    if inputs:
        show_inputs([each for listed in inputs.values() for each in listed])
    if any(summary["erosion"] for summary in turbines.values()):
        say(COATING_CAVEAT, "dim")


def _show_accounts(document: dict[str, Any]) -> None:
    """Shows what the latest recorded work gained, and where the latest month's energy went."""
    turbines = document["turbines"]
    works = [
        f"{name}, {work_name(each)}. {gain_words(each, summary['wear']['currency'])}"
        for name, summary in turbines.items()
        for each in summary["uplift"][-1:]
    ]
    if more := works[SHOWN_ROWS:]:
        works[SHOWN_ROWS:] = [f"and {len(more)} more in the report"]
    story = month_story(document.get("losses"), next(iter(turbines)) if len(turbines) == 1 else None)
    texts = {"Work": "\n".join(works), "Latest month": story, "Whole record": record_story(document.get("losses"))}
    if lines := [(label, text) for label, text in texts.items() if text]:
        say("Energy accounts", "bold")
        show_facts(lines)
        say()


def show_warnings(warnings: dict[str, list[str]]) -> None:
    for text in list(dict.fromkeys(text for listed in warnings.values() for text in listed))[:SHOWN_NOTES]:
        say(f"Warning on {', '.join(name for name in warnings if text in warnings[name])}: {text}\n", "bold red")


def show_inputs(inputs: list[dict[str, Any]]) -> None:
    """Shows which column was taken for each signal, once for all files that were read alike."""
    kinds: dict[str, list[dict[str, Any]]] = {}
    for each in inputs:
        kinds.setdefault(str([column["name"] for column in each["columns"].values()]), []).append(each)
    for first, *others in list(kinds.values())[:DETAILED_TURBINES]:
        more = len({each["file"] for each in others} - {first["file"]})
        say(f"Columns of {first['file']}{f' and {more} more' if more else ''}", "bold")
        lines = []
        for signal, column in first["columns"].items():
            unit = f" in {column['unit']}" if column["unit"] else ""
            lines.append((signal.replace("_", " "), f'"{column["name"]}"{unit}: {column["why"]}'))
        lines += [(signal.replace("_", " "), f"not found: {cost}") for signal, cost in first["not_found"].items()]
        for reason in dict.fromkeys(first["left_out"].values()):
            names = [f'"{name}"' for name, why in first["left_out"].items() if why == reason]
            lines.append(("left out", f"{', '.join(names[:5])}{', …' * (len(names) > 5)}: {reason}"))
        show_facts(lines)


def _show_turbine(name: str, summary: dict[str, Any], notes: list[str]) -> None:
    answers = verdict(summary)
    say(f"{name}: {answers.label}", _TONES[answers.tone])
    alerts = [
        f"{short_time(alert['time'])} {alert['kind']} ({alert['severity']}): {alert['message']}"
        for alert in summary["alerts"][-SHOWN_ALERTS:]
    ]
    if earlier := summary["alerts"][:-SHOWN_ALERTS]:
        alerts.insert(0, f"{len(earlier)} earlier ones, then:")
    findings = [f"{each['date']} {finding_sentence(each)}" for each in summary["wear"]["urgent"]]
    if more := findings[SHOWN_ROWS:]:
        findings[SHOWN_ROWS:] = [f"and {len(more)} more in the report"]
    show_facts(
        [
            ("Are the blades worse?", Text(answers.worse, _TONES[answers.tone])),
            ("How sure?", answers.sure),
            ("Cost", answers.cost),
            ("What to do", answers.action),
            *([("Not erosion", "\n".join(findings))] if findings else []),
            ("", ""),
            *facts(summary),
            ("Alerts", "\n".join(alerts) or "none"),
            *([("Acknowledged", ", ".join(summary["acknowledged_alerts"]))] if summary["acknowledged_alerts"] else []),
            *(("Note", note) for note in notes),
        ]
    )
    say()


def _show_fleet(turbines: dict[str, Any]) -> None:
    worst_first = sorted(turbines.items(), key=lambda entry: rank(entry[1]))
    _show_fleet_table(dict(worst_first))
    if legend := wear_legend([summary["wear"] for summary in turbines.values()]):
        say(f"  {legend}", "dim")
    for kind in sorted({kind for summary in turbines.values() for kind in summary["open_alerts"]}):
        say(f"Open alert {kind}: {', '.join(name for name, each in worst_first if kind in each['open_alerts'])}")
    attention = [(name, summary) for name, summary in worst_first if needs_attention(summary)]
    # Urgent findings come first, and none is left out.
    shown = max(DETAILED_TURBINES, sum(bool(urgent_findings(summary["wear"])) for _, summary in attention))
    for name, summary in attention[:shown]:
        answers = verdict(summary)
        say(f"\n{name}: {answers.label}", _TONES[answers.tone])
        show_facts([("Worse?", answers.worse), ("Cost", answers.cost), ("What to do", answers.action)])
    if more := [name for name, _ in attention[shown:]]:
        say(f"\n{len(more)} more to look at: {', '.join(more)}")
    say()
    _show_notes({name: [s["learning"]["note"]] for name, s in worst_first if s["verdict"] in UNKNOWN}, most=None)
    _show_notes({name: s["erosion"]["notes"] for name, s in worst_first if s["erosion"]})


def _show_fleet_table(turbines: dict[str, Any]) -> None:
    """Shows a line for each turbine. Where that is too wide, the columns that matter least are left out."""
    summaries = list(turbines.values())
    wear_pct, wear_mwh = zip(*(wear_cells(summary["wear"]) for summary in summaries), strict=True)
    loss, against_farm, plain = zip(*map(loss_cells, summaries), strict=True)
    is_farm = any(summary["cp_loss_vs_farm_pct"] for summary in summaries)
    energy, life = "MWh\na year", "Coating life,\nyears"
    compared = "That against\nthe farm" if is_farm else "That by the\nplain ratio"
    columns: dict[str, Sequence[str]] = {
        "Turbine": list(turbines),
        "State": [verdict(summary).label for summary in summaries],
        "Energy lost against\nnew blades, %": wear_pct,
        energy: wear_mwh,
        "Cp loss since\nthe baseline, %": loss,
        compared: against_farm if is_farm else plain,
        life: [life_cell(summary) for summary in summaries],
    }
    widths = {key: COLUMN_GAP + max(map(cell_len, [*key.splitlines(), *cells])) for key, cells in columns.items()}
    for heading in (energy, compared, life):
        if sum(widths[key] for key in columns) > _console().width:
            del columns[heading]
    show_table(list(columns), zip(*columns.values(), strict=True))


def _show_notes(notes: dict[str, list[str]], most: int | None = SHOWN_NOTES) -> None:
    """Shows each note once, with its turbines. Those that most turbines share come first."""
    names: dict[str, list[str]] = {}
    for name, listed in notes.items():
        for note in listed:
            names.setdefault(note, []).append(name)
    shown = sorted(names, key=lambda note: -len(names[note]))[:most]
    for note in shown:
        say(f"Note on {', '.join(names[note])}: {note}")
    if len(names) > len(shown):
        say(f"{len(names) - len(shown)} more notes are in the report, and in the output of --json.", "dim")
