"""Telling from a header which column holds which signal, and in which unit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from adapters.signals import UNITS, Unit, find_unit, require_unit
from adapters.tables import Table
from twin.errors import InputError

# Names, in lower case and without separators, units or "mean". Earlier ones are preferred.
_NAMES = {
    "time": [
        "timestamp|datetime|dateandtime|timestampstartformat|timeutc|timestamputc|datetimeutc|utc|dateheure|zeitstempel",
        "(dt|pc|local|unix|utc|epoch)(time|timestamp|datetime)|timestamp(start|local)|ts|epoch",
        "time|zeit|uhrzeit|timeofday|t",
        "tmstamp",
    ],
    "date": ["date|datum"],
    "turbine": ["(wind)?turbine(id|name|no|number)?|wtg(id|name)?|asset(id|name)?|stationid|unitid", "turbid"],
    "rotor_speed": [
        "rotor(speed|rpm)|rotspeed|wrotrotspd|rtrrpm|rs|rotordrehzahl",
        "rpm|omega|rotationalspeed|rotation",
    ],
    "generator_speed": ["gen(erator)?(speed|rpm)|wgenrotspd|ds|generatordrehzahl"],
    "power": [
        "(active|electrical|real|net|grid|lvactive)?power(output)?|wturw|genpwr|grdprodpwr|p|(wirk)?leistung",
        "generator(active)?power|actpower|pwr",
        "energy(export|produced|production)?|production",
        "patv",
    ],
    "wind_speed": [
        "(nacelle|amb|ambient|hub)?windspeed(nacelle)?|wmethorwdspd|ws|wind1velx|windvxi|windgeschwindigkeit",
        "wind|windspeed(sensor)?1|ws1",
        "wspd",
    ],
    "pitch": [
        "(blade|blds|collective)?pitch(angle|position)?|wrotblpthangval|ba|bladeangle(pitchposition)?",
        "(blade|bld)?(pitch(angle|position)?|angle(pitchposition)?)(blade)?[a1]|blade[a1]pitch(angle)?",
        "pab1",
    ],
    "air_temperature": [
        "(air|amb|ambient|nacelleambient|outdoor|outside|external)temp(erature)?|wmetenvtmp|ot|aussentemperatur",
        "temp(erature)?",
        "etmp",
    ],
    "air_pressure": ["(air|amb|ambient|atmospheric|barometric)?pressure|wmetenvpres|luftdruck", "sp"],
    "wind_direction": [
        "(amb)?winddir(ection)?(abs)?|wmethorwddir|wa|wd|windrichtung",
        "yawangle|nac(elle)?(position|direction)|wnacdir|ya",
        "ndir",
    ],
    "rain": ["rain(fall)?(rate|intensity|amount)?|precip(itation)?(rate|intensity|amount)?|niederschlag"],
}
# Without one of these, a name that merely contains the words will do, if it is the only one.
_LOOSE = {
    "time": "timestamp|datetime",
    "rotor_speed": "rotor.*(speed|rpm)",
    "power": "power|pwr",
    "wind_speed": "wind.*(speed|spd)",
}
_OTHER_QUANTITY = re.compile(
    "max|min(?!ute)|std|sd$|dev|var|possible|psble|potential|avail|theor|expect|react|appar|factor|set|limit|ref"
    "|curve|est|lost|loss|count|rated|gust|status"
)
_MEAN = "(?:avg|mean|average|ave)"
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]\W*(?i:" + _MEAN + ")?$")
_SPEED_LIKE = re.compile(
    "rpm|omega|drehzahl|toerental|revol|rotat|(rot|rtr|gen|shaft|[lh]ss).*(sp|vel)|^speed|vitesserot"
)
SIGNALS = tuple(_NAMES)
SPEEDS = ("rotor_speed", "generator_speed")


@dataclass(frozen=True)
class Choice:
    """What the settings say of one signal."""

    name: str | None = None
    unit: str | None = None
    ignore: bool = False


class Column(NamedTuple):
    number: int
    name: str
    unit: Unit | None = None  # None where nothing names one


def header_score(choices: Mapping[str, Choice], cells: Sequence[str]) -> int:
    named = {"tag", "value"} | {squash(choice.name) for choice in choices.values() if choice.name}
    return len({recognise(cell)[0] or squash(cell) for cell in cells if recognise(cell)[0] or squash(cell) in named})


def find_columns(table: Table, choices: Mapping[str, Choice], signals: Sequence[str] = SIGNALS) -> dict[str, Column]:
    found = {}
    for signal in signals:
        choice = choices.get(signal, Choice())
        if choice.ignore:
            continue
        number = _named(table, signal, choice.name) if choice.name else _detect(table, signal)
        if number is not None:
            found[signal] = Column(number, table.columns[number], _unit(table, signal, number, choice))
    return found


def squash(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


@lru_cache(maxsize=4096)
def recognise(name: str) -> tuple[str | None, int]:
    """The signal that a name is known to mean, and its rank among that signal's names."""
    for signal, patterns in _NAMES.items() if len(name) < 100 else ():
        for stem in dict.fromkeys([squash(_split_unit(signal, name)[0]), squash(name)]):
            for rank, pattern in enumerate(patterns):
                if re.fullmatch(f"{_MEAN}?(?:{pattern}){_MEAN}?", stem):
                    return signal, rank
    return None, 0


