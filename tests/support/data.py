"""Simulated samples, and ways to hand them over."""

import json
import time
from functools import cache

import numpy as np
import polars as pl

from adapters.blades import load_preset
from adapters.mqtt import encode_samples
from adapters.scada.export import samples_frame
from replay.simulator.scenario import Scenario
from replay.simulator.simulation import Simulation
from twin.stream.samples import Samples

NREL = '[turbine]\nmodel = "nrel5mw"\n'
STEADY = {"rotor_speed_rpm": 9.3, "power_kw": 1810.0, "wind_speed_m_s": 8.0, "pitch_deg": 0.0}
CAMPOBASSO_TABLE_3 = """r_over_R,su_pct,sl_pct,depth_pct
0.19,4.9,5.3,0.4
0.32,4.3,4.7,0.4
0.39,3.8,4.3,0.4
0.56,3.7,4.3,0.52
0.66,3.0,6.6,0.61
0.95,6.4,6.3,0.85
"""


def datasheet(diameter_m, power_kw, least_rpm, rated_rpm, hub_m=80):
    return (
        f"[turbine]\nrotor_diameter_m = {diameter_m}\nhub_height_m = {hub_m}\nrated_power_kw = {power_kw}\n"
        f"min_rotor_speed_rpm = {least_rpm}\nrated_rotor_speed_rpm = {rated_rpm}\n"
    )


KELMARSH = datasheet(92.5, 2050, 8, 15.3, hub_m=78.5)


@cache
def _rows(model, scenario):
    return np.concatenate([batch.rows for batch in Simulation(load_preset(model), scenario).batches()])


def simulated(model="nrel5mw", **scenario):
    return Samples(_rows(model, Scenario(**scenario)).copy())


def steady(count, interval_s=1.0, start_s=1_700_000_000, **signals):
    return Samples.from_columns(start_s + interval_s * np.arange(count), **(STEADY | signals))


def documents(samples):
    decoded = json.loads(encode_samples(samples))
    return decoded if isinstance(decoded, list) else [decoded]


def sample_now(ago_s=0.0, **signals):
    return {"time": time.time() - ago_s, **STEADY, **signals}


def write_csv(path, samples):
    """With the very digits that `documents` gives."""
    samples_frame(samples).write_csv(path)
    return path


def write_farm(path, turbines):
    frames = [samples_frame(samples).with_columns(turbine=pl.lit(name)) for name, samples in turbines.items()]
    pl.concat(frames).write_csv(path)
    return path
