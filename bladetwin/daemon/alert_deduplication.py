"""This module keeps one turbine's alerts as they were announced, since reprocessing can change its twin's own."""

from bladetwin.journal.turbine_journal import TurbineJournal
from replay.run import DailyHistory, Run
from twin.base.alerts import HISTORY, Alert, AlertLog
from twin.erosion.wear_rate import Peers
from twin.state.schemas import pack_alerts, unpack_alerts
from twin.twin import TurbineTwin

_WITHDRAWN = "It no longer holds, now that the turbine's past has been stepped again."


class TurbineAlerts:
    """These are a turbine's announced alerts, and the daemon's alerts on its feed."""

    def __init__(self, journal: TurbineJournal) -> None:
        self._tables = journal.tables
        if (stored := journal.tables.document("alerts")) is None and (inherited := journal.tables.inherited_state()):
            were_sent = journal.store.document("inherited_alerts_were_sent")
            stored = {"feed": inherited["daily"].get("feed_alerts"), "told": were_sent and inherited["daily"]["alerts"]}
        self.feed = unpack_alerts((stored or {}).get("feed"))  # about the data feed, which a replay never raises
        self.announced = unpack_alerts((stored or {}).get("told"))

    @property
    def logs(self) -> tuple[AlertLog, AlertLog]:
        return self.announced, self.feed

    def run(self, name: str, twin: TurbineTwin, days: DailyHistory, peers: Peers | None = None) -> Run:
        """Gives the twin with these alerts, as the summary and the report take it."""
        acknowledged = self.announced.acknowledged | self.feed.acknowledged
        alerts = twin.alerts.on_record
        return Run(name, twin, days, alerts, feed_alerts=self.feed, acknowledged=acknowledged, peers=peers)

    def save(self) -> None:
        self._tables.save_document("alerts", {"feed": pack_alerts(self.feed), "told": pack_alerts(self.announced)})

    def take_unsent(self) -> list[Alert]:
        if unsent := self.announced.take_unsent() + self.feed.take_unsent():
            self.save()
        return unsent

    def announce(self, alerts: list[Alert]) -> None:
        """Queues the alerts that are news. Each is dated after the last of its kind, so that they sort rightly."""
        for time_us, kind, severity, message in alerts:
            time_us = max([time_us, *(alert.time_us + 1 for alert in self.announced.history if alert.kind == kind)])
            if severity == "cleared":
                self.announced.clear(time_us, kind, message)
            else:
                self.announced.raise_(time_us, kind, message, severity)

    def reconcile(self, twin: TurbineTwin) -> None:
        """Sends only what makes the open alerts those of this twin."""
        alert_log, time_us = twin.alerts, twin.last_time_us
        last = {alert.kind: alert for alert in alert_log.history}
        for kind, raised in list(self.announced.open.items()):
            if kind not in alert_log.open:
                ended = kind in last and last[kind].time_us > raised.time_us
                self.announce([last[kind] if ended else Alert(time_us, kind, "cleared", _WITHDRAWN)])
        self.announce(list(alert_log.open.values()))

    def note_past(self, history: list[Alert], since_us: int) -> list[Alert]:
        """Records and gives the episodes that late data has shown, and that are over. Nobody is notified."""
        announced = _episodes(self.announced.history)
        missed = [
            alert
            for began, ended in _episodes(history)
            if ended is not None
            and began.time_us >= since_us
            and not any(_overlap(began, ended, *one) for one in announced)
            for alert in (began, ended)
        ]
        if missed:
            self.announced.history = sorted(self.announced.history + missed)[-HISTORY:]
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
