"""This module finds the columns of a weather file that hold its time, wind, temperature, pressure and rain."""

import re
from collections.abc import Collection
from dataclasses import replace

from adapters.scada import (
    Choice,
    Column,
    ReadOptions,
    TableSample,
    find_columns,
    label,
    listing,
    meant,
    named,
    question,
    recognise,
    squash,
    time_columns,
)
from adapters.signals import Unit, find_unit
from adapters.tables import Table
from twin.base.errors import InputError

_AT_HEIGHT = r"(\d+m?)?"
# As squashed, and without a unit or "mean". Earlier ones are preferred.
_NAMES = {
    "air_temperature": [
        f"t2m|2t|2mtemperature|(air)?temp(erature)?{_AT_HEIGHT}|air(t|tc|tf|tk)|tair|ta|tttu|tt10",
        "t",
    ],
    "air_pressure": ["sp|surfpres|(surface|station)(air)?pressure|qfe", "bp|baro(meter)?|press?|(air)?pressure|p"],
    "sea_level_pressure": ["pressure(msl|sealevel)|(mean)?sealevelpressure|mslpressure|msl|m?slp|prmsl|pmsl|qnh|qff"],
    "rain": ["rain(fall)?", "(total)?precip(itation)?|tp|prcp|r1|rr1|rws10"],  # these add snow, which erodes little
}
_ERA5 = {"t2m", "2t", "sp", "surfpres", "msl", "tp"}
_STATISTIC = re.compile(r"(?i)[\s_]+(avg|mean|tot|total|sum|smp)$")
_LABELLED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]$")


def weather_score(cells: list[str]) -> int:
    """Scores how much a row looks like a weather file's header, beyond the names that SCADA shares."""
    return sum(any(_match(kind, cell) for cell in cells) for kind in _NAMES) + ("validtime" in map(squash, cells))


def is_in_utc(columns: dict[str, Column]) -> bool:
    """Tells whether the names are those of ERA5 or the DWD, which are in UTC whatever the turbine's clock shows."""
    return any(squash(column.name) in (*_ERA5, "messdatum") for column in columns.values())


def time_columns_of(table: Table, options: ReadOptions, name: str | None) -> dict[str, Column]:
    """Finds the time columns by the name in the settings, or by a known name, or by their values."""
    if name is not None and named(table, name) is not None:
        return find_columns(table, {"time": Choice(name)}, ["time"])
    # Here T is the temperature, unless it holds times.
    table = replace(table, columns=["" if squash(each) == "t" else each for each in table.columns])
    if found := find_columns(table, {}, ("time", "date")) or time_columns(table, TableSample(table, options)):
        return found
    raise InputError(f'{table.name}: no column looks like the time. {listing(table)} Name it: [rain] time = "…"')


def wind_columns(table: Table, options: ReadOptions) -> dict[str, Column]:
    """Finds the wind's speed and direction. [columns] counts only where it fits, as it may describe the SCADA."""
    found: dict[str, Column] = {}
    for signal in ("wind_speed", "wind_direction"):
        choice = options.columns.get(signal, Choice())
        if choice.name and named(table, choice.name) is not None:
            found |= find_columns(table, {signal: choice}, [signal])
            continue
        if not (own := find_columns(table, {}, [signal])):
            hinted = [number for number, name in enumerate(table.columns) if meant(name) == signal]
            if len(hinted) > 1 and signal == "wind_speed":
                raise question(table, signal, hinted)
            own = find_columns(table, {signal: Choice(label(table, hinted[0]))}, [signal]) if hinted else {}
        if signal in own and own[signal].unit is None and choice.unit and not choice.name:
            own[signal] = own[signal]._replace(unit=find_unit(signal, choice.unit))
        found |= own
    return found


def weather_columns(table: Table, rain: Choice, signals: Collection[str]) -> tuple[dict[str, Column], bool]:
    """Gives the columns of the air and the rain by signal, and whether the pressure is reduced to sea level."""
    found = {kind: column for kind in _NAMES if _signal(kind) in signals and (column := _best(table, kind, rain))}
    sea_level = found.pop("sea_level_pressure", None)
    if sea_level is not None and "air_pressure" not in found:
        return found | {"air_pressure": sea_level}, True
    return found, False


def _best(table: Table, kind: str, rain: Choice) -> Column | None:
    signal = _signal(kind)
    choice = rain if kind == "rain" else Choice()
    matches = [(match[0], n, match[1]) for n, name in enumerate(table.columns) if (match := _match(kind, name))]
    if choice.name and named(table, choice.name) is None:
        raise InputError(f'{table.name}: has no column "{choice.name}", which [rain] names. {listing(table)}')
    if choice.name or not matches:
        return None if kind != signal else find_columns(table, {signal: choice}, [signal]).get(signal)
    if kind == "rain" and "showers" in (squash(name)[:7] for name in table.columns):
        matches = [max(matches)]  # Open-Meteo's forecasts leave the showers out of "rain"
    _, number, stated = min(matches)
    name = table.columns[number]
    stated = choice.unit or stated or table.units[number].strip()
    if not squash(stated):
        return Column(number, name, _implied_unit(kind, name))
    if (unit := find_unit(signal, stated)) is None:
        for_air = 'Give it in °C or hPa, under a name such as "temperature (°C)".'
        way_out = "Set [rain] unit." if kind == "rain" else for_air
        raise InputError(f'{table.name}: column "{name}" is in "{stated}", which is not a known unit. {way_out}')
    return Column(number, name, unit)


def _match(kind: str, name: str) -> tuple[int, str] | None:
    """Gives the name's rank and the unit that it spells out, or None if it is no name of that kind."""
    if len(name) > 100:
        return None
    labelled = _LABELLED.match(name)
    stem, stated = (labelled[1], labelled[2]) if labelled else (name, "")
    stem = _STATISTIC.sub("", stem)
    readings = [(stem, stated)] + [
        (stem[: mark.start()], stated or stem[mark.end() :])
        for mark in re.finditer(r"[\s_]+", stem)
        if find_unit(_signal(kind), stem[mark.end() :])
    ]
    for rank, pattern in enumerate(_NAMES[kind]):
        for stem, stated in readings:
            if re.fullmatch(pattern, squash(stem)) and not (kind == "air_pressure" and _is_power(name, stated)):
                return rank, stated
    return None


def _is_power(name: str, stated: str) -> bool:
    """Tells whether the unit makes a power of a name such as P, which here is otherwise a pressure."""
    return recognise(name)[0] == "power" and find_unit("power", stated) is not None


def _implied_unit(kind: str, name: str) -> Unit | None:
    stem = squash(_STATISTIC.sub("", name))
    if kind == "rain" and stem in ("tp", "totalprecipitation"):
        return find_unit("rain", "m")
    if kind == "rain" and (stem in ("r1", "rr1", "rws10") or re.search(r"(?i)[\s_](tot|total|sum)$", name)):
        return find_unit("rain", "mm")
    return find_unit("air_temperature", "°F") if stem == "airtf" else None


def _signal(kind: str) -> str:
    return "air_pressure" if kind == "sea_level_pressure" else kind
