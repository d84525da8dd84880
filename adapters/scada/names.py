"""This module tells from a column's name that it is a signal for certain, that it may be, or that it is not."""

import re
import unicodedata
from functools import lru_cache

from adapters.signals import UNITS, Unit, find_unit

# Names, in lower case and without separators, units or "mean". Earlier ones are preferred.
_NAMES = {
    "time": [
        "timestamp|datetime|dateandtime|timestampstartformat|timeutc|timestamputc|datetimeutc|utc|dateheure|zeitstempel",
        "(dt|pc|local|unix|utc|epoch)(time|timestamp|datetime)|timestamp(start|local)|ts|epoch",
        "time|zeit|uhrzeit|timeofday|t",
        "tmstamp|validtime|messdatum",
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
        "wspd|windhubvelx|horwindv|totwindv|uwind",
    ],
    "pitch": [
        "(blade|blds|collective)?pitch(angle|position)?|wrotblpthangval|ba|bladeangle(pitchposition)?",
        "(blade|bld)?(pitch(angle|position)?|angle(pitchposition)?)(blade)?[a1]|blade[a1]pitch(angle)?",
        "pab1|ptchpmzc1",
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
    "curtailed": ["(is)?curtailed"],
}
SIGNALS = tuple(_NAMES)
KEYS, SPEEDS = ("time", "date", "turbine"), ("rotor_speed", "generator_speed")
OTHER = "other"

# Words that suggest a signal, in the languages of the large markets, without accents. The first match counts.
_WIND = "wind|vind|vent|vient|wiatr|ruzgar|tuul|ветр|ανεμ"
_TEMPERATURE = "temp(?!o|s)|tmp|温度|溫度|气温|気温|온도|температ|sicakl|lampotila|θερμοκρ"
_OUTDOORS = "amb|out[ds]|ext|air|env|aussen|umgeb|buiten|^u[dt]e|zewn|otocz|ortam|环境|環境|外|наруж|окруж|возд"
_SPEED = "rpm|sp(?:ee)?d|drehz|toer|omdr|varv|vel|vit|rota|obrot|predk|hiz|devir|转速|回転|회전|оборот|скорост"
_ENERGY = "energ|ertrag|produ[ck]|发电量|発電量|выработ"
_HINTS = [
    (signal, re.compile(pattern))
    for signal, pattern in (
        (OTHER, "^fan|fan(?:rpm|sp)|pump|lufter|ventila|ptfm|platform|tower|yaw(?:rate|sp)|pitch(?:rate|sp[de]|vel)"),
        (OTHER, "gear.*temp|bearing|lager|oil|hydr|cool|winding|wickl|stator|trafo|cabinet|batter|motor"),
        (
            "air_temperature",
            f"(?:{_OUTDOORS}).*(?:{_TEMPERATURE})|(?:{_TEMPERATURE}).*(?:{_OUTDOORS})|^(?:气温|気温|t2m)",
        ),
        ("air_pressure", "(?:amb|air|atm|baro).*pres|pres.*(?:atm|amb|air)|luftdruck|气压|氣壓|気圧|기압|атм.*давл"),
        (
            OTHER,
            f"{_TEMPERATURE}|pressure|druck|react|reakt|reatt|reativ|blind|appar|schein|cosphi|factor|volt|spannung",
        ),
        (
            OTHER,
            "tension|current|courant|corrient|freq|torq|moment|vibr|accel|humid|feucht|densit|turbul|无功|無効|电压",
        ),
        (OTHER, "电流|реактив|напряж|bierna|duration|hours|alarm|status|state|code|categ|error|misalign|relativ|vane"),
        (
            "wind_direction",
            f"(?:{_WIND}).*(?:dir|richt|retn|rikt|yon)|(?:dir|kierun|направл).*(?:{_WIND})|风向|風向|풍향",
        ),
        ("wind_direction", "yawpos|yawang|nac.*(?:pos|dir)|gondelpos|机舱位置|偏航角"),
        (
            "pitch",
            "pitc|blade.*ang|blatt.*winkel|calage|ang.*pa(?:l[ae]|s)|bladhoek|桨距|桨叶角|变桨角|叶片角|ピッチ|피치",
        ),
        ("pitch", "угол.*лопаст|kat.*lopat|kanat.*aci"),
        (
            "power",
            "power|pwr|leistung|puissance|poten[cz]|vermogen|effekt|^moc|guc|teho|мощност|功率|出力|電力|출력|ισχυ",
        ),
        (
            "generator_speed",
            f"(?:gen|hss|发电机|發電機|発電機|발전기).*(?:{_SPEED})|(?:{_SPEED}).*(?:gener|gerad|генерат)",
        ),
        ("rotor_speed", f"(?:rot[oe]r|^rot|rtr|shaft|lss|ротор).*(?:{_SPEED})|(?:{_SPEED}).*(?:rotor|wirnik|ротор)"),
        (
            "wind_speed",
            f"(?:{_WIND}).*(?:sp|vel|gesch|snel|hast|hiz|nop)|(?:{_SPEED}|ταχυτ).*(?:{_WIND})|风速|風速|풍속|wspd",
        ),
        ("rotor_speed", "rpm|omega|drehzahl|toerental|omdrej|varvtal|revol|rotat|转速|轉速|回転|회전|оборот"),
        ("wind_speed", "^(?:wind|vind|vento?|viento|ws|wspd)(?:ms|kmh)?(?:avg|mean|moy|med|mittel)?\\d*m?$"),
        ("power", _ENERGY),
    )
]
_STATISTIC = "max|maxi|min|mini|std|sd|stdev|stddev|stdv|dev|variance|sigma|ecart|макс|мин"
_NOT_MEASURED = "set|sp|setp|ref|soll|cmd|dem|est|lim|gust|loss|lost|rated|nom|curve|count|counts|cnt"
_IN_A_WORD = re.compile(
    "maxim|m[ií]nim|deviat|abweich|desvi|最大|最小|标准差|максим|миним|setpoint|sollwert|consign|referen|demand|command|target"
    "|limit|possib|psble|potential|availab|verfugb|dispon|theor|teoric|expect|estim|forecast|predict|nominal|curve"
    "|设定|给定|理论|指令|設定|уставк|(?:power|pwr|wind|speed|rpm|pitch)(?:max|min(?!ute)|std|sd$|set|ref|lim)|^(?:max|std)"
)
_MEAN = "(?:avg|mean|average|ave|ava|ø)"
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]\W*(?i:" + _MEAN + ")?$")
_PER_MINUTE = re.compile(r"(?i)(?:\b[1ur]|tr|rev|об|obr)\s*/\s*(?:min|мин)|min\W?-1|\d+\W?min(?![a-z])")  # noqa: RUF001
_SHAFT_POWER = re.compile(
    "rotpwr|lsshftpwr|hsshftpwr|rt(?:aero|fld)pwr|(?:rotor|shaft|mechanical|aero(?:dynamic)?)power"
)


