"""This module defines `bladetwin init`, which writes the settings and asks for what the data cannot show."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from bladetwin.cli.options import DEFAULT_CONFIG, Json
from bladetwin.cli.parameters import argument, flag, number, option
from twin.base.errors import InputError

if TYPE_CHECKING:
    from adapters.scada import Unsettled
    from bladetwin.jobs.init import Found
    from bladetwin.jobs.init_opcua import Browsed

FLAGS = {"name": "--column", "unit": "--unit"}  # by the key that they set in [columns.SIGNAL]


def init(
    files: Annotated[list[Path], argument("FILE...", "A SCADA export, or a server: opc.tcp://HOST:PORT.")],
    config: Annotated[Path, option("FILE", "The file to write.", "--config", "-c", "--out")] = DEFAULT_CONFIG,
    force: Annotated[bool, flag("--force", "Replace it, keeping how it reads files, and a .bak copy.")] = False,
    rotor_diameter_m: Annotated[float | None, number("From the datasheet, to skip the question.", 5, 400)] = None,
    hub_height_m: Annotated[float | None, number("Likewise.", 5, 400)] = None,
    rated_power_kw: Annotated[float | None, number("In place of what the data shows.", 5, 50_000)] = None,
    rated_rotor_speed_rpm: Annotated[float | None, number("Likewise.", 1, 300)] = None,
    day_first: Annotated[bool | None, flag("--day-first/--month-first", "For dates such as 01/02/2024.")] = None,
    as_json: Json = False,
    column: Annotated[list[str] | None, option("SIGNAL=NAME", "Take that column; with no NAME, take none.")] = None,
    unit: Annotated[list[str] | None, option("SIGNAL=UNIT", "Whatever its label says.")] = None,
    browse: Annotated[str | None, option("NODE", "OPC UA: Look only below this node.")] = None,
    server_cert: Annotated[Path | None, option("FILE", "OPC UA: Encrypt, and trust this certificate.")] = None,
    trust: Annotated[str | None, option("SHA256", "OPC UA: Likewise, for the one with this fingerprint.")] = None,
    username: Annotated[str | None, option("NAME", "OPC UA: Log in as this user.")] = None,
    password_file: Annotated[Path | None, option("FILE", "OPC UA: With the password in this file.")] = None,
    allow_plain_password: Annotated[
        bool, flag("--allow-plain-password", "OPC UA: Send it even with no encryption.")
    ] = False,
) -> None:
    """Read a SCADA export or browse an OPC UA server, and write a commented twin.toml for it.

    \b
    Examples:
      bladetwin init scada.csv
      bladetwin init scada.csv --rotor-diameter-m 92.5 --hub-height-m 78.5
      bladetwin init scada.csv --column "power=Grid P" --unit power=W
      bladetwin init opc.tcp://127.0.0.1:4840
    """
    from bladetwin.cli import terminal
    from bladetwin.jobs.init import READING, examine
    from bladetwin.jobs.init_datasheet import Given
    from bladetwin.settings import load_settings, read_toml
    from bladetwin.settings.template import settings_text

    old = load_settings(config if config.exists() else None)
    # Typer has made a path of the address, which changes its slashes.
    address = re.fullmatch(r"(?i)opc\.tcp:[/\\]+(.*)", str(files[0])) if len(files) == 1 else None
    if config.exists() and not force:
        sections, carried_over = read_toml(config), set(READING)
        if address is not None and "sources" not in sections.get("opcua", {}):
            carried_over |= {"opcua", "state_dir"}
        if not sections.keys() <= carried_over:
            raise InputError(f"{config} already exists. Pass --force to replace it, or -c to name another file.")
    reading = _with_flags({name: keys for name, keys in old.shareable().items() if name in READING}, column, unit)
    if day_first is not None:
        reading["files"] = reading.get("files", {}) | {"day_first": day_first}
    given = Given(rotor_diameter_m, hub_height_m, rated_power_kw, rated_rotor_speed_rpm)
    login: dict[str, Any] = {"server_cert_file": server_cert, "username": username, "password_file": password_file}
    login["allow_plain_password"] = allow_plain_password or None
    if address is not None:
        from bladetwin.cli import init_opcua
        from bladetwin.jobs.init_opcua import browse_server

        url = f"opc.tcp://{address[1]}"
        look = partial(browse_server, root=browse, reading=reading, given=given, ask=_ask, choose=_choose)
        with _with_a_way_out(config):
            browsed, text = init_opcua.browse(url, config, login, old.opcua, trust, browse, look)
        _write(config, text)
        if as_json:
            _show_json(browsed, config, init_opcua.described(browsed))
        else:
            init_opcua.show(browsed, url)
            _show_written(browsed, config, f"bladetwin run -c {config}")
        return
    if any((browse, trust, *login.values())):
        raise InputError("those flags are for a server: bladetwin init opc.tcp://HOST:PORT")
    with _with_a_way_out(config):
        found = examine(files, reading, given, _ask, _choose)
    first = found.inputs[0]
    _write(config, settings_text(first["file"], found.datasheets, found.reading, first["columns"]))
    if as_json:
        _show_json(found, config, {key: first[key] for key in ("columns", "not_found", "left_out")})
        return
    terminal.show_warnings(found.warnings)
    names = ", ".join(sorted(found.turbines))
    terminal.say(f"{first['file']}: {names}, a sample every {found.interval_s:g} s\n", "bold")
    terminal.show_inputs(found.inputs)
    _show_written(found, config, f"bladetwin replay {' '.join(map(str, files))} -c {config} --out results")


def _write(config: Path, text: str) -> None:
    if config.exists():
        config.replace(config.with_name(f"{config.name}.bak"))
    config.write_text(text, encoding="utf-8")


@contextmanager
def _with_a_way_out(config: Path) -> Iterator[None]:
    """Adds to an error's message how to put it right with init's own flags or file."""
    from adapters.scada import Unsettled

    try:
        yield
    except InputError as error:
        message = str(error)
        if isinstance(error, Unsettled) and error.key in ("name", "unit"):
            is_suggested = f'"{error.values[0]}"' in message.rpartition("[")[2]
            value = error.values[0] if is_suggested else error.key.upper()
            message += f'\nOr give init {FLAGS[error.key]} "{error.signal}={value}".'
        elif any(section in message for section in ("[columns.", "[files]", "[time]")):
            message += f"\nPut that in {config}, and run init again: it keeps it. "
            message += "Or use --column SIGNAL=NAME, for a name."
        raise InputError(message) from None


def _with_flags(reading: dict[str, Any], columns: list[str] | None, units: list[str] | None) -> dict[str, Any]:
    """Gives the sections on reading files, with what --column and --unit say."""
    from adapters.scada import SIGNALS
    from bladetwin.jobs.init import with_key

    for key, given in (("name", columns), ("unit", units)):
        for text in given or ():
            label, equals, value = text.partition("=")
            signal = label.strip().replace("-", "_").replace(" ", "_")
            if not equals or signal not in SIGNALS:
                raise InputError(f"{FLAGS[key]} takes SIGNAL={key.upper()}, and the signals are {', '.join(SIGNALS)}")
            if key == "name":  # what was said of the old column does not hold for the new one
                reading["columns"] = {each: keys for each, keys in reading.get("columns", {}).items() if each != signal}
            reading = with_key(reading, signal, key, value) if value else with_key(reading, signal, "ignore", True)
    return reading


def _ask(question: str, guess: float) -> float | None:
    """Asks for a positive number. An empty answer, or none at all, gives None, which leaves the guess."""
    while answer := _answer(f"{question} [about {guess:g}]").replace(",", "."):
        if answer.replace(".", "", 1).isdecimal() and float(answer) > 0:
            return float(answer)
    return None


def _choose(doubt: "Unsettled") -> str | None:
    """Lets a user at a terminal choose among the columns that could be a signal."""
    if not sys.stdin.isatty() or doubt.key != "name":
        return None
    names = {str(place): str(name) for place, name in enumerate(doubt.values, start=1)}
    print(*(f"{place:>3}  {name}" for place, name in names.items()), sep="\n", file=sys.stderr)
    return names.get(_answer(f"Which is the {doubt.signal.replace('_', ' ')}? Give its number"))


def _answer(question: str) -> str:
    print(f"{question}: ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline().strip()
    if not sys.stdin.isatty():
        print(answer, file=sys.stderr)
    return answer


def _show_json(found: "Found | Browsed", config: Path, signals: dict[str, Any]) -> None:
    from bladetwin.cli import terminal
    from bladetwin.jobs.init_datasheet import GUESS, values_of

    warnings = list(dict.fromkeys(text for listed in found.warnings.values() for text in listed))
    document = {
        "settings": str(config),
        "turbines": list(found.turbines),
        "interval_s": found.interval_s,
        **signals,
        "turbine": values_of(found.datasheets[None]),
        "other_turbines": {name: values_of(sheet) for name, sheet in found.datasheets.items() if name is not None},
        "guessed": [key for key, (_, origin) in found.datasheets[None].items() if origin == GUESS],
        "warnings": warnings,
        "notes": warnings + found.notes,
    }
    terminal.show_json(document)


def _show_written(found: "Found | Browsed", config: Path, command: str) -> None:
    from bladetwin.cli import terminal

    for name, sheet in list(found.datasheets.items())[:6]:
        terminal.say(f"\nWrote {config}" if name is None else f"\nAnd for {name}", "bold")
        terminal.show_facts((key, f"{value:g}  ({origin})") for key, (value, origin) in sheet.items())
    for note in found.notes:
        terminal.say(f"\n{note}")
    terminal.say(f"\nNext: {command}")
