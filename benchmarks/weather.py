"""Is field weather as hard as a real farm? The plain ratio at La Haute Borne, beside the simulator's.

The plain ratio is ln(wind³ × density / power), unpitched and from 8 to 65 % of rated power, less the median of its
power bin. It needs no model. Figures are in points of Cp, over two years of each turbine or seed.
"""

import argparse

import numpy as np
import polars as pl

from adapters.blades import load_preset
from benchmarks import SHARED
from replay.simulator.scenario import Conditions, Scenario
from replay.simulator.simulation import Simulation
from twin.base.units import DAY_US, ZERO_CELSIUS_K
from twin.physics.climate import Climate
from twin.physics.turbine import Datasheet, Turbine, typical_inertia_kg_m2

FARM = SHARED / "scada/la-haute-borne"
SHEET = Datasheet(82, 80, 2050, 9.2, 17.1, typical_inertia_kg_m2(82))
CLIMATE = Climate(weibull_scale_m_s=6.4, weibull_shape=2.4)
BIN = 0.03  # of rated power
BASELINE_DAYS, DAYS = 60, 730


def real_turbines():
    """The farm logs no pressure, so that is ERA5's."""
    air = pl.read_csv(FARM / "era5-2014-2015.csv.gz", try_parse_dates=True)
    farm = pl.read_csv(FARM / "la-haute-borne-data-2014-2015.csv.gz", try_parse_dates=True)
    farm = farm.unique(["Wind_turbine_name", "Date_time"], keep="first").sort("Wind_turbine_name", "Date_time")
    for rows in farm.partition_by("Wind_turbine_name"):
        time_us = rows["Date_time"].dt.epoch("us").to_numpy()
        yield {
            "time_us": time_us,
            "power_w": 1e3 * rows["P_avg"].to_numpy(),
            "wind_speed_m_s": rows["Ws_avg"].to_numpy(),
            "pitch_deg": rows["Ba_avg"].to_numpy() - rows["Ba_avg"].median(),
            "air_temperature_k": ZERO_CELSIUS_K + rows["Ot_avg"].to_numpy(),
            "air_pressure_pa": np.interp(time_us, air["datetime"].dt.epoch("us"), air["surf_pres"]),
            "wind_direction_deg": rows["Wa_avg"].to_numpy(),
        }


def simulated(turbine, scenario):
    return np.concatenate([batch.rows for batch in Simulation(turbine, scenario).batches()])


def plain_ratio(rows, rated_power_w):
    """One row for each usable sample."""
    names = ("time_us", "power_w", "wind_speed_m_s", "pitch_deg", "air_temperature_k", "air_pressure_pa")
    time_us, power_w, wind_m_s, pitch_deg, kelvin, pressure_pa = map(pl.col, names)
    frame = pl.DataFrame({name: rows[name] for name in (*names, "wind_direction_deg")}).fill_nan(None).drop_nulls()
    load = power_w / rated_power_w
    raw = 100 * (wind_m_s**3 * pressure_pa / kelvin / power_w).log()
    return (
        frame.with_columns(day=(time_us - time_us.min()) / DAY_US, load=load, bin=(load / BIN).floor())
        .filter(load.is_between(0.08, 0.65), pitch_deg < 1.5, wind_m_s > 0, kelvin > 230)
        .with_columns(ratio=raw - raw.median().over("bin"))
    )


def medians(frame, by, least=18):
    """Medians and not means, here and throughout, so that a few hours of ice or derating do not count."""
    groups = frame.group_by(by.floor().alias("group")).agg(
        pl.col("ratio", "day", "air_temperature_k", "air_pressure_pa").median(), pl.len()
    )
    return groups.filter(pl.col("len") >= least).sort("group")


def robust_spread(values):
    return 1.4826 * np.median(np.abs(values - np.median(values)))


def fit(target, *columns):
    return np.linalg.lstsq(np.column_stack([*columns, np.ones(len(target))]), target)[0][:-1]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def changes(frame, first_day):
    """Of each 90 days that follow a baseline."""
    since, ratio = pl.col("day") - first_day - BASELINE_DAYS, pl.col("ratio")
    frame = frame.filter(since >= -BASELINE_DAYS).with_columns(ratio - ratio.filter(since < 0).median().over("bin"))
    return medians(frame.filter(since >= 0), since / 90, 3000)["ratio"].to_numpy()


