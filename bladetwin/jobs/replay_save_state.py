"""This module does `replay --save-state`, which puts a history into the journal, in its place among what is there."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from adapters.scada import History
from adapters.signals import rows_of
from adapters.store import Store
from bladetwin.daemon.clock import now_us
from bladetwin.daemon.commands import drop_abandoned_commands
from bladetwin.daemon.fleet import FleetMember
from bladetwin.daemon.owner import StoreOwner
from bladetwin.jobs.bringing_back import archive_of, bring_back
from bladetwin.journal.cursor import NEVER_US, TwinCursor
from bladetwin.journal.damaged_input import explanation
from bladetwin.journal.processor import StreamProcessor
from bladetwin.journal.set_aside import SAMPLES
from bladetwin.settings import Settings
from replay.neighbours import share_coatings
from replay.run import Job, Run
from replay.spill_cache import SpillCache, Spilled
from twin.base.errors import OperationError
from twin.base.units import DAY_US, iso_time
from twin.residuals.references import CHOICE_DAYS
from twin.state.packing import Data
from twin.stream.modelled_weather import Hours
from twin.twin import TurbineTwin

# Before the end of an import. A late sample is then stepped from at most four times as far back as it is late.
CHECKPOINT_DAYS = (4, 16, 64, 256, 1024)


@dataclass
class _Import:
    """An import is one turbine's history on its way into the journal."""

    member: FleetMember
    cursor: TwinCursor  # the replay steps its twin
    last_us: int  # of the journal before
    first_us: int  # of the history
    next_us: int  # the journal's first row from then on
    skipped_rows: int  # that never became samples
    refused: Counter[str] = field(default_factory=Counter)  # by the journal
    checkpoints: dict[int, Spilled[Data]] = field(default_factory=dict)  # that the replay has left, by their times


