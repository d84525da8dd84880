"""This module gives the one word for a turbine's blades, and the reason where the twin cannot know."""

from bisect import bisect_left
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from twin.assembly.parts import TwinParts
from twin.base.units import DAY_US, iso_date, spoken_date
from twin.condition.estimate import LIKELY_CHANCE, POSSIBLE_CHANCE, Condition
from twin.condition.learner import LATELY_DAYS
from twin.control.excitation import USEFUL_SD
from twin.stream.blocks import BlockStatus
from twin.stream.sensor_faults import SensorFault

BLADE_ALERT = "blade_degradation"
LARGE_LOSS_PCT = 5.0  # no spell of weather passes for so large a loss
BLIND_DAYS = 14  # longer than a calm, or a frost
# Weather lasts days, so it takes weeks of data to say that nothing changed, and a week to say that something may have.
ENOUGH_DAYS, LEAST_DAYS = 21, 7
FEW_BLOCKS = 100

_ANEMOMETER = "Check the anemometer."
_REASONS = {
    BlockStatus.NOT_STEADY: "as the turbine has been stopped or curtailed.",
    BlockStatus.NO_WIND_SPEED: f"for lack of wind speed data. {_ANEMOMETER}",
    BlockStatus.DEAD_SENSOR: f"for lack of wind speed data: it reads next to nothing. {_ANEMOMETER}",
    BlockStatus.FROZEN_SENSOR: f"for lack of wind speed data: it is frozen at one value. {_ANEMOMETER}",
    BlockStatus.NO_PITCH: "as the turbine has run near rated power, where the pitch must be logged.",
    BlockStatus.ESM_OR_PROBE: "as the rotor has been under the erosion-safe mode or a probe.",
    BlockStatus.TRIAL: "as the rotor has been at a set-point on trial.",
    BlockStatus.OUTSIDE_RANGE: "as the wind has been too light or too strong.",
    BlockStatus.UNUSUAL_SPEED: "as the rotor has run at an unusual speed. Check for a noise mode.",
    BlockStatus.UNUSUAL_PITCH: "as the blades have run at an unusual pitch. Check for derating.",
    BlockStatus.DERATED: "as the turbine has been derated.",
    BlockStatus.ICING: "as the blades seem to be iced.",
    BlockStatus.OUTLIER: f"as the wind and the power do not fit together. {_ANEMOMETER}",
    BlockStatus.STRAIGHT_LINE: "as the data is gaps that were filled with straight lines.",
    BlockStatus.LEARNED: "as the controller's pitch or speed keeps changing, or each day has too little data.",
}


class Verdict(StrEnum):
    """The verdict is the word that says how the blades stand against their baseline."""

    BASELINE = "baseline"
    TOO_EARLY = "too_early"
    BLIND = "blind"
    NO_CHANGE = "no_change"
    POSSIBLE = "possible"
    WORSE = "worse"
    BETTER = "better"


class Standing(NamedTuple):
    """A standing is a verdict with the sentences that explain it."""

    verdict: Verdict
    note: str


class Coverage(NamedTuple):
    """The coverage says how much data the learner has had, as of one moment."""

    today: int
    why_blind: str | None
    baseline_end_day: int | None
    days: int  # with data: those of an unfinished baseline, or else the recent ones since it or a repair
    is_repaired: bool


def coverage_of(twin: TwinParts) -> Coverage:
    monitor, learner, today = twin.monitor, twin.monitor.learner, twin.today
    end_day, repair_day, valid_days = learner.baseline_end_day, monitor.last_repair_day(today), learner.known.valid_days
    if end_day is None:
        days = len(learner.baseline_so_far(today))
    else:
        days = len(valid_days) - bisect_left(valid_days, max(repair_day or end_day, today - LATELY_DAYS))
    return Coverage(today, why_blind(twin) if today >= 0 else None, end_day, days, repair_day is not None)


