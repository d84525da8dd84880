"""This module connects the simulated turbine to a broker, as a real one would be."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from adapters.mqtt import ADVICE, SCADA, Broker, Connection, connect, encode_samples, read_advice, topic_for
from adapters.signals import parse_time_us
from adapters.waiting import peer_timeout
from replay.simulator.loop import QUIET_EXCHANGE_S, samples_until_exchange
from replay.simulator.simulation import Simulation
from twin.base.errors import OperationError

SAMPLES_PER_MESSAGE = 500
ADVICE_TIMEOUT_S = 30.0


@dataclass(frozen=True)
class SimulatedFeed:
    """A `SimulatedFeed` says where and how fast the turbine publishes, and whether it follows advice."""

    broker: Broker
    turbine: str
    obey: bool = False
    real_time: bool = False
    exchange_interval_s: float = QUIET_EXCHANGE_S


async def publish(simulation: Simulation, feed: SimulatedFeed, on_samples: Callable[[int], None]) -> None:
    """Publishes all of a simulation's samples. `on_samples` gets the number in each message."""
    simulation.compile()
    async with connect(feed.broker) as connection:
        if feed.obey:
            await connection.subscribe([topic_for(ADVICE, feed.turbine)])
        advice: dict[str, Any] | None = None
        while len(samples := simulation.advance(_samples_per_message(simulation, feed, advice))):
            last_us = int(samples.rows["time_us"][-1])
            if feed.real_time:
                await asyncio.sleep(last_us / 1e6 + simulation.scenario.interval_s - time.time())
            if not await connection.publish(topic := topic_for(SCADA, feed.turbine), encode_samples(samples)):
                raise OperationError(f"the broker refused a message on {topic}. Check its access list.")
            if feed.obey:
                advice = await _latest_advice(connection, last_us, feed, simulation.scenario.interval_s) or advice
                simulation.obey(advice if advice and (parse_time_us(advice["valid_until"]) or 0) > last_us else None)
            on_samples(len(samples))


def _samples_per_message(simulation: Simulation, feed: SimulatedFeed, advice: dict[str, Any] | None) -> int:
    if feed.real_time:
        return 1
    if not feed.obey:
        return SAMPLES_PER_MESSAGE
    is_limited = bool(advice and advice["esm_active"])
    return min(samples_until_exchange(simulation, feed.exchange_interval_s, is_limited), SAMPLES_PER_MESSAGE)


async def _latest_advice(
    connection: Connection, time_us: int, feed: SimulatedFeed, interval_s: float
) -> dict[str, Any] | None:
    """Waits for the advice on the sample of this time, and gives the latest that came.

    A turbine in real time cannot wait long for the twin. A faster one keeps in step with it.
    """
    latest = None
    try:
        async with peer_timeout(min(interval_s / 2, ADVICE_TIMEOUT_S) if feed.real_time else ADVICE_TIMEOUT_S):
            while latest is None or (parse_time_us(latest["time"]) or 0) < time_us:
                connection.acknowledge(messages := await connection.receive())
                latest = read_advice(messages[-1].payload) or latest
    except TimeoutError:
        if not feed.real_time:
            raise OperationError(
                f"no advice came for {feed.turbine} in {ADVICE_TIMEOUT_S:g} s. Start `bladetwin run` on the same "
                'broker, with a new state_dir and [advice] clock = "data", or simulate with --real-time. '
                "If it runs, `bladetwin status` shows whether it rejects the samples."
            ) from None
    return latest
