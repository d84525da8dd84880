"""This module lists the signals that bladetwin takes, and the units that each may come in."""

import math
import re
from typing import Any, NamedTuple, TypeVar

from twin.base.errors import InputError

Values = TypeVar("Values", bound=Any)  # one number, or a column


class Unit(NamedTuple):
    """A `Unit` converts a logged value to the signal's own unit, as value × scale + offset."""

    label: str
    scale: float = 1.0
    offset: float = 0.0
    per_interval: bool = False  # an amount in each logging interval, where the signal is a rate per hour

    def convert(self, values: Values) -> Values:
        return values * self.scale + self.offset  # type: ignore[no-any-return]


def _units(*entries: tuple[Unit, str]) -> dict[str, Unit]:
    return {spelling: unit for unit, spellings in entries for spelling in spellings.split()}


_SPEED = _units(
    (Unit("rpm"), "rpm 1min min-1 umin revmin rmin trmin tpm обмин obrmin"),
    (Unit("rad/s", 30 / math.pi), "rads radsec rads-1"),
    (Unit("Hz", 60), "hz rps"),
)
_ANGLE = _units(
    (Unit("deg"), "deg degree degrees ° degn grad grados graus град 度"),
    (Unit("rad", 180 / math.pi), "rad radian radians"),
)
# The first unit of each is the signal's own.
UNITS = {
    "rotor_speed": _SPEED,
    "generator_speed": _SPEED,
    "power": _units(
        (Unit("kW"), "kw квт 千瓦 kilowatt kilowatts"),
        (Unit("W", 1e-3), "w вт watt watts"),
        (Unit("MW", 1e3), "mw мвт"),
        (Unit("Wh", 1e-3, per_interval=True), "wh"),
        (Unit("kWh", per_interval=True), "kwh квтч"),
        (Unit("MWh", 1e3, per_interval=True), "mwh"),
    ),
    "wind_speed": _units(
        (Unit("m/s"), "ms msec mps ms-1 meterssecond metressecond мс 米秒"),
        (Unit("km/h", 1 / 3.6), "kmh kph kmhr"),
        (Unit("kn", 0.514444), "kn kt kts knots"),
        (Unit("mph", 0.44704), "mph"),
    ),
    "pitch": _ANGLE,
    "air_temperature": _units(
        (Unit("°C"), "°c c degc celsius degreec degreesc ℃"),
        (Unit("K", offset=-273.15), "k kelvin °k"),
        (Unit("°F", 5 / 9, -160 / 9), "°f f degf"),
    ),
    "air_pressure": _units(
        (Unit("hPa"), "hpa mbar mb"),
        (Unit("Pa", 0.01), "pa"),
        (Unit("kPa", 10), "kpa"),
        (Unit("bar", 1e3), "bar"),
        (Unit("mmHg", 1.333224), "mmhg"),
        (Unit("inHg", 33.86389), "inhg"),
    ),
    "wind_direction": _ANGLE,
    "rain": _units(
        (Unit("mm/h"), "mmh mmhr mmh-1 mmhour"),
        (Unit("mm", per_interval=True), "mm"),
        (Unit("mm/min", 60), "mmmin"),
        (Unit("in/h", 25.4), "inh inhr"),
        (Unit("in", 25.4, per_interval=True), "in inch inches"),
        (Unit("m", 1000, per_interval=True), "m"),
    ),
}
# The name that each has in a sample.
SAMPLE_KEYS = {
    "rotor_speed": "rotor_speed_rpm",
    "generator_speed": "rotor_speed_rpm",
    "power": "power_kw",
    "wind_speed": "wind_speed_m_s",
    "pitch": "pitch_deg",
    "air_temperature": "air_temperature_c",
    "air_pressure": "air_pressure_hpa",
    "wind_direction": "wind_direction_deg",
    "rain": "rain_mm_h",
}


def own_unit(signal: str) -> Unit:
    """Gives the unit that the signal has in a message, such as kW."""
    return next(iter(UNITS[signal].values()))


def find_unit(signal: str, label: str) -> Unit | None:
    """Gives the signal's unit that the label spells, or None."""
    # A degree sign rarely survives a trip through the wrong code page.
    spelling = re.sub(r"[\s/_^.*·()\[\]Â]", "", label).lower().replace("−", "-")
    return UNITS[signal].get(re.sub("(?:¡[æã]|[\ufffd?¡øº])+", "°", spelling))


def require_unit(signal: str, label: str) -> Unit:
    """Gives the signal's unit that the label spells, or refuses it with a list of the known ones."""
    if (unit := find_unit(signal, label)) is None:
        known = ", ".join(dict.fromkeys(unit.label for unit in UNITS[signal].values()))
        raise InputError(f'"{label}" is not a unit of {signal.replace("_", " ")}; use one of {known}')
    return unit
