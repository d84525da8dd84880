"""This module opens a state of format 2, or of format 1 by way of it. Their learners had other models.

What they measured carries over: the recent days, the events, and the date of the baseline. Where the baseline's own
days are gone, what they concluded becomes one observation of today's model, so the loss still counts from there.
"""

from itertools import starmap
from typing import Any, NamedTuple

import numpy as np
from msgspec import Struct

from twin.assembly.parts import AlertCounts, TwinParts
from twin.base.arrays import Floats
from twin.base.events import Change, Event, Inspected, InspectionResult, RatioChange, days_of
from twin.base.intervals import Z_95, Interval
from twin.base.units import DAY_US
from twin.condition import active
from twin.condition import posterior as quantity
from twin.condition.estimate import Comparison, Condition, WeekOfConditions
from twin.condition.filtering import ExpectedChange, Inherited
from twin.condition.monitor import SinceRepair
from twin.condition.naming import NAMED_CHANCE
from twin.condition.rotor_response import Performance
from twin.control.setpoint import SetPoint
from twin.erosion.element_losses import ErodedRotor
from twin.erosion.growth import visbech_glide_loss_pct
from twin.erosion.observations import Exposure, InspectedErosion, Inspections, inspected_erosion
from twin.outputs.alert_rules import SENSOR_ALERT
from twin.outputs.verdict import BLADE_ALERT
from twin.residuals import wind_ratio
from twin.residuals.daily_record import WEEK_DAYS
from twin.residuals.history import Weeks
from twin.residuals.operating_curves import OperatingCurves
from twin.residuals.plain_ratio import PlainRatio
from twin.residuals.signatures import POINTS, points_of_loss
from twin.state.packing import Data, padded, unpack, unpack_array
from twin.state.schemas import unpack_alerts, unpack_events
from twin.stream.blocks import BlockStatus

# A day had a row for each region of the wind that it saw. All columns after COUNT are means over its blocks.
REGION, COUNT, RATIO, SCATTER, LIFT, DRAG, THIN_AIR, OFFSET, EVEN, STEEPNESS = range(10)
WARMTH, NO_TEMPERATURE, FREEZING, PRESSURE, NO_PRESSURE, NIGHT, MORNING, SECTOR = range(10, 18)
COLUMNS, REGIONS = SECTOR + wind_ratio.SECTORS, 11
_SAME_COLUMNS = {
    **{RATIO: wind_ratio.RATIO, LIFT: wind_ratio.LIFT, DRAG: wind_ratio.DRAG, THIN_AIR: wind_ratio.THIN_AIR},
    **{OFFSET: wind_ratio.OFFSET, EVEN: wind_ratio.EVEN, WARMTH: wind_ratio.WARMTH, FREEZING: wind_ratio.FREEZING},
    **{NO_TEMPERATURE: wind_ratio.NO_TEMPERATURE, NO_PRESSURE: wind_ratio.NO_PRESSURE},
    **{PRESSURE: wind_ratio.PRESSURE, NIGHT: wind_ratio.NIGHT, MORNING: wind_ratio.MORNING},
}
LEAST_SD_POINTS = 1.5  # of what is inherited. Format 1 was far surer than a lone turbine can be.


class Day(NamedTuple):
    """A day of format 2 has a row of means for each wind bin that it saw."""

    day: int
    rows: Floats


class _Observer(Struct):
    """This is format 2's `observer`, under its own keys."""

    habits: OperatingCurves
    fates_when_taught: np.ndarray
    plain: Data


def load_model(twin: TwinParts, daily: Data) -> None:
    """Loads what format 2 stored of the learner."""
    load_estimate(twin, daily)
    monitor, stored, observer = twin.monitor, daily["learner"], unpack(_Observer, daily["observer"])
    rows = np.split(unpack_array(stored["rows"]), np.cumsum([count for _, count in stored["days"]], dtype=int))
    days = [Day(day, part) for (day, _), part in zip(stored["days"], rows, strict=False)]
    checkpoint_day, end_day, bank = stored.get("checkpoint", (None, None, None))
    has_first_day = bank is None or not unpack_array(bank["days"]).any()
    take_days(twin, days, unpack_events(stored["events"]), end_day, has_first_day)

    monitor.curves, monitor.statuses_when_valid = observer.habits, padded(observer.fates_when_taught, len(BlockStatus))
    monitor.plain, inherited = unpack(PlainRatio, observer.plain), observer.plain["inherited"]
    if monitor.plain.baseline is None and inherited is not None:
        monitor.plain.bridge_from(twin.today, unpack_array(inherited), [day.rows[:, : RATIO + 1] for day in days])
    elif checkpoint_day is not None:
        monitor.plain.review(twin.today, 0, end_day, monitor.last_repair_day(twin.today) or end_day)


