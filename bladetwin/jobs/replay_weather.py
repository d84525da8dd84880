"""The modelled weather for a replay: from the cache, and what that lacks from the service."""

import asyncio
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from adapters.meteo import OpenMeteo, WeatherDown, WeatherLocation, hours_of_days, load_hours, save_hours
from adapters.output import make_folder, replacing
from adapters.scada import History
from bladetwin.daemon.clock import now_us
from bladetwin.settings import Settings
from twin.base.errors import InputError
from twin.base.units import DAY_US, HOUR_US
from twin.stream.modelled_weather import Hours

NOTED_SHARE = 0.01


def modelled_weather(
    settings: Settings, place: WeatherLocation, histories: Iterable[History]
) -> tuple[Hours, list[str]]:
    """With notes. Whatever goes wrong, the replay goes on."""
    path, now, notes = settings.state_dir / "weather" / place.file_name, now_us(), []
    hours, needed = load_hours(path), _hours_with_samples(histories, settings.time.stamps == "end")
    lacking = hours.lacking(needed[needed <= now // HOUR_US + 1])
    if len(lacking):
        days = hours_of_days(np.unique(lacking // 24).tolist())
        wanted = np.union1d(lacking, days[(days <= now // HOUR_US) & np.isin(days // 24, lacking // 24)])
        with ThreadPoolExecutor(1) as thread:  # a notebook already runs a loop in this one
            problem = thread.submit(
                asyncio.run, _fetch(OpenMeteo(place, settings.weather_key()), wanted, now, hours)
            ).result()
        notes += [f"The weather could not all be fetched: {problem}. Run this again to fill it in."] * bool(problem)
        try:
            make_folder(path.parent)
            with replacing(path) as draft:
                save_hours(draft, hours)
        except (OSError, InputError):
            notes.append(f"The weather cannot be cached in {path.parent}, so each run fetches it. Set state_dir.")
    if (share := len(hours.lacking(needed)) / max(len(needed), 1)) > NOTED_SHARE:
        notes.append(f"The modelled weather lacks {100 * share:.0f} % of the hours. Their rain is unknown, not dry.")
    hours.stamps_end = settings.time.stamps == "end"
    return hours, notes


def _hours_with_samples(histories: Iterable[History], stamps_end: bool) -> NDArray[np.int64]:
    """A stray stamp from a clock that was never set must not call for decades."""
    found = [np.zeros(0, np.int64)]
    for chunk in (chunk for history in histories for chunk in history.chunks()):
        time_us = chunk.rows["time_us"]
        hours = (time_us[time_us >= DAY_US] - stamps_end) // HOUR_US
        found.append(hours[np.diff(hours, prepend=-1) != 0])
        found = [np.unique(np.concatenate(found))]
    return np.union1d(found[0], found[0] + 1)


async def _fetch(service: OpenMeteo, wanted: NDArray[np.int64], now: int, hours: Hours) -> str | None:
    try:
        async for part in service.fetch(wanted, now):
            hours.take(part)
    except WeatherDown as error:
        return str(error)
    return None