def verdict_of(twin: TwinParts, coverage: Coverage) -> Standing:
    """Gives the verdict with its note."""
    monitor, alerted = twin.monitor, BLADE_ALERT in twin.alerts.open
    condition, carried, days = monitor.condition, monitor.carried, coverage.days
    if carried.is_by_excitation and carried.by_excitation is not None:
        note, days = "Changes count from the clean rotor's model, by the excitation learner.", ENOUGH_DAYS
        if carried.by_excitation.sd > USEFUL_SD:
            return Standing(Verdict.TOO_EARLY, f"Too early to tell a clean blade from a rough one. {note}")
    elif carried.by_seeker is not None and coverage.baseline_end_day is None:
        note = "there is no baseline yet, and the extremum seeker shows lost lift but hardly any drag."
        return Standing(Verdict.BASELINE, f"Too early to tell: {note}")
    elif coverage.today < 0:
        return Standing(Verdict.BASELINE, "There is no usable sample yet.")
    elif coverage.why_blind:
        return Standing(Verdict.BLIND, coverage.why_blind)
    elif coverage.baseline_end_day is not None:
        note = f"Changes count from the baseline, which ended {iso_date(coverage.baseline_end_day)}."
    else:
        condition = None  # without a baseline or an active learner's result, there is nothing to judge
    if condition is None:
        note = f"Too early to tell: the baseline takes {monitor.learner.baseline_days} days, and has data from {days}."
        return Standing(Verdict.BASELINE, note)
    loss, references = condition.cp_loss_pct, condition.references
    if condition.comparison is not None and len(references) == 1:
        note += f" Its only neighbour is {references[0]}, so that comparison cannot tell which of the two changed."
    if alerted and (loss.low > 0 or condition.loss_chance >= POSSIBLE_CHANCE):
        return Standing(Verdict.WORSE, note)
    if alerted or (days >= LEAST_DAYS and is_suspect(condition, twin.alert_counts.was_suspect)):
        return Standing(Verdict.POSSIBLE, note)
    if days < ENOUGH_DAYS:
        start = "the repair" if coverage.is_repaired else "the baseline"
        needed = f"Too early to tell: that takes {ENOUGH_DAYS} recent days of data after {start}, and it has {days}."
        return Standing(Verdict.TOO_EARLY, f"{needed} {note}")
    return Standing(Verdict.BETTER if loss.high < 0 else Verdict.NO_CHANGE, note)


def is_suspect(condition: Condition, was_suspect: bool) -> bool:
    """Tells whether a loss is possible. It then stays so while it is likely, or the verdict would flicker."""
    loss, least_chance = condition.cp_loss_pct, LIKELY_CHANCE if was_suspect else POSSIBLE_CHANCE
    return loss.low > 0 or loss.value > LARGE_LOSS_PCT or condition.loss_chance >= least_chance


def why_blind(twin: TwinParts) -> str | None:
    """Says why nothing has been learned lately, or gives None. Rows that were set aside count as time too."""
    ledger, sensors, days = twin.memory.ledger, twin.memory.sensors, twin.monitor.learner.known.valid_days
    if ledger.wind_samples == 0:
        return "The twin cannot learn without a measured wind speed."
    since_day = days[-1] + 1 if days else ledger.first_time_us // DAY_US
    good_day, frozen_day = ledger.last_time_us // DAY_US, sensors.frozen_us // DAY_US
    metered_day = ledger.last_metered_us // DAY_US
    now_day = max(good_day, frozen_day, metered_day)
    if now_day - since_day < BLIND_DAYS:
        return None
    statuses = twin.memory.screening.status_counts - twin.monitor.statuses_when_valid
    if good_day - since_day < now_day - good_day:
        lacking = "as the rotor speed is missing. Check its sensor."
        reason = "as the logger is frozen. Check the logger." if frozen_day >= metered_day else lacking
    elif statuses.sum() < FEW_BLOCKS:
        reason = "as hardly any usable data has come."
    elif (status := _commonest(statuses)) is BlockStatus.FROZEN_SENSOR and sensors.seconds[
        SensorFault.FROZEN_ANEMOMETER
    ] == 0:
        reason = "as the power is frozen at one value. Check the meter, or whether the turbine is derated."
    else:
        reason = _REASONS[status]
    return f"Nothing has been learned since {spoken_date(since_day)}, {reason}"


def _commonest(statuses: np.ndarray) -> BlockStatus:
    """Gives the main status of these blocks. Every turbine stands still at times, so that counts for less."""
    return BlockStatus(
        int(np.where(np.arange(len(BlockStatus)) == BlockStatus.NOT_STEADY, statuses / 5, statuses).argmax())
    )
