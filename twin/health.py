"""The slow side of the twin: once a day, judge the blades, move the set-point, and alert."""

from dataclasses import dataclass

from twin.alerts import AlertBook
from twin.arrays import Floats
from twin.learning.assessment import Assessment, Interval, assessor_for
from twin.learning.evidence import Change, Day, Event
from twin.learning.excitation import Estimate
from twin.learning.passive import PassiveLearner
from twin.turbine import Turbine
from twin.units import DAY_US, iso_date

ALERT_LOSS_PCT = 1.0  # the whole 95 % interval must lie above this
ALERT_DAYS = 21  # with data, in a row: long enough to find a step, and to review its cause twice
SHIFT_ALERT_DAYS = 30
REPAIR_WATCH_DAYS = 60
SETPOINT_DEADBAND, SETPOINT_SLEW_PER_DAY = 0.07, 0.1

_STEP_MESSAGES = {
    Change.SENSOR_STEP: "The anemometer's reading stepped around {date}; its gain is now {gain:.3f}. The step is "
    "even across the operating range, which points away from the blades. Check the sensor, and record any work on it.",
    Change.UNCLEAR_STEP: "Measured wind stepped against power around {date}. The data cannot tell whether the "
    "anemometer or the blades changed. Check both, and record any work on either.",
}


@dataclass
class Verdicts:
    """What is carried from day to day, besides the learner."""

    tsr: float  # the set-point, on the rotor table's scale
    worn_days: int = 0
    sound_days: int = 0
    repair_gain_pct: Interval | None = None
    excited: Estimate | None = None  # the excitation learner's α, which then stands in for the passive one


class Health:
    def __init__(self, turbine: Turbine, baseline_days: int, alerts: AlertBook) -> None:
        self.learner = PassiveLearner(baseline_days)
        self.verdicts = Verdicts(turbine.table.clean.tsr_opt)
        self.assessment: Assessment | None = None  # None until the baseline is complete
        self._assessor, self._alerts = assessor_for(turbine), alerts

    def close_day(self, evidence: Day | None, today: int, exposure_s: Floats) -> None:
        step = self.learner.close_day(evidence, today)
        self.reassess(today, exposure_s)
        if self.assessment is None:
            return
        if self.assessment.anemometer_gain is not None:
            self._watch_anemometer(step, self.assessment.anemometer_gain.value, today * DAY_US)
        if evidence is not None or self.verdicts.excited is not None:
            self._watch_blades(self.assessment.cp_loss_pct, today * DAY_US)
        change = self.assessment.safe_tsr - self.verdicts.tsr
        if abs(change) > SETPOINT_DEADBAND or self.assessment.safe_tsr == self._assessor.clean_tsr:
            self.verdicts.tsr += min(max(change, -SETPOINT_SLEW_PER_DAY), SETPOINT_SLEW_PER_DAY)

    def reassess(self, today: int, exposure_s: Floats) -> None:
        belief = self.learner.belief(today)
        self.assessment = None if belief is None else self._assessor.assess(belief, exposure_s)
        if self.verdicts.excited is not None:
            gain = self.assessment.anemometer_gain if self.assessment else None
            self.assessment = self._assessor.assess_on_path(*self.verdicts.excited, exposure_s, gain)
        repair_day = self.last_repair_day(today)
        if belief is not None and repair_day is not None and today - repair_day <= REPAIR_WATCH_DAYS:
            self.verdicts.repair_gain_pct = self._assessor.repair_gain_pct(belief)

    def last_repair_day(self, today: int) -> int | None:
        """The latest repair since the baseline."""
        since = today + 1 if self.learner.filter is None else self.learner.filter.baseline_end_day
        repairs = [event.day for event in self.learner.events if event.change is Change.REPAIR]
        return max((day for day in repairs if since <= day <= today), default=None)

    def acknowledge(self, event: Event, time_us: int) -> None:
        """A recorded event has taken effect."""
        message = f"Work on the {'blades' if event.change is Change.REPAIR else 'anemometer'} was recorded for "
        message += f"{iso_date(event.day)}."
        if event.change is Change.REPAIR:
            self.verdicts = Verdicts(self._assessor.clean_tsr)
            self._alerts.clear(time_us, "blade_degradation", message)
        else:
            self._alerts.clear(time_us, "anemometer_shift", message)

    def _watch_blades(self, loss_pct: Interval, time_us: int) -> None:
        verdicts = self.verdicts
        verdicts.worn_days = verdicts.worn_days + 1 if loss_pct.low > ALERT_LOSS_PCT else 0
        verdicts.sound_days = verdicts.sound_days + 1 if loss_pct.low <= 0 else 0
        loss = f"{loss_pct.value:.1f} % (95 % interval {loss_pct.low:.1f} to {loss_pct.high:.1f} %)"
        if verdicts.worn_days >= ALERT_DAYS:
            message = f"The rotor's Cp is below its baseline by {loss}. Inspect the leading edges for wear or dirt."
            self._alerts.raise_(time_us, "blade_degradation", message)
        elif verdicts.sound_days >= ALERT_DAYS:
            self._alerts.clear(time_us, "blade_degradation", f"The Cp loss is no longer evident: {loss}.")

    def _watch_anemometer(self, step: Event | None, gain: float, time_us: int) -> None:
        raised = self._alerts.open.get("anemometer_shift")
        if raised is not None and time_us - raised.time_us >= SHIFT_ALERT_DAYS * DAY_US:
            self._alerts.clear(time_us, "anemometer_shift", f"The twin now allows for a gain of {gain:.3f}.")
        elif step is not None and step.change is Change.BLADE_STEP:
            message = (
                f"More data shows that the step around {iso_date(step.day)} has the shape of a change in the blades."
            )
            self._alerts.clear(time_us, "anemometer_shift", message)
        elif step is not None:
            message = _STEP_MESSAGES[step.change].format(date=iso_date(step.day), gain=gain)
            self._alerts.raise_(time_us, "anemometer_shift", message)
