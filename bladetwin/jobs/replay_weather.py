"""This module gets the modelled weather for a replay: from the cache, and what that lacks from the service."""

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
    """Gives the weather for the histories' hours, and notes. Whatever goes wrong, the replay goes on."""
    path = settings.state_dir / "weather" / place.file_name
    now, notes = now_us(), []
    hours = load_hours(path)
    needed = _hours_with_samples(histories, settings.time.stamps == "end")
    lacking = hours.lacking(needed[needed <= now // HOUR_US + 1])
    if len(lacking):
        days = hours_of_days(np.unique(lacking // 24).tolist())
        wanted = np.union1d(lacking, days[(days <= now // HOUR_US) & np.isin(days // 24, lacking // 24)])
        service = OpenMeteo(place, settings.weather_key())
        try:
            with ThreadPoolExecutor(1) as thread:  # a notebook already runs a loop in this one
                thread.submit(asyncio.run, _fetch(service, wanted, now, hours)).result()
        except WeatherDown as error:
            notes.append(f"The weather could not all be fetched: {error}. Run this again to fill it in.")
        try:
            make_folder(path.parent)
            with replacing(path) as partial_file:
                save_hours(partial_file, hours)
        except (OSError, InputError):
            notes.append(f"The weather cannot be cached in {path.parent}, so each run fetches it. Set state_dir.")
    if (share := len(hours.lacking(needed)) / max(len(needed), 1)) > NOTED_SHARE:
        notes.append(f"The modelled weather lacks {100 * share:.0f} % of the hours. Their rain is unknown, not dry.")
    hours.stamps_end = settings.time.stamps == "end"
    return hours, notes


def _hours_with_samples(histories: Iterable[History], stamps_end: bool) -> NDArray[np.int64]:
    """Gives the hours that hold a sample, and the next after each, so that a stray stamp cannot call for decades."""
    found = np.zeros(0, np.int64)
    for history in histories:
        for chunk in history.chunks():
            time_us = chunk.rows["time_us"]
            hours = (time_us[time_us >= DAY_US] - stamps_end) // HOUR_US
            found = np.union1d(found, hours[np.diff(hours, prepend=-1) != 0])
    return np.union1d(found, found + 1)


async def _fetch(service: OpenMeteo, wanted: NDArray[np.int64], now: int, hours: Hours) -> None:
    async for fetched in service.fetch(wanted, now):
        hours.take(fetched)
