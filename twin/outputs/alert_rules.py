"""When the condition raises and clears the alerts on the blades and on the anemometer."""

from dataclasses import dataclass

from twin.base.alerts import AlertBook
from twin.base.events import STEPS, Change, Event
from twin.base.intervals import Interval
from twin.base.units import DAY_US, iso_date
from twin.condition.estimate import Condition
from twin.condition.naming import SAME_STEP_DAYS
from twin.outputs.findings import describe_event

BLADE_ALERT, SENSOR_ALERT = "blade_degradation", "anemometer_shift"
ALERT_DAYS = 30  # with data, and no real doubt between: longer than a spell of weather lasts
# No spell of weather passes for so large a loss, so one that is surely larger waits only until its cause is weighed.
LARGE_LOSS_PCT, LARGE_ALERT_DAYS = 5.0, 10
# That the loss is notable, in all or against the farm. It is sure when its whole 95 % interval is.
LIKELY_CHANCE, POSSIBLE_CHANCE, SURE_CHANCE = 0.65, 0.85, 0.975
# A step is told of once it has outlasted a spell of weather, if it is nearly as large as 2 % of wind.
SHIFT_WAIT_DAYS, LEAST_SHIFT_POINTS, SHIFT_ALERT_DAYS = 14, 5.0, 30
LEAST_SHIFT_ODDS = 0.25  # for the anemometer, below which a step is only listed among the findings
YAW_DAYS = 365  # for which a turned vane may explain a loss
_CHECKS = (
    "Before a climb: dirt goes with heavy rain, misalignment shows in the vane's mean or a lidar, and a pitch error at "
    "the blades' zero marks. Then photograph the leading edges."
)


@dataclass
class AlertRules:
    """The counts that the rules carry from day to day."""

    worn_days: int = 0
    sound_days: int = 0
    told_step_day: int = -1
    was_suspect: bool = False  # and its chance has not fallen far since

    def acknowledge(self, alerts: AlertBook, event: Event, time_us: int) -> None:
        when = f"was recorded for {iso_date(event.day)}."
        if event.change is Change.REPAIR:
            self.worn_days, self.sound_days, self.was_suspect = 0, 0, False
            alerts.clear(time_us, BLADE_ALERT, f"Work on the blades {when}")
        else:
            alerts.clear(time_us, SENSOR_ALERT, f"Work on the anemometer {when}")

    def is_suspect(self, condition: Condition) -> bool:
        """Tells whether a loss is possible. It then stays so while it is likely, or the verdict would flicker."""
        loss, least_chance = condition.cp_loss_pct, LIKELY_CHANCE if self.was_suspect else POSSIBLE_CHANCE
        return loss.low > 0 or loss.value > LARGE_LOSS_PCT or condition.loss_chance >= least_chance

    def watch_blades(self, alerts: AlertBook, condition: Condition, events: list[Event], today: int) -> None:
        loss, chance = condition.cp_loss_pct, condition.loss_chance
        is_sure, is_possible = chance > SURE_CHANCE, chance > POSSIBLE_CHANCE
        self.was_suspect = self.is_suspect(condition)
        self.worn_days = self.worn_days + is_sure if is_possible else 0
        self.sound_days = self.sound_days + 1 if loss.low <= 0 and not is_possible else 0
        needed_days = LARGE_ALERT_DAYS if loss.low > LARGE_LOSS_PCT else ALERT_DAYS
        if is_sure and self.worn_days >= needed_days and BLADE_ALERT not in alerts.open:
            found = _behind(condition) if condition.behind_chance > POSSIBLE_CHANCE else _below_baseline(condition)
            yaws = [e for e in events if e.change is Change.YAW_MISALIGNMENT and today - e.day < YAW_DAYS]
            alerts.raise_(today * DAY_US, BLADE_ALERT, f"{found} {describe_event(yaws[-1]) if yaws else _CHECKS}")
        elif self.sound_days >= ALERT_DAYS and BLADE_ALERT in alerts.open:
            alerts.clear(today * DAY_US, BLADE_ALERT, f"The Cp loss is no longer evident: {_spoken(loss)}.")

    def watch_anemometer(self, alerts: AlertBook, condition: Condition, events: list[Event], today: int) -> None:
        raised, time_us, gain = alerts.open.get(SENSOR_ALERT), today * DAY_US, condition.anemometer_gain
        if gain is not None and raised is not None and time_us - raised.time_us >= SHIFT_ALERT_DAYS * DAY_US:
            alerts.clear(time_us, SENSOR_ALERT, f"The twin now allows for a gain of {gain.value:.3f}.")
        for event in events:
            is_step = event.change in (*STEPS, Change.SENSOR_DRIFT) and len(event.size) > 0
            if not is_step or event.day < self.told_step_day - SAME_STEP_DAYS // 2:
                continue
            if event.change in (Change.BLADE_STEP, Change.STEP_BACK):
                if SENSOR_ALERT in alerts.open:
                    alerts.clear(time_us, SENSOR_ALERT, describe_event(event))
                continue
            _, anemometer_odds, _, _, points = event.size
            is_due = self.told_step_day + SHIFT_WAIT_DAYS < event.day <= today - SHIFT_WAIT_DAYS
            if is_due and abs(points) >= LEAST_SHIFT_POINTS and anemometer_odds >= LEAST_SHIFT_ODDS:
                # A drift's onset is dated anew each week, and is still the same drift.
                self.told_step_day = today if event.change is Change.SENSOR_DRIFT else event.day
                alerts.raise_(time_us, SENSOR_ALERT, describe_event(event))


def _spoken(loss_pct: Interval) -> str:
    return f"{loss_pct.value:z.1f} % (95 % interval {loss_pct.low:z.1f} to {loss_pct.high:z.1f} %)"


def _behind(condition: Condition) -> str:
    comparison = condition.comparison
    assert comparison is not None
    since = "" if comparison.since_day is None else f" since {iso_date(comparison.since_day)}"
    return (
        f"Against its neighbours ({', '.join(condition.references)}), the rotor's Cp has fallen by "
        f"{_spoken(comparison.recent_pct or comparison.vs_farm_pct)}{since}. In all it is below its baseline by "
        f"{_spoken(condition.cp_loss_pct)}. Dirt, yaw misalignment, a pitch error or a new obstacle upwind would look "
        "the same."
    )


def _below_baseline(condition: Condition) -> str:
    comparison = condition.comparison
    against = "" if comparison is None else f" Against its neighbours the loss is {_spoken(comparison.vs_farm_pct)}."
    return (
        f"The rotor's Cp is below its baseline by {_spoken(condition.cp_loss_pct)}.{against} Dirt, yaw misalignment, "
        "a pitch error or an anemometer that reads high would look the same."
    )
