"""A simulated farm on its steady power curve, which is quick to make, and changes to its rows."""

from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
import polars as pl
from scipy.signal import lfilter

from adapters.blades import load_preset
from replay.accounts import power_curve_w
from twin.physics.steady import WIND_M_S

START, RATED_KW = datetime(2024, 1, 1, tzinfo=UTC), 5000
SETTINGS = {"turbine": {"model": "nrel5mw"}, "prices": {"energy_per_mwh": 50, "currency": "EUR"}}
TOML = '[turbine]\nmodel = "nrel5mw"\n[prices]\nenergy_per_mwh = 50\ncurrency = "EUR"\n'
DAY, POWER = (pl.col("time") - START) / timedelta(days=1), pl.col("power_kw")


def _red(random, count, rows):
    kept = np.exp(-1 / rows)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=count))


@cache
def farm(names="ABCD", days=120, seed=0):
    """Each turbine has the farm's wind, a wake in its own direction, and gusts of its own."""
    random, count, frames = np.random.default_rng(seed), 144 * days, []
    wind = 6 * np.hypot(_red(random, count, 200), _red(random, count, 200)) * np.exp(0.06 * _red(random, count, 3))
    direction = (250 + 80 * _red(random, count, 300)) % 360
    for place, name in enumerate(names):
        wake = 0.12 * np.exp(-(((direction - 200 - 40 * place) / 15) ** 2))
        own = wind * (1 - wake) * np.exp(0.03 * _red(random, count, 2))
        power_kw = np.interp(own, WIND_M_S, power_curve_w(load_preset("nrel5mw"))) / 1000
        columns = {
            "turbine": name,
            "time": pl.datetime_range(START, START + timedelta(days), "10m", closed="left", eager=True),
            "power_kw": power_kw * np.exp(0.003 * random.normal(size=count)),
            "wind_speed_m_s": own * np.exp(0.015 * random.normal(size=count)),
            "wind_direction_deg": (direction + 10 * place + 3 * random.normal(size=count)) % 360,
            "air_temperature_c": 15 + 2 * _red(random, count, 100),
        }
        frames.append(pl.DataFrame(columns))
    return pl.concat(frames)


def changed(rows, names, first_day, end_day=10**6, **columns):
    """Gives the rows with these columns replaced, for some turbines and days."""
    is_meant = pl.col("turbine").is_in(list(names)) & DAY.is_between(first_day, end_day, "left")
    return rows.with_columns(**{key: pl.when(is_meant).then(value).otherwise(key) for key, value in columns.items()})


def with_gain(rows, names, share, first_day):
    felt = ((1 - POWER / RATED_KW) / 0.3).clip(0, 1)
    return changed(rows, names, first_day, power_kw=POWER * (1 + share * felt))


def energy_mwh(rows, name):
    return rows.filter(turbine=name)["power_kw"].sum() / 6000


def date_of(day):
    return (START + timedelta(day)).date().isoformat()
