"""`replay --save-state`: the history goes into the journal, in its place among what is there."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from adapters.scada import History
from adapters.signals import rows_of
from adapters.store import Store
from bladetwin.daemon.clock import now_us
from bladetwin.daemon.fleet import FleetMember
from bladetwin.daemon.orders import drop_abandoned_orders
from bladetwin.daemon.owner import Owner
from bladetwin.jobs.bringing_back import archive_of, bring_back
from bladetwin.journal.damage import explanation
from bladetwin.journal.fold import NEVER_US, Fold
from bladetwin.journal.keeper import Keeper
from bladetwin.journal.set_aside import SAMPLES
from bladetwin.settings import Settings
from replay.neighbours import share_coatings
from replay.run import Job, Run
from replay.stowage import Stowage, Stowed
from twin.base.errors import OperationError
from twin.base.units import DAY_US, iso_time
from twin.residuals.references import CHOICE_DAYS
from twin.state import saving as state
from twin.state.packing import Data
from twin.stream.modelled_weather import Hours
from twin.stream.operating import State
from twin.twin import TurbineTwin

_NOT_JOURNALLED = [State.BAD_TIME, State.DUPLICATE, State.LATE]
# Before the end of an import. A late sample is then stepped from at most four times as far back as it is late.
CHECKPOINT_DAYS = (4, 16, 64, 256, 1024)


@dataclass
class _Import:
    unit: FleetMember
    fold: Fold  # the replay steps its twin
    last_us: int  # of the journal before
    first_us: int  # of the history
    next_us: int  # the journal's first row from then on
    counts_before: np.ndarray
    refused: Counter[str] = field(default_factory=Counter)
    checkpoints: dict[int, Stowed[Data]] = field(default_factory=dict)  # that the replay has left, by their times


class StateSaver:
    def __init__(self, owner: Owner) -> None:
        self._owner, self._imports = owner, dict[str, _Import]()
        self._stowage = Stowage()
        self._brought_back: dict[str, list[str]] = {}  # each such turbine's notes
        self._journalled_files: set[str] = set()

    def bring_back(self, files: list[Path]) -> list[Path]:
        """Brings back each removal that one of these files is from, and gives the files that are left to replay."""
        archives = {file: archive for file in files if (archive := archive_of(file)) is not None}
        others = [file for file in files if file not in archives]
        for archive in dict.fromkeys(archives.values()):
            name, notes = bring_back(archive, self._admitted_keeper, self._flush, is_redoing=bool(others))
            self._brought_back[name] = self._brought_back.get(name, []) + notes
        samples = [file for file in archives if file.suffix == SAMPLES]  # for the results, which show each sample
        self._journalled_files = set(map(str, samples))
        return samples + others

    def take_weather(self, position: str, hours: Hours) -> None:
        self._owner.take_weather(position, hours)

    def twin_for(self, history: History) -> TurbineTwin:
        """The stored twin as it was just before the history."""
        unit, first_us = (
            self._owner.fleet.unit(history.turbine),
            max(min(part.spool.first_us for part in history.parts), 0),
        )
        self._settle(unit)
        record = unit.record
        fold = record.start(first_us - 1)
        fold.run(max(first_us - 1, fold.through_us))
        fold.twin.unreadable = {}
        next_us = next(iter(record.stream.after(first_us - 1)["time_us"][:1].tolist()), NEVER_US)
        counts = fold.twin.memory.ledger.counts[_NOT_JOURNALLED]
        self._imports[unit.name] = _Import(unit, fold, record.stream.last_us, first_us, next_us, counts)
        return fold.twin

    def journal(self, job: Job) -> None:
        """Before the replay, while the twin shows what was known of the source."""
        taken = self._imports[job.run.name]
        keeper, record, expects_speed = taken.unit.keeper, taken.unit.record, job.run.twin.memory.ledger.logs_speed
        parts = [part for part in job.history.parts if part.file not in self._journalled_files]
        end_us = max(part.spool.last_us for part in job.history.parts)
        job.checkpoint_times_us = [
            at_us for days in CHECKPOINT_DAYS if (at_us := end_us - days * DAY_US) > taken.first_us
        ]
        for samples in replace(job, history=replace(job.history, parts=parts)).samples([]) if parts else ():
            for reason, times_us in keeper.enter(rows_of(samples, expects_speed)).refused_us.items():
                taken.refused[reason] += len(times_us)
            self._owner.store.journal.tidy(most_loose_rows=0)
        for event in job.events:
            record.add_event(event)
        for issue in job.issues():
            keeper.take_nowcast(issue)
        for reason, count in job.history.skipped.items():
            record.count(reason, count)
        record.progress.imported |= bool(parts)
        if not record.progress.admitted:
            self._owner.fleet.admit(taken.unit)
        record.save()

    def stored_records(self) -> dict[str, dict[int, str]]:
        """Gives the daily records that the store holds of each turbine, as far back as the replay can need them."""
        days = [taken.first_us // DAY_US for taken in self._imports.values()]
        days += [taken.fold.twin.today for taken in self._imports.values() if taken.last_us >= 0]
        first_day = min(days) - 2 * CHOICE_DAYS
        return {name: self._owner.store.commons.records(name, first_day) for name in self._owner.fleet.units}

    def keep_checkpoint(self, turbine: str, time_us: int, saved: Data) -> None:
        self._imports[turbine].checkpoints[time_us] = self._stowage.put(saved)

    def save(self, runs: list[Run]) -> None:
        """Makes the runs show the twins of the whole journal, and adds one for any that came back without samples."""
        is_adopted = {run.name: self._adopt(self._imports[run.name], run) for run in runs}
        for name in (name for name in is_adopted if not is_adopted[name]):
            self._step_again(self._imports[name])
        shown = [self._owner.fleet.unit(name) for name in {**is_adopted, **self._brought_back}]
        self._settle_neighbours(shown, has_seen_imports=all(is_adopted.values()))
        runs += [Run(unit.name, unit.twin) for unit in shown[len(runs) :]]
        for run, unit in zip(runs, shown, strict=True):
            run.twin, run.diary = unit.twin, unit.record.shelf.diary()
            run.notes += _notes(self._imports[run.name]) if run.name in self._imports else []
            run.notes += self._brought_back.get(run.name, [])
        if self._owner.settings.farm.neighbours:
            others = [unit for unit in self._owner.fleet.units.values() if unit not in shown]
            share_coatings([*runs, *(Run(unit.name, unit.record.truth()[0]) for unit in others)])
        self._owner.shrink_journal()

    def _settle_neighbours(self, shown: list[FleetMember], has_seen_imports: bool) -> None:
        """Steps again the shown twins that lacked a neighbour's days. The replay has given its own what it imported."""
        owner, changed_days = self._owner, self._owner.store.commons.take_changed_days()
        for unit in owner.fleet.everyone():
            taken = self._imports.get(unit.name) if has_seen_imports else None
            from_us = unit.record.first_misread_us(changed_days, None)
            if taken is None or (from_us is not None and from_us <= taken.last_us):
                unit.keeper.notice_neighbours(changed_days)
        while stale := [unit for unit in shown if unit.keeper.is_stale]:
            for unit in stale:
                unit.keeper.settle(self._flush)
                unit.keeper.checkpoint(least_rows=1)
            owner.notice_neighbours()

    def _adopt(self, taken: _Import, run: Run) -> bool:
        """The replay's twin, if it is that of the journal. Then nothing needs to be stepped twice."""
        keeper, record, fold = taken.unit.keeper, taken.unit.record, taken.fold
        counts, stepped_us = run.twin.memory.ledger.counts, keeper.fold.through_us
        recorded = record.shelf.events()
        follows_on = taken.next_us == NEVER_US and stepped_us >= taken.last_us and not keeper.is_stale
        is_new = stepped_us < 0 or recorded == record.recorded
        if (
            not (follows_on and is_new)
            or (counts[_NOT_JOURNALLED] - taken.counts_before).sum() != taken.refused.total()
        ):
            return False
        counts[_NOT_JOURNALLED], run.twin.unreadable = taken.counts_before, record.counts
        record.recorded, fold.through_us = recorded, max(record.stream.last_us, fold.through_us)
        fold.event_ids = record.progress.event_ids = [each.id for each in recorded if not each.undone]
        for time_us, saved in taken.checkpoints.items():
            record.checkpoints.add(_fold_at(taken, time_us, saved.fetch()), False, record.progress.floor_us)
        record.checkpoints.add(fold, False, record.progress.floor_us)
        record.shelf.write_diary(run.diary, run.twin.today, run.twin.today)
        record.save()
        keeper.settle()
        return True

    def _step_again(self, taken: _Import) -> None:
        """InfluxDB gets what changes of the points that it had. The history itself goes there by --publish."""
        keeper, progress = taken.unit.keeper, taken.unit.record.progress
        keeper.notice_events()
        keeper.spoil(keeper.fold.through_us + 1)
        if (progress.redo_us or 0) >= min(taken.first_us, taken.last_us + 1):
            progress.redo_us = max(progress.redo_us or 0, taken.next_us)
        keeper.settle(self._flush)
        keeper.checkpoint(least_rows=1)

    def _admitted_keeper(self, turbine: str) -> Keeper:
        self._settle(unit := self._owner.fleet.unit(turbine))
        if not unit.record.progress.admitted:
            self._owner.fleet.admit(unit)
        return unit.keeper

    def _settle(self, unit: FleetMember) -> None:
        if unit.record.damage:
            raise OperationError(explanation(unit.name, unit.record.damage))
        unit.keeper.settle(self._flush)

    def _flush(self) -> None:
        self._owner.books.close(now_us())


