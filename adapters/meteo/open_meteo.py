"""This module asks Open-Meteo's /v1/archive and /v1/forecast, one request at a time and within the free limits."""

import asyncio
import json
import math
import time
from collections import deque
from collections.abc import AsyncIterator, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from adapters.meteo.location import WeatherLocation
from twin.base.errors import OperationError
from twin.base.units import DAY_S, DAY_US, HOUR_US, iso_date
from twin.stream.modelled_weather import Hours

if TYPE_CHECKING:
    import aiohttp

# As the columns of `Hours`: each variable's unit, and the range outside which it is not weather.
VARIABLES = {"precipitation": ("mm", 0, 400), "temperature_2m": ("°C", -70, 60), "surface_pressure": ("hPa", 450, 1100)}
ARCHIVE_LAG_DAYS = 7  # ERA5 is five days late
LONGEST_DAYS, CALL_DAYS = 364, 14  # of a request; and of data that count as one call
# Calls in so many seconds, a tenth under the free service's limits. Only the minute's is worth waiting for.
CALLS_PER_MINUTE, LONGER_LIMITS = 540, ((4500, 3600.0), (9000, float(DAY_S)))
TIMEOUT_S, MOST_BYTES = 30.0, 8_000_000
_LIMIT_WAITS_S = {"Hourly": 3600.0, "Daily": 6 * 3600.0}


class WeatherDown(OperationError):
    """The weather could not be fetched. `wait_s` is the least wait before another try."""

    def __init__(self, message: str, wait_s: float = 0.0, is_of_one_request: bool = False) -> None:
        super().__init__(message)
        self.wait_s, self.is_of_one_request = wait_s, is_of_one_request


def hours_of_days(days: Iterable[int]) -> NDArray[np.int64]:
    """Gives the hours of these days, with the midnight that ends each, whose value holds the day's last rain."""
    return np.unique(24 * np.array(list(days), np.int64)[:, None] + np.arange(25))


