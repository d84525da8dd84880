"""This module gathers all that the store knows of one turbine, from which any process can work out its twin."""

from collections.abc import Mapping
from dataclasses import asdict
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from adapters.signals import Joiner, packed_row, rows_from
from adapters.store import Store
from bladetwin.events import same_event
from bladetwin.journal.checkpoints import Checkpoint, Checkpoints
from bladetwin.journal.cursor import NEVER_US, TwinCursor
from bladetwin.journal.downsampled import Downsampled
from bladetwin.journal.imports import EarlierImports
from bladetwin.journal.progress import Progress
from bladetwin.settings import Settings
from twin.base.errors import InputError
from twin.base.units import DAY_US, iso_time
from twin.residuals.history import LAG_DAYS
from twin.residuals.neighbours import Neighbours
from twin.state import format_2, saving
from twin.state.packing import unpack_array
from twin.stream.blocks import BLOCK_US
from twin.stream.samples import SIGNALS
from twin.twin import TurbineTwin


def _basis_of(settings: Settings, name: str, stored: dict[str, float] | None) -> dict[str, float]:
    """Gives the settings that shape a twin's past. The mode and the learner's method only shape what comes."""
    turbine, options = settings.build_turbine(name, stored), settings.options()
    parts: dict[str, Any] = {"": turbine.datasheet, "[coating] ": options.coating, "[drops] ": options.effects}
    figures = {
        f"{section}{key}": float(value) for section, part in parts.items() for key, value in asdict(part).items()
    }
    return saving.basis_of(turbine, options) | figures | {"baseline_days": options.baseline_days}


def _farm_basis_of(settings: Settings) -> str:
    layout = settings.farm.neighbours and sorted(settings.layout.items())
    return blake2b(ascii(layout).encode(), digest_size=8).hexdigest()


class Current(NamedTuple):
    """This is a turbine's twin as its whole journal gives it, with the days that the stored history lacks."""

    twin: TurbineTwin
    first_day: int  # the stored daily history is valid before it
    days: list[dict[str, Any]]


