"""This module puts what the twin found besides wear into dated sentences: sensor faults, steps and control changes."""

import math
from functools import lru_cache
from typing import Any

from twin.assembly.parts import TwinParts
from twin.base.events import STEPS, AngleChange, Change, Event, RatioChange, SpeedChange
from twin.base.finding_record import Finding, RecordedChange, update_record
from twin.base.units import DAY_US, iso_date, spoken_date
from twin.residuals.signatures import POINTS
from twin.stream.sensor_faults import LEAST_EPISODE_S, FaultEpisode, SensorFault, open_episodes

_NO_AIR = "The air is taken as unknown. Check the thermometer."
# What happened, and what became of that data.
_FAULTS = {
    SensorFault.FROZEN_LOGGER: ("The logger was frozen", "Those rows are skipped."),
    SensorFault.STRAIGHT_LINES: ("Gaps were filled with straight lines", "Nothing is learned from them."),
    SensorFault.DEAD_ANEMOMETER: ("The anemometer was dead, and read next to nothing,", "Check the anemometer."),
    SensorFault.FROZEN_ANEMOMETER: ("The anemometer was frozen at one wind speed", "Check the anemometer."),
    SensorFault.MISSING_WIND: ("The wind speed was missing", "Check the anemometer."),
    SensorFault.FROZEN_POWER: (
        "The power was frozen at one value",
        "Check the meter, or whether the turbine was derated.",
    ),
    SensorFault.MISSING_ROTOR_SPEED: ("The rotor speed was missing", "Those rows are bad values. Check its sensor."),
    SensorFault.DEAD_THERMOMETER: ("The thermometer was dead", _NO_AIR),
    SensorFault.FROZEN_THERMOMETER: ("The thermometer was frozen", _NO_AIR),
}
_CHANGES = {
    Change.PITCH_ZERO: "The logged fine pitch stepped by {size:+.1f}° on {date}, as after a new pitch zero. "
    "Pitch now counts from there.",
    Change.SPEED_CURVE: "On {date} the rotor's speed at a given power changed by {size:+.0f} %: a new speed-torque "
    "curve, or a noise mode. What that does to the power is not counted as wear.",
    Change.SPEED_LOGGED: "From {date} the rotor speed is logged, and no longer derived from the power.",
    Change.NORTHING: "Around {date} the wakes turned by about {size:+.0f}° in the logged wind direction, "
    "as after a new northing. They are followed there.",
    Change.YAW_MISALIGNMENT: "Around {date}, as the loss began, its logged wind direction stepped by {size:+.0f}° "
    "against its neighbours'. That is probable yaw misalignment: check the wind vane before the blades.",
    Change.SENSOR_DRIFT: "Since about {date} the anemometer has drifted by {size:+.1f} % against the power. "
    "The twin allows for that. Check the sensor, and record any work on it.",
}
DERIVED_SPEED = (
    "No rotor speed is logged, so the twin runs on the speed that the controller would hold at each power. "
    "It then cannot see a noise mode or a new speed-torque curve, which could pass for wear, and λ is assumed, "
    "not measured: apply a set-point as a factor on today's."
)


def describe_event(event: Event) -> str:
    """Says in a few sentences what a change that the twin found means."""
    match event:
        case RatioChange() if event.change in STEPS:
            return _describe_step(event)
        case RatioChange():
            size = 100 * event.points / POINTS
        case SpeedChange():
            size = 100 * math.expm1(event.log_factor)
        case AngleChange():
            size = event.angle_deg
        case _:
            size = 0.0
    return _CHANGES[event.change].format(date=spoken_date(event.day), size=size)


def _describe_step(event: RatioChange) -> str:
    date, points = spoken_date(event.day), event.points
    stepped = f"Measured wind stepped by {100 * points / POINTS:+.1f} % against power around {date}."
    odds = (
        f"anemometer {100 * event.anemometer_odds:.0f} %, blades {100 * event.blades_odds:.0f} %, "
        f"an earlier change undone {100 * event.step_back_odds:.0f} %"
    )
    meaning = {
        Change.SENSOR_STEP: "That points to the anemometer ({odds}). Check the sensor, and record any work on it.",
        Change.BLADE_STEP: "That points to a change in the blades ({odds}).",
        Change.STEP_BACK: "That takes it back to the baseline ({odds}).",
        Change.UNCLEAR_STEP: "The data cannot tell what changed ({odds}). "
        "Check the anemometer first, and record any work on it or on the blades.",
    }
    words = f"{stepped} {meaning[event.change].format(odds=odds)}"
    if points < 0 and event.change in (Change.BLADE_STEP, Change.UNCLEAR_STEP):
        words += " Blades seldom improve without cleaning or repair, but a retuned controller can look like it."
    return words


