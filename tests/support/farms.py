"""Simulated farms in kind weather, with changes added to their rows, and twins that see each other."""

from typing import NamedTuple

import numpy as np

from replay.simulator.farm import places
from tests.support.data import simulated
from tests.support.learning import START_US
from twin.base.units import DAY_US
from twin.control.options import Options
from twin.residuals.daily_record import RECORD_COLUMNS, stacked, unpack_records
from twin.residuals.neighbours import Neighbours
from twin.twin import TurbineTwin

OPTIONS = Options(baseline_days=35)


def farm_samples(names, days, seed=0, **scenario):
    return {
        name: simulated(days=days, seed=seed, place=place, **scenario)
        for name, place in zip(names, places(len(names), seed), strict=True)
    }


def grown(samples, first_day, days=0):
    """Gives how far a change that begins on this day has come, from 0 to 1, at each sample."""
    return np.clip(((samples.rows["time_us"] - START_US) / DAY_US - first_day) / max(days, 1e-6), 0, 1)


def lose(samples, share, first_day, days=0):
    """Takes a share off the power, which tapers to nothing at the NREL 5 MW's rated."""
    felt = np.clip((1 - samples.rows["power_w"] / 5e6) / 0.3, 0, 1)
    samples.rows["power_w"] *= 1 - share * felt * grown(samples, first_day, days)


def misread(samples, share, first_day, days=0):
    samples.rows["wind_speed_m_s"] *= 1 + share * grown(samples, first_day, days)


def turn(samples, degrees, first_day):
    samples.rows["wind_direction_deg"] = (
        samples.rows["wind_direction_deg"] + degrees * grown(samples, first_day)
    ) % 360


def record_work(twin, name, work):
    for _, change, day in (each for each in work if each[0] == name):
        twin.record(change, START_US + day * DAY_US)


class Records(NamedTuple):
    by_name: dict

    @classmethod
    def of(cls, turbine, farm, work=()):
        tables = {}
        for name, samples in farm.items():
            (twin := TurbineTwin(turbine, OPTIONS)).monitor.only_records = True
            record_work(twin, name, work)
            days = twin.step(samples).days
            tables[name] = dict(zip((d["day"] for d in days), unpack_records([d["record"] for d in days]), strict=True))
        return cls(tables)

    def names(self):
        return list(self.by_name)

    def tables(self, name, first_day, days):
        return stacked(self.by_name[name], first_day, days, RECORD_COLUMNS)


def twins_of(turbine, farm, names=None, positions=None, work=()):
    """Gives the stepped twins of these turbines, or of all. `work` has a turbine, a change and its day."""
    records, twins = Records.of(turbine, farm, work), {}
    for name in names or farm:
        twins[name] = twin = TurbineTwin(turbine, OPTIONS)
        twin.monitor.learner.neighbours = Neighbours(name, records, lambda _: positions or {})
        record_work(twin, name, work)
        twin.step(farm[name])
    return twins
