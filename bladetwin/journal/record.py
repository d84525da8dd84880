"""All that the store knows of one turbine, from which any process can work out its twin."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adapters.signals import Joiner, packed_row, rows_from
from adapters.store import Store
from bladetwin.events import same_event
from bladetwin.journal.checkpoints import Checkpoint, Checkpoints
from bladetwin.journal.downsampled import Downsampled
from bladetwin.journal.fold import NEVER_US, Fold
from bladetwin.settings import Settings
from twin.base.errors import InputError
from twin.base.units import DAY_US, iso_time
from twin.residuals.history import LAG_DAYS
from twin.residuals.neighbours import Neighbours
from twin.state import format_2
from twin.state import saving as state
from twin.state.packing import unpack_arrays
from twin.stream.blocks import BLOCK_US
from twin.stream.samples import SIGNALS
from twin.twin import TurbineTwin


@dataclass
class Progress:
    basis: dict[str, float]  # the settings that its past was stepped under
    admitted: bool = False  # it has had a good sample
    imported: bool = False  # some of its samples came from files
    inherited_us: int | None = None  # the last sample of a twin from format 1, before which there is no journal
    floor_us: int = -1  # up to here the journal has been downsampled, or there is only that twin
    untotalled_us: int = -1  # up to here, 10-minute means may lack the totals of their samples
    waiting_us: int | None = None  # the rows after this have not been stepped yet
    redo_us: int | None = None  # the past has changed, and InfluxDB is to be corrected from here
    event_ids: list[int] = field(default_factory=list)  # those that the owner has taken note of
    rewinds: int = 0
    farm_basis: str | None = None  # the settings under which it saw its neighbours; format 2 has none
    cut_out_us: list[list[int]] = field(default_factory=list)  # spans of damage, whose points InfluxDB may still have


def _basis_of(settings: Settings, name: str, stored: dict[str, float] | None) -> dict[str, float]:
    """What shapes a twin's past. The erosion-safe mode and the learner's method only shape what comes."""
    turbine, options = settings.build_turbine(name, stored), settings.options()
    parts: dict[str, Any] = {"": turbine.datasheet, "[coating] ": options.coating, "[drops] ": options.effects}
    figures = {
        f"{section}{key}": float(value) for section, part in parts.items() for key, value in asdict(part).items()
    }
    return state.basis_of(turbine, options) | figures | {"baseline_days": options.baseline_days}


def _farm_basis_of(settings: Settings) -> str:
    return blake2b(
        ascii(settings.farm.neighbours and sorted(settings.layout.items())).encode(), digest_size=8
    ).hexdigest()


class Record:
    """Its methods run inside the store's transactions."""

    def __init__(self, store: Store, settings: Settings, name: str) -> None:
        self.store, self.settings, self.name = store, settings, name
        self.shelf, self.stream = store.shelf(name), store.journal.of(name)
        self.downsampled = Downsampled(self.shelf, self.stream)
        self.checkpoints, self.recorded = Checkpoints(self.shelf), self.shelf.events()
        self.damage = self.shelf.damage()  # while there is any, the turbine is stopped
        self.counts: dict[str, int] = self.shelf.document("counts") or {}  # of input that is not in the journal
        stored = self.shelf.document("progress")
        self.is_new = stored is None
        self.progress = Progress(**{"untotalled_us": stored["floor_us"]} | stored) if stored else self._first_progress()

    def save(self) -> None:
        if self.is_new:
            self._journal_inherited_power()
            self.shelf.save_document("counts", self.counts)
        self.shelf.save_document("progress", asdict(self.progress))
        self.is_new = False

    def count(self, reason: str, count: int) -> None:
        """Counts rejected input. A negative count takes back input that has since been used."""
        self.counts[reason] = self.counts.get(reason, 0) + count
        if self.counts[reason] <= 0:
            del self.counts[reason]
        self.shelf.save_document("counts", self.counts)

    def add_event(self, event: dict[str, Any]) -> tuple[int, bool]:
        """Gives the event's id, and whether it is new. The same work on the same day is recorded once."""
        known = [each.id for each in self.shelf.events() if not each.undone and same_event(each.event, event)]
        return (known[0], False) if known else (self.shelf.add_event(event), True)

    def has_no_room_at(self, time_us: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Tells at which of these rising times a sample comes too late: a mean or a twin of format 1 stands for it."""
        progress, is_late = self.progress, time_us <= (self.progress.inherited_us or -1)
        below = slice(0, int(time_us.searchsorted(progress.floor_us, side="right")))
        is_late[below] |= self.downsampled.covers(time_us[below], progress.untotalled_us)
        return is_late

    def remove(self, first_us: int, last_us: int) -> tuple[int, int, int]:
        """Takes rows out of the journal, and gives how many went, and their first and last times."""
        self.downsampled.remove_totals(first_us, last_us)
        return self.stream.remove(first_us, last_us)

    def basis_under(self, settings: Settings) -> dict[str, float]:
        return _basis_of(settings, self.name, self.progress.basis)

    def change_under(self, settings: Settings) -> str | None:
        """Says in words how these settings differ from those that its past was stepped under."""
        return state.changed_basis(self.progress.basis, self.basis_under(settings))

    def changed_settings(self) -> str | None:
        """In words, if the past must be stepped again. Raises where that needs a person's word."""
        change, progress = self.change_under(self.settings), self.progress
        if change and progress.admitted and (self.rotor_change(self.settings) or progress.floor_us >= 0):
            raise InputError(f"{self.store.path}: turbine {self.name}: {change}. {self.ways_out(self.settings)}")
        return change

    def rotor_change(self, settings: Settings) -> str | None:
        """One under which no checkpoint opens."""
        return state.changed_basis(
            state.basis_of(settings.build_turbine(self.name, self.progress.basis), settings.options()),
            self.progress.basis,
        )

    def ways_out(self, settings: Settings) -> str:
        if self.progress.inherited_us is None:
            return f"Change the setting back, or step its journal again with `bladetwin rebuild {self.name}`."
        from_now = f" To let it count only from some time on, use `bladetwin rebuild {self.name} --since TIME`."
        return (
            f"It has no journal before {iso_time(self.progress.inherited_us)}, so that part cannot be rebuilt. "
            f"Change the setting back, or `bladetwin forget {self.name}` and replay its history with --save-state."
        ) + ("" if self.rotor_change(settings) else from_now)

    def farm_change_us(self) -> int | None:
        """Gives the time from which it must be stepped again, if it saw its neighbours under other settings."""
        return None if self.progress.farm_basis == _farm_basis_of(self.settings) else self._first_steppable_us

    def adopt_farm_settings(self) -> None:
        self.progress.farm_basis = _farm_basis_of(self.settings)
        self.save()

    def first_misread_us(self, changed_days: Mapping[str, int], twin: TurbineTwin | None) -> int | None:
        """Gives the time at which its twin read a neighbour's record that has since changed, if it has.

        `changed_days` has each turbine's first such day. Without the twin, any of them may have mattered.
        """
        days = [
            day
            for name, day in changed_days.items()
            if name != self.name and (twin is None or twin.health.learner.has_read(name, day))
        ]
        if not days or not self.settings.farm.neighbours:
            return None
        from_us = max((min(days) + LAG_DAYS + 1) * DAY_US, self._first_steppable_us)
        return from_us if from_us <= (self.stream.last_us if twin is None else twin.last_time_us) else None

    @property
    def _first_steppable_us(self) -> int:
        """Means that lack their samples' totals would understate the damage, so only a person has those stepped."""
        progress = self.progress
        return progress.floor_us + 1 if progress.untotalled_us > (progress.inherited_us or -1) else 0

    def start(self, until_us: int = NEVER_US) -> Fold:
        """The latest true state from no later than this, with the events that stand."""
        fold = self.fold_at(self.checkpoints.last_true(self.recorded, until_us))
        fold.take_events(self.recorded)
        return fold

    def fold_at(self, mark: Checkpoint | None) -> Fold:
        """Without a mark, from before the journal's first row."""
        twin, held = self.settings.new_twin(self.name, self.progress.basis), {}
        if self.settings.farm.neighbours:
            twin.neighbours = Neighbours(self.name, self.store.commons, self.settings.positions)
        if mark is not None:
            self._load(twin, stored := self.shelf.checkpoint(mark.id))
            held = stored["held"]
            if stored["daily"]["format"] == 2 and (farm := self.store.commons.farm_of_format_2(self.name)):
                format_2.take_farm(
                    twin, farm["finding"][0], unpack_arrays(farm["history"]).tolist(), farm["alarms"]["book"]
                )
        elif (stored := self.shelf.inherited_state()) is not None:
            self._load(twin, stored)
            merged = stored["live"].get("merger", {}).get("held", {}).items()
            held = {name: (at_us, v * SIGNALS[name].scale + SIGNALS[name].offset) for name, (at_us, v) in merged}
        twin.unreadable = self.counts
        if (place := self.settings.weather_place()) is not None:
            twin.weather = self.store.weather(place.position).hours
            twin.weather.stamps_end = self.settings.time.stamps == "end"
        through_us = mark.through_us if mark else self.progress.inherited_us or -1
        joiner = Joiner(self.settings.holds_s(self.name), held)
        fold = Fold(self.store, self.name, twin, joiner, through_us, mark.event_ids if mark else [])
        fold.untotalled_us = self.progress.untotalled_us
        return fold

    def truth(self, changed_us: int = NEVER_US) -> tuple[TurbineTwin, int, list[dict[str, Any]]]:
        """The twin of all that has come in, whatever its owner has got round to. It writes nothing.

        With it come the day before which the stored diary is true, and the days from then on. A turbine that is
        stopped for damage stays at its last checkpoint. `changed_us` is when it first read what has changed in a
        neighbour's records.
        """
        if self.damage:
            return (twin := self.fold_at(self.checkpoints.last).twin), twin.today, []
        owed_us = min(each for each in (self.progress.redo_us, self.farm_change_us(), changed_us) if each is not None)
        fold = self.start(-1 if self.changed_settings() else owed_us - 1)
        first_day = fold.twin.today
        return fold.twin, first_day, fold.run()

    def _load(self, twin: TurbineTwin, stored: dict[str, Any]) -> None:
        try:
            state.load_into(twin, stored)
        except InputError as error:
            raise InputError(f"{self.store.path}: turbine {self.name}: {error}") from error

    def _first_progress(self) -> Progress:
        """Works out the progress of a new turbine, of one from format 1, or of one whose record of it was damaged."""
        stored, last = self.shelf.inherited_state(), self.checkpoints.last_true(self.recorded, NEVER_US)
        learned = self.shelf.checkpoint(last.id) if last else stored
        # A saved twin does not note the other settings, so today's are taken for them.
        basis = learned["daily"]["basis"] if learned else None
        progress = Progress(
            _basis_of(self.settings, self.name, basis) | (basis or {}), farm_basis=_farm_basis_of(self.settings)
        )
        if stored is not None:
            self.counts = self.counts or dict(stored["live"]["unreadable"])
            progress.admitted, progress.floor_us = True, state.last_time_us(stored)
            progress.inherited_us = progress.floor_us if progress.floor_us >= 0 else None
        if self.stream.last_us >= 0 or self.damage:
            progress.admitted = progress.imported = True
            progress.event_ids, progress.redo_us = (last.event_ids, last.through_us + 1) if last else ([], 0)
        if (last_mean_us := self.stream.downsampled_us) >= 0:
            progress.floor_us = progress.untotalled_us = (last_mean_us // BLOCK_US + 1) * BLOCK_US - 1
        return progress

    def _journal_inherited_power(self) -> None:
        """Format 1 held an acknowledged power back while it waited for the other signals."""
        merger = (self.shelf.inherited_state() or {"live": {}})["live"].get("merger", {})
        if (time_us := merger.get("pending_us")) is not None and time_us > max(
            self.progress.floor_us, self.stream.last_us
        ):
            values = {name: value for name, (at_us, value) in merger["held"].items() if at_us == time_us}
            self.stream.put(rows_from(packed_row(time_us, values, partial=True)))
