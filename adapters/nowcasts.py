"""Nowcasts from messages and from files."""

from pathlib import Path
from typing import Any

from adapters.files.text import read_text
from adapters.payloads import BadPayload, decode, number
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


def read_nowcasts(path: Path) -> list[tuple[str | None, Nowcast]]:
    """JSON Lines of the same payloads, each with a `turbine` unless it is for all."""
    found = []
    for line_number, line in enumerate(read_text(path).splitlines(), start=1):
        try:
            document = decode(line.encode()) if line.strip() else []
            for item in document if isinstance(document, list) else [document]:
                found += [(item.get("turbine"), nowcast) for nowcast in parse_nowcast(item)]
        except BadPayload as error:
            raise InputError(f"{path}, line {line_number}: {error}. Each line must hold one nowcast as JSON.") from None
    if not found:
        raise InputError(f"{path}: holds no nowcast")
    return found
