"""This module opens a state of format 1. Its days become rows of format 2, which `format_2` takes from there."""

import numpy as np

from twin.assembly.parts import TwinParts
from twin.base.arrays import Floats
from twin.base.events import STEPS, Change, Event, Inspected, InspectionResult, days_of
from twin.base.units import DAY_US
from twin.erosion.maintenance import DayStart
from twin.residuals.signatures import POINTS, unit_points
from twin.residuals.wind_ratio import FADING_POWER, OFFSET_WIND
from twin.state import format_2 as column
from twin.state.format_2 import COLUMNS, REGIONS, Day, load_estimate, take_days
from twin.state.packing import Data, Fields, fill_record
from twin.state.schemas import SavedCoating
from twin.stream.screening import LOG_CENTRES

# Its columns. The signature was a quadratic in lift loss and drag rise, of five terms.
_COUNT, _RATIO, _SIGNATURE, _SECTOR = 0, 1, slice(3, 8), slice(9, 27)
_UNIT_TERMS = np.array([[0.3, 0, 0.09, 0, 0], [0, 1, 0, 0, 1]])  # at Heine's k1 = 1, and at k2 = 1
# Its states.
_MISFIT, _OFFSET, _DIRECTION = slice(10, 13), 13, slice(46, 64)
_LEAST_BLOCKS = 3
_ICE = {"icing": "on", "iced_today": "today", "deficit": "deficit"}
_DROPPED = ("evidence", "last_power_w", "repeats", "deficit_blocks")


def load_memory_and_model(twin: TwinParts, fields: Fields, daily: Data) -> None:
    """Loads the compiled loop's record, the condition and the learner's days."""
    warm, cold = fields["screening", "evidence"]
    _load_memory(twin, fields)
    load_estimate(twin, daily)
    stored, monitor = daily["learner"], twin.monitor
    days = [(day, np.array(regions), np.array(means)) for day, regions, means in stored["days"]]
    days += _open_day(twin.today, warm + cold * (not twin.memory.screening.ice.today))
    baseline = converted = [_day(twin, *day) for day in days]
    events = [_event(twin, day, Change(change), size) for day, change, size in stored["events"]]
    end_day, has_first_day = None, True
    if "filter" in stored:
        end_day, old = stored["filter"]["baseline_end_day"], stored["checkpoint"]
        if has_first_day := old["day"] < days[0][0] < end_day and not any(old["mean"]):
            baseline = [day for day in converted if day.day < end_day]
        else:
            baseline = [
                _day(twin, day, regions, _as_if_clean(regions, means, old["mean"])) for day, regions, means in days
            ]
    take_days(twin, converted, events, end_day, has_first_day)
    if baseline:
        monitor.plain.bridge_from(
            twin.today, _region_means(baseline), [day.rows[:, : column.RATIO + 1] for day in converted]
        )
    if monitor.condition is None:
        monitor.plain.loss_pct = None
    else:
        monitor.condition = monitor.condition._replace(worse_chance=float(monitor.condition.cp_loss_pct.low > 0))
    monitor.statuses_when_valid = twin.memory.screening.status_counts.copy()
    twin.alert_counts.alerted_step_day = max(days_of(events, *STEPS), default=-1)


def with_the_tip(fields: Fields, daily: Data) -> tuple[Fields, SavedCoating]:
    """Gives the record's fields and the coating's past, with the damage extrapolated to the tip.

    Format 1's damage ended at 95 % of the radius, and it knew only its recent days.
    """

    def extended(sums: Floats) -> Floats:
        return np.append(sums, sums[-1] * (sums[-1] / sums[-2] if sums[-2] else 0))

    first_day, last_day = (int(fields["ledger", name]) / DAY_US for name in ("first_time_us", "last_time_us"))
    known_s_a_day = float(fields["account", "rain_known_s"]) / max(last_day - first_day, 1)
    sums = {int(first_day): [0.0] * 4} | dict(daily["dawn_damage"]) if daily["dawn_damage"] else {}
    day_starts = [
        (day, DayStart(extended(np.array(each)).tolist(), known_s_a_day * max(day - first_day, 0)))
        for day, each in sorted(sums.items())
    ]
    account = {("account", name): extended(fields["account", name]) for name in ("damage", "damage_at_repair")}
    return fields | account, SavedCoating(day_starts)


def _load_memory(twin: TwinParts, fields: Fields) -> None:
    memory, kept = twin.memory.record, dict(fields)
    for name in _DROPPED:
        del kept["screening", name]
    del kept["block", "unlogged_temperature_s"]
    for old, new in _ICE.items():
        kept["screening", "ice", new] = kept.pop(("screening", old))
    fill_record(memory, kept)
    memory["block"]["pressure_pa"] = np.nan
    memory["ledger"]["logs_speed"] = twin.last_time_us >= 0  # it took no sample without one


def _open_day(today: int, sums: Floats) -> list[tuple[int, np.ndarray, Floats]]:
    regions = np.flatnonzero(sums[:, _COUNT] >= _LEAST_BLOCKS)
    means = sums[regions] / sums[regions, _COUNT, None]
    means[:, _COUNT] = sums[regions, _COUNT]
    return [(today, regions, means)] if len(regions) else []


def _day(twin: TwinParts, day: int, regions: np.ndarray, means: Floats) -> Day:
    """Gives a day as format 2 had it. Format 1 kept no temperature, pressure or hour, so the air is unknown."""
    rows, wind = np.zeros((len(regions), COLUMNS), np.float32), np.exp(LOG_CENTRES[regions])
    rows[:, column.REGION], rows[:, column.COUNT] = regions, means[:, _COUNT]
    rows[:, column.RATIO] = POINTS * means[:, _RATIO]
    rows[:, [column.LIFT, column.DRAG]] = (
        POINTS * means[:, _SIGNATURE] @ _UNIT_TERMS.T / unit_points(twin.turbine.table)
    )
    rows[:, column.EVEN] = rows[:, column.THIN_AIR] = np.interp(wind**3, FADING_POWER, (1, 0))
    rows[:, column.OFFSET] = OFFSET_WIND / wind
    rows[:, [column.NO_TEMPERATURE, column.NO_PRESSURE]] = 1
    rows[:, column.SECTOR :] = means[:, _SECTOR]
    return Day(day, rows)


def _event(twin: TwinParts, day: int, change: Change, size: list[float]) -> Event:
    if change is Change.INSPECTION:
        return Inspected(day, change, InspectionResult.of(size))
    return Event(day, change)


def _as_if_clean(regions: np.ndarray, means: Floats, states: list[float]) -> Floats:
    """Gives a day's means with the ratios that it held to be clean, which stand in for its baseline's."""
    clean, mean = means.copy(), np.array(states)
    misfit = means[:, _SIGNATURE][:, :3] @ mean[_MISFIT]
    clean[:, _RATIO] = mean[_OFFSET + regions] + misfit + means[:, _SECTOR] @ mean[_DIRECTION]
    return clean


def _region_means(days: list[Day]) -> Floats:
    regions, counts, ratios = np.concatenate([day.rows for day in days])[:, : column.RATIO + 1].T
    total, count = (np.bincount(regions.astype(int), weights, REGIONS) for weights in (counts * ratios, counts))
    return np.where(count > 0, total / np.maximum(count, 1), np.nan)
