"""This module does `replay --save-state`, which puts a history into the journal, in its place among what is there."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from adapters.scada import History, ReadOptions, is_geared
from adapters.signals import rows_of
from adapters.store import Store
from bladetwin.daemon.clock import now_us
from bladetwin.daemon.commands import drop_abandoned_commands
from bladetwin.daemon.fleet import FleetMember
from bladetwin.daemon.owner import StoreOwner
from bladetwin.jobs.bringing_back import archive_of, bring_back
from bladetwin.journal.cursor import NEVER_US, TwinCursor
from bladetwin.journal.damaged_input import explanation
from bladetwin.journal.imports import EarlierImports, ImportWarning
from bladetwin.journal.processor import StreamProcessor
from bladetwin.journal.reported import dropped_notes, keep_reported
from bladetwin.journal.set_aside import SAMPLES
from bladetwin.settings import Settings
from bladetwin.settings.turbine import TurbineSettings
from replay.neighbours import share_coatings
from replay.run import Job, Run, keep_accounts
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
    end_us: int  # its last sample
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
        self._others: dict[str, Job] = {}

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

    def as_before(self, options: ReadOptions) -> ReadOptions:
        """Gives the options with the columns that were taken from the stored turbines' earlier exports."""
        columns: dict[str, dict[str, int]] = {}
        for member in self._owner.fleet.members.values():
            columns = _earlier_imports(member).columns | columns
        return replace(options, earlier_columns=columns)

    def gear_ratio_of(self, kind: TurbineSettings) -> float | None:
        """Gives the gear ratio that was inferred for stored turbines of this type. Another would step their speed."""
        settings, members = self._owner.settings, self._owner.fleet.members
        ratios = (_earlier_imports(members[n]).gear_ratio for n in members if settings.turbine_settings(n) == kind)
        return next(filter(None, ratios), None)

    def other_turbines(self) -> list[Job]:
        """Gives a job without samples for each stored turbine that the export lacks. Its events are journalled."""
        for name, member in self._owner.fleet.members.items():
            if name not in self._imports:
                twin = self._owner.settings.new_twin(name, member.journal.progress.basis)
                self._others[name] = Job(History(name), Run(name, twin), gear_ratio=1.0)
        return list(self._others.values())

    def take_weather(self, position: str, hours: Hours) -> None:
        self._owner.take_weather(position, hours)

    def twin_for(self, history: History) -> TurbineTwin:
        """Gives the stored twin as it was just before the history."""
        member = self._owner.fleet.member(history.turbine)
        first_us = max(min(part.spool.first_us for part in history.partitions), 0)
        end_us = max(part.spool.last_us for part in history.partitions)
        self._bring_up_to_date(member)
        journal = member.journal
        cursor = journal.valid_cursor(first_us - 1)
        cursor.run(max(first_us - 1, cursor.offset_us))
        cursor.twin.refused = {}
        next_us = next(iter(journal.stream.after(first_us - 1)["time_us"][:1].tolist()), NEVER_US)
        self._imports[member.name] = _Import(
            member, cursor, journal.stream.last_us, first_us, end_us, next_us, sum(history.skipped.values())
        )
        return cursor.twin

    def journal(self, job: Job) -> None:
        """Journals a job's history. It comes before the replay, while the twin shows what was known of the source."""
        imported = self._imports[job.run.name]
        processor, journal = imported.member.processor, imported.member.journal
        expects_speed = job.run.twin.memory.ledger.logs_speed
        self._note_reading(job, imported.member)
        times_us = (imported.end_us - days * DAY_US for days in CHECKPOINT_DAYS)
        job.checkpoint_times_us = [at_us for at_us in times_us if at_us > imported.first_us]
        if parts := [part for part in job.history.partitions if part.file not in self._journalled_files]:
            for samples in replace(job, history=replace(job.history, partitions=parts)).samples([]):
                for reason, refused_us in processor.upsert(rows_of(samples, expects_speed)).refused_us.items():
                    imported.refused[reason] += len(refused_us)
                self._owner.store.journal.tidy(most_loose_rows=0)
        for event in job.events:
            journal.add_event(event)
        journal.tables.add_to_status_log(job.run.status_log)
        for issue in job.issues():
            processor.take_nowcast(issue)
        for reason, count in job.history.skipped.items():
            journal.count(reason, count)
        journal.progress.imported |= bool(parts)
        if not journal.progress.admitted:
            self._owner.fleet.admit(imported.member)
        journal.save()

    def _note_reading(self, job: Job, member: FleetMember) -> None:
        """Gives the job what earlier exports have shown, and keeps what this one adds."""
        earlier = _earlier_imports(member)
        job.air_differences = earlier.air_differences
        if (fill := job.weather_fill()) is not None:
            earlier.air_differences = fill.differences
        if is_geared(job.history) and self._owner.settings.turbine_settings(member.name).gear_ratio is None:
            earlier.gear_ratio = job.gear_ratio
        for part in job.history.partitions:
            if (found := part.recognition).numbers:
                earlier.columns[found.header] = found.numbers
        earlier.save(member.journal.tables)

    def stored_records(self) -> dict[str, dict[int, str]]:
        """Gives the daily records that the store holds of each turbine, as far back as the replay can need them."""
        days = [imported.first_us // DAY_US for imported in self._imports.values()]
        days += [imported.cursor.twin.today for imported in self._imports.values() if imported.last_us >= 0]
        first_day = min(days) - 2 * CHOICE_DAYS
        return {name: self._owner.store.farm_tables.records(name, first_day) for name in self._owner.fleet.members}

    def keep_checkpoint(self, turbine: str, time_us: int, saved: Data) -> None:
        self._imports[turbine].checkpoints[time_us] = self._cache.put(saved)

    def save(self, runs: list[Run]) -> None:
        """Brings the whole farm up to date, and makes the runs show the twins of the whole journal."""
        members = self._owner.fleet.members
        is_adopted = {run.name: self._adopt(self._imports[run.name], run) for run in runs}
        for name in (name for name in is_adopted if not is_adopted[name]):
            self._step_again(self._imports[name])
        for name, job in self._others.items():
            for event in job.events:
                members[name].journal.add_event(event)
        self._update_neighbours(has_seen_imports=all(is_adopted.values()))
        for run in runs:
            imported, tables = self._imports[run.name], members[run.name].journal.tables
            run.twin, run.daily_history = imported.member.twin, tables.daily_history()
            run.notes += _notes(imported)
            _keep_warnings(imported, run.warnings)
        self._owner.shrink_journal()

    def shown(self, runs: list[Run], whole_farm: bool) -> list[Run]:
        """Gives the turbines of these runs and those that came back, or every stored one, with their whole history."""
        members, replayed = self._owner.fleet.members, {run.name: run for run in runs}
        names = members if whole_farm else {*replayed, *self._brought_back}
        shown = [self._stored_run(members[name], replayed.get(name)) for name in sorted(names)]
        hidden = [self._with_past(member, None) for name, member in members.items() if name not in names]
        keep_accounts([*shown, *hidden], self._owner.settings.bookkeeping())
        if self._owner.settings.farm.neighbours:
            share_coatings([*shown, *hidden])
        return shown

    def _with_past(self, member: FleetMember, replayed: Run | None) -> Run:
        """Gives a turbine with its daily history, which waits on disk, and its status log."""
        tables = member.journal.tables
        run = member.run(replayed.daily_history if replayed else tables.daily_history(member.twin.today))
        run.status_log = tables.status_log()
        run.spill_past(self._cache)
        return run

    def _stored_run(self, member: FleetMember, replayed: Run | None) -> Run:
        """Gives a turbine as `status` does, with what this replay has to say of its input."""
        name, journal, tables = member.name, member.journal, member.journal.tables
        run = self._with_past(member, replayed)
        if replayed is not None:
            run.inputs, run.warnings, run.notes = replayed.inputs, replayed.warnings, replayed.notes
            run.trace = replayed.trace if self._imports[name].last_us < 0 else []  # it has only the new samples
        elif name in self._others:
            run.notes = self._others[name].run.notes
        if journal.damaged:
            why = explanation(name, journal.damaged)
            run.warnings.append(f"{why} Until then it is shown as of its last checkpoint.")
        else:
            keep_reported(tables, member.twin)
            run.notes += self._brought_back.get(name, []) + EarlierImports.load(tables).notes(run.warnings)
            run.notes += dropped_notes(tables, member.twin)
        return run

    def _update_neighbours(self, has_seen_imports: bool) -> None:
        """Steps again the twins that lacked a neighbour's days. The replay has given its own what it imported."""
        owner, changed_days = self._owner, self._owner.store.farm_tables.take_changed_days()
        for member in owner.fleet.everyone():
            imported = self._imports.get(member.name) if has_seen_imports else None
            from_us = member.journal.first_misread_us(changed_days, None)
            if imported is None or (from_us is not None and from_us <= imported.last_us):
                member.processor.notice_neighbours(changed_days)
        members = owner.fleet.members.values()
        due = [member for member in members if member.processor.is_stale or member.name not in self._imports]
        while due:
            for member in due:
                member.processor.bring_up_to_date(self._flush)
                member.processor.checkpoint(least_rows=1)
            owner.notice_neighbours()
            due = [member for member in members if member.processor.is_stale and not member.journal.damaged]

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


def _earlier_imports(member: FleetMember) -> EarlierImports:
    """Gives how its exports were read. Once all of their samples have been dropped, that no longer binds."""
    return EarlierImports.load(member.journal.tables) if member.journal.stream.last_us >= 0 else EarlierImports()


def _keep_warnings(imported: _Import, warnings: list[str]) -> None:
    """Stores an export's warnings. Those on the same time stay if the samples that they are about do."""
    earlier = EarlierImports.load(tables := imported.member.journal.tables)
    if not imported.refused["conflict"]:
        earlier.forget_warnings(imported.first_us, imported.end_us)
    new = [ImportWarning(imported.first_us, imported.end_us, text) for text in warnings]
    earlier.warnings = sorted({*earlier.warnings, *new})
    earlier.save(tables)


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
