"""The passive learner's accuracy over simulated years of 10-minute data.

Each year has 60 clean days, then wear that grows for 180 and stays. The years differ in seed, starting
month and controller. In field weather each seed is another site. In kind weather they differ in how long the
anemometer's 2 % noise stays correlated.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from adapters.blades import load_preset
from replay.simulator.scenario import WEAR, Conditions, Control, Scenario, Sensors
from replay.simulator.simulation import Simulation
from twin.base.units import DAY_US
from twin.twin import TurbineTwin

CASES = ("clean", "p400", "p40", "contaminated", "lift-only", "drag-only")
CORRELATIONS_S = (900, 3600, 6 * 3600, 24 * 3600, 3600)


class Year(NamedTuple):
    error_pct: float
    plain_error_pct: float
    covered: bool
    half_width_pct: float
    setpoint_near: bool
    blade_alert: bool
    shift_alert: bool
    icing_alert: bool
    evident: bool  # the interval ends above zero


def year(case, seed, weather=Conditions.KIND):
    """`case` is a kind of wear, or "jump" for clean blades and an anemometer that steps by 3 %."""
    lift, drag = WEAR.get(case, WEAR["clean"])
    correlation_s = CORRELATIONS_S[seed % 5] if weather is Conditions.KIND else Sensors.anemometer_correlation_s
    sensors = Sensors(anemometer_correlation_s=correlation_s, anemometer_jump=0.03 * (case == "jump"))
    start_us = Scenario.start_time_us + seed % 12 * 30 * DAY_US
    scenario = Scenario(
        start_us,
        seed=seed,
        lift_factor=lift,
        drag_factor=drag,
        control=list(Control)[seed % 2],
        sensors=sensors,
        weather=weather,
    )
    simulation, twin = Simulation(load_preset("nrel5mw"), scenario), TurbineTwin(load_preset("nrel5mw"))
    kinds = {alert.kind for samples in simulation.batches() for alert in twin.step(samples).alerts}
    loss, truth = twin.condition.cp_loss_pct, simulation.true_cp_loss_pct(scenario.days)
    near = abs(twin.tsr - simulation.true_curve(scenario.days).tsr_opt) <= 0.3
    alerts = (kind in kinds for kind in ("blade_degradation", "anemometer_shift", "icing"))
    return Year(
        loss.value - truth,
        twin.monitor.plain.loss_pct - truth,
        loss.low <= truth <= loss.high,
        (loss.high - loss.low) / 2,
        near,
        *alerts,
        loss.low > 0,
    )


def row(name, years):
    error, plain_error, covered, half_width, near, *alerts, _ = np.array(years, float).T
    counts = " | ".join(f"{column.sum():.0f}" for column in alerts)
    rms = " | ".join(f"{np.sqrt(np.mean(errors**2)):.2f}" for errors in (plain_error, error))
    sure = f"{100 * covered.mean():.0f} % | ±{half_width.mean():.1f}"
    return f"| {name} | {len(years)} | {rms} | {error.mean():+.2f} | {sure} | {100 * near.mean():.0f} % | {counts} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=10, help="of each kind of wear")
    parser.add_argument("--quiet-years", type=int, default=50, help="clean, and again with a jump, for false alerts")
    parser.add_argument("--first-seed", type=int, default=13000)
    parser.add_argument("--weather", type=Conditions, default=Conditions.KIND, choices=list(Conditions))
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    cases = [case for case in CASES for _ in range(arguments.years)]
    cases += ["clean"] * (arguments.quiet_years - arguments.years) + ["jump"] * arguments.quiet_years
    with ProcessPoolExecutor(arguments.jobs) as pool:
        seeds = range(arguments.first_seed, arguments.first_seed + len(cases))
        years = list(pool.map(partial(year, weather=arguments.weather), cases, seeds))
    errors = "RMS of the plain ratio | RMS error | Bias"
    print(f"| Case | Years | {errors} | Covered | Interval | λ within 0.3 | Blade alerts | Shifts | Icing |")
    print("| --- " * 11 + "|")
    for name in (*CASES, "jump"):
        print(row(name, [found for case, found in zip(cases, years, strict=True) if case == name]))
    print(row("six kinds, equally", years[: len(CASES) * arguments.years]))


if __name__ == "__main__":
    main()
