"""This module publishes a ROSCO controller's measurements, and answers it with the daemon's advice."""

import asyncio
import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import structlog

from adapters.mqtt import ADVICE, PLACEHOLDER, SCADA, BrokerDown, Connection, connect, read_advice, topic_for
from adapters.output import to_json
from adapters.rosco import NEUTRAL, Factors, Measured, serve
from adapters.signals import parse_time_us
from adapters.waiting import Backoff, until_one_ends
from bladetwin.daemon.clock import now_us
from bladetwin.settings import Settings
from twin.base.units import RAD_S_PER_RPM, SECOND_US, iso_time
from twin.control.piesc import TSR_RANGE
from twin.physics.turbine import Turbine

WIND_SMOOTHING_S = 5.0
LONGEST_WAIT_S = 5.0
TSR_BOUNDS, GAIN_BOUNDS = (0.7, TSR_RANGE[1] + 0.1), (0.3, 2.5)  # of the clean ones
log = structlog.get_logger()


class Follow(StrEnum):
    """A `Follow` names the part of the advice that the controller follows. It always follows the speed limit."""

    LIMIT = "limit"
    TSR = "tsr"
    TORQUE_GAIN = "torque-gain"


@dataclass
class _Controller:
    name: str
    turbine: Turbine
    time_s: float = 0.0
    wind_m_s: float = 0.0
    stamp_us: int = 0
    is_advised: bool = False


class Bridge:
    """A `Bridge` serves ROSCO controllers on one side, and talks to the broker on the other."""

    def __init__(self, settings: Settings, follow: Follow, name: str | None, start_us: int | None) -> None:
        """Prepares the turbines. Samples carry the controller's own time from `start_us` on, or else the clock's."""
        self._settings, self._follow, self._name, self._start_us = settings, follow, name, start_us
        self._broker = settings.mqtt.broker_with_fresh_id("rosco")
        self._connection: Connection | None = None
        self._advice: dict[str, dict[str, Any]] = {}  # by topic
        self._controllers: dict[int, _Controller] = {}
        # They are built now, as that takes a moment, and an answer must not.
        self._turbines = {each: settings.build_turbine(each) for each in settings.turbines}
        has_default = settings.turbine_settings(name).given() or not self._turbines
        self._default = settings.build_turbine(name) if has_default else None

    async def run(self, address: str) -> None:
        serving = serve(address, self.answer, lambda at: log.info("Serving ROSCO", address=at))
        await until_one_ends(serving, self._listen())

    def answer(self, measured: Measured | None) -> Factors:
        """Publishes a measurement, and gives the factors for the advice that is valid at its time."""
        if measured is None or (controller := self._controller(measured.number)) is None:
            return NEUTRAL
        step_s, controller.time_s = measured.time_s - controller.time_s, measured.time_s
        share = -math.expm1(-step_s / WIND_SMOOTHING_S) if step_s > 0 and measured.status else 1.0
        controller.wind_m_s += share * (measured.wind_m_s - controller.wind_m_s)
        controller.stamp_us = (
            now_us() if self._start_us is None else self._start_us + round(min(abs(measured.time_s), 1e9) * SECOND_US)
        )
        if measured.status and self._connection is not None:
            sample = {
                "time": iso_time(controller.stamp_us),
                "power_kw": measured.power_w / 1e3,
                "rotor_speed_rpm": min(measured.speed_rad_s, 1e9) / RAD_S_PER_RPM,
                "wind_speed_m_s": measured.wind_m_s,
            }
            self._connection.publish_soon(topic_for(SCADA, controller.name), to_json(sample))
        advice = self._advice.get(topic_for(ADVICE, controller.name))
        if advice is not None and (parse_time_us(advice["valid_until"]) or 0) <= controller.stamp_us:
            advice = None
        if controller.is_advised != (advice is not None):
            controller.is_advised = advice is not None
            news = "Following the advice" if advice else "No valid advice: at its own settings"
            log.info(news, turbine=controller.name)
        return _factors(self._follow, controller, measured.speed_rad_s, advice)

    def _controller(self, number: int) -> _Controller | None:
        if number not in self._controllers and len(self._controllers) < self._settings.mqtt.max_turbines:
            name = self._name or f"T{max(number, 1):02}"
            is_taken = any(each.name == name for each in self._controllers.values())
            if (turbine := self._turbines.get(name, self._default)) is not None and not is_taken:
                self._controllers[number] = _Controller(name, turbine)
        return self._controllers.get(number)

    async def _listen(self) -> None:
        """Keeps the latest advice from the broker, and connects again whenever the link is lost."""
        backoff, status_topic = Backoff(LONGEST_WAIT_S), self._settings.mqtt.status_topic
        while True:
            try:
                async with connect(self._broker) as connection:
                    await connection.subscribe([ADVICE.replace(PLACEHOLDER, "+"), status_topic])
                    self._connection, backoff.failures = connection, 0
                    log.info("Connected to the broker")
                    while True:
                        connection.acknowledge(messages := await connection.receive())
                        for message in messages:
                            self._hear(message.topic, message.payload, status_topic)
            except BrokerDown as error:
                if not backoff.failures:
                    log.warning("The broker is away", problem=str(error))
            self._connection, self._advice = None, {}
            await asyncio.sleep(backoff.next_wait_s())

    def _hear(self, topic: str, payload: bytes, status_topic: str) -> None:
        is_wanted = any(topic == topic_for(ADVICE, each.name) for each in self._controllers.values())
        if topic == status_topic:
            if payload == b"offline":
                self._advice = {}
        elif is_wanted and (advice := read_advice(payload)):
            self._advice[topic] = advice