def findings(episodes: list[FaultEpisode], events: list[Event]) -> list[dict[str, Any]]:
    """Gives the sensor faults that lasted and the changes that the twin found, oldest first."""
    found = [_episode_entry(episode) for episode in episodes if episode.seconds >= LEAST_EPISODE_S]
    return _oldest_first(found + [_change_entry(finding) for finding in _changes_among(events)])


def record_changes(twin: TwinParts, events: list[Event], today: int | None) -> None:
    """Puts on record the changes that the twin names today, and withdraws those that it no longer does."""
    update_record(twin.recorded_changes, _changes_among(events), today)


def finding_record(twin: TwinParts) -> list[dict[str, Any]]:
    """Gives every finding that the twin has ever reported, with when, and what has become of it. Oldest first."""
    entries = [_recorded_entry(recorded) for recorded in twin.recorded_changes]
    for episode in twin.episodes + open_episodes(twin.memory.sensors):
        if episode.seconds >= LEAST_EPISODE_S:
            reported = iso_date(episode.reported_us // DAY_US) if episode.reported_us else None
            dates = {"first_reported": reported, "revised": None, "withdrawn": None}
            entries.append(_episode_entry(episode) | dates | {"history": []})
    return _oldest_first(entries)


def _oldest_first(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return sorted(entries, key=lambda entry: (entry["date"], entry["kind"]))


def _changes_among(events: list[Event]) -> list[Finding]:
    return [_finding(event) for event in events if event.change in _CHANGES or isinstance(event, RatioChange)]


@lru_cache(maxsize=4096)  # each is asked for again every week
def _finding(event: Event) -> Finding:
    needs_more_wind = not isinstance(event, RatioChange) or event.points > 0
    return Finding(event.day, event.change, needs_more_wind, describe_event(event))


def _change_entry(finding: Finding) -> dict[str, Any]:
    return {"date": iso_date(finding.day), "kind": finding.change.value, "until": None, "message": finding.message}


def _recorded_entry(recorded: RecordedChange) -> dict[str, Any]:
    history, standing = [], None
    for day, finding in recorded.statements:
        action = "withdrawn" if finding is None else "reported" if standing is None else "revised"
        stated = _change_entry(finding or standing or recorded.latest)
        history.append({"on": _known_date(day), "action": action} | {k: stated[k] for k in ("date", "kind", "message")})
        standing = finding
    return _change_entry(recorded.latest) | {
        "first_reported": history[0]["on"],
        "revised": _known_date(recorded.revised_day),
        "withdrawn": history[-1]["on"] if recorded.is_withdrawn else None,
        "history": history,
    }


def _known_date(day: int | None) -> str | None:
    return None if day is None else iso_date(day)


def _episode_entry(episode: FaultEpisode) -> dict[str, Any]:
    happened, outcome = _FAULTS[episode.fault]
    first, last = episode.since_us // DAY_US, episode.until_us // DAY_US
    when = f"on {spoken_date(first)}" if first == last else f"from {spoken_date(first)} to {spoken_date(last)}"
    message = f"{happened} {when}, for {episode.seconds / 3600:,.0f} hours. {outcome}"
    return {"date": iso_date(first), "kind": episode.fault.name.lower(), "until": iso_date(last), "message": message}


def notes_of(learning: dict[str, Any]) -> list[str]:
    """Gives the latest finding of each kind, and the latest that was withdrawn, from a summary's `learning`."""
    notes, found = [DERIVED_SPEED] if learning["rotor_speed"] == "derived" else [], learning["findings"]
    for kind, latest in {entry["kind"]: entry for entry in found}.items():
        earlier = [entry["date"] for entry in found if entry["kind"] == kind][:-1]
        times = "once before, on" if len(earlier) == 1 else f"{len(earlier)} times before, first on"
        notes.append(latest["message"] + (f" It happened {times} {earlier[0]}." if earlier else ""))
    if withdrawn := [entry for entry in learning["finding_record"] if entry["withdrawn"]]:
        latest, others = max(withdrawn, key=lambda entry: entry["withdrawn"]), len(withdrawn) - 1
        more = f" The record has {others} more that {'was' if others == 1 else 'were'} withdrawn." if others else ""
        said = first_sentence(latest["message"])
        notes.append(f'Withdrawn on {latest["withdrawn"]}, as it no longer holds: "{said}"{more}')
    return notes


def first_sentence(message: str) -> str:
    """Gives what was found, without the advice that follows from it."""
    return f"{message.partition('. ')[0].removesuffix('.')}."
