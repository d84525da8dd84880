"""A simulation from start to end, into a file or onto the broker."""

import asyncio
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from adapters.scada import write_samples
from adapters.signals import name_problem
from bladetwin.settings import Settings
from replay.simulator.loop import closed_loop, exchange_interval_s
from replay.simulator.scenario import Conditions, Scenario
from replay.simulator.simulation import Simulation
from twin.base.errors import InputError
from twin.base.units import JOULES_PER_MWH, iso_time
from twin.control.probing import Method, too_slow
from twin.outputs.summary import summarise
from twin.stream.samples import Samples

FILE_BATCH_ROWS = 100_000


@dataclass(frozen=True)
class Destination:
    turbine: str
    file: Path | None = None
    broker: bool = False
    obey: bool = False
    real_time: bool = False


def run_simulation(
    settings: Settings, scenario: Scenario, to: Destination, on_progress: Callable[[float], None]
) -> dict[str, Any]:
    method = settings.options().learning.method
    check(scenario, to, method)
    simulation = Simulation(settings.build_turbine(to.turbine), scenario)
    twin = settings.new_twin(to.turbine) if to.obey and not to.broker else None

    def report(_: int = 0) -> None:
        on_progress(simulation.samples_done / simulation.samples_total)

    if to.broker:
        asyncio.run(publishing(settings, simulation, to, report))
    else:
        pieces = simulation.batches() if twin is None else (samples for samples, _ in closed_loop(simulation, twin))
        batches = _joined(pieces, report)
        if to.file is not None:
            write_samples(to.file, {to.turbine: batches})
        for _ in batches:
            pass
    document: dict[str, Any] = {"simulated": truth_of(simulation)}
    return document | ({"turbines": {to.turbine: summarise(twin)}} if twin else {})


async def publishing(
    settings: Settings, simulation: Simulation, to: Destination, report: Callable[[int], None]
) -> None:
    from replay.simulator.over_mqtt import SimulatedFeed, publish

    broker = settings.mqtt.broker_with_fresh_id("sim")
    await publish(
        simulation,
        SimulatedFeed(broker, to.turbine, to.obey, to.real_time, exchange_interval_s(settings.options())),
        report,
    )


def check(scenario: Scenario, to: Destination, method: Method) -> None:
    if to.file is not None and to.broker:
        raise InputError("choose --out FILE or --publish, not both")
    if to.file is None and not to.broker and not to.obey:
        raise InputError("say where the samples go: --out FILE, --publish, or --obey for a twin in closed loop")
    if to.real_time and not to.broker:
        raise InputError("--real-time goes with --publish")
    if scenario.days * 86_400 < scenario.interval_s:
        raise InputError("--days is shorter than one --interval-s")
    if scenario.weather == Conditions.FIELD and scenario.steady_wind_m_s is not None:
        raise InputError("choose --weather field or --wind-m-s, not both: field weather brings its own wind")
    if problem := name_problem(to.turbine):
        raise InputError(f"the turbine's name {problem}")
    if to.obey and (reason := too_slow(method, scenario.interval_s)):
        raise InputError(f"{reason} Or pass --interval-s 1.")


def _joined(pieces: Iterable[Samples], report: Callable[[], None]) -> Iterator[Samples]:
    waiting, count = [], 0
    for piece in pieces:
        waiting.append(piece.rows)
        count += len(piece)
        report()
        if count >= FILE_BATCH_ROWS:
            yield Samples(np.concatenate(waiting))
            waiting, count = [], 0
    if waiting:
        yield Samples(np.concatenate(waiting))


def truth_of(simulation: Simulation) -> dict[str, Any]:
    scenario = simulation.scenario
    lift_factor, drag_factor = scenario.factors(scenario.wear(scenario.days))
    return {
        "samples": simulation.samples_done,
        "first_time": iso_time(scenario.start_time_us),
        "seed": scenario.seed,
        "energy_mwh": float(simulation.energy_j) / JOULES_PER_MWH,
        "lift_factor": float(lift_factor),
        "drag_factor": float(drag_factor),
        "cp_loss_pct": simulation.true_cp_loss_pct(scenario.days),
        "tsr_opt": simulation.true_curve(scenario.days).tsr_opt,
    }
