"""The learners and the trial in closed loop on the simulated NREL 5 MW.

Energy is compared with a second run, in the same wind, of a turbine that holds one set-point.
"""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from adapters.blades import load_preset
from replay.simulator.loop import closed_loop
from replay.simulator.scenario import WEAR, Conditions, Control, Scenario, Sensors
from replay.simulator.simulation import Simulation
from twin.base.units import JOULES_PER_MWH
from twin.control.options import EsmOptions, LearningOptions, Options
from twin.control.probing import Method, Tuning
from twin.control.trial import TrialOptions
from twin.outputs.advice import setpoint_terms
from twin.outputs.summary import summarise
from twin.physics.degradation import Degradation
from twin.twin import TurbineTwin

PROBE_WIND_M_S = {Method.EXCITATION: 9.0, Method.EXTREMUM_SEEKING: 8.0}
FIRST_SEED = 19_000
NO_ESM = EsmOptions(aep_budget_pct=0)


class Learned(NamedTuple):
    error: float  # in α for excitation, and otherwise in the set-point
    is_covered: bool | None
    half_width: float
    hours: float  # of probing
    cost_pct: float
    gain_pct: float
    over_budget: bool
    stalls: int


def scenario_for(method, wear, hours, turbulence, seed=0, **more):
    """In steady wind the sensors are perfect, as in the papers."""
    lift, drag = WEAR[wear]
    scenario = Scenario(days=hours / 24, seed=seed, lift_factor=lift, drag_factor=drag, control=Control.TSR_TRACKING)
    if method is Method.PASSIVE:
        return replace(scenario, wear_days=0, **more)
    tunnel = {"steady_wind_m_s": PROBE_WIND_M_S[method], "sensors": Sensors().scaled(turbulence > 0)}
    return replace(scenario, interval_s=1, wear_start_day=0, wear_days=0, turbulence=turbulence, **tunnel | more)


def run(scenario, obeys=True, **options):
    """The simulation and its twin, at the end."""
    simulation = Simulation(load_preset("nrel5mw"), scenario)
    twin = TurbineTwin(simulation.turbine, Options(esm=NO_ESM, **options))
    for _ in closed_loop(simulation, twin) if obeys else map(twin.step, simulation.batches()):
        pass
    return simulation, twin


def holding(scenario, tsr, torque_gain_factor=None):
    """By default the controller goes on believing in clean blades."""
    simulation = Simulation(load_preset("nrel5mw"), scenario)
    factor = torque_gain_factor or (simulation.turbine.table.clean.tsr_opt / tsr) ** 3
    simulation.obey({"tsr_setpoint": tsr, "torque_gain_factor": factor, "rotor_speed_limit_rpm": 12.1, "probe": None})
    return simulation


def energy_j(scenario, *setpoint):
    simulation = holding(scenario, *setpoint)
    for _ in simulation.batches():
        pass
    return simulation.energy_j


@cache
def best_setpoint(scenario):
    """For the most energy under the turbine's own controller, by trying them in the same wind."""
    tried = np.arange(7.0, 10.5, 0.25)
    energies = np.array([energy_j(scenario, tsr) for tsr in tried])
    near = slice(energies.argmax() - 1, energies.argmax() + 2)
    curved, sloped, _ = np.polyfit(tried[near], energies[near], 2)
    return -sloped / (2 * curved)


def learn(method, tuning, scenario):
    simulation, twin = run(scenario, learning=LearningOptions(method, tuning=tuning))
    summary, clean_tsr = summarise(twin), simulation.turbine.table.clean.tsr_opt
    campaign, hours = summary["learning"]["campaign"] or {}, summary["learning"]["probing_hours"]
    if method is Method.EXTREMUM_SEEKING:
        truth = held_tsr = best_setpoint(replace(scenario, days=3 if scenario.turbulence else 0.1, seed=0))
        found, interval = twin.tsr, campaign["best_tsr"]
    elif method is Method.EXCITATION:
        truth = float(Degradation(simulation.turbine.table).alpha(simulation.true_cp_loss_pct(scenario.days)))
        found, interval, held_tsr = summary["alpha"]["value"], summary["alpha"], clean_tsr
    else:
        truth, found, interval, held_tsr = (
            simulation.true_curve(scenario.days).tsr_opt,
            twin.tsr,
            summary["tsr_opt"],
            clean_tsr,
        )
    held_j, worn = energy_j(scenario, held_tsr), replace(scenario, wear_start_day=0)
    lost_j = 0.0 if method is Method.PASSIVE else held_j - simulation.energy_j
    gain = energy_j(worn, twin.tsr, setpoint_terms(twin)["torque_gain_factor"]) / energy_j(worn, clean_tsr) - 1
    is_known = bool(interval) and interval["value"] is not None
    return Learned(
        np.nan if found is None else found - truth,
        interval["low"] <= truth <= interval["high"] if is_known else None,
        (interval["high"] - interval["low"]) / 2 if is_known else np.nan,
        hours,
        100 * lost_j / held_j,
        100 * gain,
        lost_j / JOULES_PER_MWH > (campaign.get("budget_mwh") or np.inf),
        simulation.stalls,
    )


