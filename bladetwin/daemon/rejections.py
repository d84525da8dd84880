"""This module describes input that was not used, and why."""

from typing import Any, NamedTuple

from adapters.signals import Arrival
from bladetwin.journal.upsert import CONFLICT
from twin.base.units import iso_time

EXCERPT_BYTES = 300
_DETAILS = {
    "missing_value": "power_kw is missing, or rotor_speed_rpm from a turbine that logs it",
    "out_of_range": "a value is impossible for this turbine; check the units",
    "bad_time": "the time is impossible",
    "duplicate": "the journal has this sample already",
    CONFLICT: "the journal has other values for this time; `bladetwin rebuild --drop` makes way for new ones",
    "late": "the journal has only 10-minute means for its time, beyond [journal] limit_mb, or begins after it",
    "frozen": "its power, wind and speed have stood still for too long; check the logger",
}


class Rejected(NamedTuple):
    """This is an arrival that was not used, with the reason."""

    reason: str
    detail: str
    arrival: Arrival
    harmless: bool = False  # a plain repeat, which QoS 1 allows

    def entry(self, now_us: int) -> dict[str, Any]:
        """Gives it as the quarantine keeps it."""
        return {
            "time": iso_time(now_us),
            "reason": self.reason,
            "detail": self.detail,
            "topic": self.arrival.address[:200],
            "payload": self.arrival.payload[:EXCERPT_BYTES].decode(errors="replace"),
        }


def rejected_sample(reason: str, arrival: Arrival) -> Rejected:
    """Gives the rejection of a sample that the twin or the journal has refused."""
    return Rejected("duplicate" if reason == CONFLICT else reason, _DETAILS[reason], arrival, reason == "duplicate")
