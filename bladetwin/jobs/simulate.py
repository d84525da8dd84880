"""This module simulates one turbine, into a file, onto the broker, or in closed loop with a twin."""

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
from twin.base.units import DAY_S, JOULES_PER_MWH, iso_time
from twin.control.probing import too_slow
from twin.outputs.summary import summarise
from twin.stream.samples import Samples

FILE_BATCH_ROWS = 100_000


@dataclass(frozen=True)
class Destination:
    """A `Destination` says where simulated samples go, and whether the turbine follows advice."""

    turbine: str
    file: Path | None
    broker: bool
    obey: bool
    real_time: bool


def run_simulation(
    settings: Settings, scenario: Scenario, to: Destination, on_progress: Callable[[float], None]
) -> dict[str, Any]:
    """Runs the scenario, and gives the truth. If a twin in this process advised it, that twin's summary comes too."""
    check(settings, scenario, to)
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
        for _ in batches:  # without a file, nothing has run the simulation yet
            pass
    document: dict[str, Any] = {"simulated": truth_of(simulation)}
    return document | ({"turbines": {to.turbine: summarise(twin)}} if twin else {})


async def publishing(
    settings: Settings, simulation: Simulation, to: Destination, report: Callable[[int], None]
) -> None:
    """Publishes the whole simulation on the settings' broker."""
    from replay.simulator.over_mqtt import SimulatedFeed, publish

    broker = settings.mqtt.broker_with_fresh_id("sim")
    feed = SimulatedFeed(broker, to.turbine, to.obey, to.real_time, exchange_interval_s(settings.options()))
    await publish(simulation, feed, report)


def check(settings: Settings, scenario: Scenario, to: Destination) -> None:
    """Refuses flags that do not go together."""
    if to.file is not None and to.broker:
        raise InputError("choose --out FILE or --publish, not both")
    if to.file is None and not to.broker and not to.obey:
        raise InputError("say where the samples go: --out FILE, --publish, or --obey for a twin in closed loop")
    if to.real_time and not to.broker:
        raise InputError("--real-time goes with --publish")
    if scenario.days * DAY_S < scenario.interval_s:
        raise InputError("--days is shorter than one --interval-s")
    if scenario.weather == Conditions.FIELD and scenario.steady_wind_m_s is not None:
        raise InputError("choose --weather field or --wind-m-s, not both: field weather brings its own wind")
    if problem := name_problem(to.turbine):
        raise InputError(f"the turbine's name {problem}")
    if to.obey and (reason := too_slow(settings.options().learning.method, scenario.interval_s)):
        raise InputError(f"{reason} Or pass --interval-s 1.")


def _joined(pieces: Iterable[Samples], report: Callable[[], None]) -> Iterator[Samples]:
    """Joins small pieces into batches that are worth writing."""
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
    """Gives what really happened in a simulation, with the blades as they are at its end."""
    scenario = simulation.scenario
    lift_factor, drag_factor = scenario.factors(scenario.wear(scenario.days))
    return {
        "samples": simulation.samples_done,
        "first_time": iso_time(scenario.start_time_us),
        "seed": scenario.seed,
        "energy_mwh": float(simulation.energy_j) / JOULES_PER_MWH,
        "lift_factor": lift_factor,
        "drag_factor": drag_factor,
        "cp_loss_pct": simulation.true_cp_loss_pct(scenario.days),
        "tsr_opt": simulation.true_curve(scenario.days).tsr_opt,
    }
