"""The estimator of commit da1204d, for when that commit's packages are the ones imported."""

from copy import copy
from functools import lru_cache

import numpy as np
from scipy.special import ndtr
from twin.learning.evidence import Change

import bladetwin
from adapters.blades import load_preset
from benchmarks import SHARED
from benchmarks.scoreboard.records import Real, repair_time_us, rows_of
from benchmarks.scoreboard.track import Track
from replay.neighbours import hear_neighbours
from replay.run import Run
from replay.simulator.simulation import Simulation
from twin.twin import Twin


@lru_cache(maxsize=64)
def _run_of(record):
    if isinstance(record, Real):
        weather = record.farm.weather and SHARED / "scada" / record.farm.weather
        return bladetwin.replay(rows_of(record), record.farm.settings, weather=weather)._runs[0]
    twin, batches = Twin(load_preset("nrel5mw")), Simulation(load_preset("nrel5mw"), record).batches()
    if record.repair_day is not None:
        twin.record(Change.REPAIR, repair_time_us(record))
    return Run("", twin, [day for batch in batches for day in twin.step(batch).days])


def estimator(records, names):
    runs = {name: copy(_run_of(record)) for name, record in records.items()}
    for name, run in runs.items():
        run.name = name
    hear_neighbours(list(runs.values()), {})
    return {name: _track(runs[name]) for name in names}


def _track(run):
    """That commit kept no verdict for each day, so the daily intervals stand in for it, by its own thresholds."""
    rows = {entry["day"]: [*[np.nan] * 3, *entry["cp_loss_pct"]] for entry in run.diary if entry["cp_loss_pct"]}
    rows |= {int(row[0]): row[1:7] for row in (run.witness.history if run.witness else [])}
    days, (vs_farm, loss) = np.array(sorted(rows)), np.hsplit(np.array([rows[day] for day in sorted(rows)]), 2)
    is_suspect = (loss[:, 1] > 0) | (_chance_above(loss, 1.0) >= 0.85) | (_chance_above(vs_farm, 1.5) >= 0.85)
    shared = loss[:, 0] - np.nan_to_num(vs_farm[:, 0])
    return Track(run.diary[0]["day"], days, loss, vs_farm, shared, is_suspect, run.summary())


def _chance_above(intervals, pct):
    return ndtr(1.96 * (intervals[:, 0] - pct) / np.maximum(intervals[:, 0] - intervals[:, 1], 0.01))
