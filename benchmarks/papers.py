"""The figures that docs/figures.md sets beside the papers'."""

import json
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np

from adapters.blades import load_preset
from adapters.scada import ReadOptions, single_turbine_samples
from benchmarks import SHARED
from replay.simulator.loop import closed_loop
from replay.simulator.scenario import Scenario
from replay.simulator.simulation import Simulation
from tests.support.data import CAMPOBASSO_TABLE_3, NREL
from tests.support.knmi import FILE, TO_HUB
from twin.control.esm_strategies import Strategy, StrategyOptimiser
from twin.operations.esm_sequence import run_sequence
from twin.physics.climate import PAPER_CLIMATE
from twin.physics.coating import Coating
from twin.physics.damage import DropEffects, damage_table
from twin.physics.weather import WeatherRecord
from twin.twin import TurbineTwin

STEADY_YEARS = "[site]\nyearly_damage_cv = 0\n"


class Obeyed(NamedTuple):
    twin: TurbineTwin
    weather: WeatherRecord
    results: np.ndarray
    lost_j: float
    lost_pct: float
    predicted_damage: float


def bladetwin(*arguments, settings=NREL):
    Path("twin.toml").write_text(settings)
    command = [sys.executable, "-m", "bladetwin", *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def rotor():
    for lift, drag in ((1, 1), (1, 2), (0.7, 1), (0.7, 2.5), (0.5, 4)):
        for stance, more in (("standing", ""), ("flat", "tilt_deg = 0\ncone_deg = 0\nshear_exponent = 0")):
            found = bladetwin("rotor", "--lift-factor", lift, "--drag-factor", drag, settings=NREL + more)
            print(f"lift {lift}, drag {drag}, {stance}: {found['cp_max']:.3f} at {found['tsr_opt']:.2f}")


def wind_withheld():
    for name in ("nrel5mw-8ms-turbulent.outb", "nrel5mw-8ms-steady.outb", "nrel5mw-13ms-turbulent.out"):
        file = SHARED / "simulations" / name
        hub_m_s = single_turbine_samples(ReadOptions().open(file)[0], ReadOptions(), None).column("wind_speed_m_s")
        found = bladetwin("replay", file, settings=NREL + "[columns.wind_speed]\nignore = true")["turbines"]["T01"]
        print(f"{name}: {100 * (found['mean_wind_estimate_m_s'] / hub_m_s.mean() - 1):+.1f} % from the hub wind")


def erosion():
    iea = '[turbine]\nmodel = "iea15mw"\n'
    print("KNMI:", bladetwin("esm", "--weather", SHARED / "weather/uurgeg_235_2011-2020.zip", settings=iea)["rain"])
    for strategy in ("s", "c", "v", "vi"):
        found = bladetwin("esm", "--site", "de-kooy", "--strategy", strategy, settings=iea)
        print(f"strategy {strategy}: {found['life_extension']:.1f} times the life")
        record = bladetwin("esm", "--weather", FILE, "--wind-scale", TO_HUB, "--strategy", strategy, settings=iea)
        print(
            "  on the record:", {key: round(record["sequence"][key], 2) for key in ("life_extension", "aep_loss_pct")}
        )
    without = iea + "[drops]\n" + "".join(f"{effect} = false\n" for effect in vars(DropEffects()))
    plain_years = bladetwin("esm", "--site", "de-kooy", settings=without)["life_years"]
    print(f"drop-size effects: {found['life_years'] / plain_years:.2f} times")


def obeying_year():
    """A simulated turbine that obeys the erosion-safe mode, against one in the same weather that does not."""
    turbine, scenario = load_preset("iea15mw"), Scenario(interval_s=60, seed=1)
    obeying, ignoring, twin = Simulation(turbine, scenario), Simulation(turbine, scenario), TurbineTwin(turbine)
    results = np.concatenate([output.results for _, output in closed_loop(obeying, twin)])
    rows = np.concatenate([samples.rows for samples in ignoring.batches()])
    spans_s = np.full(len(rows), scenario.interval_s)
    year = WeatherRecord(rows["time_us"], spans_s, rows["wind_speed_m_s"], rows["rain_mm_h"], spans_s)
    table = damage_table(turbine, Coating(), DropEffects())
    plan = StrategyOptimiser(turbine, table, PAPER_CLIMATE).for_budget(
        Strategy.WIND_AND_RAIN, 1
    )  # the simulated rain is independent
    predicted = run_sequence(turbine, table, plan, year)
    lost_j = ignoring.energy_j - obeying.energy_j
    return Obeyed(
        twin,
        year,
        results,
        lost_j,
        100 * lost_j / ignoring.energy_j,
        1 / (predicted.life_years * predicted.life_extension),
    )


def visbech_factor():
    """The rate at which a V80 at Horns Rev starts to erode after Visbech's 2.5 years."""
    settings = STEADY_YEARS + "[coating]\nobserved_incubation_years = 2.5"
    return bladetwin("farm", "--layout", "hornsrev1", "--years", 0, "--draws", 2, settings=settings)["rate_factor"][
        "value"
    ]


def prices():
    Path("damage.csv").write_text(CAMPOBASSO_TABLE_3)
    found = bladetwin("assess", "damage.csv", "--mean-wind-m-s", 9.36)
    print(f"clean: {found['aep_clean_mwh']:,.0f} MWh; Table 3:", found["aep_loss_pct"])
    found = bladetwin("farm", "--layout", "hornsrev1", "--tip-loss-pct", 45, "--years", 1, settings="")
    print("Horns Rev 1:", found["years"][-1]["aep_loss_pct"])
    aged = bladetwin(
        "farm", "--layout", "hornsrev1", "--scatter-pct", 0, "--damage-factor", visbech_factor(), settings=STEADY_YEARS
    )
    for year in (aged["years"][each - 1] for each in (3, 5, 10)):
        print(f"aged to year {year['year']}: {year['tip_loss_pct']:.1f} % at the tip,", year["aep_loss_pct"])
    order = [repair["turbine"] for repair in found["repairs"]]
    print("first:", order[:6], "last:", order[-3:])
    for place, columns in (("windward", [1]), ("inside", range(2, 10)), ("leeward", [10])):
        names = {f"R{row}C{column:02}" for row in range(2, 8) for column in columns}
        print(f"a repair {place}: {fmean(r['gain_mwh'] for r in found['repairs'] if r['turbine'] in names):.0f} MWh")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        rotor()
        wind_withheld()
        erosion()
        obeyed = obeying_year()
        times = obeyed.twin.memory.account.headline / obeyed.predicted_damage
        print(f"an obeying year: {obeyed.lost_pct:.2f} %, {times:.2f} times")
        prices()
