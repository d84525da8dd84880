"""This module fetches the site's weather beside the daemon's other work. No twin waits: late hours are reprocessed."""

import asyncio
import time

import numpy as np
import structlog
from numpy.typing import NDArray

from adapters.meteo import OpenMeteo, WeatherDown, WeatherLocation, hours_of_days
from bladetwin.daemon.clock import now_us
from bladetwin.daemon.owner import StoreOwner
from twin.base.units import DAY_US, HOUR_US
from twin.stream.modelled_weather import Hours

POLL_S = 1.0
AHEAD_HOURS = 2  # so that a sample finds its hour there already, and nothing is stepped twice
FIRST_RETRY_S, LONGEST_RETRY_S, ALERT_AFTER_S = 5.0, 900.0, 600.0
# An hour that the service had no value for is asked for again after this share of its age, and within these bounds.
AGAIN_SHARE, AGAIN_S = 0.05, (60.0, 86_400.0)
log = structlog.get_logger()


class WeatherFeed:
    """The weather feed asks the service for each hour that the store lacks."""

    def __init__(self, owner: StoreOwner, place: WeatherLocation) -> None:
        self._owner, self._position = owner, place.position
        self._service = OpenMeteo(place, owner.settings.weather_key())
        self._again_s: dict[int, float] = {}  # by hour
        self._lacking: tuple[object, NDArray[np.int64]] = (None, np.zeros(0, np.int64))
        self._retry_s = FIRST_RETRY_S
        self._down_since_s: float | None = None

    async def run(self) -> None:
        while True:
            rest_s = await self.turn(now_us(), time.monotonic())
            await asyncio.sleep(rest_s)

    async def turn(self, now: int, steady_s: float) -> float:
        """Fetches the hours that are due, and gives the time to rest."""
        due = [hour for hour in self._lacking_hours(now).tolist() if self._again_s.get(hour, 0) <= steady_s]
        if not due:
            return POLL_S
        try:
            await self._fetch(np.array(due), now, steady_s)
        except WeatherDown as error:
            return self._fail(error, now, steady_s)
        self._retry_s, self._down_since_s = FIRST_RETRY_S, None
        with self._owner.transaction(now):
            self._owner.reporter.alerts.clear(now, "weather_down", "The weather is fetched again.")
        return POLL_S

    def _lacking_hours(self, now: int) -> NDArray[np.int64]:
        """Gives the unknown hours of today and of the days with samples, looked up only after a change."""
        store, last_hour = self._owner.store, now // HOUR_US + AHEAD_HOURS
        days = {member.twin.today for member in self._owner.fleet.members.values()} | {now // DAY_US, last_hour // 24}
        if self._lacking[0] != (key := (last_hour, days, store.farm_tables.changes)):
            with store.transaction(write=False):
                wanted = hours_of_days({*store.farm_tables.days(), *days} - {-1})
                self._lacking = key, store.weather(self._position).hours.lacking(wanted[wanted <= last_hour])
        return self._lacking[1]

    async def _fetch(self, due: NDArray[np.int64], now: int, steady_s: float) -> None:
        """Stores the present at once, and the past in one go, so that it is reprocessed only once."""
        past = Hours()
        try:
            async for part in self._service.fetch(due, now):
                past.take(part)
                if part.hours.max(initial=0) * HOUR_US > now:
                    self._store(part)
        finally:
            self._store(past)
        for hour in self._lacking_hours(now)[np.isin(self._lacking[1], due)].tolist():
            self._again_s[hour] = steady_s + float(np.clip(AGAIN_SHARE * (now - hour * HOUR_US) / 1e6, *AGAIN_S))

    def _store(self, hours: Hours) -> None:
        with self._owner.transaction(now_us()):
            self._owner.take_weather(self._position, hours)
        self._lacking = (None, self._lacking[1])

    def _fail(self, error: WeatherDown, now: int, steady_s: float) -> float:
        if self._down_since_s is None:
            self._down_since_s = steady_s
            log.warning("The weather cannot be fetched", problem=str(error))
        rest_s, self._retry_s = max(self._retry_s, error.wait_s), min(2 * self._retry_s, LONGEST_RETRY_S)
        if steady_s + rest_s - self._down_since_s >= ALERT_AFTER_S:
            message = f"The weather cannot be fetched: {error}. The rain is unknown until it is filled in."
            with self._owner.transaction(now):
                self._owner.reporter.alerts.raise_(now, "weather_down", message)
        return rest_s