def runs(method, tuning, wear, hours, turbulence, count, **more):
    seeds = range(FIRST_SEED, FIRST_SEED + count)
    return [learn(method, tuning, scenario_for(method, wear, hours, turbulence, seed, **more)) for seed in seeds]


def trial_scenario(wear, days, seed):
    return scenario_for(Method.PASSIVE, wear, 24 * days, 0.1, seed, wear_start_day=0, weather=Conditions.FIELD)


def true_gain_pct(scenario, tsr):
    """In the winds that a trial compares, from two runs that each hold one of its set-points."""
    clean_tsr = (turbine := load_preset("nrel5mw")).table.clean.tsr_opt
    factor = turbine.table.clean.at(tsr) / turbine.table.clean.cp_max * (clean_tsr / tsr) ** 3
    clean, tried = (
        np.concatenate([batch.rows for batch in holding(scenario, *each).batches()])
        for each in ([clean_tsr], [tsr, factor])
    )
    sheet, wind_m_s = turbine.datasheet, clean["wind_speed_m_s"]
    least_m_s, most_m_s = 1.05 * sheet.min_speed_rad_s / clean_tsr, 0.95 * sheet.rated_speed_rad_s / tsr
    compared = (wind_m_s > least_m_s * sheet.radius_m) & (wind_m_s < most_m_s * sheet.radius_m) & (clean["power_w"] > 0)
    return 100 * np.expm1(np.log(tried["power_w"][compared] / clean["power_w"][compared]).mean())


def trials(wear, tsr, count, days=30):
    """Each one's summary, with the truth. They are shorter than the baseline, so the twin expects nothing."""
    found = []
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        scenario = trial_scenario(wear, days, seed)
        _, twin = run(scenario, trial=TrialOptions(seed=seed, tsr_setpoint=tsr))
        found.append((summarise(twin)["trial"], true_gain_pct(scenario, tsr) if tsr else 0.0))
    return found


def row(method, tuning, wear, hours, turbulence, count, more):
    found = runs(method, tuning, wear, hours, turbulence, count, **more)
    errors, half_widths, probed, costs, gains = (
        np.array([getattr(each, name) for each in found])
        for name in ("error", "half_width", "hours", "cost_pct", "gain_pct")
    )
    covered = (
        ""
        if found[0].is_covered is None
        else f"±{np.mean(half_widths):.2f}, {sum(bool(e.is_covered) for e in found)} of {count}"
    )
    faults = f"{sum(each.stalls for each in found)} stalls, {sum(each.over_budget for each in found)} over budget"
    cells = (
        method,
        tuning,
        wear,
        turbulence,
        more,
        f"{hours} h, {probed.mean():.1f} probed",
        f"{np.mean(errors**2) ** 0.5:.2f}",
    )
    return " | ".join(map(str, (*cells, covered, f"gains {gains.mean():.2f} %, costs {costs.mean():.2f} %", faults)))


def trial_row(wear, tsr):
    found = trials(wear, tsr, 40)
    low, high, truth = np.array([(each["gain_pct"]["low"], each["gain_pct"]["high"], true) for each, true in found]).T
    covered, obeyed = ((low <= truth) & (truth <= high)).sum(), sum(each["obeyed"] is True for each, _ in found)
    gain = f"true {truth.mean():.2f} % | ±{np.median(high - low) / 2:.2f}"
    return f"trial | {wear} | {tsr} | {gain} | {covered} covered, {obeyed} obeyed"


SEEKING, EXCITING, PROMPT = Method.EXTREMUM_SEEKING, Method.EXCITATION, {"wake_lags": False}
ROWS = [
    *((Method.PASSIVE, "", wear, 240 * 24, 0.1, 3, {}) for wear in ("contaminated", "eroded")),
    *((SEEKING, Tuning.SLOW, wear, 240, 0.1, 10, {}) for wear in ("clean", "contaminated", "eroded")),
    (SEEKING, Tuning.SLOW, "contaminated", 240, 0.1, 10, {"control": Control.TORQUE_LAW}),
    (SEEKING, Tuning.SLOW, "contaminated", 4, 0, 1, {}),
    *((SEEKING, Tuning.PAPER, "contaminated", 4, 0, 1, more) for more in (PROMPT, {})),
    *((EXCITING, Tuning.SLOW, wear, 240, 0.1, 10, {}) for wear in ("clean", "p400", "p40")),
    (EXCITING, Tuning.SLOW, "p40", 12, 0.18, 50, {}),
    *((EXCITING, tuning, "p40", 1, 0, 1, more) for tuning in Tuning for more in (PROMPT, {})),
]

if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for line in pool.map(row, *zip(*ROWS, strict=True)):
            print(line, flush=True)
        print(*pool.map(trial_row, ("contaminated", "clean", "clean"), (8.4, 8.4, None)), sep="\n")
