"""This module has the topic names, and the patterns that say which turbine a message is about."""

import re
from dataclasses import dataclass
from functools import cached_property

from adapters.mqtt.payloads import PayloadLayout

PLACEHOLDER = "{turbine}"
SCADA = "bladetwin/{turbine}/scada"
NOWCAST = "bladetwin/{turbine}/nowcast"
ADVICE = "bladetwin/{turbine}/advice"
ALERTS = "bladetwin/{turbine}/alerts"


def topic_for(pattern: str, turbine: str) -> str:
    """Gives a turbine's topic. Its name must stay one level, so what MQTT reserves is percent-encoded."""
    return pattern.replace(PLACEHOLDER, re.sub(r"[/+#]", lambda found: f"%{ord(found[0]):02X}", turbine))


@dataclass(frozen=True)
class Route:
    """A `Route` is a topic pattern, with the way to read the messages that match it."""

    pattern: str
    layout: PayloadLayout | None  # None for nowcasts
    turbine: str | None = None  # where the pattern has no placeholder
    partial: bool = False  # its messages hold only some of a sample's signals
    maps_speed: bool = False  # the settings say where its messages hold the rotor's speed
    holds: bool = False  # it has a signal that is sent only on change

    @property
    def is_untimed(self) -> bool:
        """Whether its samples have no time of their own, and take that of their arrival."""
        return self.layout is not None and self.layout.time is None

    @property
    def takes_retained(self) -> bool:
        """Whether retained messages count. A signal's last change may be long ago, and its stamp says when."""
        return self.holds and not self.is_untimed

    def filters(self, turbines: list[str] | None) -> list[str]:
        """Gives the filters to subscribe to for these turbines, or with None for all."""
        if PLACEHOLDER not in self.pattern:
            return [self.pattern] if turbines is None or self.turbine in turbines else []
        if turbines is None:
            return [self.pattern.replace(PLACEHOLDER, "+")]
        return [topic_for(self.pattern, turbine) for turbine in turbines]

    def turbine_of(self, topic: str) -> str | None:
        """Gives the turbine that a topic is about, or None if the topic does not match."""
        if (found := self._expression.fullmatch(topic)) is None:
            return None
        return self.turbine or re.sub("%(2F|2B|23)", lambda code: chr(int(code[1], 16)), found[1])

    @cached_property
    def _expression(self) -> re.Pattern[str]:
        wild = {PLACEHOLDER: "([^/]*)", "+": "[^/]*", "#": ".*"}
        return re.compile("/".join(wild.get(level, re.escape(level)) for level in self.pattern.split("/")), re.DOTALL)