def squash(name: str) -> str:
    """Gives the name in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", name.casefold())


def _plain(name: str) -> str:
    """Drops the accents, as exports often do. Korean and Japanese are put together again."""
    parts = unicodedata.normalize("NFKD", name[:200].replace("ı", "i").replace("ł", "l"))  # noqa: RUF001
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", parts))


def words(name: str) -> list[str]:
    """Gives the name's words in lower case, also those of CamelCase."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", _plain(name))
    return re.findall(r"[^\W\d_]+", spaced.casefold())


@lru_cache(maxsize=4096)
def recognise(name: str) -> tuple[str | None, int]:
    """Gives the signal that a name is known to mean, or None, and its rank among that signal's names."""
    if len(name) >= 100 or sum(map(str.isdigit, name)) > 20:  # a row of data, under a wrong delimiter
        return None, 0
    for signal, patterns in _NAMES.items():
        for stem in dict.fromkeys([squash(split_unit(signal, name)[0]), squash(name)]):
            for rank, pattern in enumerate(patterns):
                if re.fullmatch(f"{_MEAN}?(?:{pattern}){_MEAN}?", stem):
                    return signal, rank
    return None, 0


@lru_cache(maxsize=4096)
def suggested(name: str) -> str | None:
    """Gives the signal that a name means or hints at, even as a maximum or a set-point; or OTHER, or None."""
    if known := recognise(name)[0]:
        return known
    text = squash(_plain(name))
    return next((signal for signal, pattern in _HINTS if pattern.search(text)), None)