class OpenMeteo:
    """An `OpenMeteo` fetches one location's hourly weather, and counts its calls against the rate limits."""

    def __init__(self, location: WeatherLocation, api_key: str | None) -> None:
        self._location, self._api_key = location, api_key
        self._calls: deque[tuple[float, int]] = deque()  # when, and how many

    async def fetch(self, wanted: NDArray[np.int64], now_us: int) -> AsyncIterator[Hours]:
        """Yields the wanted hours of each request, newest first.

        A request that fails by itself does not hold back the others. Its error is raised at the end.
        """
        import aiohttp  # it takes a while, and most replays fetch nothing

        failure = None
        # A proxy from the environment is for the public service, not for a server on the site's own network.
        uses_proxy = not self._location.url
        async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(TIMEOUT_S), trust_env=uses_proxy) as session:
            for is_archive, first_day, last_day in _requests(np.unique(wanted // 24), now_us // DAY_US):
                await self._keep_rate_limits(math.ceil((last_day - first_day + 1) / CALL_DAYS))
                try:
                    part = _hours_of(await self._ask(session, is_archive, first_day, last_day))
                except WeatherDown as error:
                    if not error.is_of_one_request:
                        raise
                    failure = failure or error
                    continue
                kept = np.isin(part.hours, wanted)
                yield Hours(part.hours[kept], part.values[kept])
        if failure is not None:
            raise failure

    async def _keep_rate_limits(self, calls: int) -> None:
        def used(period_s: float) -> int:
            return sum(count for at_s, count in self._calls if at_s > time.monotonic() - period_s)

        while self._calls and self._calls[0][0] < time.monotonic() - DAY_S:
            self._calls.popleft()
        if any(used(period_s) + calls > most for most, period_s in LONGER_LIMITS):
            raise WeatherDown("more would exceed the service's limit of calls", wait_s=3600.0)
        while used(60.0) + calls > CALLS_PER_MINUTE:  # noqa: ASYNC110
            await asyncio.sleep(1.0)
        self._calls.append((time.monotonic(), calls))

    async def _ask(self, session: "aiohttp.ClientSession", is_archive: bool, first_day: int, last_day: int) -> Any:
        import aiohttp

        location, api_key = self._location, self._api_key
        query = {"latitude": f"{location.latitude:.4f}", "longitude": f"{location.longitude:.4f}"}
        dates = {"start_date": iso_date(first_day), "end_date": iso_date(last_day)}
        # A named zone would get today's offset throughout.
        query |= {"hourly": ",".join(VARIABLES), **dates, "timezone": "GMT"}
        address, body = location.address(is_archive, bool(api_key)), bytearray()

        def failure_of(problem: str, wait_s: float = 0.0, is_of_one_request: bool = False) -> WeatherDown:
            problem = problem.replace(api_key, "…") if api_key else problem
            return WeatherDown(f"{address} {' '.join(problem.split())[:300].rstrip('.')}", wait_s, is_of_one_request)

        try:
            key = {"apikey": api_key} if api_key else {}
            async with session.get(address, params=query | key, allow_redirects=False) as reply:
                while len(body) < MOST_BYTES and (chunk := await reply.content.readany()):
                    body += chunk
        except TimeoutError:
            raise failure_of(f"did not answer in {TIMEOUT_S:g} s") from None
        except aiohttp.ClientError as error:  # some kinds quote the whole query
            cause = error.strerror if isinstance(error, OSError) and error.strerror else type(error).__name__
            raise failure_of(f"cannot be reached: {cause}") from None
        try:
            document = json.loads(body)
        except (ValueError, RecursionError):
            document = None
        reason = str(document.get("reason", "")) if isinstance(document, dict) else ""
        if reply.status == 429:
            asked_s = float(after) if (after := reply.headers.get("Retry-After", "")).isdecimal() else 60.0
            wait_s = _LIMIT_WAITS_S.get(reason.partition(" ")[0], min(asked_s, DAY_S))
            raise failure_of(f"answered 429. {reason}", wait_s)
        if reply.status != 200 or reason:
            raise failure_of(f"answered {reply.status}. {reason}", is_of_one_request=reply.status in (200, 400, 500))
        return document


def _requests(days: NDArray[np.int64], today: int) -> Iterator[tuple[bool, int, int]]:
    """Groups days into requests: whether for the archive, the first day and the last.

    A short gap is asked for too, as that costs no more calls.
    """
    for is_archive in (False, True):
        left = days[(days < today - ARCHIVE_LAG_DAYS) == is_archive].tolist()
        while left:
            first = last = left.pop()
            while left and first - left[-1] <= CALL_DAYS and last - left[-1] < LONGEST_DAYS:
                first = left.pop()
            yield is_archive, first, last


def _hours_of(document: Any) -> Hours:
    """Reads a reply's hours. A value outside the range of real weather becomes NaN."""
    try:
        hourly, units = document["hourly"], document.get("hourly_units", {})
        time_us = np.array(hourly["time"], "datetime64[us]").astype(np.int64)
        values = np.array([hourly[name] for name in VARIABLES], float).T.reshape(len(time_us), len(VARIABLES))
        wrong = [name for name, (unit, _, _) in VARIABLES.items() if units.get(name, unit) not in (unit, "undefined")]
        is_gmt = document.get("utc_offset_seconds", 0) == 0
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise WeatherDown("the reply is not Open-Meteo's hourly weather. Check [weather] url") from None
    if wrong or not is_gmt or (time_us % HOUR_US).any():
        problem = f"{wrong[0]} in another unit" if wrong else "other times than full hours in GMT"
        raise WeatherDown(f"the reply has {problem}")
    lows, highs = np.array([limits for _, *limits in VARIABLES.values()]).T
    hours, firsts = np.unique(time_us // HOUR_US, return_index=True)
    return Hours(hours, np.where((values >= lows) & (values <= highs), values, np.nan)[firsts])
