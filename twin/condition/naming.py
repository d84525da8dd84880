"""This module decides which change points are reported as findings, and under what name."""

from dataclasses import replace

import numpy as np

from twin.base.events import STEPS, TUNING, AngleChange, Change, Event, RatioChange, days_of
from twin.condition.change_points import CLEAR_ODDS, LONGEST_STEP_WEEKS, Cause, ChangePoint
from twin.residuals.daily_record import WEEK_DAYS
from twin.residuals.history import LAG_DAYS, ResidualHistory

NAMED_CHANCE = 0.97  # that there was a change
SAME_STEP_DAYS = 14
# Misalignment costs about its cosine squared, so less than this loses under 1 %. Vanes wander nearly as far.
LEAST_YAW_DEG, VANE_WEEKS = 5.0, 4


def named_changes(changes: list[ChangePoint], events: list[Event], history: ResidualHistory) -> list[Event]:
    """Gives the sure steps that the events do not hold already, drifting anemometers, and yaw misalignment."""
    named, known_days = [], days_of(events, *STEPS)
    for change in changes:
        day = change.onset_week * WEEK_DAYS
        if change.chance < NAMED_CHANCE or change.odds[Cause.REFERENCES] > 0.5:
            continue
        if any(abs(day - event.day) <= SAME_STEP_DAYS and _explains(event.change, change) for event in events):
            continue
        if (yaw := _yaw_misalignment(change, history, days_of(events, Change.YAW))) is not None:
            named.append(yaw)
        elif change.weeks <= LONGEST_STEP_WEEKS and all(abs(day - other) > SAME_STEP_DAYS for other in known_days):
            named.append(_step(day + change.weeks // 2 * WEEK_DAYS, change))
        elif change.weeks > LONGEST_STEP_WEEKS and change.odds[Cause.ANEMOMETER] >= CLEAR_ODDS:
            named.append(replace(_step(day, change), change=Change.SENSOR_DRIFT))
    return named


def _explains(work: Change, change: ChangePoint) -> bool:
    """Tells whether work of this kind can have made a change point near it."""
    if work is Change.REPAIR:
        return change.blades_odds > 0.5
    if work is Change.WASH:
        return change.points < 0 and change.odds[Cause.ANEMOMETER] < CLEAR_ODDS
    return work in TUNING and change.weeks <= LONGEST_STEP_WEEKS


def _step(day: int, change: ChangePoint) -> Event:
    anemometer, back = change.odds[[Cause.ANEMOMETER, Cause.STEP_BACK]].tolist()
    blades = change.blades_odds
    kind = Change.STEP_BACK if back >= 0.5 else Change.UNCLEAR_STEP
    if max(anemometer, blades) >= CLEAR_ODDS:
        kind = Change.SENSOR_STEP if anemometer > blades else Change.BLADE_STEP
    return RatioChange(day, kind, change.chance, anemometer, blades, back, change.points)


def _yaw_misalignment(change: ChangePoint, history: ResidualHistory, corrected_days: list[int]) -> Event | None:
    """Gives the largest lasting step of its vane against its references', in the first weeks of a loss of its own."""
    if change.odds[Cause.OWN_BLADES] <= 0.5 or change.own_points <= 0:
        return None
    weeks = history.weeks.number
    # A recorded correction turns the vane too, which shows in that week and the next.
    corrected = [(day + LAG_DAYS) // WEEK_DAYS + later for day in corrected_days for later in (0, 1)]
    steps_deg = history.vane_steps_deg * ~np.isin(weeks, corrected)
    turned_deg = steps_deg.cumsum()
    last_week = change.onset_week + min(change.weeks, 2 * VANE_WEEKS) + 1
    rows = np.flatnonzero((weeks >= change.onset_week - 2) & (weeks <= last_week))
    steps = {
        row: np.median(turned_deg[row : row + VANE_WEEKS]) - np.median(turned_deg[row - VANE_WEEKS : row])
        for row in rows[(rows >= VANE_WEEKS) & (rows + VANE_WEEKS // 2 < len(weeks))].tolist()
    }
    if not (large := [row for row, deg in steps.items() if abs(deg) >= LEAST_YAW_DEG]):
        return None
    row = max(large, key=lambda row: abs(steps_deg[row]))
    return AngleChange(int(weeks[row]) * WEEK_DAYS, Change.YAW_MISALIGNMENT, float(steps[row]))