def is_statistic(name: str) -> bool:
    """Tells whether the name is that of a minimum, a maximum or a deviation."""
    return any(re.fullmatch(_STATISTIC, word) for word in words(_PER_MINUTE.sub("", name)))


@lru_cache(maxsize=4096)
def is_other_quantity(name: str) -> bool:
    """Tells whether the name is that of something other than a measured mean, such as a set-point."""
    if recognise(name)[0]:
        return False
    name = _PER_MINUTE.sub("", re.sub(r"(?i)(wind|rot|gen)[\W_]?sp(?![a-z])", r"\1 speed", name))
    is_unmeasured = any(re.fullmatch(_NOT_MEASURED, word) for word in words(name))
    return is_statistic(name) or is_unmeasured or bool(_IN_A_WORD.search(squash(_plain(name))))


def meant(name: str) -> str | None:
    """Gives what `suggested` does, but OTHER where the name is not that of a measured mean."""
    return OTHER if is_other_quantity(name) else suggested(name)


def is_code(name: str) -> bool:
    """Tells whether the name is so short that it may mean a signal only by chance."""
    return len(squash(name)) <= 2


def is_mean(name: str) -> bool:
    return bool(re.search("avg|mean|ave", squash(name)) or {"ava", "moy", "mittel", "media"} & set(words(name)))


def is_energy_name(name: str) -> bool:
    return bool(re.search(_ENERGY, squash(_plain(name))))


def is_shaft_power(name: str) -> bool:
    return bool(_SHAFT_POWER.search(squash(name)))


def bracketed(name: str) -> str:
    """Gives what stands in brackets at the name's end, unless that is a mean or a number."""
    found = _BRACKETS.search(name)
    return found[1] if found and not re.fullmatch(rf"{_MEAN}|\d+", squash(found[1])) else ""


def split_unit(signal: str, name: str) -> tuple[str, Unit | None]:
    """Splits a name into its stem and the unit of the signal that it ends in, if any."""
    bracket = _BRACKETS.search(name)
    if signal not in UNITS:
        return (name[: bracket.start()] if bracket else name), None
    if bracket and (unit := find_unit(signal, bracket[1])):
        return name[: bracket.start()], unit
    if name.casefold() in ("wtur_w", "wtur.w"):  # this W stands for active power: OpenOA's is in kW, ENTR's in W
        return name, find_unit(signal, "W" if "." in name else "kW")
    if (signal, name) == ("air_pressure", "Sp"):
        return name, find_unit(signal, "Pa")
    for separator in re.finditer(r"[\s_,/.-]+(in\s)?", name[:200]):
        if separator.start() and (unit := find_unit(signal, name[separator.end() :].replace("-", ""))):
            return name[: separator.start()], unit
    run_on = (spelling for spelling in UNITS[signal] if len(spelling) > 1 and squash(name).endswith(spelling))
    spelling = max(run_on, key=len, default="")
    stem = squash(name).removesuffix(spelling)
    return (stem, UNITS[signal][spelling]) if spelling and re.fullmatch(_NAMES[signal][0], stem) else (name, None)