def _factors(follow: Follow, controller: _Controller, speed_rad_s: float, advice: dict[str, Any] | None) -> Factors:
    """Gives the advice as factors on ROSCO's limits of speed and torque.

    ROSCO takes no λ and no gain while it runs. So it is set to want too much of the one, and a limit holds it to the
    advised value, or without advice to the clean rotor's own.
    """
    sheet, clean = controller.turbine.datasheet, controller.turbine.table.clean
    tsr, gain, top_rad_s = clean.tsr_opt, 1.0, sheet.rated_speed_rad_s
    if advice is not None:
        tsr, gain = advice["tsr_setpoint"], advice["torque_gain_factor"]
        top_rad_s = advice["rotor_speed_limit_rpm"] * RAD_S_PER_RPM
        if (probe := advice["probe"]) and probe["target"] == "tsr_setpoint":
            phase_rad = 2 * math.pi * controller.stamp_us / SECOND_US / probe["period_s"]
            dithered = tsr + probe["amplitude"] * math.sin(phase_rad)
            tsr, gain = dithered, gain * (tsr / max(dithered, 1.0)) ** 3
    if follow is Follow.TSR:
        tsr = min(max(tsr, TSR_BOUNDS[0] * clean.tsr_opt), TSR_BOUNDS[1] * clean.tsr_opt)
        top_rad_s = min(top_rad_s, tsr * controller.wind_m_s / sheet.radius_m)
    speed = min(max(top_rad_s, sheet.min_speed_rad_s) / sheet.rated_speed_rad_s, 1.0)
    if follow is not Follow.TORQUE_GAIN:
        return Factors(speed)
    gain = min(max(gain, GAIN_BOUNDS[0]), GAIN_BOUNDS[1]) * 0.5 * sheet.air_density_kg_m3 * sheet.area_m2 * clean.cp_max
    law_n_m = gain * (sheet.radius_m / clean.tsr_opt) ** 3 * min(abs(speed_rad_s), sheet.rated_speed_rad_s) ** 2
    rated_n_m = sheet.rated_power_w / (sheet.efficiency * sheet.rated_speed_rad_s)
    # Toward the top speed the torque rises to rated, as in any Kω² controller.
    near_top = (speed_rad_s / (speed * sheet.rated_speed_rad_s) - 0.95) / 0.04
    return Factors(speed, min(max(law_n_m / rated_n_m, near_top), 1.0))
