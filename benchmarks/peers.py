"""bladetwin beside ROSCO and CCBlade. They are no dependencies: `make bench-peers` installs them apart."""

import re
import shutil
import tempfile
import time
from contextlib import chdir
from pathlib import Path

import numpy as np
import polars as pl
import rosco
from rosco.toolbox.control_interface import ControllerInterface
from wisdem.ccblade.ccblade import CCAirfoil, CCBlade

from adapters.files.history import single_turbine_samples
from adapters.files.options import ReadOptions
from adapters.presets import load_preset
from benchmarks.step import samples_per_second
from twin.rotor import bem
from twin.rotor.blade import ATTACK_DEG
from twin.rotor.table import PITCH_DEG, TSR
from twin.twin import Twin

RUNS = Path(__file__).parents[2] / "shared/data/simulations"
GEAR_RATIO, EFFICIENCY = 97, 0.944


def rosco_run(samples, logging):
    """ROSCO's own NREL 5 MW controller, fed the logged signals. Its steps a second, and its wind estimate."""
    rows = samples.rows
    seconds = (rows["time_us"] - rows["time_us"][0]) / 1e6
    step_s = float(np.mean(np.diff(seconds)))
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(Path(rosco.__file__).parents[1] / "Examples/Test_Cases/NREL-5MW", ".", dirs_exist_ok=True)
        settings = Path("DISCON.IN")
        settings.write_text(re.sub(r"(?m)^\d(\s+! LoggingLevel)", rf"{int(logging)}\1", settings.read_text()))
        controller = ControllerInterface(rosco.discon_lib_path, param_filename=str(settings), DT=step_s, sim_name="run")
        states = [
            {
                "iStatus": 1,
                "t": at_s + step_s,
                "dt": step_s,
                "ws": wind,
                "bld_pitch": np.radians(pitch),
                "gen_eff": EFFICIENCY,
            }
            | {
                "gen_torque": power / (EFFICIENCY * speed * GEAR_RATIO),
                "gen_speed": speed * GEAR_RATIO,
                "rot_speed": speed,
            }
            | {"Yaw_fromNorth": 0, "Y_MeasErr": 0}
            for at_s, (speed, power, wind, pitch) in zip(
                seconds, rows[["rotor_speed_rad_s", "power_w", "wind_speed_m_s", "pitch_deg"]].tolist(), strict=True
            )
        ]
        began = time.perf_counter()
        for state in states:
            controller.call_controller(state)
        rate = len(states) / (time.perf_counter() - began)
        controller.call_controller(states[-1] | {"iStatus": -1})
        controller.kill_discon()
        if not logging:
            return rate, None
        lines = [line.split() for line in Path("run.RO.dbg").read_text().splitlines()]
        header = next(number for number, cells in enumerate(lines) if "WE_Vw" in cells)
        log = (
            pl.DataFrame(lines[header + 2 :], schema=lines[header], orient="row")
            .select("Time", "WE_Vw")
            .cast(pl.Float64)
        )
    return rate, np.interp(seconds + step_s, log["Time"], log["WE_Vw"])


def estimators():
    for name in ("nrel5mw-13ms-turbulent.out", "nrel5mw-8ms-turbulent.outb"):
        samples = single_turbine_samples(ReadOptions().open(RUNS / name)[0], ReadOptions(), None)
        hub_m_s, theirs = samples.rows["wind_speed_m_s"].copy(), rosco_run(samples, logging=True)[1]
        ours = Twin(load_preset("nrel5mw")).step(samples).results["wind_estimate_m_s"]
        settled = samples.rows["time_us"] > samples.rows["time_us"][0] + 10**7
        errors = [(estimate - hub_m_s)[settled] for estimate in (ours, theirs)]
        print(
            name,
            *(
                f"{who}: RMS {np.sqrt(np.mean(e**2)):.3f}, mean {e.mean():+.3f} m/s;"
                for who, e in zip(("bladetwin", "ROSCO"), errors, strict=True)
            ),
        )
    theirs, ours = np.median([rosco_run(samples, logging=False)[0] for _ in range(3)]), samples_per_second()
    print(f"steps a second: bladetwin {ours:,.0f}, ROSCO {theirs:,.0f}; {ours / theirs:.0f} times")


class LinearAirfoil:
    """CCBlade smooths a polar with a spline, and bladetwin does not. This gives both the same polars."""

    def __init__(self, attack_deg, _, lift, drag):
        self._attack_rad, self._tables = np.radians(attack_deg), (lift, drag)

    def evaluate(self, attack_rad, _, return_cm=False):
        return tuple(np.interp(attack_rad, self._attack_rad, table) for table in self._tables)


def cp_table(airfoil):
    blade = load_preset("nrel5mw").blade
    airfoils = [airfoil(ATTACK_DEG, [], lift, drag) for lift, drag in zip(blade.lift, blade.drag, strict=True)]
    geometry = (blade.radius_m, blade.chord_m, blade.twist_deg, airfoils, blade.edges_m[0], blade.tip_radius_m)
    peer = CCBlade(*geometry, shearExp=0, nSector=1, usecd=False)
    tsr, pitch_deg = (grid.ravel() for grid in np.meshgrid(TSR, PITCH_DEG))
    bem.solve(blade, tsr[:1], pitch_deg[:1])
    began = time.perf_counter()
    ours = bem.solve(blade, tsr, pitch_deg).cp.sum(axis=-1)
    middle = time.perf_counter()
    theirs = peer.evaluate(
        np.full(len(tsr), 10.0), tsr * 10 / blade.tip_radius_m * 30 / np.pi, pitch_deg, coefficients=True
    )[0]["CP"]
    ours_s, theirs_s = middle - began, time.perf_counter() - middle
    near = (np.abs(tsr - 7.5) <= 1) & (np.abs(pitch_deg) <= 1)
    times = f"bladetwin {ours_s:.3f} s, CCBlade {theirs_s:.1f} s; {theirs_s / ours_s:.0f} times"
    print(f"{airfoil.__name__}, {len(tsr)} points: {times};", end=" ")
    print(f"Cp differs by at most {np.abs(ours - theirs)[near].max():.4f} near the optimum")


if __name__ == "__main__":
    cp_table(CCAirfoil)
    cp_table(LinearAirfoil)
    estimators()