def _fold_at(taken: _Import, time_us: int, saved: Data) -> Fold:
    """Gives the replay's twin at this time, as one that steps the journal would have been then."""
    fold, twin = copy(taken.fold), taken.fold.twin
    fold.twin, fold.through_us = state.restore(saved, twin.turbine, twin.options), time_us
    fold.twin.memory.ledger.counts[_NOT_JOURNALLED] = taken.counts_before
    forecasts = fold.twin.nowcasts.forecasts
    fold.twin.nowcasts.forecasts = forecasts[forecasts["issued_us"] <= time_us]
    return fold


def _notes(taken: _Import) -> list[str]:
    record, refused, notes = taken.unit.record, taken.refused, []
    if refused["late"]:
        progress = record.progress
        if progress.inherited_us is not None and taken.first_us <= progress.inherited_us:
            why = f"up to {iso_time(progress.inherited_us)}, its stored twin has no journal"
            way_out = f"`bladetwin forget {record.name}` and replay all of its history with --save-state"
        else:
            why = f"before {iso_time(progress.floor_us + 1)}, its journal has 10-minute means for their times"
            way_out = f"use `bladetwin rebuild {record.name} --drop FROM UNTIL` first"
        notes.append(f"{refused['late']:,} samples were not used: {why}. If they are new to it, {way_out}.")
    if refused["conflict"] and taken.next_us < NEVER_US:
        notes.append(
            f"{refused['conflict']:,} samples differ from those that the journal has for the same times, which stand. "
            "To replace those, use `bladetwin rebuild --drop FROM UNTIL` first."
        )
    return notes


@contextmanager
def saving(settings: Settings) -> Iterator[StateSaver]:
    """One transaction: a replay that fails leaves the state as it was."""
    with Store(settings.state_dir, owner=True) as store:
        drop_abandoned_orders(owner := Owner(settings, store))
        with owner.transaction(now_us()):
            yield StateSaver(owner)
