"""One turbine's alerts as people have been told them. Its twin's own can change when the past is stepped again."""

from typing import Any

from bladetwin.journal.record import Record
from replay.run import Run
from twin.base.alerts import HISTORY, Alert, AlertBook
from twin.twin import TurbineTwin

_WITHDRAWN = "It no longer holds, now that the turbine's past has been stepped again."


class Alerts:
    def __init__(self, record: Record) -> None:
        self._shelf = record.shelf
        if (stored := record.shelf.document("alerts")) is None and (inherited := record.shelf.inherited_state()):
            were_sent = record.store.document("inherited_alerts_were_sent")
            stored = {"feed": inherited["daily"].get("feed_alerts"), "told": were_sent and inherited["daily"]["alerts"]}
        self.feed = AlertBook.unpack((stored or {}).get("feed"))  # about the data feed, which a replay never raises
        self.told = AlertBook.unpack((stored or {}).get("told"))

    @property
    def books(self) -> tuple[AlertBook, AlertBook]:
        return self.told, self.feed

    def run(self, name: str, twin: TurbineTwin, diary: list[dict[str, Any]]) -> Run:
        acknowledged = self.told.acknowledged | self.feed.acknowledged
        return Run(
            name,
            twin,
            diary,
            list(twin.alerts.history),
            feed_alerts=self.feed,
            acknowledged=acknowledged,
        )

    def save(self) -> None:
        self._shelf.save_document("alerts", {"feed": self.feed.pack(), "told": self.told.pack()})

    def take_unsent(self) -> list[Alert]:
        if unsent := self.told.take_unsent() + self.feed.take_unsent():
            self.save()
        return unsent

    def tell(self, alerts: list[Alert]) -> None:
        """Each is dated after the last word on its kind, so that a reader who sorts by time sees what holds."""
        for time_us, kind, severity, message in alerts:
            time_us = max([time_us, *(alert.time_us + 1 for alert in self.told.history if alert.kind == kind)])
            if severity == "cleared":
                self.told.clear(time_us, kind, message)
            else:
                self.told.raise_(time_us, kind, message, severity)

    def reconcile(self, twin: TurbineTwin) -> None:
        """Sends only what makes the open alerts those of this twin."""
        book, time_us = twin.alerts, twin.last_time_us
        last = {alert.kind: alert for alert in book.history}
        for kind, raised in list(self.told.open.items()):
            if kind not in book.open:
                ended = kind in last and last[kind].time_us > raised.time_us
                self.tell([last[kind] if ended else Alert(time_us, kind, "cleared", _WITHDRAWN)])
        self.tell(list(book.open.values()))

    def note_past(self, history: list[Alert], since_us: int) -> list[Alert]:
        """Episodes that late data has shown, and that are over. They are for the record: nobody is woken."""
        told = _episodes(self.told.history)
        missed = [
            alert
            for began, ended in _episodes(history)
            if ended is not None and began.time_us >= since_us and not any(_overlap(began, ended, *one) for one in told)
            for alert in (began, ended)
        ]
        if missed:
            self.told.history = sorted(self.told.history + missed)[-HISTORY:]
            self.save()
        return missed


def _episodes(history: list[Alert]) -> list[tuple[Alert, Alert | None]]:
    raised: dict[str, Alert] = {}
    episodes: list[tuple[Alert, Alert | None]] = []
    for alert in history:
        if alert.severity != "cleared":
            raised[alert.kind] = alert
        elif alert.kind in raised:
            episodes.append((raised.pop(alert.kind), alert))
    return episodes + [(alert, None) for alert in raised.values()]


def _overlap(began: Alert, ended: Alert, other: Alert, other_end: Alert | None) -> bool:
    later = other_end is not None and began.time_us > other_end.time_us
    return began.kind == other.kind and other.time_us <= ended.time_us and not later
