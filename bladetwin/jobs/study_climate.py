"""Where a study's climate comes from, and saying so."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from adapters.site import read_weather
from bladetwin.settings import Settings
from twin.erosion.climate import Climate
from twin.erosion.weather import Weather
from twin.errors import InputError
from twin.units import DAY_S

SHORT_RECORD_DAYS = 300
LOW_HUB_WIND_M_S = 6.5


class Site(NamedTuple):
    climate: Climate
    weather: Weather | None
    notes: list[str]


def find_site(settings: Settings, named: bool, path: Path | None, wind_scale: float | None) -> Site:
    """`named` asks for De Kooy by name."""
    if named and path is not None:
        raise InputError("choose --site or --weather, not both")
    if path is None:
        if wind_scale is not None:
            raise InputError("--wind-scale goes with --weather")
        climate = Climate() if named else settings.options().climate
        return Site(climate, None, [] if named else climate.default_notes())
    weather = load_weather(settings, path).scaled(wind_scale or 1.0)
    if not (weather.rain_mm_h > 0).any():
        raise InputError(f"{path}: it never rains in this record, so it gives no rain climate. Use a longer one.")
    climate, notes = weather.fit(settings.options().climate), weather_notes(path, weather)
    if (days := weather.span_s[weather.rain_known].sum() / DAY_S) < SHORT_RECORD_DAYS:
        notes.append(f"{path} covers only {days:.3g} days, which is too short to stand for a climate.")
    if np.isnan(weather.wind_m_s).all():
        notes += [f"{path} has no wind, so the wind is that of [site].", *climate.default_notes()]
    elif wind_scale is None and (mean_m_s := np.nanmean(weather.wind_m_s)) < LOW_HUB_WIND_M_S:
        notes.append(f"The mean wind is {mean_m_s:.1f} m/s. If it was measured near the ground, pass --wind-scale.")
    return Site(climate, weather, notes)


def load_weather(settings: Settings, path: Path) -> Weather:
    return read_weather(path, settings.read_options(), settings.rain.options())


def weather_notes(path: Path, weather: Weather) -> list[str]:
    notes = [f"{path}: {weather.rejected:,} negative or absurd rain values were rejected."] if weather.rejected else []
    if (unknown := np.mean(~weather.rain_known)) > 0.01:
        notes.append(
            f"{path}: rain is unknown in {100 * unknown:.0f} % of its rows, which are left out, not taken as dry."
        )
    return notes
