"""This module simulates one turbine, into a file, onto the broker, or in closed loop with a twin."""

import asyncio
import csv
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from adapters.output import replacing
from adapters.scada import write_samples
from adapters.signals import name_problem
from bladetwin.settings import Settings
from replay.simulator.erosion import tip_class
from replay.simulator.inspector import FINDING_COLUMNS, inspect_blades
from replay.simulator.loop import closed_loop, exchange_interval_s
from replay.simulator.scenario import Conditions, Scenario
from replay.simulator.simulation import Simulation
from twin.base.errors import InputError
from twin.base.units import DAY_S, DAY_US, JOULES_PER_MWH, iso_time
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
    inspections_file: Path | None = None
    inspection_days: tuple[float, ...] = ()  # by default, the last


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
    if to.inspections_file is not None:
        write_inspections(to.inspections_file, findings_of(to.turbine, simulation, to.inspection_days))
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
    if to.file is None and not to.broker and not to.obey and to.inspections_file is None:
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
    if to.inspections_file is not None:
        _check_inspections(to.inspections_file, scenario, to)
    elif to.inspection_days:
        raise InputError("--inspection-day goes with --inspections-out FILE")


def _check_inspections(path: Path, scenario: Scenario, to: Destination) -> None:
    """Refuses a table that could not be written, before the run and not after it."""
    if path.suffix.lower() != ".csv" or path.is_dir():
        raise InputError(f"{path}: name a file that ends in .csv for --inspections-out")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")
    if to.file is not None and path.resolve() == to.file.resolve():
        raise InputError("--out and --inspections-out name the same file")
    if outside := [day for day in to.inspection_days if not 0 <= day <= scenario.days]:
        raise InputError(f"--inspection-day {outside[0]:g} is outside the run, which has days 0 to {scenario.days:g}")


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
    lift_factor, drag_factor = simulation.true_factors(scenario.days)
    truth = {
        "samples": simulation.samples_done,
        "first_time": iso_time(scenario.start_time_us),
        "seed": scenario.seed,
        "energy_mwh": float(simulation.energy_j) / JOULES_PER_MWH,
        "lift_factor": lift_factor,
        "drag_factor": drag_factor,
        "cp_loss_pct": simulation.true_cp_loss_pct(scenario.days),
        "tsr_opt": simulation.true_curve(scenario.days).tsr_opt,
    }
    if (blades := simulation.blades) is None:
        return truth
    return truth | {
        "batch": blades.batch,
        "incubation_years": blades.coat.incubation_m / blades.dose_per_year_m,
        "tip_class": tip_class(blades.classes()),
        "aep_loss_pct": simulation.true_aep_loss_pct(scenario.days),
        "remaining_life_years": blades.coat.remaining_life_years(blades.dose_m, blades.dose_per_year_m),
    }


def findings_of(name: str, simulation: Simulation, days: Iterable[float]) -> list[dict[str, Any]]:
    """Gives the findings of inspections on these days of a finished run, or on its last. A date has one inspection."""
    scenario, blades = simulation.scenario, simulation.blades
    if blades is None:
        return []
    last_day = (simulation.samples_total - 1) * scenario.interval_s / DAY_S
    run_days = sorted(min(day, last_day) for day in days) or [last_day]
    by_date = {(scenario.start_time_us + round(day * DAY_US)) // DAY_US: day for day in run_days}
    blade, seed, number = simulation.turbine.blade, scenario.seed, scenario.number
    visits = (inspect_blades(name, blade, blades.classes(day), date, seed, number) for date, day in by_date.items())
    return [row for rows in visits for row in rows]


def write_inspections(path: Path, findings: Iterable[dict[str, Any]]) -> None:
    """Writes findings as a contractor's table."""
    with replacing(path) as partial_file, partial_file.open("w", encoding="utf-8", newline="") as table:
        writer = csv.DictWriter(table, FINDING_COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(findings)
