"""This module has the rule for each alert that a twin raises and clears. A new alert is one more `check_` function."""

from twin.assembly.parts import AlertCounts, TwinParts
from twin.base.events import TUNING, WORK_NAMES, Change, Event, RatioChange
from twin.base.intervals import Interval
from twin.base.units import DAY_US, iso_date
from twin.condition.estimate import POSSIBLE_CHANCE, SURE_CHANCE, Condition
from twin.condition.naming import SAME_STEP_DAYS
from twin.control.probing import needs_speed, too_slow
from twin.erosion.blade_state import BladeState
from twin.erosion.wear_rate import rests_on
from twin.outputs.findings import describe_event
from twin.outputs.verdict import BLADE_ALERT, BLIND_DAYS, LARGE_LOSS_PCT, is_suspect, why_blind

SENSOR_ALERT, COATING_ALERT = "anemometer_shift", "coating_life"
ALERT_DAYS = 30  # with data, and no real doubt between: longer than a spell of weather lasts
LARGE_ALERT_DAYS = 10  # a loss that is surely large waits only until its cause is weighed
# A step alerts once it has outlasted a spell of weather, if it is nearly as large as 2 % of wind.
SHIFT_WAIT_DAYS, LEAST_SHIFT_POINTS, SHIFT_ALERT_DAYS = 14, 5.0, 30
LEAST_SHIFT_ODDS = 0.25  # for the anemometer, below which a step is only listed among the findings
YAW_DAYS = 365  # for which a turned vane, or recorded work, may explain a loss
# Recorded work may not have helped, so the data must show that. It then has a cause, and need not outlast the weather.
TUNED_SOUND_DAYS, TUNED_DAYS = 14, 60
# The coating alerts at even odds that it ends soon, or at these while its rate's interval spans more than this factor.
UNSURE_RATE_CHANCE, KNOWN_RATE_RANGE = 0.8, 10.0
FRESH_DAMAGE = 0.5  # a coating with less raises nothing
_CHECKS = (
    "Before a climb: dirt goes with heavy rain, misalignment shows in the vane's mean or a lidar, and a pitch error at "
    "the blades' zero marks. Then photograph the leading edges."
)


def check_blades(twin: TwinParts, condition: Condition, events: list[Event], today: int) -> None:
    """Raises the alert on the blades once a loss has been sure for long enough, and clears it likewise."""
    alerts, counts, loss = twin.alerts, twin.alert_counts, condition.cp_loss_pct
    is_sure, is_possible = condition.loss_chance > SURE_CHANCE, condition.loss_chance > POSSIBLE_CHANCE
    counts.was_suspect = is_suspect(condition, counts.was_suspect)
    counts.worn_days = counts.worn_days + is_sure if is_possible else 0
    counts.sound_days = counts.sound_days + 1 if loss.low <= 0 and not is_possible else 0
    needed_days = LARGE_ALERT_DAYS if loss.low > LARGE_LOSS_PCT else ALERT_DAYS
    if is_sure and counts.worn_days >= needed_days and BLADE_ALERT not in alerts.open:
        found = _behind(condition) if condition.behind_chance > POSSIBLE_CHANCE else _below_baseline(condition)
        yaw = _latest(events, today, YAW_DAYS, Change.YAW_MISALIGNMENT, Change.YAW)
        found += f" {describe_event(yaw) if yaw and yaw.change is Change.YAW_MISALIGNMENT else _CHECKS}"
        if (work := _latest(events, today, YAW_DAYS, Change.UPGRADE, Change.PITCH, Change.YAW)) is not None:
            found += f" If the loss came with {_dated(work)}, check that work first."
        alerts.raise_(today * DAY_US, BLADE_ALERT, found)
    elif BLADE_ALERT in alerts.open:
        work = _latest(events, today, TUNED_DAYS, *TUNING)
        if counts.sound_days >= (ALERT_DAYS if work is None else TUNED_SOUND_DAYS):
            after = "" if work is None else f" after {_dated(work)}"
            alerts.clear(today * DAY_US, BLADE_ALERT, f"The Cp loss is no longer evident{after}: {_spoken(loss)}.")


def check_anemometer(twin: TwinParts, condition: Condition, events: list[Event], today: int) -> None:
    """Raises an alert for each new step or drift that may be the anemometer's, and clears it after a month."""
    alerts, counts, time_us, gain = twin.alerts, twin.alert_counts, today * DAY_US, condition.anemometer_gain
    raised = alerts.open.get(SENSOR_ALERT)
    if gain is not None and raised is not None and time_us - raised.time_us >= SHIFT_ALERT_DAYS * DAY_US:
        alerts.clear(time_us, SENSOR_ALERT, f"The twin now allows for a gain of {gain.value:.3f}.")
    for event in events:
        if not isinstance(event, RatioChange) or event.day < counts.alerted_step_day - SAME_STEP_DAYS // 2:
            continue
        if event.change in (Change.BLADE_STEP, Change.STEP_BACK):
            if SENSOR_ALERT in alerts.open:
                alerts.clear(time_us, SENSOR_ALERT, describe_event(event))
            continue
        is_due = counts.alerted_step_day + SHIFT_WAIT_DAYS < event.day <= today - SHIFT_WAIT_DAYS
        if is_due and abs(event.points) >= LEAST_SHIFT_POINTS and event.anemometer_odds >= LEAST_SHIFT_ODDS:
            # A drift's onset is dated anew each week, and is still the same drift.
            counts.alerted_step_day = today if event.change is Change.SENSOR_DRIFT else event.day
            alerts.raise_(time_us, SENSOR_ALERT, describe_event(event))


