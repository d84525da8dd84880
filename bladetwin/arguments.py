"""This module turns the Python API's arguments into what the jobs take: files or frames, dates and settings."""

from collections.abc import Iterable, Mapping
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from adapters.signals import parse_time_us
from adapters.site import read_positions
from adapters.tables import NamedRows, Table, as_rows, as_table, is_frame
from bladetwin.settings import Settings, load_settings, settings_from_data
from twin.base.errors import InputError

File: TypeAlias = str | PathLike[str]
Config: TypeAlias = File | Mapping[str, Any] | None
Day: TypeAlias = date | str
Frame: TypeAlias = Any  # a Polars or pandas frame, a dict of columns or of single values, or a list of rows


def day_us(name: str, day: object) -> int:
    if (time_us := parse_time_us(day.isoformat() if isinstance(day, date) else str(day))) is None:
        raise InputError(f'{name} is "{day}", and must be a date such as 2024-06-30')
    return time_us


def source_of(data: File | Frame, title: str = "the frame") -> Path | Table:
    return Path(data) if isinstance(data, str | PathLike) else as_table(data, title)


def sources_of(data: File | Frame | Iterable[File | Frame], noun: str) -> list[Path | Table]:
    """Gives one file or frame, or each of several. Messages name a frame by the noun, and by its place among them."""
    if isinstance(data, str | PathLike) or is_frame(data) or not isinstance(data, Iterable):
        return [source_of(data, f"the {noun}")]
    return [source_of(each, f"{noun} {number}") for number, each in enumerate(data, start=1)]


def side_source(data: File | Frame | None, argument: str) -> Path | Table | None:
    return None if _is_absent(data) else source_of(data, f"the {argument} frame")


def status_sources(data: File | Frame | Iterable[File | Frame] | None) -> list[Path | Table]:
    return [] if _is_absent(data) else sources_of(data, "status frame")


def nowcast_source(data: File | Frame | None) -> Path | NamedRows | None:
    if _is_absent(data):
        return None
    return Path(data) if isinstance(data, str | PathLike) else as_rows(data, "the nowcast frame")


def _is_absent(data: File | Frame | None) -> bool:
    return data is None or (isinstance(data, str) and not data)


def settings_of(config: Config, model: str | None) -> Settings:
    """Gives the settings in a file or a dict. In a dict, the layout may be a frame."""
    if not isinstance(config, Mapping):
        return load_settings(config, model)
    farm = config.get("farm")
    if not isinstance(farm, Mapping) or not is_frame(farm.get("layout")):
        return settings_from_data(dict(config), model)
    # Settings are stored and shown as text, so they keep the frame's name, and its positions as those already read.
    layout = as_table(farm["layout"], "the layout frame")
    settings = settings_from_data({**config, "farm": {**farm, "layout": layout.name}}, model)
    vars(settings)["layout"] = read_positions(layout, settings.read_options())
    return settings
