"""The turbines' records that the scoreboard uses: real ones with a known change added, and simulated ones."""

from dataclasses import replace
from datetime import timedelta
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

from benchmarks import SHARED
from replay.simulator.farm import places
from replay.simulator.scenario import WEAR, Conditions, Scenario

DAY_US = 86_400 * 10**6  # not imported, as the releases that are scored keep it in different modules


START_DAYS = (0, 59, 120, 181, 243, 304)  # the first of every other month
SIMULATED_WEAR = ("p400", "p40", "severe", "drag-only", "lift-only")


class Farm(NamedTuple):
    file: str
    columns: tuple[str, str, str, str]  # turbine, time, power in kW, wind
    sheet: tuple[float, ...]  # diameter, hub height, rated power, least and rated rpm
    weather: str | None = None

    @property
    def settings(self):
        names = ("rotor_diameter_m", "hub_height_m", "rated_power_kw", "min_rotor_speed_rpm", "rated_rotor_speed_rpm")
        return {"turbine": dict(zip(names, self.sheet, strict=True))}


LA_HAUTE_BORNE = Farm(
    "la-haute-borne/la-haute-borne-data-2014-2015.csv.gz",
    ("Wind_turbine_name", "Date_time", "P_avg", "Ws_avg"),
    (82, 80, 2050, 9.2, 17.1),
)
WITH_ERA5 = LA_HAUTE_BORNE._replace(weather="la-haute-borne/era5-2014-2015.csv.gz")
PENMANSHIEL = Farm(
    "penmanshiel/penmanshiel-2020-hourly.csv.gz",
    ("turbine", "time", "power_kw", "wind_speed_m_s"),
    (82, 59, 2050, 9.2, 17.1),
)
SDWPF = Farm("sdwpf/sdwpf-2020-turbines-1-24.parquet", ("TurbID", "Tmstamp", "Patv", "Wspd"), (82, 70, 1500, 9.7, 17.4))


class Ramp(NamedTuple):
    """A change that grows evenly from a day of the record on, and then stays."""

    share: float
    first_day: int
    days: int = 182

    def on(self, day):
        return self.share * ((day - self.first_day) / max(self.days, 1e-6)).clip(0, 1)


class Real(NamedTuple):
    """One real turbine's record, with what is done to it."""

    farm: Farm
    turbine: str
    start_day: int = 0
    loss: Ramp | None = None  # of power: whole below 70 % of rated, and gone at rated
    gain: Ramp | None = None  # of the anemometer
    dropped_seed: int | None = None  # of the 1 % of rows that are dropped


@cache
def turbines(farm):
    path = SHARED / "scada" / farm.file
    rows = pl.read_parquet(path) if path.suffix == ".parquet" else pl.read_csv(path, try_parse_dates=True)
    return {str(name): part for (name,), part in sorted(rows.partition_by(farm.columns[0], as_dict=True).items())}


def rows_of(record):
    rows, (time, power_kw, wind_m_s) = turbines(record.farm)[record.turbine], map(pl.col, record.farm.columns[1:])
    day = (time - time.min()) / timedelta(days=1)
    if record.loss is not None:
        felt = ((1 - power_kw / record.farm.sheet[2]) / 0.3).clip(0, 1)
        rows = rows.with_columns(power_kw * (1 - record.loss.on(day) * felt))
    if record.gain is not None:
        rows = rows.with_columns(wind_m_s * (1 + record.gain.on(day)))
    if record.dropped_seed is not None:
        rows = rows.filter(np.random.default_rng(record.dropped_seed).random(len(rows)) >= 0.01)
    return rows.filter(day >= record.start_day)


def real_farm(farm, changed=None, start_day=0, without=None, **changes):
    """Gives each turbine's record. The changes are made to the one that is named, or else to all."""
    return {
        name: Real(farm, name, start_day, **(changes if changed in (None, name) else {}))
        for name in turbines(farm)
        if name != without
    }


def repaired_farm(seed):
    """Gives the scenarios of four turbines in field weather. The first wears until it is repaired."""
    sound = Scenario(Scenario.start_time_us + seed * 97 * DAY_US, seed=seed, weather=Conditions.FIELD)
    farm = {f"T{place.number:02}": replace(sound, place=place) for place in places(4, seed)}
    return farm | {"T00": replace(farm["T00"], lift_factor=0.8, drag_factor=2.0, wear_days=120, repair_day=230)}


def repair_time_us(scenario):
    return scenario.start_time_us + round(scenario.repair_day * DAY_US)


def simulated_farm(count, seed, days=540):
    """Gives each turbine's scenario in field weather. One in six wears, and at least one, each in its own way."""
    random = np.random.default_rng([seed, count, 1])
    worn, farm = random.choice(count, max(count // 6, 1), replace=False), {}
    for place in places(count, seed):
        scenario = Scenario(days=days, seed=seed, weather=Conditions.FIELD, place=place)
        scenario = replace(scenario, start_time_us=scenario.start_time_us + seed * 97 * DAY_US)
        if place.number in worn:
            lift, drag = WEAR[random.choice(SIMULATED_WEAR)]
            start, lasting = random.uniform(60, days / 2), random.uniform(90, days / 2)
            scenario = replace(scenario, lift_factor=lift, drag_factor=drag, wear_start_day=start, wear_days=lasting)
        farm[f"T{place.number:02}"] = scenario
    return farm
