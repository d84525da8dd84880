"""bladetwin init"""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bladetwin.cli.options import DEFAULT_CONFIG, Json, number
from twin.errors import InputError

if TYPE_CHECKING:
    from replay.proposal import Proposal

TYPICAL_TIP_SPEED_M_S = 75.0
TYPICAL_LEAST_SPEED = 0.55  # of rated
NO_SPEED = "No rotor speed is logged, so the twin will run on the speed that the controller would hold at each power."
GUESS = "a GUESS: replace it with the datasheet's figure"
Figures = dict[str, tuple[float, str]]


def init(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="A SCADA export.")],
    config: Annotated[
        Path, typer.Option("--config", "-c", "--out", metavar="FILE", help="The file to write.")
    ] = DEFAULT_CONFIG,
    force: Annotated[
        bool, typer.Option("--force", help="Replace it, keeping how it reads files, and a .bak copy.")
    ] = False,
    rotor_diameter_m: Annotated[float | None, number("From the datasheet, to skip the question.", 5, 400)] = None,
    hub_height_m: Annotated[float | None, number("Likewise.", 5, 400)] = None,
    rated_power_kw: Annotated[float | None, number("In place of what the data shows.", 5, 50_000)] = None,
    rated_rotor_speed_rpm: Annotated[float | None, number("Likewise.", 1, 300)] = None,
    day_first: Annotated[
        bool | None, typer.Option("--day-first/--month-first", help="For dates such as 01/02/2024.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Read a SCADA export, and write a commented twin.toml for it.

    \b
    Examples:
      bladetwin init scada.csv
      bladetwin init scada.csv --rotor-diameter-m 92.5 --hub-height-m 78.5
    """
    from adapters.scada import check_part
    from bladetwin.cli import terminal
    from bladetwin.jobs.replay import gathered
    from bladetwin.settings import load_settings
    from bladetwin.settings.template import settings_text
    from bladetwin.settings.turbine import datasheet_of
    from replay.proposal import propose

    if config.exists() and not force:
        raise InputError(f"{config} already exists. Pass --force to replace it, or -c to name another file.")
    settings = load_settings(config if config.exists() else None)
    if day_first is not None:
        settings = settings.model_copy(update={"files": settings.files.model_copy(update={"day_first": day_first})})
    with gathered(files, settings.read_options()) as histories:
        proposal, parts = propose(list(histories.values())), [part for h in histories.values() for part in h.parts]
        taken = parts[0].described_columns()
        if not as_json:
            turbines = ", ".join(sorted(histories))
            terminal.say(f"{parts[0].file}: {turbines}, a sample every {proposal.interval_s:g} s", "bold")
            rows = ((s.replace("_", " "), c["name"] or "", c["unit"] or "") for s, c in taken.items())
            terminal.show_table(("Signal", "Column", "Unit"), rows)
        notes = list(dict.fromkeys(note for history in histories.values() for note in history.notes))
        notes += [NO_SPEED] if proposal.speeds_rpm is None else []
        figures = _figures(proposal, rotor_diameter_m, hub_height_m, rated_power_kw, rated_rotor_speed_rpm)
        values = {key: value for key, (value, _) in figures.items()}
        for part in parts:
            check_part(part, datasheet_of(values), values.get("gear_ratio", 1.0))
    reading = {name: keys for name, keys in settings.shareable().items() if name in ("columns", "files", "time")}
    if config.exists():
        config.replace(config.with_name(f"{config.name}.bak"))
    config.write_text(settings_text(parts[0].file, figures, reading, taken), encoding="utf-8")
    guessed = [key for key, (_, origin) in figures.items() if origin == GUESS]
    if as_json:
        found = {"turbines": list(histories), "interval_s": proposal.interval_s, "columns": taken}
        terminal.show_json({"settings": str(config), **found, "turbine": values, "guessed": guessed, "notes": notes})
        return
    terminal.say(f"\nWrote {config}", "bold")
    terminal.show_facts((key, f"{value:g}  ({origin})") for key, (value, origin) in figures.items())
    for note in notes:
        terminal.say(f"\n{note}")
    terminal.say(f"\nNext: bladetwin replay {' '.join(map(str, files))} -c {config} --out results")


def _figures(
    found: "Proposal", diameter_m: float | None, hub_m: float | None, power_kw: float | None, rated_rpm: float | None
) -> Figures:
    diameter = _asked("Rotor diameter in m", diameter_m, round(found.rough_diameter_m))
    figures = {"rotor_diameter_m": diameter, "hub_height_m": _asked("Hub height in m", hub_m, round(0.9 * diameter[0]))}
    if found.reached_rated and power_kw is None:
        figures["rated_power_kw"] = found.rated_power_kw, "where the power levels off"
    else:
        figures["rated_power_kw"] = _asked(
            "Rated power in kW, which the data never reaches", power_kw, found.rated_power_kw
        )
    return figures | _speeds(found, diameter[0], rated_rpm)


def _speeds(found: "Proposal", diameter_m: float, rated_rpm: float | None) -> Figures:
    typical_rpm = round(TYPICAL_TIP_SPEED_M_S * 60 / (math.pi * diameter_m), 1)
    if found.speeds_rpm is None:
        rated = (rated_rpm, "as given") if rated_rpm else (typical_rpm, GUESS)
        least = round(TYPICAL_LEAST_SPEED * rated[0], 1), GUESS
        return {"min_rotor_speed_rpm": least, "rated_rotor_speed_rpm": rated}
    least_rpm, top_rpm = found.speeds_rpm
    if found.geared:
        rated = _asked("Rated rotor speed in rpm, as only the generator's is logged", rated_rpm, typical_rpm)
    else:
        rated = (rated_rpm, "as given") if rated_rpm else (round(top_rpm, 1), "the speed near rated power")
    ratio = round(top_rpm / rated[0], 2) if found.geared else 1.0
    least = min(round(least_rpm / ratio, 1), rated[0]), "the lowest speed in production"
    figures = {"min_rotor_speed_rpm": least, "rated_rotor_speed_rpm": rated}
    return figures | ({"gear_ratio": (ratio, "the generator's top speed over the rotor's")} if found.geared else {})


def _asked(question: str, given: float | None, guess: float) -> tuple[float, str]:
    """An empty answer, or none at all, takes the guess and marks it as one."""
    while given is None:
        print(f"{question} [about {guess:g}]: ", end="", file=sys.stderr, flush=True)
        answer = sys.stdin.readline().strip().replace(",", ".")
        if not sys.stdin.isatty():
            print(answer, file=sys.stderr)
        if not answer:
            return guess, GUESS
        given = float(answer) if answer.replace(".", "", 1).isdecimal() and float(answer) > 0 else None
    return given, "as given"
