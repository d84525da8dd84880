"""This package fetches hourly weather from Open-Meteo, and caches it."""

from adapters.meteo.cache import load_hours, save_hours
from adapters.meteo.location import WeatherLocation
from adapters.meteo.open_meteo import OpenMeteo, WeatherDown, hours_of_days

__all__ = ["OpenMeteo", "WeatherDown", "WeatherLocation", "hours_of_days", "load_hours", "save_hours"]