def check_icing(twin: TwinParts, time_us: int) -> None:
    """Keeps the alert on ice in step with the compiled loop's icing flag."""
    if (ice := twin.memory.screening.ice).on:
        message = (
            f"Near freezing, the rotor has needed about {100 * ice.deficit:.0f} % more wind than usual "
            "for three hours. Ice is likely: mind ice throw. Learning is paused."
        )
        twin.alerts.raise_(time_us, "icing", message)
    else:
        twin.alerts.clear(time_us, "icing", "The deficit has gone, or the air has warmed. Learning resumes.")


def check_learning(twin: TwinParts, time_us: int) -> None:
    """Raises an alert while the learner gets no data. A turbine that never had a wind speed is so by choice."""
    days = twin.monitor.carried.days_without_data
    if days == 0:
        twin.alerts.clear(time_us, "not_learning", "The twin is learning again.")
    if days >= BLIND_DAYS and twin.memory.ledger.wind_samples > 0 and (reason := why_blind(twin)):
        twin.alerts.raise_(time_us, "not_learning", f"{reason} Meanwhile, wear would go unseen.")


def check_active_learner(twin: TwinParts, time_us: int) -> None:
    """Raises an alert while the samples are too slow for an active learner, or lack the rotor's speed."""
    ledger, method = twin.memory.ledger, twin.options.learning.method
    lacks_speed = ledger.last_time_us >= 0 and not ledger.logs_speed
    if reason := needs_speed(method) if lacks_speed else too_slow(method, ledger.interval_s):
        twin.alerts.raise_(time_us, "learner_refused", reason)
    else:
        twin.alerts.clear(time_us, "learner_refused", "Samples now come fast enough, with a rotor speed.")


def check_coating(twin: TwinParts, state: BladeState, time_us: int) -> None:
    """Raises an alert when the coating will probably start to erode within a year, and clears it at half the odds."""
    (years, low, high), (factor, evidence) = state.life_years, state.rate
    chance = 0.5 if factor.high / factor.low < KNOWN_RATE_RANGE else UNSURE_RATE_CHANCE
    if state.ends_soon_chance > chance and state.tip_damage.value > FRESH_DAMAGE:
        when = f"should start to erode in {years:.1f} years ({low:.1f} to {high:.1f})"
        if years == 0 or not evidence:
            when = "has started to erode" if high == 0 and evidence else "has probably started to erode, or soon will,"
        action = "Inspect it, and record what you find."
        if "inspections" in evidence:
            action = "`bladetwin plan` says when to inspect it again, and when a repair pays."
        message = f"The coating {when} at the tips. That rests on {rests_on(evidence)}. {action}"
        twin.alerts.raise_(time_us, COATING_ALERT, message)
    elif state.ends_soon_chance < chance / 2:
        left = (
            f"now has {years:.1f} years left ({low:.1f} to {high:.1f})" if evidence else "is no longer likely to be due"
        )
        twin.alerts.clear(time_us, COATING_ALERT, f"The coating {left}.")


def clear_after_work(twin: TwinParts, work: Event, time_us: int) -> None:
    """Clears the alerts that work has dealt with. Only a repair is sure to have dealt with a loss."""
    when = f"was recorded for {iso_date(work.day)}."
    if work.change is Change.REPAIR:
        twin.alert_counts = AlertCounts(alerted_step_day=twin.alert_counts.alerted_step_day)
        twin.alerts.clear(time_us, BLADE_ALERT, f"Work on the blades {when}")
        twin.alerts.clear(time_us, COATING_ALERT, "A repair was recorded, and the damage starts from zero.")
    elif work.change is Change.ANEMOMETER:
        twin.alerts.clear(time_us, SENSOR_ALERT, f"Work on the anemometer {when}")
    elif work.change is not Change.WASH and abs(work.day - twin.alert_counts.alerted_step_day) <= SAME_STEP_DAYS:
        twin.alerts.clear(time_us, SENSOR_ALERT, f"The step came with {_dated(work)}.")


def _latest(events: list[Event], today: int, within_days: int, *changes: Change) -> Event | None:
    return max(
        (each for each in events if each.change in changes and 0 <= today - each.day < within_days), default=None
    )


def _dated(work: Event) -> str:
    return f"the {WORK_NAMES[work.change]} of {iso_date(work.day)}"


def _spoken(loss_pct: Interval) -> str:
    return f"{loss_pct.value:z.1f} % (95 % interval {loss_pct.low:z.1f} to {loss_pct.high:z.1f} %)"


def _behind(condition: Condition) -> str:
    comparison = condition.comparison
    assert comparison is not None
    # Unless its own anemometer confirms the loss, the neighbours may as well have gained.
    theirs = "" if condition.cp_loss_pct.low > 0 else " So would work on those neighbours: if they had any, record it."
    since = "" if comparison.since_day is None else f" since {iso_date(comparison.since_day)}"
    return (
        f"Against its neighbours ({', '.join(condition.references)}), the rotor's Cp has fallen by "
        f"{_spoken(comparison.recent_pct or comparison.vs_farm_pct)}{since}. In all it is below its baseline by "
        f"{_spoken(condition.cp_loss_pct)}. Dirt, yaw misalignment, a pitch error or a new obstacle upwind would look "
        f"the same.{theirs}"
    )


def _below_baseline(condition: Condition) -> str:
    comparison = condition.comparison
    against = "" if comparison is None else f" Against its neighbours the loss is {_spoken(comparison.vs_farm_pct)}."
    return (
        f"The rotor's Cp is below its baseline by {_spoken(condition.cp_loss_pct)}.{against} Dirt, yaw misalignment, "
        "a pitch error or an anemometer that reads high would look the same."
    )
