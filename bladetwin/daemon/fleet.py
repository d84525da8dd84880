"""The twins in a store, with what the daemon keeps beside each."""

from dataclasses import asdict, dataclass, field
from typing import Any

from adapters.signals import Merger
from adapters.store import Store
from bladetwin.events import apply_event
from bladetwin.settings import Settings
from replay.run import Run
from twin import state
from twin.alerts import AlertBook
from twin.errors import InputError
from twin.summary import summarise
from twin.twin import Twin


@dataclass
class Unit:
    name: str
    twin: Twin
    feed_alerts: AlertBook = field(default_factory=AlertBook)  # about the data feed, which a replay never raises
    merger: Merger = field(default_factory=Merger)
    saved_revision: int = -1  # so the first save writes both parts, in this release's layout
    # These start afresh with the process.
    heard_s: float = 0.0
    bad_share: float = 0.0
    advice: dict[str, Any] | None = None

    def summary(self) -> dict[str, Any]:
        return summarise(self.twin, self.feed_alerts)


class Fleet:
    """Its methods run inside the store's transactions."""

    def __init__(self, settings: Settings, store: Store) -> None:
        self._settings, self._store = settings, store
        self.units = {name: self._load(name) for name in store.turbines()}

    def unit(self, name: str) -> Unit:
        if name not in self.units:
            self.units[name] = Unit(name, self._settings.new_twin(name))
        return self.units[name]

    def save(self, unit: Unit, feed_alerts_changed: bool = False) -> None:
        live, daily = state.save_live(unit.twin), None
        if unit.merger.held:
            live["merger"] = asdict(unit.merger)
        if feed_alerts_changed or unit.saved_revision != unit.twin.revision:
            daily = state.save_daily(unit.twin) | {"feed_alerts": unit.feed_alerts.pack()}
        self._store.save_state(unit.name, live, daily)
        unit.saved_revision = unit.twin.revision

    def take_events(self, remove: bool) -> list[Unit]:
        """Apply what `bladetwin record` left, and give the units that it changed."""
        changed = {}
        for number, name, event in self._store.events():
            changed[name] = self.unit(name)
            apply_event(changed[name].twin, event)
            if remove:
                self._store.remove_event(number)
        return list(changed.values())

    def run_of(self, unit: Unit, with_diary: bool = True) -> Run:
        diary = self._store.diary(unit.name) if with_diary else []
        return Run(unit.name, unit.twin, diary, list(unit.twin.alerts.history), feed_alerts=unit.feed_alerts)

    def _load(self, name: str) -> Unit:
        stored = self._store.state(name)
        try:
            twin = state.restore(stored, self._settings.build_turbine(name), self._settings.options())
        except InputError as error:
            raise InputError(f"{self._store.path}: turbine {name}: {error}") from error
        feed_alerts = AlertBook.unpack(stored["daily"].get("feed_alerts"))
        return Unit(name, twin, feed_alerts, Merger(**stored["live"].get("merger", {})))
