"""Twin.step on one core, with everything on: 1 Hz simulated samples, rain, and a finished baseline."""

import time

import numpy as np

from adapters.blades import load_preset
from replay.simulator.scenario import Scenario
from replay.simulator.simulation import Simulation
from twin.control.options import Options
from twin.stream.samples import Samples
from twin.twin import TurbineTwin

BASELINE_DAYS, TIMED_DAYS, REPEATS = 10, 30, 5


def samples_per_second():
    turbine = load_preset("nrel5mw")
    scenario = Scenario(
        days=BASELINE_DAYS + 1 + TIMED_DAYS, interval_s=1, drag_factor=2, wear_start_day=10, wear_days=20
    )
    samples = Samples(np.concatenate([batch.rows for batch in Simulation(turbine, scenario).batches()]))
    start, rates = (BASELINE_DAYS + 1) * 86_400, []
    for _ in range(REPEATS):
        twin = TurbineTwin(turbine, Options(baseline_days=BASELINE_DAYS))
        twin.step(samples[:start])
        assert twin.condition is not None
        began = time.perf_counter()
        twin.step(samples[start:])
        rates.append((len(samples) - start) / (time.perf_counter() - began))
    return float(np.median(rates))


if __name__ == "__main__":
    print(f"Twin.step: {samples_per_second():,.0f} samples a second (median of {REPEATS} runs of {TIMED_DAYS} days)")
