"""This module defines the sections that say how to read files."""

import codecs
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator

from adapters.scada import Choice
from adapters.site import WeatherOptions
from bladetwin.settings.base import Section

Signal = Literal[
    "time",
    "date",
    "turbine",
    "rotor_speed",
    "generator_speed",
    "power",
    "wind_speed",
    "pitch",
    "air_temperature",
    "air_pressure",
    "wind_direction",
    "rain",
    "curtailed",
]


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError('is not a time zone; use a name such as "Europe/London"') from None
    return name


def _encoding(name: str) -> str:
    try:
        b"".decode(codecs.lookup(name).name)
    except LookupError:
        raise ValueError('is not an encoding; use a name such as "cp1251"') from None
    return name


class ColumnSettings(Section):
    """[columns.SIGNAL] says which column holds a signal, and how, where it is not recognised by itself."""

    name: str | None = None
    unit: str | None = None
    ignore: bool = False
    sign: Literal[1, -1] | None = None


class FileSettings(Section):
    """[files] settles what a text file leaves ambiguous."""

    day_first: bool | None = None
    decimal_mark: Literal[".", ","] | None = None
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None


class TimeSettings(Section):
    """[time] says how to read time stamps."""

    zone: Annotated[str, AfterValidator(_zone)] = "UTC"
    stated_zones: bool = True  # a zone that a file states goes before `zone`
    stamps: Literal["start", "end"] = "start"  # of a sample's interval; it matters only for joining weather


class RainSettings(Section):
    """[rain] describes the rain column of a weather file."""

    name: str | None = None
    unit: str | None = None
    stamps: Literal["start", "end"] | None = None
    time: str | None = None  # the name of its time column

    def options(self) -> WeatherOptions:
        return WeatherOptions(Choice(self.name, self.unit), self.stamps, self.time)


class StatusSettings(Section):
    """[status] describes the columns of a status log, and its states."""

    start: str | None = None
    end: str | None = None
    state: str | None = None
    turbine: str | None = None
    normal: tuple[str | int, ...] = ()
    held_back: tuple[str | int, ...] = ()
