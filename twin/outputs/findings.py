"""What the twin found that is not blades, each with its date and in a sentence."""

import math
from typing import Any, NamedTuple

from twin.base.events import STEPS, Change, Event
from twin.base.units import DAY_US, iso_date, spoken_date
from twin.residuals.signatures import POINTS
from twin.stream.sensor_faults import Trouble, Watch

LEAST_SPELL_S = 6 * 3600.0  # a shorter trouble is only counted
QUIET_DAYS = 3  # a spell is over once it has not been seen for this long
KEPT_SPELLS = 20  # of each trouble

# What happened, and what became of that data.
_TROUBLES = {
    Trouble.FROZEN_LOGGER: ("The logger was frozen", "Those rows are skipped."),
    Trouble.STRAIGHT_LINES: ("Gaps were filled with straight lines", "Nothing is learned from them."),
    Trouble.DEAD_ANEMOMETER: ("The anemometer was dead, and read next to nothing,", "Check the anemometer."),
    Trouble.FROZEN_ANEMOMETER: ("The anemometer was frozen at one wind speed", "Check the anemometer."),
    Trouble.MISSING_WIND: ("The wind speed was missing", "Check the anemometer."),
    Trouble.FROZEN_POWER: ("The power was frozen at one value", "Check the meter, or whether the turbine was derated."),
    Trouble.MISSING_ROTOR_SPEED: ("The rotor speed was missing", "Those rows are bad values. Check its sensor."),
    Trouble.DEAD_THERMOMETER: ("The thermometer was dead", "The air is taken as unknown. Check the thermometer."),
    Trouble.FROZEN_THERMOMETER: ("The thermometer was frozen", "The air is taken as unknown. Check the thermometer."),
}
_CHANGES = {
    Change.PITCH_ZERO: "The logged fine pitch stepped by {size:+.1f}° on {date}, as after a new pitch zero. "
    "Pitch now counts from there.",
    Change.SPEED_CURVE: "On {date} the rotor's speed at a given power changed by {percent:+.0f} %: a new speed-torque "
    "curve, or a noise mode. What that does to the power is not counted as wear.",
    Change.SPEED_LOGGED: "From {date} the rotor speed is logged, and no longer derived from the power.",
    Change.NORTHING: "Around {date} the wakes turned by about {size:+.0f}° in the logged wind direction, "
    "as after a new northing. They are followed there.",
    Change.YAW_MISALIGNMENT: "Around {date}, as the loss began, its logged wind direction stepped by {size:+.0f}° "
    "against its neighbours'. That is probable yaw misalignment: check the wind vane before the blades.",
    Change.SENSOR_DRIFT: "Since about {date} the anemometer has drifted by {wind_pct:+.1f} % against the power. "
    "The twin allows for that. Check the sensor, and record any work on it.",
}
_CAUSES = ("anemometer", "blades", "an earlier change undone")
DERIVED_SPEED = (
    "No rotor speed is logged, so the twin runs on the speed that the controller would hold at each power. "
    "It then cannot see a noise mode or a new speed-torque curve, which could pass for wear, and λ is assumed, "
    "not measured: apply a set-point as a factor on today's."
)


class Spell(NamedTuple):
    since_us: int
    until_us: int
    trouble: int
    seconds: float  # that it affected in between

    def describe(self) -> str:
        happened, outcome = _TROUBLES[Trouble(self.trouble)]
        since, until = (spoken_date(time_us // DAY_US) for time_us in (self.since_us, self.until_us))
        when = f"on {since}" if since == until else f"from {since} to {until}"
        return f"{happened} {when}, for {self.seconds / 3600:,.0f} hours. {outcome}"


def open_spells(watch: Watch) -> list[Spell]:
    parts = (watch.since_us.tolist(), watch.until_us.tolist(), range(len(Trouble)), watch.seconds.tolist())
    return [Spell(*spell) for spell in zip(*parts, strict=True) if spell[-1] > 0]


def close_spells(watch: Watch, past: list[Spell], today: int) -> list[Spell]:
    """Gives the past spells, with those that have now ended."""
    for spell in open_spells(watch) if any(watch.seconds.tolist()) else ():
        if today - spell.until_us // DAY_US > QUIET_DAYS:
            watch.seconds[spell.trouble] = 0
            if spell.seconds >= LEAST_SPELL_S:
                alike = [other for other in past if other.trouble == spell.trouble]
                past = [*(other for other in past if other not in alike[: 1 - KEPT_SPELLS]), spell]
    return past


def describe_event(event: Event) -> str:
    date = spoken_date(event.day)
    if event.change not in STEPS:
        size = event.size[-1] if event.size else 0.0
        return _CHANGES[event.change].format(
            date=date, size=size, percent=100 * math.expm1(size), wind_pct=100 * size / POINTS
        )
    _, *chances, points = event.size
    stepped = f"Measured wind stepped by {100 * points / POINTS:+.1f} % against power around {date}."
    odds = ", ".join(f"{name} {100 * chance:.0f} %" for name, chance in zip(_CAUSES, chances, strict=True))
    meaning = {
        Change.SENSOR_STEP: "That points to the anemometer ({odds}). Check the sensor, and record any work on it.",
        Change.BLADE_STEP: "That points to a change in the blades ({odds}).",
        Change.STEP_BACK: "That takes it back to the baseline ({odds}).",
        Change.UNCLEAR_STEP: "The data cannot tell what changed ({odds}). "
        "Check the anemometer first, and record any work on it or on the blades.",
    }
    improved = points < 0 and event.change in (Change.BLADE_STEP, Change.UNCLEAR_STEP)
    caveat = " Blades seldom improve without cleaning or repair, but a retuned controller can look like it." * improved
    return f"{stepped} {meaning[event.change].format(odds=odds)}{caveat}"


def findings(spells: list[Spell], events: list[Event]) -> list[dict[str, Any]]:
    """Oldest first."""
    found = [
        (iso_date(s.since_us // DAY_US), Trouble(s.trouble).name.lower(), iso_date(s.until_us // DAY_US), s.describe())
        for s in spells
        if s.seconds >= LEAST_SPELL_S
    ]
    told = [event for event in events if event.change in _CHANGES or (event.change in STEPS and event.size)]
    changes = [(iso_date(event.day), event.change.value, None, describe_event(event)) for event in told]
    keys = ("date", "kind", "until", "message")
    return [dict(zip(keys, entry, strict=True)) for entry in sorted([*found, *changes], key=lambda entry: entry[:2])]


def notes_of(learning: dict[str, Any]) -> list[str]:
    """From that part of a summary: the latest finding of each kind."""
    notes, found = [DERIVED_SPEED] * (learning["rotor_speed"] == "derived"), learning["findings"]
    for kind, latest in {entry["kind"]: entry for entry in found}.items():
        earlier = [entry["date"] for entry in found if entry["kind"] == kind][:-1]
        times = "once before, on" if len(earlier) == 1 else f"{len(earlier)} times before, first on"
        notes.append(latest["message"] + (f" It happened {times} {earlier[0]}." if earlier else ""))
    return notes
