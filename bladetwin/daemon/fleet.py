"""The turbines in a store, with what its owner keeps beside each."""

from dataclasses import dataclass, field
from typing import Any

from adapters.store import Store
from bladetwin.daemon.feed import FeedMonitor
from bladetwin.daemon.telling import Alerts
from bladetwin.journal.keeper import Keeper, Outlet
from bladetwin.journal.record import Record
from bladetwin.settings import Settings
from replay.neighbours import share_coatings
from replay.run import Run
from twin.assembly.loop import StandIn
from twin.base.alerts import AlertBook
from twin.erosion.wear_rate import Peers
from twin.twin import TurbineTwin


@dataclass(eq=False)
class FleetMember:
    name: str
    keeper: Keeper
    alerts: Alerts
    feed: FeedMonitor
    # These start afresh with the process.
    advice: dict[str, Any] | None = None
    peers: Peers | None = None  # as of the last `Fleet.share_coatings`
    is_urgent: bool = False  # a person changed its past, so there is nothing to gather
    on_time: StandIn | None = None  # advises while the twin's last sample is ahead of the clock
    checked_ahead_us: int = -1  # its last row, when the rows ahead of the clock were last looked at
    autumn_us: dict[str, int] = field(default_factory=dict)  # by address: the latest stamp in the repeated hour

    @property
    def twin(self) -> TurbineTwin:
        return self.keeper.fold.twin

    @property
    def record(self) -> Record:
        return self.keeper.record

    def run(self, diary: list[dict[str, Any]] | None = None) -> Run:
        run = self.alerts.run(self.name, self.twin, diary or [])
        run.peers = self.peers
        return run

    def summary(self) -> dict[str, Any]:
        return self.run().summary()


class Fleet:
    """Its methods run inside the store's transactions. A name is only a candidate until it has had a good sample."""

    def __init__(self, settings: Settings, store: Store, outlet: Outlet) -> None:
        self.settings, self._store, self._outlet = settings, store, outlet
        self.units: dict[str, FleetMember] = {}
        self.candidates: dict[str, FleetMember] = {}  # the one that has been silent longest comes first
        for name in store.turbines():
            self.unit(name)

    def everyone(self) -> list[FleetMember]:
        return [*self.units.values(), *self.candidates.values()]

    def share_coatings(self) -> None:
        """Before summaries are read."""
        runs = {unit: unit.run() for unit in self.units.values()}
        if self.settings.farm.neighbours:
            share_coatings(runs.values())
        for unit, run in runs.items():
            unit.peers = run.peers

    def find(self, name: str) -> FleetMember | None:
        return self.units.get(name) or self.candidates.get(name)

    def unit(self, name: str) -> FleetMember:
        """A new one has no twin until its keeper resumes or settles."""
        if (unit := self.find(name)) is None:
            record = Record(self._store, self.settings, name)
            alerts = Alerts(record)
            alerts.save()
            unit = FleetMember(name, Keeper(record, self._outlet), alerts, FeedMonitor(alerts.feed))
            unit.autumn_us = record.shelf.document("autumn") or {}
            (self.units if record.progress.admitted else self.candidates)[name] = unit
        return unit

    def admit(self, unit: FleetMember) -> None:
        self.units[unit.name] = self.candidates.pop(unit.name)
        unit.record.progress.admitted = True
        unit.record.save()

    def alert_books(self) -> list[tuple[str, AlertBook]]:
        return [(unit.name, book) for unit in self.everyone() for book in unit.alerts.books]

    def remove(self, name: str) -> None:
        del (self.units if name in self.units else self.candidates)[name]
        self._store.forget(name)
