"""The wind estimate and the step rate beside ROSCO, which is no dependency: `make bench-peers` installs it apart."""

import re
import shutil
import tempfile
import time
from contextlib import chdir, contextmanager
from pathlib import Path

import numpy as np
import polars as pl
import rosco
from rosco.toolbox.control_interface import ControllerInterface

from adapters.blades import load_preset
from adapters.scada import ReadOptions, single_turbine_samples
from benchmarks import SHARED
from benchmarks.step import samples_per_second
from twin.stream.samples import Samples
from twin.twin import TurbineTwin

GEAR_RATIO, EFFICIENCY = 97, 0.944
SETTLING_S = 10
# ROSCO's estimator reads its own pitch and torque commands, not the measured ones. Open loop makes them the run's.
OPEN_LOOP = {"OL_Mode": 1, "OL_Filename": '"run.dat"', "Ind_Breakpoint": 1, "Ind_BldPitch": "2 2 2", "Ind_GenTq": 3}


def rosco_states(samples):
    rows = samples.rows
    seconds = (rows["time_us"] - rows["time_us"][0]) / 1e6
    step_s, generator_rad_s = float(np.mean(np.diff(seconds))), rows["rotor_speed_rad_s"] * GEAR_RATIO
    signals = {
        "t": seconds + step_s,
        "ws": rows["wind_speed_m_s"],
        "bld_pitch": np.radians(np.maximum(rows["pitch_deg"], 0)),
        "gen_torque": rows["power_w"] / (EFFICIENCY * generator_rad_s),
        "gen_speed": generator_rad_s,
        "rot_speed": rows["rotor_speed_rad_s"],
    }
    return pl.DataFrame(signals).with_columns(iStatus=1, dt=step_s, gen_eff=EFFICIENCY, Yaw_fromNorth=0, Y_MeasErr=0)


@contextmanager
def in_rosco_folder(**changes):
    """With the settings of its own NREL 5 MW example."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(Path(rosco.__file__).parents[1] / "Examples/Test_Cases/NREL-5MW", ".", dirs_exist_ok=True)
        text = Path("DISCON.IN").read_text()
        for key, value in changes.items():
            text, count = re.subn(rf"(?m)^[^!\n]*(! {key}\s)", rf"{value} \1", text)
            assert count == 1, key
        Path("DISCON.IN").write_text(text)
        yield


def run_rosco(states):
    """Its steps a second."""
    controller, steps = (
        ControllerInterface(rosco.discon_lib_path, DT=states["dt"][0], sim_name="run"),
        states.to_dicts(),
    )
    began = time.perf_counter()
    for step in steps:
        controller.call_controller(step)
    rate = len(steps) / (time.perf_counter() - began)
    controller.call_controller(steps[-1] | {"iStatus": -1})
    controller.kill_discon()
    return rate


def rosco_log(states):
    """Its estimate, and the pitch and torque that it made it from."""
    with in_rosco_folder(LoggingLevel=1, **OPEN_LOOP):
        np.savetxt("run.dat", states.select("t", "bld_pitch", "gen_torque").to_numpy(), header="run", comments="! ")
        run_rosco(states)
        lines = [line.split() for line in Path("run.RO.dbg").read_text().splitlines()]
    header = next(number for number, cells in enumerate(lines) if "WE_Vw" in cells)
    log = pl.DataFrame(lines[header + 2 :], schema=lines[header], orient="row")
    time_s, *logged = log.select("Time", "WE_Vw", "WE_b", "WE_t").cast(pl.Float64)
    return [np.interp(states["t"], time_s, values) for values in logged]


def compare_estimates(name, samples):
    states, withheld = rosco_states(samples), Samples(samples.rows.copy())
    withheld.rows["wind_speed_m_s"] = np.nan
    ours = TurbineTwin(load_preset("nrel5mw").installed()).step(withheld).results["wind_estimate_m_s"]
    (theirs, pitch_rad, torque_n_m), settled = rosco_log(states), states["t"].to_numpy() > SETTLING_S
    assert np.abs(pitch_rad - states["bld_pitch"].to_numpy())[settled].mean() < 1e-3
    # It logs the torque after a low-pass filter, so only the mean can agree.
    assert abs(torque_n_m[settled].mean() / states["gen_torque"].to_numpy()[settled].mean() - 1) < 0.002
    for who, estimate_m_s in (("bladetwin", ours), ("ROSCO", theirs)):
        error = (estimate_m_s - samples.rows["wind_speed_m_s"])[settled]
        rms = np.sqrt(np.mean(error**2))
        print(f"result: {name}, {who}: RMS error {rms:.2f}, mean {error.mean():+.2f}, scatter {error.std():.2f} m/s")


def main():
    for name in ("nrel5mw-13ms-turbulent.out", "nrel5mw-8ms-turbulent.outb"):
        samples = single_turbine_samples(ReadOptions().open(SHARED / "simulations" / name)[0], ReadOptions(), None)
        compare_estimates(name, samples)
    with in_rosco_folder(LoggingLevel=0):
        theirs = np.median([run_rosco(rosco_states(samples)) for _ in range(3)])
    ours = samples_per_second()
    print(f"result: steps a second: bladetwin {ours:,.0f}, ROSCO {theirs:,.0f}; {ours / theirs:.0f} times")


if __name__ == "__main__":
    main()
