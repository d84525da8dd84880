"""This module finds a study's climate, and tells the user what it rests on."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from adapters.site import read_weather
from adapters.tables import Table
from bladetwin.settings import Settings
from twin.base.errors import InputError
from twin.base.units import DAY_S, SECOND_US
from twin.physics.climate import PAPER_CLIMATE, Climate
from twin.physics.weather import WeatherRecord

SHORT_RECORD_DAYS = 300
LOW_HUB_WIND_M_S = 6.5
LONGEST_USEFUL_H = 2


class StudySite(NamedTuple):
    """A `StudySite` holds a study's climate, and the weather record that it was fitted to, if any."""

    climate: Climate
    weather: WeatherRecord | None
    notes: list[str]
    overrides: dict[str, str]  # the keys of [site] that it does not follow, and why


def find_site(settings: Settings, named: bool, source: Path | Table | None, wind_scale: float | None) -> StudySite:
    """Gives the site of a weather file, or else that of the settings. `named` asks for the paper's De Kooy instead."""
    if named and source is not None:
        raise InputError("choose --site or --weather, not both")
    if source is None:
        if wind_scale is not None:
            raise InputError("--wind-scale goes with --weather")
        if named:
            return StudySite(PAPER_CLIMATE, None, [], dict.fromkeys(vars(PAPER_CLIMATE), "--site takes its place"))
        return StudySite(settings.site.climate(), None, settings.site.climate().default_notes(), {})
    weather, notes = read_weather(source, settings.read_options(), settings.rain.options(), with_wind=True)
    weather = weather.scaled(wind_scale or 1.0)
    if _lists_only_rain(weather):
        raise InputError(
            f"{source}: its rows are unevenly spaced and nearly all wet, so it seems to list only the times of rain. "
            "A climate needs the dry ones too: add them, with 0."
        )
    if not (weather.rain_mm_h > 0).any():
        raise InputError(f"{source}: it never rains in this record, so it gives no rain climate. Use a longer one.")
    climate = weather.fit(settings.site.climate())
    notes += weather_notes(source, weather)
    if (days := weather.span_s[weather.rain_known].sum() / DAY_S) < SHORT_RECORD_DAYS:
        notes.append(f"{source} covers only {days:.3g} days, which is too short to stand for a climate.")
    if np.isnan(weather.wind_m_s).all():
        notes += [f"{source} has no wind, so the wind is that of [site].", *climate.default_notes()]
    elif wind_scale is None and (mean_m_s := np.nanmean(weather.wind_m_s)) < LOW_HUB_WIND_M_S:
        notes.append(f"The mean wind is {mean_m_s:.1f} m/s. If it was measured near the ground, pass --wind-scale.")
    fitted = [key for key, value in vars(settings.site.climate()).items() if getattr(climate, key) != value]
    return StudySite(climate, weather, notes, dict.fromkeys(fitted, "the --weather file takes its place"))


def _lists_only_rain(weather: WeatherRecord) -> bool:
    whole_s = (weather.start_us[-1] - weather.start_us[0]) / SECOND_US + weather.span_s[-1]
    is_wet = np.mean(weather.rain_mm_h[weather.rain_known] > 0) > 0.8
    return bool(is_wet and len(weather.span_s) >= 8 and weather.span_s.sum() < 0.6 * whole_s)


def weather_notes(source: Path | Table, weather: WeatherRecord) -> list[str]:
    """Gives notes on whatever makes a record's rain less reliable."""
    notes = (
        [f"{source}: {weather.rejected:,} negative or absurd rain values were rejected."] if weather.rejected else []
    )
    if (unknown := np.mean(~weather.rain_known)) > 0.01:
        notes.append(
            f"{source}: rain is unknown in {100 * unknown:.0f} % of its rows, which are left out, not taken as dry."
        )
    if (span_h := np.median(weather.span_s) / 3600) > LONGEST_USEFUL_H:
        notes.append(
            f"{source}: gives the rain for every {span_h:g} hours. Such sums hide the downpours, so the damage is "
            "understated. Use hourly rain, or finer."
        )
    if _lists_only_rain(weather):
        notes.append(
            f"{source}: seems to list only the times of rain. The time between is taken as unknown, not as dry."
        )
    return notes
