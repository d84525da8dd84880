"""The simulated turbine and a twin, in closed loop."""

from collections.abc import Iterator

from replay.simulator.simulation import Simulation
from twin.advice import advice
from twin.learning.probing import Method
from twin.samples import Samples
from twin.twin import Output, Twin

BUSY_EXCHANGE_S = 8.0
QUIET_EXCHANGE_S = 6 * 3600.0


def samples_until_exchange(simulation: Simulation, busy: bool) -> int:
    """Advice changes within seconds only in rain or under an active learner. Otherwise it can wait for hours."""
    seconds = BUSY_EXCHANGE_S if busy else max(min(simulation.dry_for_s(), QUIET_EXCHANGE_S), BUSY_EXCHANGE_S)
    return max(int(seconds / simulation.scenario.interval_s), 1)


def closed_loop(simulation: Simulation, twin: Twin) -> Iterator[tuple[Samples, Output]]:
    active, limited = twin.options.learning.method is not Method.PASSIVE, False
    while len(samples := simulation.advance(samples_until_exchange(simulation, active or limited))):
        output = twin.step(samples)
        simulation.obey(given := advice(twin, output.results[-1]))
        limited = given["esm_active"]
        yield samples, output