class TurbineJournal:
    """A turbine's journal is its samples and recorded work, with its checkpoints and its progress."""

    def __init__(self, store: Store, settings: Settings, name: str) -> None:
        self.store, self.settings, self.name = store, settings, name
        self.tables, self.stream = store.turbine_tables(name), store.journal.of(name)
        self.downsampled = Downsampled(self.tables, self.stream)
        self.checkpoints = Checkpoints(self.tables, lambda: self.progress.horizon_us)
        self.events = self.tables.events()
        self.damaged = self.tables.damage()  # while there is any, the turbine is stopped
        self.counts: dict[str, int] = self.tables.document("counts") or {}  # of input that is not in the journal
        stored = Progress.load(self.tables)
        self.is_new = stored is None
        self.progress: Progress = stored or self._first_progress()

    def save(self) -> None:
        if self.is_new:
            self._journal_inherited_power()
            self.tables.save_document("counts", self.counts)
        self.progress.save(self.tables)
        self.is_new = False

    def count(self, reason: str, count: int) -> None:
        """Counts rejected input. A negative count takes back input that has since been used."""
        self.counts[reason] = self.counts.get(reason, 0) + count
        if self.counts[reason] <= 0:
            del self.counts[reason]
        self.tables.save_document("counts", self.counts)

    def add_event(self, event: dict[str, Any]) -> tuple[int, bool]:
        """Gives the event's id, and whether it is new. The same work on the same day is recorded once."""
        known = [each.id for each in self.tables.events() if not each.undone and same_event(each.event, event)]
        return (known[0], False) if known else (self.tables.add_event(event), True)

    def has_no_room_at(self, time_us: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Tells at which of these rising times a sample comes too late: a mean or a twin of format 1 stands for it."""
        progress, is_late = self.progress, time_us <= (self.progress.inherited_us or -1)
        below = slice(0, int(time_us.searchsorted(progress.horizon_us, side="right")))
        is_late[below] |= self.downsampled.covers(time_us[below], progress.untotalled_us)
        return is_late

    def remove(self, first_us: int, last_us: int) -> tuple[int, int, int]:
        """Takes rows out of the journal, and gives how many went, and their first and last times."""
        self.downsampled.remove_totals(first_us, last_us)
        if (imports := EarlierImports.load(self.tables)).warnings:
            imports.forget_warnings(first_us, last_us)
            imports.save(self.tables)
        return self.stream.remove(first_us, last_us)

    def basis_under(self, settings: Settings) -> dict[str, float]:
        return _basis_of(settings, self.name, self.progress.basis)

    def change_under(self, settings: Settings) -> str | None:
        """Says in words how these settings differ from those that its past was stepped under."""
        return saving.changed_basis(self.progress.basis, self.basis_under(settings))

    def changed_settings(self) -> str | None:
        """Says in words why the past must be stepped again, if it must. It raises where a person must decide."""
        change, progress = self.change_under(self.settings), self.progress
        if change and progress.admitted and (self.rotor_change(self.settings) or progress.horizon_us >= 0):
            raise InputError(f"{self.store.path}: turbine {self.name}: {change}. {self.ways_out(self.settings)}")
        return change

    def rotor_change(self, settings: Settings) -> str | None:
        """Says in words which of these settings keeps every checkpoint from opening, if one does."""
        turbine = settings.build_turbine(self.name, self.progress.basis)
        return saving.changed_basis(saving.basis_of(turbine, settings.options()), self.progress.basis)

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
            if name != self.name and (twin is None or twin.monitor.learner.has_read(name, day))
        ]
        if not days or not self.settings.farm.neighbours:
            return None
        from_us = max((min(days) + LAG_DAYS + 1) * DAY_US, self._first_steppable_us)
        return from_us if from_us <= (self.stream.last_us if twin is None else twin.last_time_us) else None

    @property
    def _first_steppable_us(self) -> int:
        """This is where reprocessing may start unasked. Means that lack their totals would understate the damage."""
        return self.progress.horizon_us + 1 if self.progress.has_untotalled_means else 0

    def valid_cursor(self, until_us: int = NEVER_US) -> TwinCursor:
        """Gives a cursor at the last valid checkpoint up to this time, with the recorded work that stands."""
        cursor = self.cursor_at(self.checkpoints.last_valid(self.events, until_us))
        cursor.take_events(self.events)
        return cursor

    def cursor_at(self, checkpoint: Checkpoint | None) -> TwinCursor:
        """Gives a cursor at this checkpoint, or without one from before the journal's first row."""
        twin, held = self.settings.new_twin(self.name, self.progress.basis), {}
        if self.settings.farm.neighbours:
            twin.monitor.learner.neighbours = Neighbours(self.name, self.store.farm_tables, self.settings.positions)
        if checkpoint is not None:
            self._load(twin, stored := self.tables.checkpoint(checkpoint.id))
            held = stored["held"]
            if stored["daily"]["format"] == 2 and (farm := self.store.farm_tables.farm_of_format_2(self.name)):
                history = unpack_array(farm["history"]).tolist()
                format_2.take_farm(twin, farm["finding"][0], history, farm["alarms"]["book"])
        elif (stored := self.tables.inherited_state()) is not None:
            self._load(twin, stored)
            merged = stored["live"].get("merger", {}).get("held", {}).items()
            held = {name: (at_us, v * SIGNALS[name].scale + SIGNALS[name].offset) for name, (at_us, v) in merged}
        twin.refused = self.counts
        if (place := self.settings.weather_location()) is not None:
            twin.loop.weather = self.store.weather(place.position).hours
            twin.loop.weather.stamps_end = self.settings.time.stamps == "end"
        offset_us = checkpoint.offset_us if checkpoint else self.progress.inherited_us or -1
        joiner = Joiner(self.settings.holds_s(self.name), held)
        cursor = TwinCursor(self.store, self.name, twin, joiner, offset_us, checkpoint.event_ids if checkpoint else [])
        cursor.untotalled_us = self.progress.untotalled_us
        return cursor

    def current(self, changed_us: int = NEVER_US) -> Current:
        """Gives the twin of all that has come in, whatever its owner has got round to, and writes nothing.

        `changed_us` is when it first read what has changed in a neighbour's records. A turbine that is stopped for
        damage stays at its last checkpoint.
        """
        if self.damaged:
            twin = self.cursor_at(self.checkpoints.last).twin
            return Current(twin, twin.today, [])
        owed_us = [self.progress.reprocess_from_us, self.farm_change_us(), changed_us]
        cursor = self.valid_cursor(-1 if self.changed_settings() else min(us for us in owed_us if us is not None) - 1)
        first_day = cursor.twin.today
        return Current(cursor.twin, first_day, cursor.run())

    def _load(self, twin: TurbineTwin, stored: dict[str, Any]) -> None:
        try:
            saving.load_into(twin, stored)
        except InputError as error:
            raise InputError(f"{self.store.path}: turbine {self.name}: {error}") from error

    def _first_progress(self) -> Progress:
        """Works out the progress of a new turbine, of one from format 1, or of one whose record of it was damaged."""
        stored, last = self.tables.inherited_state(), self.checkpoints.last_valid(self.events, NEVER_US)
        learned = self.tables.checkpoint(last.id) if last else stored
        # A saved twin does not note the other settings, so today's are taken for them.
        basis = learned["daily"]["basis"] if learned else None
        progress = Progress(_basis_of(self.settings, self.name, basis) | (basis or {}))
        progress.farm_basis = _farm_basis_of(self.settings)
        if stored is not None:
            self.counts = self.counts or dict(stored["live"]["unreadable"])
            progress.admitted, progress.horizon_us = True, saving.last_time_us(stored)
            progress.inherited_us = progress.horizon_us if progress.horizon_us >= 0 else None
        if self.stream.last_us >= 0 or self.damaged:
            progress.admitted = progress.imported = True
            progress.event_ids, progress.reprocess_from_us = (last.event_ids, last.offset_us + 1) if last else ([], 0)
        if (last_mean_us := self.stream.downsampled_us) >= 0:
            progress.horizon_us = progress.untotalled_us = (last_mean_us // BLOCK_US + 1) * BLOCK_US - 1
        return progress

    def _journal_inherited_power(self) -> None:
        """Journals a power that format 1 had acknowledged, and held back until the other signals came."""
        merger = (self.tables.inherited_state() or {"live": {}})["live"].get("merger", {})
        time_us = merger.get("pending_us")
        if time_us is not None and time_us > max(self.progress.horizon_us, self.stream.last_us):
            values = {name: value for name, (at_us, value) in merger["held"].items() if at_us == time_us}
            self.stream.put(rows_from(packed_row(time_us, values, partial=True)))


def current_twins(store: Store, journals: list[TurbineJournal]) -> dict[str, Current]:
    """Gives each turbine's `current` twin. One is stepped again if it read a day that a neighbour's then changed."""
    found, changed_us, due = {}, {journal.name: NEVER_US for journal in journals}, journals
    while due:
        for journal in due:
            found[journal.name] = current = journal.current(changed_us[journal.name])
            store.farm_tables.suppose(journal.name, current.first_day, current.days)
        changed_days, due = store.farm_tables.take_changed_days(), []
        for journal in journals:
            if (from_us := journal.first_misread_us(changed_days, found[journal.name].twin)) is not None:
                changed_us[journal.name] = min(from_us, changed_us[journal.name])
                due.append(journal)
    return found