def _split_unit(signal: str, name: str) -> tuple[str, Unit | None]:
    bracket = _BRACKETS.search(name)
    if signal not in UNITS:
        return (name[: bracket.start()] if bracket else name), None
    if bracket and (unit := find_unit(signal, bracket[1])):
        return name[: bracket.start()], unit
    if name.casefold() in ("wtur_w", "wtur.w"):  # this W stands for active power: OpenOA's is in kW, ENTR's in W
        return name, find_unit(signal, "W" if "." in name else "kW")
    if (signal, name) == ("air_pressure", "Sp"):
        return name, find_unit(signal, "Pa")
    for separator in re.finditer(r"[\s_,/.-]+(in\s)?", name):
        if separator.start() and (unit := find_unit(signal, name[separator.end() :].replace("-", ""))):
            return name[: separator.start()], unit
    run_on = (spelling for spelling in UNITS[signal] if len(spelling) > 1 and squash(name).endswith(spelling))
    spelling = max(run_on, key=len, default="")
    stem = squash(name).removesuffix(spelling)
    return (stem, UNITS[signal][spelling]) if spelling and re.fullmatch(_NAMES[signal][0], stem) else (name, None)


def _named(table: Table, signal: str, name: str) -> int:
    for same in (lambda text: text, squash):
        if same(name) in (names := [same(column) for column in table.columns]):
            return names.index(same(name))
    raise InputError(f'{table.name}: has no column "{name}", which [columns.{signal}] names. {listing(table)}')


def _detect(table: Table, signal: str) -> int | None:
    ranks = {number: recognise(name)[1] for number, name in enumerate(table.columns) if recognise(name)[0] == signal}
    if signal == "air_pressure" and "patv" not in map(squash, table.columns):
        # Outside SDWPF's exports, SP is more often a set-point.
        ranks = {number: rank for number, rank in ranks.items() if squash(table.columns[number]) != "sp"}
    best = [number for number, rank in ranks.items() if rank == min(ranks.values())]
    if not best and signal in _LOOSE:
        unknown = [(number, squash(name)) for number, name in enumerate(table.columns) if not recognise(name)[0]]
        best = [n for n, name in unknown if re.search(_LOOSE[signal], name) and not _OTHER_QUANTITY.search(name)]
    means = [number for number in best if re.search(_MEAN, squash(table.columns[number]))]
    names = list(dict.fromkeys(table.columns[number] for number in means or best))
    if len(set(map(squash, names))) > 1 and signal in ("rotor_speed", "power", "wind_speed"):
        raise InputError(
            f'{table.name}: "{names[0]}" and "{names[1]}" could both be the {signal.replace("_", " ")}. '
            f'Choose one: [columns.{signal}] name = "{names[0]}"'
        )
    return (means or best)[0] if best else None


def _unit(table: Table, signal: str, number: int, choice: Choice) -> Unit | None:
    if signal not in UNITS:
        return None
    if choice.unit:
        return require_unit(signal, choice.unit)
    name, label = table.columns[number], table.units[number]
    if unit := _split_unit(signal, name)[1] or find_unit(signal, label):
        return unit
    bracket = _BRACKETS.search(name)
    label = bracket[1] if bracket and not recognise(name)[0] else label
    if squash(label) and not re.fullmatch(_MEAN, squash(label)):
        raise InputError(
            f'{table.name}: column "{name}" is in "{label}", which is not a known unit. Set [columns.{signal}] unit.'
        )
    return None


def speed_like(table: Table) -> list[str]:
    """The columns that are not known by name, but may hold the rotor's or the generator's speed."""
    unknown = (name for name in table.columns if not recognise(name)[0])
    return [name for name in unknown if _SPEED_LIKE.search(squash(name)) and not is_other_quantity(name)]


def is_other_quantity(name: str) -> bool:
    """Such as a maximum or a set-point. A unit in brackets, such as 1/min, does not count."""
    return bool(_OTHER_QUANTITY.search(squash(_BRACKETS.sub("", name))))


def listing(table: Table) -> str:
    names = [f'"{name[:40]}"' for name in table.columns if name]
    return f"Its columns are {', '.join(names[:25])}{', …' if len(names) > 25 else '.'}"
