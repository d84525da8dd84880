"""This module parses a rain nowcast from JSON, as a message or a file holds it."""

from typing import Any

from adapters.signals.json_values import json_number
from adapters.signals.sources import Rejection
from adapters.signals.timestamps import parse_time_us
from twin.stream.nowcast import MOST_LEAD_MINUTES, Nowcast
from twin.stream.operating import RAIN_RANGE_MM_H

MOST_LEADS, MOST_MEMBERS = 200, 200


def parse_nowcast(item: Any) -> list[Nowcast]:
    """Gives a nowcast for each lead time. The item has one lead and its members, or a list of each."""
    if not isinstance(item, dict) or not item.keys() >= {"issued", "lead_minutes", "members_mm_h"}:
        raise Rejection("malformed", "a nowcast needs issued, lead_minutes and members_mm_h")
    if (issued_us := parse_time_us(item["issued"])) is None:
        raise Rejection("bad_time", "issued is neither ISO 8601 nor Unix time")
    leads, rows = item["lead_minutes"], item["members_mm_h"]
    if not isinstance(leads, list):
        leads, rows = [leads], [rows]
    if not (isinstance(rows, list) and rows and all(isinstance(row, list) and row for row in rows)):
        raise Rejection("malformed", "members_mm_h must be a list of numbers for each lead")
    if len(rows) != len(leads) and {len(row) for row in rows} == {len(leads)}:
        rows = list(zip(*rows, strict=True))  # a list of leads for each member
    if len(rows) != len(leads) or len(leads) > MOST_LEADS or max(map(len, rows)) > MOST_MEMBERS:
        raise Rejection("malformed", f"members_mm_h needs a list per lead, with at most {MOST_LEADS} of {MOST_MEMBERS}")
    nowcasts = [
        Nowcast(issued_us, json_number("lead_minutes", lead), [json_number("members_mm_h", value) for value in row])
        for lead, row in zip(leads, rows, strict=True)
    ]
    for _, lead, members in nowcasts:
        if not (0 <= lead <= MOST_LEAD_MINUTES and all(0 <= value <= RAIN_RANGE_MM_H[1] for value in members)):
            raise Rejection("out_of_range", "a lead or a rain value is negative or absurd")
    return nowcasts
