"""The estimator of this checkout. It steps a twin through each record, with its neighbours' daily records."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from adapters.blades import load_preset
from adapters.tables import as_table
from benchmarks import SHARED
from benchmarks.scoreboard.records import Real, repair_time_us, rows_of
from benchmarks.scoreboard.track import Track
from bladetwin.jobs.replay import Hooks, replay_sources
from bladetwin.jobs.replay_side_files import SideFiles
from bladetwin.settings import settings_from_data
from replay.simulator.simulation import Simulation
from twin.base.events import Change
from twin.condition.parameters import PARAMETERS, Parameters
from twin.outputs.daily_history import entry_so_far
from twin.outputs.summary import summarise
from twin.residuals.daily_record import RECORD_COLUMNS, stacked, unpack_records
from twin.residuals.neighbours import Neighbours
from twin.twin import TurbineTwin


class _ReadError(Exception):
    """Ends a replay once its files have been read."""


@lru_cache(maxsize=48)
def _history(record):
    """Gives the turbine, and its samples as a replay would step them."""
    if not isinstance(record, Real):
        return load_preset("nrel5mw"), list(Simulation(load_preset("nrel5mw"), record).batches())
    side_files = SideFiles(weather=record.farm.weather and SHARED / "scada" / record.farm.weather)

    def stop(job):
        raise _ReadError(job.run.twin.turbine, list(job.samples([])))

    try:
        replay_sources(
            [as_table(rows_of(record))],
            settings_from_data(record.farm.settings, None),
            side_files,
            None,
            Hooks(prepared=stop),
        )
    except _ReadError as read:
        return read.args


@lru_cache(maxsize=128)
def _tables(record):
    turbine, batches = _history(record)
    (twin := TurbineTwin(turbine)).monitor.only_records = True
    if getattr(record, "repair_day", None) is not None:
        twin.record(Change.REPAIR, repair_time_us(record))
    return {day["day"]: unpack_records([day["record"]])[0] for batch in batches for day in twin.step(batch).days}


class _Records(NamedTuple):
    records: dict

    def names(self):
        return list(self.records)

    def tables(self, name, first_day, days):
        return stacked(_tables(self.records[name]), first_day, days, RECORD_COLUMNS)


@dataclass(frozen=True)
class Estimator:
    parameters: Parameters = PARAMETERS

    def __call__(self, records, names):
        return {name: self._track(records, name) for name in names}

    def _track(self, records, name):
        turbine, batches = _history(records[name])
        twin = TurbineTwin(turbine)
        twin.monitor.learner.parameters = self.parameters
        twin.monitor.learner.neighbours = Neighbours(name, _Records(records), lambda _: {})
        if getattr(records[name], "repair_day", None) is not None:
            twin.record(Change.REPAIR, repair_time_us(records[name]))
        history = [*(day for batch in batches for day in twin.step(batch).days), entry_so_far(twin)]
        known = [entry for entry in history if entry["cp_loss_pct"]]
        loss, vs_farm = (
            np.array([e[key] or [np.nan] * 3 for e in known]) for key in ("cp_loss_pct", "cp_loss_vs_farm_pct")
        )
        is_suspect = np.array([entry["verdict"] in ("possible", "worse") for entry in known])
        days, shared = (
            np.array([entry["day"] for entry in known]),
            np.array([e["shared_cp_loss_pct"] or 0 for e in known]),
        )
        return Track(history[0]["day"], days, loss, vs_farm, shared, is_suspect, summarise(twin))
