"""Which columns of a weather file hold its time, temperature, pressure and rain."""

import re
from dataclasses import replace

from adapters.scada import Choice, Column, find_columns, recognise, squash
from adapters.signals import Unit, find_unit
from adapters.tables import Table
from twin.errors import InputError

_AT_HEIGHT = r"(\d+m?)?"
# As squashed, and without a unit or "mean". Earlier ones are preferred.
_NAMES = {
    "air_temperature": [f"t2m|2t|2mtemperature|(air)?temp(erature)?{_AT_HEIGHT}|air(t|tc|tf|tk)|tair|ta", "t"],
    "air_pressure": ["sp|surfpres|(surface|station)(air)?pressure|qfe", "bp|baro(meter)?|press?|(air)?pressure|p"],
    "sea_level_pressure": ["pressure(msl|sealevel)|(mean)?sealevelpressure|mslpressure|msl|m?slp|prmsl|pmsl|qnh|qff"],
    "rain": ["rain(fall)?", "(total)?precip(itation)?|tp|prcp"],  # precipitation includes snow, which erodes little
}
_ERA5 = {"t2m", "2t", "sp", "surfpres", "msl", "tp"}
_STATISTIC = re.compile(r"(?i)[\s_]+(avg|mean|tot|total|sum|smp)$")
_LABELLED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]$")
_METRES = Unit("m", 1000, per_interval=True)
_MORE_UNITS = {
    "air_pressure": {"mmhg": Unit("mmHg", 1.333224), "inhg": Unit("inHg", 33.86389)},
    "rain": {"m": _METRES, **dict.fromkeys(("in", "inch", "inches"), Unit("in", 25.4, per_interval=True))},
}


def weather_score(cells: list[str]) -> int:
    """How much a row looks like the header, beyond the names that SCADA shares."""
    return sum(any(_match(kind, cell) for cell in cells) for kind in _NAMES) + ("validtime" in map(squash, cells))


def is_era5(columns: dict[str, Column]) -> bool:
    return any(squash(column.name) in _ERA5 for column in columns.values())


def weather_columns(table: Table, rain: Choice) -> tuple[dict[str, Column], bool]:
    """By signal, and whether the pressure is reduced to sea level."""
    # Here T is the temperature, not the time.
    names = ["" if squash(name) == "t" else "time" if squash(name) == "validtime" else name for name in table.columns]
    columns = find_columns(replace(table, columns=names), {}, ("time", "date"))
    found = {kind: column for kind in _NAMES if (column := _best(table, kind, rain))}
    sea_level = found.pop("sea_level_pressure", None)
    if sea_level is not None and "air_pressure" not in found:
        return columns | found | {"air_pressure": sea_level}, True
    return columns | found, False


def _best(table: Table, kind: str, rain: Choice) -> Column | None:
    signal, choice = _signal(kind), rain if kind == "rain" else Choice()
    matches = [(match[0], n, match[1]) for n, name in enumerate(table.columns) if (match := _match(kind, name))]
    if choice.name or not matches:
        return None if kind != signal else find_columns(table, {signal: choice}, [signal]).get(signal)
    if kind == "rain" and "showers" in (squash(name)[:7] for name in table.columns):
        matches = [max(matches)]  # Open-Meteo's forecasts leave the showers out of "rain"
    _, number, label = min(matches)
    name = table.columns[number]
    label = choice.unit or label or table.units[number].strip()
    if not squash(label):
        return Column(number, name, _implied_unit(kind, name))
    if (unit := _unit(signal, label)) is None:
        way_out = (
            "Set [rain] unit." if kind == "rain" else 'Give it in °C or hPa, under a name such as "temperature (°C)".'
        )
        raise InputError(f'{table.name}: column "{name}" is in "{label}", which is not a known unit. {way_out}')
    return Column(number, name, unit)


def _match(kind: str, name: str) -> tuple[int, str] | None:
    """The name's rank, and the unit that it spells out."""
    if len(name) > 100:
        return None
    labelled = _LABELLED.match(name)
    stem, label = (labelled[1], labelled[2]) if labelled else (name, "")
    stem = _STATISTIC.sub("", stem)
    readings = [(stem, label)] + [
        (stem[: mark.start()], label or stem[mark.end() :])
        for mark in re.finditer(r"[\s_]+", stem)
        if _unit(_signal(kind), stem[mark.end() :])
    ]
    for rank, pattern in enumerate(_NAMES[kind]):
        for stem, label in readings:
            if re.fullmatch(pattern, squash(stem)) and recognise(name)[0] not in _not_for(kind, label):
                return rank, label
    return None


def _not_for(kind: str, label: str) -> tuple[str, ...]:
    """P is a pressure, unless its unit makes it a power."""
    return ("power",) if kind == "air_pressure" and find_unit("power", label) else ()


def _implied_unit(kind: str, name: str) -> Unit | None:
    stem = squash(_STATISTIC.sub("", name))
    if kind == "rain" and stem in ("tp", "totalprecipitation"):
        return _METRES
    if kind == "rain" and re.search(r"(?i)[\s_](tot|total|sum)$", name):
        return find_unit("rain", "mm")
    return find_unit("air_temperature", "°F") if stem == "airtf" else None


def _signal(kind: str) -> str:
    return "air_pressure" if kind == "sea_level_pressure" else kind


def _unit(signal: str, label: str) -> Unit | None:
    return find_unit(signal, label) or _MORE_UNITS.get(signal, {}).get(squash(label))
