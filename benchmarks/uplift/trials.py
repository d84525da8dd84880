"""Placebos and known gains for `bladetwin uplift`, on real and simulated farms."""

from dataclasses import replace
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

from adapters.blades import load_preset
from adapters.scada.export import samples_frame
from adapters.tables import as_table
from benchmarks.scoreboard.records import DAY_US, Ramp, Real, rows_of, turbines
from bladetwin.jobs.replay_side_files import SideFiles
from bladetwin.jobs.uplift import MeteredFarm, meter_farm
from bladetwin.settings import settings_from_data
from replay.simulator.farm import places
from replay.simulator.scenario import WEAR, Conditions, Scenario
from replay.simulator.simulation import Simulation
from twin.operations.uplift_references import Work

DAYS_AFTER, WORK_DAYS = 180, 3
SIMULATED = {"turbine": {"model": "nrel5mw"}}


class Result(NamedTuple):
    error_pct: float
    half_width_pct: float


class Score(NamedTuple):
    count: int
    rms_pct: float
    bias_pct: float
    half_width_pct: float  # the median
    covered: float


def score(results):
    errors, widths = np.array(results).T
    rms = np.sqrt(np.mean(errors**2))
    return Score(len(errors), rms, errors.mean(), np.median(widths), np.mean(np.abs(errors) <= widths))


def day_of(text):
    return (date.fromisoformat(text) - date(1970, 1, 1)).days


def metered(frames, settings):
    return meter_farm([as_table(frame) for frame in frames], settings_from_data(settings, None), SideFiles())


@cache
def untouched(farm):
    return metered(turbines(farm).values(), farm.settings)


def measured(farm, settings, name, day, true_pct, days_after=DAYS_AFTER):
    books = settings_from_data(settings, None).bookkeeping()
    gain = farm.measure(name, Work(day, day + WORK_DAYS), books, day + days_after).gain
    value, _, high = gain.of_energy.interval()
    return Result(value - true_pct, high - value)


def real_trial(farm, name, at, gain=0.0, wear_days=0, days_after=DAYS_AFTER):
    """Adds a gain to the power below rated from a date on. The truth is its share of the whole record's energy.

    With `wear_days`, the power falls by as much over so many days before, and the work gives that back.
    """
    whole, day, (_, time, power, _) = untouched(farm), day_of(at), farm.columns
    if not gain:
        return measured(whole, farm.settings, name, day, 0.0, days_after)
    rows, since = turbines(farm)[name], day - whole.records[name].fetch().first_day
    energy = rows[power].clip(0).sum()
    changed = rows_of(Real(farm, name, loss=Ramp(gain if wear_days else -gain, -1, 0)))[power].clip(0).sum()
    true_pct = 100 * ((energy / changed if wear_days else changed / energy) - 1)
    if wear_days:
        worn = rows_of(Real(farm, name, loss=Ramp(gain, since - wear_days, wear_days)))
        is_before = pl.col(time).dt.date() < date.fromisoformat(at)
        rows = pl.concat([worn.filter(is_before), rows.filter(~is_before)])
    else:
        rows = rows_of(Real(farm, name, loss=Ramp(-gain, since, 0)))
    own = metered([rows], farm.settings)
    with_gain = MeteredFarm(*(theirs | its for theirs, its in zip(whole, own, strict=True)))
    return measured(with_gain, farm.settings, name, day, true_pct, days_after)


def foreseen_share(farm, name, at, early_days=35):
    """Gives the half-width that a result after `early_days` foresees for DAYS_AFTER, over the one that it then has."""
    books, day = settings_from_data(farm.settings, None).bookkeeping(), day_of(at)
    early, late = (
        untouched(farm).measure(name, Work(day, day + WORK_DAYS), books, day + days).gain
        for days in (early_days, DAYS_AFTER)
    )
    return early.future_sds[(DAYS_AFTER - early_days) // 7] / late.of_energy.sd


def simulated_trials(seed, days_before=365):
    """Repairs the worn blades of one of four turbines in field weather, and takes the other three for placebos.

    It also gives the repair's result if the blades wore only from day 60 to day 240.
    """
    start_us = Scenario.start_time_us + seed * 97 * DAY_US
    sound = Scenario(start_us, days=days_before + DAYS_AFTER, seed=seed, weather=Conditions.FIELD)
    first, *others = (replace(sound, place=place) for place in places(4, seed))
    lift, drag = WEAR[("p400", "p40")[seed % 2]]
    worn = replace(first, lift_factor=lift, drag_factor=drag, wear_start_day=0, wear_days=0)

    def frame(name, scenario):
        batches = Simulation(load_preset("nrel5mw"), scenario).batches()
        return pl.concat(map(samples_frame, batches)).with_columns(turbine=pl.lit(name))

    never, always, cut = frame("T0", worn), frame("T0", first), days_before * 144
    true_pct = 100 * (always["power_kw"].sum() / never["power_kw"].sum() - 1)
    neighbours = [frame(f"T{each.number}", each) for each in others]
    day = start_us // DAY_US + days_before

    def results(before, names):
        farm = metered([pl.concat([before[:cut], always[cut:]]), *neighbours], SIMULATED)
        farm.work["T0"].append(Work(day, day + WORK_DAYS))
        return [measured(farm, SIMULATED, name, day, true_pct * (name == "T0")) for name in names]

    wearing = frame("T0", replace(worn, wear_start_day=60, wear_days=180))
    return results(never, ["T0", "T1", "T2", "T3"]), results(wearing, ["T0"])
