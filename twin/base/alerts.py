"""This module keeps track of alerts, so that each is raised once and cleared once."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from twin.base.units import iso_time

HISTORY = 200
MOST_EARLIER = 5000  # of a twin's own alerts before those: thirty years of a site that ices on 80 days in each


class Alert(NamedTuple):
    """An alert is one message, which says that something has begun or ended."""

    time_us: int
    kind: str
    severity: str  # "warning" or "critical" when raised, "cleared" when it ends
    message: str

    def as_json(self) -> dict[str, Any]:
        return {"time": iso_time(self.time_us), "kind": self.kind, "severity": self.severity, "message": self.message}


@dataclass
class AlertLog:
    """An alert log has the alerts that are open, the recent ones, and those that have yet to be sent."""

    open: dict[str, Alert] = field(default_factory=dict)
    history: list[Alert] = field(default_factory=list)
    unsent: list[Alert] = field(default_factory=list)
    acknowledged: set[str] = field(default_factory=set)  # open kinds that a person knows of
    earlier: list[Alert] | None = None  # those that have left the history, in a log that keeps them

    @property
    def on_record(self) -> list[Alert]:
        """These are all the alerts that it has, oldest first."""
        return sorted([*(self.earlier or ()), *self.history], key=_when)

    def raise_(self, time_us: int, kind: str, message: str, severity: str = "warning") -> None:
        """Opens an alert, unless one of its kind is open."""
        if kind not in self.open:
            self.open[kind] = self._note(Alert(time_us, kind, severity, message))

    def clear(self, time_us: int, kind: str, message: str) -> None:
        """Ends the open alert of this kind, if there is one."""
        if (raised := self.open.pop(kind, None)) is not None:
            self.acknowledged.discard(kind)
            # InfluxDB keeps one point per time and kind, so a clearing must come after its raising.
            self._note(Alert(max(time_us, raised.time_us + 1), kind, "cleared", message))

    def take_unsent(self) -> list[Alert]:
        unsent, self.unsent = self.unsent, []
        return unsent

    def _note(self, alert: Alert) -> Alert:
        # In order of time, since a week's days are judged together, after the ice and the sensors of those days.
        recent = sorted([*self.history, alert], key=_when)
        self.history = recent[-HISTORY:]
        if self.earlier is not None:
            self.earlier = [*self.earlier, *recent[:-HISTORY]][-MOST_EARLIER:]
        self.unsent = sorted([*self.unsent, alert], key=_when)
        return alert


def _when(alert: Alert) -> tuple[int, str]:
    return alert.time_us, alert.kind
