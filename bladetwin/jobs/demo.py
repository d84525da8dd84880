"""This module runs a simulated year of a small farm through an embedded broker and the real daemon."""

import asyncio
import math
import time
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from adapters.mqtt import SCADA, Broker, connect, embedded_broker, encode_samples, topic_for
from adapters.store import Store
from adapters.waiting import peer_timeout, until_one_ends
from bladetwin.daemon.clock import now_us
from bladetwin.daemon.core import Core
from bladetwin.daemon.service import Daemon
from bladetwin.daemon.warm_up import warm_up_settings
from bladetwin.events import inspection_event
from bladetwin.jobs.record import add_event
from bladetwin.jobs.simulate_farm import write_layout
from bladetwin.settings import Settings
from replay.run import Run, keep_accounts
from replay.simulator.farm import places
from replay.simulator.over_mqtt import SimulatedFeed, publish
from replay.simulator.scenario import Conditions, Scenario, Sensors
from replay.simulator.simulation import Simulation
from twin.base.units import DAY_US, iso_date
from twin.physics.turbine import Turbine
from twin.stream.blocks import BLOCK_US
from twin.stream.samples import SIGNALS, Samples

LABEL = (
    "Simulated data: a year of six NREL 5 MW turbines. SIM01 erodes, SIM02's anemometer steps, "
    "and SIM03 is inspected and repaired. All are inspected near the year's start and end."
)
SOUND = Scenario(weather=Conditions.FIELD)
INSPECTION_DAY, REPAIR_DAY, FARM_INSPECTION_DAYS, COATING_AGE_DAYS = 200, 230, (40, 350), 4 * 365
SAMPLES_PER_MESSAGE = 28 * 144
TIMEOUT_S = 120.0


class Case(NamedTuple):
    """A `Case` is what happens to one of the demo's turbines, in words and as a scenario."""

    description: str
    scenario: Scenario = SOUND


CASES = {
    "SIM01": Case("erodes from day 60 to 240", replace(SOUND, lift_factor=0.7, drag_factor=2.5)),
    "SIM02": Case(
        "has an anemometer that reads 5 % more from day 150", replace(SOUND, sensors=Sensors(anemometer_jump=0.05))
    ),
    "SIM03": Case(
        f"wears, is inspected on day {INSPECTION_DAY} and repaired on {REPAIR_DAY}",
        replace(SOUND, lift_factor=0.8, drag_factor=2.0, wear_days=120, repair_day=REPAIR_DAY),
    ),
    **dict.fromkeys(("SIM04", "SIM05", "SIM06"), Case("stays sound")),
}


class DemoResult(NamedTuple):
    """A `DemoResult` holds the twins after the year, and the simulations that know the truth."""

    runs: list[Run]
    simulations: dict[str, Simulation]
    settings: Settings


@dataclass(frozen=True)
class DemoHooks:
    """A `DemoHooks` says how the demo reports to its user."""

    on_progress: Callable[[float], None]
    on_result: Callable[[DemoResult], None]
    on_page: Callable[[str], None]
    listen: str | None = None  # serve the page here, and keep the turbines running


def demonstrate(folder: Path, hooks: DemoHooks) -> None:
    """Runs the year. Compiling and writing the report take seconds, so they are done while nothing is connected."""
    start_us = SOUND.start_time_us
    if hooks.listen:  # so that the year ends now, and the live samples follow on
        start_us = now_us() // BLOCK_US * BLOCK_US - round(SOUND.days * DAY_US)
    farm = zip(CASES.items(), places(len(CASES), SOUND.seed), strict=True)
    scenarios = {name: replace(case.scenario, start_time_us=start_us, place=place) for (name, case), place in farm}
    settings, broker = _settings(folder, start_us, hooks.listen), embedded_broker()
    write_layout(folder / "layout.csv", settings, scenarios)
    warm_up_settings(settings)
    year = {name: _compiled(settings.build_turbine(), each) for name, each in scenarios.items()}
    asyncio.run(_run_year(broker, settings, year, hooks))


async def _run_year(
    broker: AbstractAsyncContextManager[str], settings: Settings, year: dict[str, Simulation], hooks: DemoHooks
) -> None:
    async with broker as url:
        settings = settings.model_copy(update={"mqtt": settings.mqtt.model_copy(update={"url": url})})
        with Store(settings.state_dir, owner=True) as store:
            daemon = Daemon(settings, store, LABEL)
            await until_one_ends(daemon.run(asyncio.Event()), _feed(url, daemon, year, hooks.on_progress))
            hooks.on_result(DemoResult(_runs(daemon.core, year), year, settings))
            if hooks.listen:
                live = {name: _in_real_time(each) for name, each in year.items()}
                await until_one_ends(daemon.run(asyncio.Event()), _keep_running(url, daemon, live, hooks.on_page))