def load_estimate(twin: TwinParts, daily: Data) -> None:
    """Loads the condition, which stands until the next day ends, and the counts of the alert rules."""
    verdicts = {"is_by_excitation": daily["verdicts"]["excited"] is not None} | daily["verdicts"]
    twin.monitor.carried, twin.setpoint = unpack(SinceRepair, verdicts), unpack(SetPoint, verdicts)
    twin.alert_counts = unpack(AlertCounts, verdicts)
    twin.monitor.learner.known.noise = verdicts.get("noise") or daily["learner"].get("filter", {}).get("noise")
    twin.monitor.condition = daily["assessment"] and _condition(daily["assessment"])


def take_days(twin: TwinParts, days: list[Day], events: list[Event], end_day: int | None, has_first_day: bool) -> None:
    """Makes the learner's history of the days that were kept."""
    learner, condition = twin.monitor.learner, twin.condition
    known, history = learner.known, learner.known.history
    learner.events = [event for event in events if not isinstance(event, RatioChange) or event.chance >= NAMED_CHANCE]
    known.valid_days = [day.day for day in days]
    known.expected_changes = [_as_then_taken(twin, event) for event in events if isinstance(event, Inspected)]
    if end_day is not None:
        repairs = [day for day in days_of(events, Change.REPAIR) if day < end_day]
        known.first_day, known.baseline_end_day = max([days[0].day, *repairs]), end_day
    if condition is not None and end_day is not None and not has_first_day:
        known.inherited = _inherited(twin, condition, days[0].day)
    for week in sorted({day.day // WEEK_DAYS for day in days}):
        rows = _ratio_week([day for day in days if day.day // WEEK_DAYS == week])
        means = (part[-1:] for part in rows.to_date())
        history.weeks = history.weeks.joined(Weeks(np.array([week]), *means, *_no_pairs()))  # type: ignore[call-arg]
        history.ratio_products = history.ratio_products + rows.products()
    history.vane_steps_deg = np.zeros(len(history.weeks.number))


def take_farm(twin: TwinParts, references: list[str], history: list[list[float]], alerts: Data) -> None:
    """Adds what format 2 kept apart from a twin: the farm's estimate for each day, and its alerts.

    A row of that history has the day, the loss against the farm, and the loss in all.
    """
    rows, condition = [row for row in history if row[0] < twin.today], twin.condition
    own = [alert for alert in twin.alerts.history if alert.kind not in (BLADE_ALERT, SENSOR_ALERT)]
    of_farm = [alert for alert in unpack_alerts(alerts).history if alert.time_us <= twin.today * DAY_US]
    twin.alerts.history = sorted(own + of_farm)
    for kind in (BLADE_ALERT, SENSOR_ALERT):
        twin.alerts.open.pop(kind, None)
    latest = {alert.kind: alert for alert in of_farm}
    twin.alerts.open |= {kind: alert for kind, alert in latest.items() if alert.severity != "cleared"}
    if condition is None:
        return
    twin.monitor.condition = condition = condition._replace(references=tuple(references))
    if not rows or twin.monitor.carried.is_by_excitation:
        return
    vs_farm_pct, loss_pct = Interval(*rows[-1][1:4]), Interval(*rows[-1][4:7])
    twin.monitor.condition = condition = _with_loss(twin, condition, loss_pct, vs_farm_pct)
    twin.refresh()
    if (inherited := twin.monitor.learner.known.inherited) is not None:
        twin.monitor.learner.known.inherited = _inherited(twin, condition, inherited.first_day)


def peers(stored: list[Any], rotor: ErodedRotor) -> tuple[Inspections, ...]:
    """Gives the inspections of a saved twin's peers. Each had only its worst loss, which stands for the outer band."""

    def found(exposure: list[Any], loss_pct: float) -> InspectedErosion:
        classes = rotor.classes_with_glide_loss(visbech_glide_loss_pct(loss_pct, rotor.radius_r))
        result = InspectionResult(0.0, 0.0, loss_pct, loss_pct, (tuple(classes.tolist()),))
        return inspected_erosion(rotor, Exposure(*exposure), result)

    return tuple(Inspections(tuple(starmap(found, seen)), per_year) for seen, _, per_year, _ in stored if seen)


def _as_then_taken(twin: TwinParts, event: Inspected) -> ExpectedChange:
    """Gives an inspection as those learners took it: against the baseline, and trusted to 30 %."""
    lift, drag = twin.monitor.rotor.points_of(event.result.lift_loss, event.result.drag_rise)
    return ExpectedChange(event.day, event.change, lift + drag, 0.3 * abs(lift + drag), lift, 0.3 * abs(lift))


def _no_pairs() -> tuple[Floats, Floats]:
    empty = Weeks.empty()
    return np.zeros((1, *empty.pair.shape[1:]), np.float32), np.zeros((1, 0), np.float32)


def _ratio_week(days: list[Day]) -> wind_ratio.RatioWeek:
    old = np.zeros((WEEK_DAYS, REGIONS, COLUMNS))
    for day, rows in days:
        old[day % WEEK_DAYS, : len(rows)] = rows
    new = np.zeros((WEEK_DAYS, REGIONS, wind_ratio.COLUMNS))
    new[..., list(_SAME_COLUMNS.values())] = old[..., list(_SAME_COLUMNS)]
    new[..., wind_ratio.SECTOR] = old[..., SECTOR:]
    log_wind = np.log(wind_ratio.OFFSET_WIND / np.where(old[..., COUNT] > 0, old[..., OFFSET], np.nan))
    wind_ratio.put_wind_knots(new.reshape(-1, wind_ratio.COLUMNS), log_wind.ravel())
    return wind_ratio.RatioWeek(new, wind_ratio.bin_membership(log_wind) * old[:, None, :, COUNT])


def _points(twin: TwinParts, condition: Condition) -> dict[int, Any]:
    """Gives the intervals of the quantities that a stored condition tells of."""
    lift = [twin.monitor.rotor.points_of(1 - factor, 0.0)[0] for factor in condition.lift_factor]
    return {
        quantity.LOSS: points_of_loss(np.array(condition.cp_loss_pct)),
        quantity.LIFT: np.array(lift),
        quantity.GAIN: POINTS * np.log(condition.anemometer_gain or np.ones(3)),
    } | ({quantity.VS_FARM: points_of_loss(np.array(condition.comparison.vs_farm_pct))} if condition.comparison else {})


def _inherited(twin: TwinParts, condition: Condition, first_day: int) -> Inherited:
    intervals = _points(twin, condition)
    values, lows, highs = np.array(list(intervals.values())).T
    sds = np.maximum(np.abs(highs - lows) / (2 * Z_95), LEAST_SD_POINTS)
    return Inherited(first_day, twin.today, list(intervals), values, sds)


def _with_loss(twin: TwinParts, condition: Condition, loss_pct: Interval, vs_farm_pct: Interval) -> Condition:
    """Gives the condition whose lift, drag and energy go with the farm's estimate of the loss."""
    posterior, lift = active.nothing_known(WEEK_DAYS), _points(twin, condition)[quantity.LIFT]
    loss, vs_farm = (points_of_loss(np.array(each)) for each in (loss_pct, vs_farm_pct))
    for place, (value, low, high) in (
        *((quantity.LOSS, loss), (quantity.VS_FARM, vs_farm), (quantity.SHARED, loss - vs_farm[0])),
        *((quantity.LIFT, lift), (quantity.DRAG, loss - lift[0])),
    ):
        posterior.means[:, place], posterior.variances[:, place] = value, ((high - low) / (2 * Z_95)) ** 2 + 1e-6
    found = WeekOfConditions.of(posterior, twin.monitor.rotor).on(twin.today, condition.references, True, twin.today)
    comparison = found.comparison and Comparison(vs_farm_pct, *found.comparison[1:3])
    return found._replace(cp_loss_pct=loss_pct, comparison=comparison, anemometer_gain=condition.anemometer_gain)


def _condition(stored: Data) -> Condition:
    def intervals(*names: str) -> list[Any]:
        return [stored[name] and Interval(*stored[name]) for name in names]

    condition = Condition(*intervals("alpha", "cp_loss_pct", "lift_factor", "drag_factor", "anemometer_gain"))
    performance = Performance(*intervals(*Performance._fields))
    return condition._replace(worse_chance=stored.get("worse_chance", 0.0), stored_performance=performance)
