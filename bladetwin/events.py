"""Work on site, as it is handed to a twin."""

from typing import Any

from twin.learning.evidence import Change
from twin.twin import Twin


def apply_event(twin: Twin, event: dict[str, Any]) -> int:
    """Gives the day that it counts from."""
    return twin.record(Change(event["kind"]), event["time_us"]).day
