"""This module simulates a farm in one weather, for `simulate --turbines`."""

import asyncio
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from adapters.output import replacing
from adapters.scada import write_samples
from bladetwin.jobs.simulate import Destination, check, findings_of, publishing, truth_of, write_inspections
from bladetwin.settings import Settings
from replay.simulator.farm import places
from replay.simulator.scenario import WEAR, Scenario
from replay.simulator.simulation import Simulation
from twin.base.errors import InputError
from twin.stream.samples import Samples


@dataclass(frozen=True)
class FarmPlan:
    """A `FarmPlan` says how many turbines a simulated farm has, and which of them have faults."""

    count: int
    affected: list[str]  # they get the scenario's wear, repair, ice and anemometer faults
    wear: list[str]  # as NAME=SCENARIO
    layout_file: Path | None

    def scenarios(self, scenario: Scenario) -> dict[str, Scenario]:
        """Gives each turbine's own scenario. Where the flags name no turbine, the first gets the faults."""
        names = [f"T{number:0{max(len(str(self.count)), 2)}}" for number in range(1, self.count + 1)]
        kinds = {name: kind for name, _, kind in (text.partition("=") for text in self.wear)}
        if absent := [name for name in [*self.affected, *kinds] if name not in names]:
            raise InputError(f"the farm has no turbine {absent[0]}: they are {names[0]} to {names[-1]}")
        if unknown := [name for name, kind in kinds.items() if kind not in WEAR]:
            raise InputError(f"--wear takes {unknown[0]}=SCENARIO, where that is one of: {', '.join(WEAR)}")
        affected = self.affected if self.affected or kinds else names[:1]
        farm = {}
        for name, place in zip(names, places(self.count, scenario.seed), strict=True):
            own = replace(scenario if name in affected else scenario.without_faults(), place=place)
            lift_factor, drag_factor = WEAR[kinds[name]] if name in kinds else (own.lift_factor, own.drag_factor)
            farm[name] = replace(own, lift_factor=lift_factor, drag_factor=drag_factor)
        return farm


def run_farm_simulation(
    settings: Settings, scenario: Scenario, plan: FarmPlan, to: Destination, on_progress: Callable[[float], None]
) -> dict[str, Any]:
    """Runs the farm into a file or onto the broker, and gives each turbine's truth."""
    if to.obey and not to.broker:
        raise InputError("a farm obeys only a daemon: add --publish, or leave out --obey")
    check(settings, scenario, to)
    if plan.layout_file and to.inspections_file and plan.layout_file.resolve() == to.inspections_file.resolve():
        raise InputError("--layout-out and --inspections-out name the same file")
    scenarios, truths = plan.scenarios(scenario), dict[str, Any]()
    findings: list[dict[str, Any]] = []

    def finish(name: str, simulation: Simulation) -> None:
        truths[name] = truth_of(simulation)
        if to.inspections_file is not None:
            findings.extend(findings_of(name, simulation, to.inspection_days))

    def simulation_of(name: str) -> Simulation:
        return Simulation(settings.build_turbine(name), scenarios[name])

    def batches(name: str) -> Iterator[Samples]:
        simulation = simulation_of(name)
        for samples in simulation.batches():
            yield samples
            on_progress((len(truths) + simulation.samples_done / simulation.samples_total) / plan.count)
        finish(name, simulation)

    async def publish_all() -> None:
        farm = {name: simulation_of(name) for name in scenarios}

        def report(_: int) -> None:
            on_progress(sum(each.samples_done / each.samples_total for each in farm.values()) / plan.count)

        await asyncio.gather(*(publishing(settings, farm[name], replace(to, turbine=name), report) for name in farm))
        for name, simulation in farm.items():
            finish(name, simulation)

    if plan.layout_file is not None:
        write_layout(plan.layout_file, settings, scenarios)
    if to.file is not None:
        write_samples(to.file, {name: batches(name) for name in scenarios})
    elif to.broker:
        asyncio.run(publish_all())
    else:  # only the inspections are wanted
        for name in scenarios:
            for _ in batches(name):
                pass
    if to.inspections_file is not None:
        write_inspections(to.inspections_file, findings)
    return {"simulated_turbines": truths}


def write_layout(path: Path, settings: Settings, scenarios: dict[str, Scenario]) -> None:
    """Writes the turbines' positions as a file that [farm] layout can name."""
    diameter_m = max(settings.build_turbine(name).datasheet.rotor_diameter_m for name in scenarios)
    rows = {name: place.positions_d[place.number] for name, each in scenarios.items() if (place := each.place)}
    lines = [f"{name},{east * diameter_m:.0f},{north * diameter_m:.0f}\n" for name, (east, north) in rows.items()]
    with replacing(path) as partial_file:
        partial_file.write_text("".join(["turbine,x_m,y_m\n", *lines]), encoding="utf-8")
