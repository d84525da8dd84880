"""bladetwin init"""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bladetwin.cli.options import DEFAULT_CONFIG, Json, number
from twin.base.errors import InputError

if TYPE_CHECKING:
    from adapters.scada import Unsettled
    from bladetwin.jobs.init import Found
    from bladetwin.settings.template import Figures


def _for_a_server(metavar: str, help_text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"OPC UA: {help_text}")


def init(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="A SCADA export, or a server: opc.tcp://HOST:PORT.")
    ],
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
    column: Annotated[
        list[str] | None, typer.Option(metavar="SIGNAL=NAME", help="Take that column; with no NAME, take none.")
    ] = None,
    unit: Annotated[list[str] | None, typer.Option(metavar="SIGNAL=UNIT", help="Whatever its label says.")] = None,
    browse: Annotated[str | None, _for_a_server("NODE", "Look only below this node.")] = None,
    server_cert: Annotated[Path | None, _for_a_server("FILE", "Encrypt, and trust this certificate.")] = None,
    trust: Annotated[str | None, _for_a_server("SHA256", "Likewise, for the one with this fingerprint.")] = None,
    username: Annotated[str | None, _for_a_server("NAME", "Log in as this user.")] = None,
    password_file: Annotated[Path | None, _for_a_server("FILE", "With the password in this file.")] = None,
    allow_plain_password: Annotated[
        bool, typer.Option("--allow-plain-password", help="OPC UA: Send it even with no encryption.")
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
    from bladetwin.jobs.init import READING, examine
    from bladetwin.jobs.init_datasheet import Given
    from bladetwin.settings import load_settings
    from bladetwin.settings.template import settings_text

    old = load_settings(config if config.exists() else None)
    address = re.fullmatch(r"(?i)opc\.tcp:[/\\]+(.*)", str(files[0])) if len(files) == 1 else None  # as a path
    if config.exists() and not force and not _says_only_how_to_read(config, address is not None):
        raise InputError(f"{config} already exists. Pass --force to replace it, or -c to name another file.")
    reading = _with_flags({name: keys for name, keys in old.shareable().items() if name in READING}, column, unit)
    if day_first is not None:
        reading["files"] = reading.get("files", {}) | {"day_first": day_first}
    given = Given(rotor_diameter_m, hub_height_m, rated_power_kw, rated_rotor_speed_rpm)
    login = (server_cert, username, password_file, allow_plain_password or None)
    if address is not None:
        from bladetwin.cli import init_opcua
        from bladetwin.jobs.init_opcua import browse_server

        url = f"opc.tcp://{address[1]}"
        look = partial(browse_server, root=browse, reading=reading, given=given, ask=_ask, choose=_choose)
        with _with_a_way_out(config):
            browsed, text = init_opcua.browse(url, config, init_opcua.Login(*login), old.opcua, trust, browse, look)
        _write(config, text)
        if as_json:
            init_opcua.show_json(browsed, config)
        else:
            init_opcua.show(browsed, url)
            _show_written(browsed.datasheets, browsed.notes, config, f"bladetwin run -c {config}")
        return
    if any((browse, trust, *login)):
        raise InputError("those flags are for a server: bladetwin init opc.tcp://HOST:PORT")
    with _with_a_way_out(config):
        found = examine(files, reading, given, _ask, _choose)
    first = found.inputs[0]
    _write(config, settings_text(first["file"], found.datasheets, found.reading, first["columns"]))
    (_show_json if as_json else _show)(found, config, files)


def _write(config: Path, text: str) -> None:
    if config.exists():
        config.replace(config.with_name(f"{config.name}.bak"))
    config.write_text(text, encoding="utf-8")


@contextmanager
def _with_a_way_out(config: Path) -> Iterator[None]:
    from adapters.scada import Unsettled

    try:
        yield
    except InputError as error:
        raise InputError(
            f"{error}{_way_out(error if isinstance(error, Unsettled) else None, str(error), config)}"
        ) from None


def _says_only_how_to_read(config: Path, is_for_a_server: bool) -> bool:
    """Then nothing of it is lost, since those sections are carried over."""
    from bladetwin.jobs.init import READING
    from bladetwin.settings import read_toml

    sections = read_toml(config)
    is_login = is_for_a_server and "sources" not in sections.get("opcua", {})
    return sections.keys() <= {*READING, *["opcua", "state_dir"] * is_login}


def _with_flags(reading: dict[str, Any], columns: list[str] | None, units: list[str] | None) -> dict[str, Any]:
    from adapters.scada import SIGNALS
    from bladetwin.jobs.init import with_key

    for flag, key, given in (("--column", "name", columns), ("--unit", "unit", units)):
        for signal, equals, value in (each.partition("=") for each in given or ()):
            if not equals or (signal := signal.strip().replace("-", "_").replace(" ", "_")) not in SIGNALS:
                raise InputError(f"{flag} takes SIGNAL={key.upper()}, and the signals are {', '.join(SIGNALS)}")
            if key == "name":
                reading["columns"] = {each: keys for each, keys in reading.get("columns", {}).items() if each != signal}
            reading = with_key(reading, signal, *((key, value) if value else ("ignore", True)))
    return reading


def _way_out(doubt: "Unsettled | None", message: str, config: Path) -> str:
    if doubt is not None and doubt.key in ("name", "unit"):
        flag, is_known = (
            "--column" if doubt.key == "name" else "--unit",
            f'"{doubt.values[0]}"' in message.rpartition("[")[2],
        )
        return f'\nOr give init {flag} "{doubt.signal}={doubt.values[0] if is_known else doubt.key.upper()}".'
    if "[columns." in message or "[files]" in message or "[time]" in message:
        return f"\nPut that in {config}, and run init again: it keeps it. Or use --column SIGNAL=NAME, for a name."
    return ""


def _ask(question: str, guess: float) -> float | None:
    """An empty answer, or none at all, leaves the guess."""
    while answer := _answer(f"{question} [about {guess:g}]").replace(",", "."):
        if answer.replace(".", "", 1).isdecimal() and float(answer) > 0:
            return float(answer)
    return None


def _choose(doubt: "Unsettled") -> str | None:
    if not sys.stdin.isatty() or doubt.key != "name":
        return None
    names = [str(name) for name in doubt.values]
    print(*(f"{place:3}  {name}" for place, name in enumerate(names, start=1)), sep="\n", file=sys.stderr)
    answer = _answer(f"Which is the {doubt.signal.replace('_', ' ')}? Give its number")
    return dict(zip(map(str, range(1, len(names) + 1)), names, strict=True)).get(answer)


def _answer(question: str) -> str:
    print(f"{question}: ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline().strip()
    if not sys.stdin.isatty():
        print(answer, file=sys.stderr)
    return answer


def _show_json(found: "Found", config: Path, files: list[Path]) -> None:
    from bladetwin.cli import terminal
    from bladetwin.jobs.init_datasheet import as_document

    terminal.show_json(
        {
            "settings": str(config),
            "turbines": found.turbines,
            "interval_s": found.interval_s,
            **{key: found.inputs[0][key] for key in ("columns", "not_found", "left_out")},
            **as_document(found.datasheets, found.warnings, found.notes),
        }
    )


def _show(found: "Found", config: Path, files: list[Path]) -> None:
    from bladetwin.cli import terminal

    terminal.show_warnings(found.warnings)
    terminal.say(
        f"{found.inputs[0]['file']}: {', '.join(sorted(found.turbines))}, a sample every {found.interval_s:g} s\n",
        "bold",
    )
    terminal.show_inputs(found.inputs)
    command = f"bladetwin replay {' '.join(map(str, files))} -c {config} --out results"
    _show_written(found.datasheets, found.notes, config, command)


def _show_written(datasheets: "dict[str | None, Figures]", notes: list[str], config: Path, command: str) -> None:
    from bladetwin.cli import terminal

    for name, sheet in list(datasheets.items())[:6]:
        terminal.say(f"\nWrote {config}" if name is None else f"\nAnd for {name}", "bold")
        terminal.show_facts((key, f"{value:g}  ({origin})") for key, (value, origin) in sheet.items())
    for note in notes:
        terminal.say(f"\n{note}")
    terminal.say(f"\nNext: {command}")