class StateSaver:
    """The saver journals each history, and keeps the replay's twin where the journal would give the same."""

    def __init__(self, owner: StoreOwner) -> None:
        self._owner, self._imports = owner, dict[str, _Import]()
        self._cache = SpillCache()
        self._brought_back: dict[str, list[str]] = {}  # each such turbine's notes
        self._journalled_files: set[str] = set()

    def bring_back(self, files: list[Path]) -> list[Path]:
        """Brings back each removal that one of these files is from, and gives the files that are left to replay."""
        archives = {file: archive for file in files if (archive := archive_of(file)) is not None}
        others = [file for file in files if file not in archives]
        for archive in dict.fromkeys(archives.values()):
            name, notes = bring_back(archive, self._admitted_processor, self._flush, is_redoing=bool(others))
            self._brought_back[name] = self._brought_back.get(name, []) + notes
        samples = [file for file in archives if file.suffix == SAMPLES]  # for the results, which show each sample
        self._journalled_files = set(map(str, samples))
        return samples + others

    def take_weather(self, position: str, hours: Hours) -> None:
        self._owner.take_weather(position, hours)

    def twin_for(self, history: History) -> TurbineTwin:
        """Gives the stored twin as it was just before the history."""
        member = self._owner.fleet.member(history.turbine)
        first_us = max(min(part.spool.first_us for part in history.partitions), 0)
        self._bring_up_to_date(member)
        journal = member.journal
        cursor = journal.valid_cursor(first_us - 1)
        cursor.run(max(first_us - 1, cursor.offset_us))
        cursor.twin.refused = {}
        next_us = next(iter(journal.stream.after(first_us - 1)["time_us"][:1].tolist()), NEVER_US)
        self._imports[member.name] = _Import(
            member, cursor, journal.stream.last_us, first_us, next_us, sum(history.skipped.values())
        )
        return cursor.twin

    def journal(self, job: Job) -> None:
        """Journals a job's history. It comes before the replay, while the twin shows what was known of the source."""
        imported = self._imports[job.run.name]
        processor, journal = imported.member.processor, imported.member.journal
        expects_speed = job.run.twin.memory.ledger.logs_speed
        end_us = max(part.spool.last_us for part in job.history.partitions)
        times_us = (end_us - days * DAY_US for days in CHECKPOINT_DAYS)
        job.checkpoint_times_us = [at_us for at_us in times_us if at_us > imported.first_us]
        if parts := [part for part in job.history.partitions if part.file not in self._journalled_files]:
            for samples in replace(job, history=replace(job.history, partitions=parts)).samples([]):
                for reason, refused_us in processor.upsert(rows_of(samples, expects_speed)).refused_us.items():
                    imported.refused[reason] += len(refused_us)
                self._owner.store.journal.tidy(most_loose_rows=0)
        for event in job.events:
            journal.add_event(event)
        for issue in job.issues():
            processor.take_nowcast(issue)
        for reason, count in job.history.skipped.items():
            journal.count(reason, count)
        journal.progress.imported |= bool(parts)
        if not journal.progress.admitted:
            self._owner.fleet.admit(imported.member)
        journal.save()

    def stored_records(self) -> dict[str, dict[int, str]]:
        """Gives the daily records that the store holds of each turbine, as far back as the replay can need them."""
        days = [imported.first_us // DAY_US for imported in self._imports.values()]
        days += [imported.cursor.twin.today for imported in self._imports.values() if imported.last_us >= 0]
        first_day = min(days) - 2 * CHOICE_DAYS
        return {name: self._owner.store.farm_tables.records(name, first_day) for name in self._owner.fleet.members}

    def keep_checkpoint(self, turbine: str, time_us: int, saved: Data) -> None:
        self._imports[turbine].checkpoints[time_us] = self._cache.put(saved)

    def save(self, runs: list[Run]) -> None:
        """Makes the runs show the twins of the whole journal, and adds one for any that came back without samples."""
        is_adopted = {run.name: self._adopt(self._imports[run.name], run) for run in runs}
        for name in (name for name in is_adopted if not is_adopted[name]):
            self._step_again(self._imports[name])
        shown = [self._owner.fleet.member(name) for name in {**is_adopted, **self._brought_back}]
        self._update_neighbours(shown, has_seen_imports=all(is_adopted.values()))
        runs += [Run(member.name, member.twin) for member in shown[len(runs) :]]
        for run, member in zip(runs, shown, strict=True):
            run.twin, run.daily_history = member.twin, member.journal.tables.daily_history()
            run.notes += _notes(self._imports[run.name]) if run.name in self._imports else []
            run.notes += self._brought_back.get(run.name, [])
        if self._owner.settings.farm.neighbours:
            others = [member for member in self._owner.fleet.members.values() if member not in shown]
            share_coatings([*runs, *(Run(member.name, member.journal.current().twin) for member in others)])
        self._owner.shrink_journal()

    def _update_neighbours(self, shown: list[FleetMember], has_seen_imports: bool) -> None:
        """Steps again the shown twins that lacked a neighbour's days. The replay has given its own what it imported."""
        owner, changed_days = self._owner, self._owner.store.farm_tables.take_changed_days()
        for member in owner.fleet.everyone():
            imported = self._imports.get(member.name) if has_seen_imports else None
            from_us = member.journal.first_misread_us(changed_days, None)
            if imported is None or (from_us is not None and from_us <= imported.last_us):
                member.processor.notice_neighbours(changed_days)
        while stale := [member for member in shown if member.processor.is_stale]:
            for member in stale:
                member.processor.bring_up_to_date(self._flush)
                member.processor.checkpoint(least_rows=1)
            owner.notice_neighbours()

    def _adopt(self, imported: _Import, run: Run) -> bool:
        """Makes the replay's twin the stored one if the journal would give the same, and tells whether it did."""
        processor, journal, cursor = imported.member.processor, imported.member.journal, imported.cursor
        stepped_us = processor.cursor.offset_us
        follows_on = imported.next_us == NEVER_US and stepped_us >= imported.last_us and not processor.is_stale
        has_same_events = stepped_us < 0 or journal.tables.events() == journal.events
        # Where a bad value shares its time with another row, the twin has seen both, and the journal keeps only one.
        has_same_rows = sum(cursor.twin.refused.values()) == imported.refused.total() + imported.skipped_rows
        if not (follows_on and has_same_events and has_same_rows):
            return False
        earlier = ((time_us, saved.fetch()) for time_us, saved in imported.checkpoints.items())
        processor.adopt(cursor, earlier, run.daily_history)
        return True

    def _step_again(self, imported: _Import) -> None:
        """Reprocesses a turbine. InfluxDB gets what changes of its points, and the history only by --publish."""
        processor, progress = imported.member.processor, imported.member.journal.progress
        processor.notice_events()
        processor.invalidate(processor.cursor.offset_us + 1)
        if (progress.reprocess_from_us or 0) >= min(imported.first_us, imported.last_us + 1):
            progress.owe_nothing_before(imported.next_us)
        processor.bring_up_to_date(self._flush)
        processor.checkpoint(least_rows=1)

    def _admitted_processor(self, turbine: str) -> StreamProcessor:
        self._bring_up_to_date(member := self._owner.fleet.member(turbine))
        if not member.journal.progress.admitted:
            self._owner.fleet.admit(member)
        return member.processor

    def _bring_up_to_date(self, member: FleetMember) -> None:
        if member.journal.damaged:
            raise OperationError(explanation(member.name, member.journal.damaged))
        member.processor.bring_up_to_date(self._flush)

    def _flush(self) -> None:
        self._owner.reporter.close(now_us())


def _notes(imported: _Import) -> list[str]:
    journal, refused, notes = imported.member.journal, imported.refused, []
    if refused["late"]:
        progress = journal.progress
        if progress.inherited_us is not None and imported.first_us <= progress.inherited_us:
            why = f"up to {iso_time(progress.inherited_us)}, its stored twin has no journal"
            way_out = f"`bladetwin forget {journal.name}` and replay all of its history with --save-state"
        else:
            why = f"before {iso_time(progress.horizon_us + 1)}, its journal has 10-minute means for their times"
            way_out = f"use `bladetwin rebuild {journal.name} --drop FROM UNTIL` first"
        notes.append(f"{refused['late']:,} samples were not used: {why}. If they are new to it, {way_out}.")
    if refused["conflict"] and imported.next_us < NEVER_US:
        notes.append(
            f"{refused['conflict']:,} samples differ from those that the journal has for the same times, which stand. "
            "To replace those, use `bladetwin rebuild --drop FROM UNTIL` first."
        )
    return notes


@contextmanager
def saving_state(settings: Settings) -> Iterator[StateSaver]:
    """Yields a saver within one transaction, so that a replay which fails leaves the state as it was."""
    with Store(settings.state_dir, owner=True) as store:
        drop_abandoned_commands(owner := StoreOwner(settings, store))
        with owner.transaction(now_us()):
            yield StateSaver(owner)
