"""The three learners in closed loop on the simulated NREL 5 MW, under WSE–TSR control.

Energy is compared with a second run, in the same wind, of a turbine that ignores the twin.
"""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from adapters.blades import load_preset
from replay.simulator.loop import closed_loop
from replay.simulator.scenario import WEAR, Control, Scenario, Sensors
from replay.simulator.simulation import Simulation
from twin.advice import setpoint_terms
from twin.learning.probing import Method
from twin.options import EsmOptions, LearningOptions, Options
from twin.rotor.degradation import Degradation
from twin.twin import Twin

SLICES = 48
PROBE_WIND_M_S = {Method.EXCITATION: 9.0, Method.EXTREMUM_SEEKING: 8.0}
TOLERANCE = {Method.PASSIVE: 0.3, Method.EXCITATION: 0.05, Method.EXTREMUM_SEEKING: 0.2}


def scenario_for(method, wear, hours, turbulence, seed=0):
    """In steady wind the sensors are perfect, as in the papers."""
    lift, drag = WEAR[wear]
    scenario = Scenario(days=hours / 24, seed=seed, lift_factor=lift, drag_factor=drag, control=Control.TSR_TRACKING)
    if method is Method.PASSIVE:
        return replace(scenario, wear_days=0)
    tunnel = {
        "steady_wind_m_s": PROBE_WIND_M_S[method],
        "turbulence": turbulence,
        "sensors": Sensors().scaled(turbulence > 0),
    }
    return replace(scenario, interval_s=1, wear_start_day=0, wear_days=0, **tunnel)


def run(method, scenario):
    """The learner's error in each slice of the run, the energy made, and the twin."""
    turbine = load_preset("nrel5mw")
    simulation = Simulation(turbine, scenario)
    twin = Twin(turbine, Options(learning=LearningOptions(method), esm=EsmOptions(aep_budget_pct=0)))
    best_tsr = simulation.true_curve(scenario.days).tsr_opt
    alpha = float(Degradation(turbine.table).alpha(simulation.true_cp_loss_pct(scenario.days)))
    errors, sums = np.full(SLICES, np.nan), np.zeros((SLICES, 3))
    for samples, _ in closed_loop(simulation, twin):
        index = (simulation.samples_done - 1) * SLICES // simulation.samples_total
        rows = samples.rows
        sums[index] += rows["rotor_speed_rad_s"].sum(), rows["wind_speed_m_s"].sum(), rows["power_w"].sum()
        if method is Method.EXTREMUM_SEEKING:  # the λ that the rotor really runs at
            errors[index] = sums[index, 0] * turbine.datasheet.radius_m / sums[index, 1] - best_tsr
        elif method is Method.EXCITATION:
            errors[index] = (twin.health.verdicts.excited or [np.nan])[0] - alpha
        else:
            errors[index] = twin.tsr - best_tsr
    return errors, sums[:, 2].sum() * scenario.interval_s, twin


def energy_j(scenario, advice=None):
    simulation = Simulation(load_preset("nrel5mw"), scenario)
    simulation.obey(advice)
    return sum(samples.rows["power_w"].sum() for samples in simulation.batches()) * scenario.interval_s


def duration(hours):
    if np.isinf(hours) or hours <= 0:
        return "never" if hours > 0 else "at once"
    return f"{hours / 24:.0f} d" if hours >= 48 else f"{hours:.1f} h"


def row(method, wear, hours, turbulence):
    errors, gains, costs, settled = [], [], [], []
    for seed in range(3 if turbulence else 1):
        scenario = scenario_for(method, wear, hours, turbulence, seed)
        history, made_j, twin = run(method, scenario)
        # The final set-point, held without probing, on blades that are worn throughout.
        held = {"tsr_setpoint": twin.tsr, "rotor_speed_limit_rpm": 12.1, "probe": None, **setpoint_terms(twin)}
        worn = replace(scenario, wear_start_day=0)
        held_j = energy_j(worn, held)
        gains.append(100 * (held_j / energy_j(worn) - 1))
        costs.append(0 if method is Method.PASSIVE else 100 * (1 - made_j / held_j))
        errors.append(history[-1])
        missed = np.flatnonzero(~(np.abs(history) <= TOLERANCE[method]))
        last_missed = missed[-1] + 1 if len(missed) else 0
        settled.append(
            np.inf if last_missed == SLICES else (last_missed + 1) * hours / SLICES - 24 * scenario.wear_start_day
        )
    times = ", ".join(map(duration, settled))
    wind = "site weather" if method is Method.PASSIVE else "10 % turbulence" if turbulence else "steady"
    found = ", ".join(f"{error:+.3f}" if method is Method.EXCITATION else f"{error:+.2f}" for error in errors)
    energy = f"{np.mean(gains):+.2f} % | {np.mean(costs):.2f} %"
    return f"| {method} | {wear} | {wind} | {duration(hours)} | {times} | {found} | {energy} |"


ROWS = [
    *((Method.PASSIVE, wear, 240 * 24, 0.1) for wear in ("p40", "contaminated", "eroded")),
    *((Method.EXCITATION, wear, *run) for run in ((1, 0), (220, 0.1)) for wear in ("p400", "p40")),
    *((Method.EXTREMUM_SEEKING, wear, *run) for run in ((4, 0), (240, 0.1)) for wear in ("contaminated", "eroded")),
]

if __name__ == "__main__":
    print("| Learner | Blades | Wind | Run | Time to learn | Final error | Energy gained | Spent on learning |")
    print("| --- " * 8 + "|")
    with ProcessPoolExecutor(2) as pool:
        print(*pool.map(row, *zip(*ROWS, strict=True)), sep="\n")
