"""This module runs the simulated turbine and a twin in closed loop."""

from collections.abc import Iterator

from replay.simulator.simulation import Simulation
from twin.control.options import Options
from twin.control.probing import Method
from twin.outputs.advice import advice
from twin.outputs.step_output import Output
from twin.stream.samples import Samples
from twin.twin import TurbineTwin

BUSY_EXCHANGE_S = 8.0
SLOW_PROBE_EXCHANGE_S, TRIAL_EXCHANGE_S = 50.0, 300.0
QUIET_EXCHANGE_S = 6 * 3600.0


def exchange_interval_s(options: Options) -> float:
    """Gives the time between two exchanges with the twin in dry weather, in which the advice stays as it is."""
    if options.learning.method is not Method.PASSIVE:
        return BUSY_EXCHANGE_S if options.learning.is_as_in_paper else SLOW_PROBE_EXCHANGE_S
    return QUIET_EXCHANGE_S if options.trial is None else TRIAL_EXCHANGE_S


def samples_until_exchange(simulation: Simulation, exchange_interval_s: float, limited: bool) -> int:
    """Gives how many samples to simulate before asking for advice, which changes within seconds in rain."""
    seconds = BUSY_EXCHANGE_S if limited else max(min(simulation.dry_for_s(), exchange_interval_s), BUSY_EXCHANGE_S)
    return max(int(seconds / simulation.scenario.interval_s), 1)


def closed_loop(simulation: Simulation, twin: TurbineTwin) -> Iterator[tuple[Samples, Output]]:
    """Yields each batch of samples with the twin's output, while the turbine follows the advice."""
    dry_s, limited = exchange_interval_s(twin.options), False
    while len(samples := simulation.advance(samples_until_exchange(simulation, dry_s, limited))):
        output = twin.step(samples)
        given = advice(twin, output.results[-1])
        simulation.obey(given)
        limited = given["esm_active"]
        yield samples, output
