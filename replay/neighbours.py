"""This module lets the turbines of a replay see their neighbours.

A twin reads its neighbours' daily records as it goes, so a quick first pass over every history makes those, and
estimates nothing. A record is almost always the same in the replay itself. It is not where the condition changed the
advice that the turbine ran under, as in a trial. Then the replay is repeated until no record changes, which comes to an
end since a day depends only on the neighbours' earlier days.
"""

from collections.abc import Collection, Mapping
from functools import partial
from pathlib import Path
from typing import TypeAlias

from adapters.site import positions_among
from replay.cluster import Workers
from replay.remote import PackedJob
from replay.run import DailyHistory, Job, Run, records_digest
from replay.scratch_records import RecordFile, ScratchRecords
from twin.farm import coating_peers
from twin.residuals.neighbours import Neighbours, Positions
from twin.state import saving
from twin.state.packing import Data

Records: TypeAlias = Mapping[str, Mapping[int, str]]  # by turbine and day


class FarmReplay:
    """A `FarmReplay` keeps the daily records that turbines read of each other. `stored` has those from a store."""

    def __init__(self, jobs: list[Job], positions: Positions, stored: Records, workers: Workers | None) -> None:
        self.jobs, self._positions_of, self._stored = jobs, partial(positions_among, positions), stored
        self._files: dict[str, RecordFile] = {}
        self._digests: dict[str, bytes] = {}  # of the days that each job is taken to give
        self._starts: dict[str, tuple[Data, list[str], list[str]]] = {}  # each run's state, notes and warnings
        if len({*stored, *(job.run.name for job in jobs)}) < 2:
            return
        self._files = {name: RecordFile.written(jobs[0].scratch, records) for name, records in stored.items()}
        if len(jobs) > 1:
            self._make_records(workers)
        self._set_neighbours()

    def must_repeat(self, runs: list[Run]) -> bool:
        """Tells whether a record came out otherwise than its neighbours read it. If so, the jobs are ready again."""
        changed = [run for run in runs if run.name in self._digests and run.records_digest != self._digests[run.name]]
        if not changed:
            return False
        for run in changed:
            self._digests[run.name] = run.records_digest
            stored = self._stored.get(run.name, {})
            self._files[run.name] = _record_file(self.jobs[0].scratch, stored, run.daily_history)
        for run in runs:
            state, notes, warnings = self._starts[run.name]
            twin = run.twin  # it may have been spilled, so it is set again below
            saving.load_into(twin, state)
            run.twin, run.daily_history, run.trace, run.alerts = twin, [], [], []
            run.notes, run.warnings = list(notes), list(warnings)
        self.jobs = [job for job in self.jobs if job.run in runs]
        self._set_neighbours()
        return True

    def _make_records(self, workers: Workers | None) -> None:
        tasks = []
        for job in self.jobs:
            run, packed = job.run, PackedJob.of(job, keep_results=False)
            self._starts[run.name] = packed.state, list(run.notes), list(run.warnings)
            tasks.append((run.name, (packed, self._stored.get(run.name, {}))))
        here = ((name, _first_pass(task)) for name, task in tasks)
        for name, made in workers.map(_first_pass, tasks) if workers else here:
            self._files[name], self._digests[name] = made
        self.jobs = [job for job in self.jobs if job.run.name in self._digests]

    def _set_neighbours(self) -> None:
        for job in self.jobs:
            job.neighbours = Neighbours(job.run.name, ScratchRecords(self._files), self._positions_of)


def _first_pass(task: tuple[PackedJob, Mapping[int, str]]) -> tuple[RecordFile, bytes]:
    """Makes a turbine's daily records without estimating anything, and gives their file and their digest."""
    packed, stored = task
    job = packed.unpacked()
    twin = job.run.twin
    twin.monitor.only_records, twin.measures_days, twin.loop.weather = True, False, job.hours
    days = [day for samples in job.samples([]) for day in twin.step(samples).days]
    return _record_file(job.scratch, stored, days), records_digest(days)


def _record_file(folder: Path, stored: Mapping[int, str], days: DailyHistory) -> RecordFile:
    return RecordFile.written(folder, {**stored, **{day["day"]: day["record"] for day in days}})


def share_coatings(runs: Collection[Run]) -> None:
    """Lets the turbines of one type learn from each other's coatings."""
    peers = coating_peers((run.name, run.twin) for run in runs)
    for run in runs:
        run.peers = peers.get(run.name)
