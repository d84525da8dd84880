"""This module finds the time zone that a file states, in its time column's name or above its header."""

import re
from functools import cache
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import available_timezones

from adapters.tables.table import Table

_OFFSET = re.compile(
    r"(?<![a-z])(?:utc|gmt)\s*(?:([+-])\s*(\d{1,2})(?::?(\d{2}))?)?(?![a-z\d])|^([+-])(\d{2}):?(\d{2})$", re.I
)
_LABEL = re.compile(
    r"(?:time[ _-]?zone|zeitzone|fuseau horaire|zona horaria|times are in)\W*?[:=,;\s]\s*([^\n]+)", re.I
)
_DOUBTFUL = re.compile(r"\b(?:[A-Z]{1,3}[SD]T|[CEW]ET|MES?Z)\b")  # some mean a fixed offset, and some the local clock
_AS_LOCAL = re.compile(r"\(\W*(?:utc|gmt)[^)]*\)\s*[a-z]{3}", re.I)  # as Windows names a zone that has summer time


class Zone(NamedTuple):
    """A `Zone` is the time zone in which a table is read, with what the user should know of that choice."""

    name: str  # of the IANA database, or a fixed offset such as +05:30
    notes: list[str]


def zone_of(table: Table, column: int, configured: str, trusted: bool = True) -> Zone:
    """Gives the zone of a time column. What the file states goes before the settings, as a stamp's offset does."""
    if not trusted:
        return Zone(configured, [])
    heading = f"{table.columns[column]} {table.units[column]}".strip()
    for text, is_label in ((heading, False), *((text, True) for text in _labelled(table.preamble))):
        if (name := _named(text)) == configured:
            break
        if name is not None:
            way_out = "" if configured == "UTC" else f" To use {configured}, set [time] stated_zones = false."
            shown = f"UTC{name}" if name[0] in "+-" else name
            return Zone(name, [f"{table.name}: its times were taken as {shown}, which it states.{way_out}"])
        if configured == "UTC" and (is_label or _DOUBTFUL.search(text) or "local" in text.lower()):
            way_out = 'If that is not UTC, set [time] zone to a name such as "Europe/Berlin".'
            return Zone(configured, [f'{table.name}: says "{text[:60]}", but its times were taken as UTC. {way_out}'])
    return Zone(configured, [])


def offset_minutes(zone: str) -> int | None:
    """Gives the offset of UTC or of a zone such as +05:30, and None for any other zone."""
    if zone[0] not in "+-":
        return 0 if zone == "UTC" else None
    return int(f"{zone[0]}1") * (60 * int(zone[1:3]) + int(zone[4:]))


def _labelled(preamble: str) -> list[str]:
    lines = [re.split(r"[,;\t]", line) for line in preamble.splitlines()]
    for names, values in pairwise(lines):
        # Open-Meteo writes a small table of its own, and holds one offset for the whole file.
        seconds = dict(zip(names, values, strict=False)).get("utc_offset_seconds", "")
        if re.fullmatch(r"-?\d{1,5}", seconds):
            hours, minutes = divmod(abs(int(seconds)) // 60, 60)
            return [f"UTC{'-' if int(seconds) < 0 else '+'}{hours}:{minutes:02}"]
    return [text for found in _LABEL.findall(preamble) if (text := found.strip(' ",;\t'))][:1]


def _named(text: str) -> str | None:
    text = text.replace("−", "-")
    for word in re.findall(r"[A-Za-z]+(?:/[\w+-]+){1,2}", text):
        if name := _known_zones().get(word.casefold()):
            return name
    if not (found := _OFFSET.search(text)) or (_AS_LOCAL.search(text) and "universal" not in text.lower()):
        return None
    sign, hours, minutes = found.groups()[:3] if found[4] is None else found.groups()[3:]
    if not int(hours or 0) + int(minutes or 0):
        return "UTC"
    return f"{sign}{int(hours):02}:{minutes or '00'}" if int(hours) <= 14 and int(minutes or 0) < 60 else None


@cache
def _known_zones() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}
