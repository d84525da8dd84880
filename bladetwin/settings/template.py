"""This module writes the commented twin.toml of `bladetwin init`."""

import json
import re
from typing import Any, TypeAlias

Figures: TypeAlias = dict[str, tuple[float, str]]  # each with its origin
_TIME_HINT = '\n# Times without an offset are taken as UTC. If they are local:\n# [time]\n# zone = "Europe/London"'
_REST = """
[learning]
baseline_days = 60  # the opening stretch that is taken as clean; changes count from it

[esm]
aep_budget_pct = "auto"  # the share of the annual energy for the erosion-safe mode: what pays best, which may be none

# What pays depends on these:
# [prices]
# energy_per_mwh = 80
# repair = 40000

# The coating's age, and rain from Open-Meteo where there is no gauge:
# [site]
# commissioned = 2015-06-30
# latitude = 48.45
# longitude = 5.59
# [weather]
# source = "open-meteo"

# For `bladetwin run`:
# [mqtt]
# url = "mqtt://127.0.0.1:1883"
# [influx]
# url = "http://127.0.0.1:8086"
# bucket = "twin"
# [http]
# listen = "127.0.0.1:8080"
"""


def settings_text(
    source: str, datasheets: dict[str | None, Figures], reading: dict[str, Any], columns: dict[str, Any]
) -> str:
    """Gives the settings for a data file.

    `datasheets` has the default under None, and `reading` has the sections without which the file cannot be read.
    """
    lines = [_heading(source), *_datasheet_lines(datasheets)]
    sections = _sections(reading)
    lines += _section_lines(sections)
    if "time" not in sections:
        lines.append(_TIME_HINT)
    lines += ["", "# These columns are found without help. To take another, or another unit, remove the # signs."]
    for signal, column in columns.items():
        if f"columns.{signal}" not in sections:
            lines += [f"# [columns.{signal}]", f"# name = {_quoted(column['name'])}"]
            lines += [f"# unit = {_quoted(column['unit'])}"] if column["unit"] else []
    return "\n".join(lines) + "\n" + _REST


def server_settings_text(
    top: dict[str, Any],
    reading: dict[str, Any],
    session: dict[str, Any],
    datasheets: dict[str | None, Figures],
    sources: list[dict[str, Any]],
) -> str:
    """Gives the settings for an OPC UA server. `top` has the keys that come before any section."""
    lines = [_heading(session["url"]), *_pairs(top), *_datasheet_lines(datasheets)]
    lines += _section_lines(_sections(reading) | {"opcua": session})
    for source in sources:
        lines += ["", "[[opcua.sources]]", *_pairs(source)]
    return "\n".join(lines) + "\n" + _REST


def _sections(reading: dict[str, Any]) -> dict[str, Any]:
    sections = {name: keys for name, keys in reading.items() if name != "columns"}
    return sections | {f"columns.{signal}": keys for signal, keys in reading.get("columns", {}).items()}


def _section_lines(sections: dict[str, Any]) -> list[str]:
    return [line for name, keys in sections.items() for line in ("", f"[{name}]", *_pairs(keys))]


def _heading(source: str) -> str:
    return f"# Settings for {_quoted(source)}. Check each figure against the turbine's datasheet."


def _datasheet_lines(datasheets: dict[str | None, Figures]) -> list[str]:
    lines = []
    for name, figures in datasheets.items():
        table = name if re.fullmatch(r"[A-Za-z0-9_-]+", name or "") else _quoted(name)
        lines += ["", "[turbine]" if name is None else f"[turbines.{table}]"]
        lines += [f"{key} = {value:g}  # {origin}" for key, (value, origin) in figures.items()]
    return lines


def _pairs(keys: dict[str, Any]) -> list[str]:
    return [f"{key} = {_quoted(value)}" for key, value in keys.items()]


def _quoted(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    return json.dumps(value, ensure_ascii=False)
