"""This module defines [[mqtt.sources]], which says which topics and keys hold which signals."""

import math
from datetime import tzinfo
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from adapters.mqtt import PLACEHOLDER, PayloadKey, PayloadLayout, Route
from adapters.signals import PACE, SAMPLE_KEYS, Unit, name_problem, own_unit, require_unit
from bladetwin.settings.base import Section

SPEED = SAMPLE_KEYS["rotor_speed"]
KEY_OF = SAMPLE_KEYS | {"curtailed": "curtailed"}


def _name(name: str) -> str:
    if problem := name_problem(name):
        raise ValueError(f"is a turbine name that {problem}")
    return name


TurbineName = Annotated[str, AfterValidator(_name)]


def _hold(value: float | str) -> float | str:
    if value != "until-changed" and not (isinstance(value, float) and value > 0):
        raise ValueError('must be a number of seconds above 0, or "until-changed"')
    return value


Hold = Annotated[float | str, AfterValidator(_hold)]


class KeySettings(Section):
    """`KeySettings` names the key of a payload that holds one signal, with its unit and hold time."""

    key: str | None = None  # dotted for nested objects; left out where the payload is a bare number
    unit: str | None = None
    hold_s: Hold | None = None


class SourceSettings(Section):
    """An entry of [[mqtt.sources]] maps a topic's payloads to signals."""

    topic: str = Field(min_length=1)
    turbine: TurbineName | None = None
    time_key: str | None = None
    signals: dict[str, KeySettings] = Field(default_factory=dict)  # none: the standard payload
    gear_ratio: float | None = Field(None, ge=1, le=500)
    hold_s: Hold | None = None  # for those of its signals that have none of their own

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        levels = self.topic.split("/")
        if self.topic.startswith("$share/"):
            raise ValueError("cannot be a shared subscription, which would scatter a turbine's samples")
        placeholders = 1 if self.turbine is None else 0
        if not levels.count(PLACEHOLDER) == self.topic.count(PLACEHOLDER) == placeholders:
            raise ValueError(f"needs either {PLACEHOLDER} as one whole level of its topic, or a turbine")
        if "#" in levels[:-1] or any(len(level) > 1 and set(level) & set("+#") for level in levels):
            raise ValueError("has a topic that is not a valid MQTT filter")
        self._keys()
        return self

    def route(self, zone: tzinfo, partial: bool) -> Route:
        """Gives the source's route. `partial` says that samples are joined from several messages."""
        if self.signals:
            layout = PayloadLayout(self._keys(), _path(self.time_key) or None, zone)
        else:
            layout = PayloadLayout(time=_path(self.time_key or "time"), zone=zone)
        return Route(self.topic, layout, self.turbine, partial, SPEED in self._keys(), bool(self.holds_s()))

    def holds_s(self) -> dict[str, float]:
        """Gives the hold times of the signals that have one, named as in a sample."""
        given = {KEY_OF[signal]: key.hold_s or self.hold_s for signal, key in self.signals.items()}
        holds = given or dict.fromkeys(KEY_OF.values(), self.hold_s)
        return {name: math.inf if isinstance(hold, str) else hold for name, hold in holds.items() if hold}

    @property
    def is_whole(self) -> bool:
        """Whether one message makes a sample: it is the standard payload, or has the power and the speed."""
        return not self.signals or {PACE, SPEED} <= self._keys().keys()

    @property
    def is_whole_but_for_speed(self) -> bool:
        """Whether its messages have the power, but not the speed."""
        return PACE in self._keys() and SPEED not in self._keys()

    def _keys(self) -> dict[str, PayloadKey]:
        units = live_units({signal: key.unit for signal, key in self.signals.items()}, self.gear_ratio)
        return {KEY_OF[signal]: PayloadKey(_path(key.key), units[signal]) for signal, key in self.signals.items()}


def live_units(labels: dict[str, str | None], gear_ratio: float | None) -> dict[str, Unit]:
    """Gives the conversion of each of a source's signals to the unit that it has in a sample."""
    if unknown := labels.keys() - KEY_OF.keys():
        raise ValueError(f"has no signal {min(unknown)}; the signals are {', '.join(KEY_OF)}")
    if ("generator_speed" in labels) != (gear_ratio is not None):
        raise ValueError("takes a gear_ratio with generator_speed, and only then")
    units = {}
    for signal, label in labels.items():
        if signal == "curtailed":
            if label:
                raise ValueError("takes curtailed as true or a number above 0, with no unit")
            units[signal] = Unit("")
            continue
        unit = require_unit(signal, label) if label else own_unit(signal)
        if unit.per_interval:
            raise ValueError(f"takes {signal} as a rate, and {unit.label} is an amount")
        ratio = gear_ratio if signal == "generator_speed" and gear_ratio else 1
        units[signal] = unit._replace(scale=unit.scale / ratio)
    return units


def _path(key: str | None) -> tuple[str, ...]:
    return tuple(key.split(".")) if key else ()
