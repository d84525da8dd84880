"""This module holds the turbines of a store, with what its owner keeps beside each."""

from dataclasses import dataclass, field
from typing import Any

from adapters.store import Store
from bladetwin.daemon.alert_deduplication import TurbineAlerts
from bladetwin.daemon.feed import FeedMonitor
from bladetwin.journal.processor import Outlet, StreamProcessor
from bladetwin.journal.turbine_journal import TurbineJournal
from bladetwin.settings import Settings
from replay.accounts import Accounts
from replay.run import Run
from twin.assembly.loop import SampleLoop
from twin.base.alerts import AlertLog
from twin.erosion.wear_rate import Peers
from twin.farm import coating_peers
from twin.twin import TurbineTwin


@dataclass(eq=False)
class FleetMember:
    """A member is one turbine in the process that owns the store."""

    name: str
    processor: StreamProcessor
    alerts: TurbineAlerts
    feed: FeedMonitor
    # These start afresh with the process.
    advice: dict[str, Any] | None = None
    peers: Peers | None = None  # as of the last `Fleet.share_coatings`
    accounts: Accounts | None = None  # as the accountant last had them
    is_urgent: bool = False  # a person changed its past, so reprocessing does not wait for more
    on_time: SampleLoop | None = None  # a copy, which advises while the twin's last sample is ahead of the clock
    checked_ahead_us: int = -1  # its last row, when the rows ahead of the clock were last looked at
    autumn_us: dict[str, int] = field(default_factory=dict)  # by address: the latest stamp in the repeated hour

    @property
    def twin(self) -> TurbineTwin:
        return self.processor.cursor.twin

    @property
    def journal(self) -> TurbineJournal:
        return self.processor.journal

    def run(self, daily_history: list[dict[str, Any]] | None = None) -> Run:
        run = self.alerts.run(self.name, self.twin, daily_history or [], self.peers)
        run.accounts = self.accounts or run.accounts
        return run

    def summary(self) -> dict[str, Any]:
        return self.run().summary()


class Fleet:
    """The fleet has a member for each turbine. A name is only a candidate until it has had a good sample."""

    def __init__(self, settings: Settings, store: Store, outlet: Outlet) -> None:
        self.settings, self._store, self._outlet = settings, store, outlet
        self.members: dict[str, FleetMember] = {}
        self.candidates: dict[str, FleetMember] = {}  # the one that has been silent longest comes first
        for name in store.turbines():
            self.member(name)

    def everyone(self) -> list[FleetMember]:
        return [*self.members.values(), *self.candidates.values()]

    def share_coatings(self) -> None:
        """Lets the turbines learn from each other's coatings. Call it before summaries are read."""
        if self.settings.farm.neighbours:
            peers = coating_peers((name, member.twin) for name, member in self.members.items())
            for name, member in self.members.items():
                member.peers = peers.get(name)

    def find(self, name: str) -> FleetMember | None:
        return self.members.get(name) or self.candidates.get(name)

    def member(self, name: str) -> FleetMember:
        """Gives a turbine's member. A new one has no twin until its processor resumes or is brought up to date."""
        if (member := self.find(name)) is None:
            journal = TurbineJournal(self._store, self.settings, name)
            alerts = TurbineAlerts(journal)
            alerts.save()
            member = FleetMember(name, StreamProcessor(journal, self._outlet), alerts, FeedMonitor(alerts.feed))
            member.autumn_us = journal.tables.document("autumn") or {}
            (self.members if journal.progress.admitted else self.candidates)[name] = member
        return member

    def admit(self, member: FleetMember) -> None:
        self.members[member.name] = self.candidates.pop(member.name)
        member.journal.progress.admitted = True
        member.journal.save()

    def alert_logs(self) -> list[tuple[str, AlertLog]]:
        return [(member.name, alert_log) for member in self.everyone() for alert_log in member.alerts.logs]

    def remove(self, name: str) -> None:
        del (self.members if name in self.members else self.candidates)[name]
        self._store.forget(name)