def _settings(folder: Path, start_us: int, listen: str | None) -> Settings:
    return Settings.model_validate(
        {
            "state_dir": folder,
            "turbine": {"model": "nrel5mw"},
            "farm": {"layout": folder / "layout.csv"},
            "site": {"commissioned": iso_date(start_us // DAY_US - COATING_AGE_DAYS)},
            "esm": {"aep_budget_pct": "auto"},
            "prices": {"energy_per_mwh": 80, "repair": 40_000},
            "mqtt": {"version": "3.1.1"},
            "http": listen and {"listen": listen},
        }
    )


def _compiled(turbine: Turbine, scenario: Scenario) -> Simulation:
    simulation = Simulation(turbine, scenario)
    simulation.compile()
    return simulation


def _runs(core: Core, simulations: dict[str, Simulation]) -> list[Run]:
    """Gives each turbine's run, with the simulated truth beside its estimates."""
    core.fleet.share_coatings()
    with core.store.transaction(write=False):
        runs = [member.run(member.journal.tables.daily_history()) for _, member in sorted(core.fleet.members.items())]
    for run in runs:
        simulation = simulations[run.name]
        first_day = simulation.scenario.start_time_us // DAY_US
        for entry in run.daily_history[::10] + run.daily_history[-1:]:
            entry["true_cp_loss_pct"] = simulation.true_cp_loss_pct(entry["day"] - first_day)
    keep_accounts(runs, core.settings.bookkeeping())
    return runs


async def _feed(
    url: str, daemon: Daemon, simulations: dict[str, Simulation], on_progress: Callable[[float], None]
) -> None:
    """Publishes the year four weeks at a time, and simulates the next weeks while the daemon steps the last."""

    def messages() -> dict[str, str]:
        return {
            name: encode_samples(_as_logged(each.advance(SAMPLES_PER_MESSAGE))) for name, each in simulations.items()
        }

    work = _work_on(simulations)
    rounds = math.ceil(simulations["SIM03"].samples_total / SAMPLES_PER_MESSAGE)
    upcoming, _ = await asyncio.gather(asyncio.to_thread(messages), _until(lambda: daemon.sources[0].connected))
    async with connect(Broker(url, "simulated-farm")) as connection:
        for done in range(1, rounds + 1):
            for name, message in upcoming.items():
                await connection.publish(topic_for(SCADA, name), message)
            upcoming, _ = await asyncio.gather(asyncio.to_thread(messages), _processed(daemon, done * len(simulations)))
            while work:  # it is planned, so it can be recorded ahead
                add_event(daemon.core.settings, *work.pop(0), now_us(), force=True)
                daemon.core.tick(now_us(), time.monotonic())
            on_progress(done / rounds)


def _as_logged(samples: Samples) -> Samples:
    """Gives the samples with a logger's few digits, which are also quicker to send."""
    columns = {name: samples.column(name).round(3) for name in SIGNALS}
    return Samples.from_columns(samples.rows["time_us"].view("datetime64[us]"), **columns)


async def _processed(daemon: Daemon, messages: int) -> None:
    """Waits for this many messages, and has the daemon do its work at once, as no late data will come."""
    await _until(lambda: daemon.sources[0].messages == messages)
    while daemon.scheduler.do_one(now_us(), time.monotonic(), hurry=True):  # noqa: ASYNC110
        await asyncio.sleep(0)


def _work_on(simulations: dict[str, Simulation]) -> list[tuple[str, dict[str, Any]]]:
    """Gives the turbine and the event of each inspection and of the repair. Inspections see the blades as they are."""

    def inspection(name: str, day: int) -> tuple[str, int, dict[str, Any]]:
        scenario, turbine = simulations[name].scenario, simulations[name].turbine
        worn = turbine.blade.worn(*scenario.factors(scenario.wear(day)))
        return name, day, inspection_event(turbine, [worn] * worn.count)

    work = [inspection("SIM03", INSPECTION_DAY), ("SIM03", REPAIR_DAY, {"kind": "repair"})]
    work += [inspection(name, day) for name in simulations for day in FARM_INSPECTION_DAYS]
    start_us = simulations["SIM03"].scenario.start_time_us
    return [(name, event | {"time_us": start_us + day * DAY_US}) for name, day, event in work]


def _in_real_time(year: Simulation) -> Simulation:
    """Gives a turbine that runs on in real time, with the blades that the year left it."""
    ended = year.scenario
    lift_factor, drag_factor = ended.factors(ended.wear(ended.days))
    live = Scenario(now_us(), 30, 1, ended.seed, lift_factor, drag_factor, wear_start_day=0, wear_days=0)
    return _compiled(year.turbine, live)


async def _keep_running(url: str, daemon: Daemon, live: dict[str, Simulation], on_page: Callable[[str], None]) -> None:
    await _until(lambda: daemon.sources[0].connected)
    on_page(daemon.page_url or "")
    feeds = {name: SimulatedFeed(Broker(url, f"simulated-{name}"), name, obey=True, real_time=True) for name in live}
    await asyncio.gather(*(publish(live[name], feed, lambda _: None) for name, feed in feeds.items()))


async def _until(condition: Callable[[], bool]) -> None:
    async with peer_timeout(TIMEOUT_S):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.002)