def statistics(frame):
    day, load, hour = pl.col("day"), pl.col("load"), pl.col("time_us") % DAY_US / DAY_US * 24
    scatter = robust_spread(frame["ratio"].to_numpy())
    ratio = frame["ratio"].to_numpy().clip(-4 * scatter, 4 * scatter)
    adjacent = np.diff(frame["time_us"]) == 600e6
    days = medians(frame, day)
    daily, angle = days["ratio"].to_numpy(), 2 * np.pi * days["day"].to_numpy() / 365.25
    air = days["air_temperature_k"].to_numpy() / 10, 100 * np.log(days["air_pressure_pa"].to_numpy())
    season = np.cos(angle), np.sin(angle)
    per_10_k, per_pct = fit(daily, *air)
    both = fit(daily, *air, *season)
    left = daily - np.column_stack([*air, *season]) @ both
    left -= np.median(left)
    days = days.with_columns(ratio=left)

    def tilt(period_days):
        high, low = (medians(frame.filter(part), day / period_days, 36) for part in (load > 0.35, load < 0.2))
        pairs = high.join(low, on="group")
        return (pairs["ratio"] - pairs["ratio_right"]).std()

    return {
        "10-minute scatter": scatter,
        "Its lag-1 correlation": np.corrcoef(ratio[:-1][adjacent], ratio[1:][adjacent])[0, 1],
        "Spread of days": daily.std(),
        "Spread of weeks": medians(frame, day / 7, 72)["ratio"].std(),
        "Spread of quarters": medians(frame, day / 91.3, 1000)["ratio"].std(),
        "Yearly swing, ±": np.hypot(*fit(daily, *season)),
        "Response to 10 K": per_10_k,
        "Response to 1 % of pressure": per_pct,
        "Yearly swing that the air leaves, ±": np.hypot(*both[2:]),
        "Spread of days, less air and season": left.std(),
        "Their share beyond 3 robust σ, %": 100 * np.mean(np.abs(left) > 3 * robust_spread(left)),
        "Spread of months, less air and season": medians(days, day / 30.44, 10)["ratio"].std(),
        "Spread by hour": medians(frame, hour)["ratio"].std(),
        "Spread by 10° of direction": medians(frame, pl.col("wind_direction_deg") / 10, 100)["ratio"].std(),
        "High less low power, spread of weeks": tilt(7),
        "High less low power, spread of quarters": tilt(91.3),
        "RMS change after a baseline in January and February": rms(changes(frame, 0)),
        "RMS change, from six baselines two months apart": rms(
            np.concatenate([changes(frame, 61 * n) for n in range(6)])
        ),
    }


def cell(runs, name):
    values = [run[name] for run in runs]
    digits = 2 if "correlation" in name else 1
    return "{:z.{d}f} ({:z.{d}f} to {:z.{d}f})".format(np.mean(values), min(values), max(values), d=digits)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=12)
    parser.add_argument("--first-seed", type=int, default=100)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    nrel5mw = load_preset("nrel5mw")
    mm82 = Turbine.from_datasheet(SHEET, nrel5mw)

    def column(turbine, climate, weather, seeds):
        runs = (simulated(turbine, Scenario(days=DAYS, seed=seed, climate=climate, weather=weather)) for seed in seeds)
        return [statistics(plain_ratio(rows, 1e3 * turbine.datasheet.rated_power_kw)) for rows in runs]

    columns = {
        "La Haute Borne": [statistics(plain_ratio(rows, 1e3 * SHEET.rated_power_kw)) for rows in real_turbines()],
        "Field, its turbine and wind": column(mm82, CLIMATE, Conditions.FIELD, seeds),
        "Field, NREL 5 MW": column(nrel5mw, Climate(), Conditions.FIELD, seeds),
        "Kind, NREL 5 MW": column(nrel5mw, Climate(), Conditions.KIND, seeds[:2]),
    }
    print("| Mean (least to most) | " + " | ".join(columns) + " |")
    print("| --- " * (len(columns) + 1) + "|")
    for name in columns["La Haute Borne"][0]:
        print(f"| {name} | " + " | ".join(cell(runs, name) for runs in columns.values()) + " |")


if __name__ == "__main__":
    main()
