"""Nowcasts from messages and from files."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from adapters.files.text import read_text
from adapters.names import tidy_name
from adapters.payloads import BadPayload, items, number
from adapters.timestamps import parse_time_us
from twin.erosion.nowcast import MOST_LEAD_MINUTES, Nowcast
from twin.errors import InputError
from twin.sensing.operating import RAIN_RANGE_MM_H

MOST_LEADS, MOST_MEMBERS = 200, 200


def parse_nowcast(item: Any) -> list[Nowcast]:
    """One lead with a list of members, or a list of leads with a list of members for each."""
    if not isinstance(item, dict) or not item.keys() >= {"issued", "lead_minutes", "members_mm_h"}:
        raise BadPayload("malformed", "a nowcast needs issued, lead_minutes and members_mm_h")
    if (issued_us := parse_time_us(item["issued"])) is None:
        raise BadPayload("bad_time", "issued is neither ISO 8601 nor Unix time")
    leads, rows = item["lead_minutes"], item["members_mm_h"]
    if not isinstance(leads, list):
        leads, rows = [leads], [rows]
    if not (isinstance(rows, list) and rows and all(isinstance(row, list) and row for row in rows)):
        raise BadPayload("malformed", "members_mm_h must be a list of numbers for each lead")
    if len(rows) != len(leads) and {len(row) for row in rows} == {len(leads)}:
        rows = list(zip(*rows, strict=True))  # a list of leads for each member
    if len(rows) != len(leads) or len(leads) > MOST_LEADS or max(map(len, rows)) > MOST_MEMBERS:
        raise BadPayload(
            "malformed", f"members_mm_h needs a list per lead, with at most {MOST_LEADS} of {MOST_MEMBERS}"
        )
    nowcasts = [
        Nowcast(issued_us, number("lead_minutes", lead), [number("members_mm_h", value) for value in row])
        for lead, row in zip(leads, rows, strict=True)
    ]
    for _, lead, members in nowcasts:
        if not (0 <= lead <= MOST_LEAD_MINUTES and all(0 <= value <= RAIN_RANGE_MM_H[1] for value in members)):
            raise BadPayload("out_of_range", "a lead or a rain value is negative or absurd")
    return nowcasts


def read_nowcasts(path: Path, encoding: str | None = None) -> list[tuple[str | None, Nowcast]]:
    """JSON Lines or a JSON array of the same payloads, each with a `turbine` unless it is for all."""
    found = []
    for place, text in _documents(read_text(path, encoding)):
        try:
            for item in items(text.encode()):
                found += [(_turbine(item), nowcast) for nowcast in parse_nowcast(item)]
        except BadPayload as error:
            raise InputError(f"{path}, {place}: {error}. Each line must hold one nowcast as JSON.") from None
    if not found:
        raise InputError(f"{path}: holds no nowcast")
    return found


def _documents(text: str) -> list[tuple[str, str]]:
    if text.lstrip().startswith("["):
        with suppress(ValueError, RecursionError):  # or else each line is an array
            return [(f"entry {number}", json.dumps(item)) for number, item in enumerate(json.loads(text), start=1)]
    return [(f"line {number}", line) for number, line in enumerate(text.split("\n"), start=1) if line.strip()]


def _turbine(item: dict[str, Any]) -> str | None:
    return None if item.get("turbine") is None else tidy_name(str(item["turbine"]))
