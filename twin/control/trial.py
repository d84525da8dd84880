"""This module runs a toggle test, the trial, of the recommended set-point against the clean one.

Blocks of time come in pairs, in a seeded random order. A pair shares its weather and its anemometer's error, so the
difference within it is the gain, and the scatter between pairs gives the interval.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from twin.base.arrays import Floats, Record, Records, record_type
from twin.base.compiled import inlined
from twin.base.intervals import Z_95, Interval, interval_json
from twin.base.units import DAY_US, SECOND_US
from twin.physics.air import STANDARD_TEMPERATURE_K
from twin.physics.rotor_table import CpCurve
from twin.stream.blocks import BLOCK_US, BLOCKS_PER_DAY, BlockStatus
from twin.stream.daily_values import DailyValues
from twin.stream.machine import Machine
from twin.stream.reading import Reading

SETTLE_US = BLOCK_US
LEAST_PAIRS = 8
SPEED_MARGIN = 0.05  # inside the rotor's range of speeds, where the set-point has a say under both
NEW_CONTRAST = 0.04  # in the logarithm of the set-point: a recommendation that has moved so far starts a new trial
LEAST_CONTRAST, OBEYED_SHARE = 0.01, 0.5
POWER_SIGMAS = 0.84  # so that four trials in five tell the expected gain from none
LEAST_EXPECTED_PCT = 0.05
# Only the clean arm's blocks are screened for these, so they must not decide which blocks count.
_OFF_CURVE = BlockStatus.UNUSUAL_SPEED, BlockStatus.UNUSUAL_PITCH
_OFF_REFERENCE = BlockStatus.DERATED, BlockStatus.OUTLIER, BlockStatus.ICING
_USED = BlockStatus.LEARNED, BlockStatus.TRIAL, *_OFF_CURVE, *_OFF_REFERENCE

SCHEDULE = record_type(block_us=np.int64, seed=np.int64)  # no trial without a block


@dataclass(frozen=True)
class TrialOptions:
    """These set a trial's schedule, and the set-point to try."""

    block_minutes: int = 70
    seed: int = 0
    tsr_setpoint: float | None = None  # to try, in place of the recommended one


class Arms(NamedTuple):
    """The arms are the two set-points that a trial compares, with the gain that the twin expects."""

    clean_tsr: float
    tried_tsr: float
    expected_pct: float

    @classmethod
    def of(cls, daily: DailyValues, curve: CpCurve, clean_tsr: float) -> "Arms":
        """Gives today's arms. The curve and `clean_tsr` are on the rotor table's scale."""
        expected_pct = curve.gain_pct(clean_tsr * daily.tried_tsr / daily.clean_tsr, clean_tsr)
        return cls(daily.clean_tsr, daily.tried_tsr, expected_pct)


@inlined
def is_tried(schedule: Record, time_us: int) -> bool:
    """Tells whether the time is in the block of its pair that has the set-point on trial."""
    block = time_us // schedule["block_us"]
    mixed = (block // 2 + 7919 * schedule["seed"]) % 2**31
    for _ in range(3):  # a 31-bit hash, which neither Python's integers nor compiled ones overflow on
        mixed = ((mixed ^ (mixed >> 15)) * 1_597_334_677 + 12_345) % 2**31
    return bool((mixed >> 20 ^ block) & 1)


@inlined
def trial_tsr(schedule: Record, memory: Record, reading: Reading) -> float:
    """Gives the set-point for the next interval, which is the one that the advice can still change."""
    daily, time_us = memory.daily, reading.time_us
    if daily.tried_tsr != daily.clean_tsr and (is_tried(schedule, time_us) or is_tried(schedule, time_us - SETTLE_US)):
        memory.block.tried_s += reading.span_s
    is_next = is_tried(schedule, time_us + int(memory.ledger.interval_s * SECOND_US))
    return float(daily.tried_tsr if is_next else daily.clean_tsr)


@dataclass
class Trial:
    """A trial holds the weighted sums of the differences within its pairs of blocks."""

    first_day: int = -1
    last_day: int = -1
    pairs: int = 0
    # Over the pairs, with their weights: 1, the logarithm of the set-points' ratio, the tried one, the expected gain.
    means: Floats = field(default_factory=lambda: np.zeros(4))
    # Of the differences in ln Cp and ln λ: the sums of w·d, w², w²·d and w²·d².
    sums: Floats = field(default_factory=lambda: np.zeros((4, 2)))
    open_pair: int = -1
    open_sums: Floats = field(default_factory=lambda: np.zeros((2, 3)))  # [clean or tried, (count, ln Cp, ln λ)]

    def close_day(self, day: int, blocks: Records, machine: Machine, schedule: Record, arms: Arms) -> "Trial":
        """Adds a day's blocks. It gives this trial, or a new one if the recommended set-point has moved far."""
        contrast = math.log(arms.tried_tsr / arms.clean_tsr)
        trial = Trial() if self.pairs and abs(contrast - self.means[1] / self.means[0]) > NEW_CONTRAST else self
        trial.first_day = day if trial.first_day < 0 else trial.first_day
        trial.last_day = day
        start_us, block_us = day * DAY_US + BLOCK_US * np.arange(BLOCKS_PER_DAY), int(schedule["block_us"])
        slots = np.flatnonzero(_comparable(blocks, machine, arms) & (start_us % block_us >= SETTLE_US))
        for time_us, values in zip(start_us[slots].tolist(), _values(blocks[slots], machine), strict=True):
            if (pair := time_us // (2 * block_us)) != trial.open_pair:
                trial._close_pair(arms, contrast)
                trial.open_pair = pair
            trial.open_sums[int(is_tried(schedule, time_us))] += values
        return trial

    def summary(self, logs_speed: bool) -> dict[str, Any]:
        """Gives the measured gain, whether the turbine obeyed, and the days that a clear result still needs."""
        unknown = dict.fromkeys(("tsr_setpoint", "expected_gain_pct", "obeyed", "followed_share", "days_needed"))
        found: dict[str, Any] = unknown | {"gain_pct": interval_json(None), "pairs": self.pairs, "days": self._days}
        if self.pairs < LEAST_PAIRS:
            note = f"It has {self.pairs} of the {LEAST_PAIRS} pairs of blocks that it needs, in partial load."
            return found | {"note": note}
        contrast, tsr, expected_pct = (self.means[1:] / self.means[0]).tolist()
        (gain, speed), (gain_half, speed_half) = self._estimates()
        found |= {"tsr_setpoint": tsr, "expected_gain_pct": expected_pct}
        if is_real := abs(contrast) >= LEAST_CONTRAST:
            followed, margin = speed / contrast, speed_half / abs(contrast)
            if logs_speed and abs(followed - OBEYED_SHARE) > margin:
                found |= {"obeyed": followed > OBEYED_SHARE, "followed_share": followed}
        if found["obeyed"] is False:
            return found | {"note": f"The turbine did not obey: its speed made {100 * followed:z.0f} % of the change."}
        gain_pct = Interval(*(100 * math.expm1(gain + side * gain_half) for side in (0, -1, 1)))
        if gain_pct.low > 0 or gain_pct.high < 0:
            found["days_needed"] = 0
        elif expected_pct > LEAST_EXPECTED_PCT:
            enough = (100 * gain_half * (1 + POWER_SIGMAS / Z_95) / expected_pct) ** 2
            found["days_needed"] = max(math.ceil(self._days * (enough - 1)), 0)
        note = "The rotor's speed does not show whether the turbine obeyed."
        if found["obeyed"]:
            note = "The turbine obeyed."
        elif not is_real:
            note = "Both set-points are the clean one."
        return found | {"gain_pct": gain_pct._asdict(), "note": note}

    @property
    def _days(self) -> int:
        return self.last_day - self.first_day + 1 if self.first_day >= 0 else 0

    def _close_pair(self, arms: Arms, contrast: float) -> None:
        counts = self.open_sums[:, 0]
        if counts.all():
            clean, tried = self.open_sums[:, 1:] / counts[:, None]
            weight, apart = 1 / (1 / counts).sum(), tried - clean
            self.pairs += 1
            self.means += weight * np.array([1, contrast, arms.tried_tsr, arms.expected_pct])
            self.sums += np.array([weight * apart, weight**2 + 0 * apart, weight**2 * apart, (weight * apart) ** 2])
        self.open_sums = np.zeros((2, 3))

    def _estimates(self) -> tuple[list[float], list[float]]:
        """Gives the mean differences, and half their 95 % intervals."""
        weighted, squares, cross, both = self.sums
        mean = weighted / self.means[0]
        variance = np.maximum(both - 2 * mean * cross + mean**2 * squares, 0) / self.means[0] ** 2
        effective = max(self.means[0] ** 2 / squares[0], 2)
        return mean.tolist(), (stdtrit(effective - 1, 0.975) * np.sqrt(variance * effective / (effective - 1))).tolist()


def _comparable(blocks: Records, machine: Machine, arms: Arms) -> np.ndarray:
    """Tells which blocks count. They are chosen by the measured wind, which does not depend on the arm."""
    low_tsr, high_tsr = sorted((arms.clean_tsr, arms.tried_tsr))
    least_m_s = (1 + SPEED_MARGIN) * machine.min_speed_rad_s * machine.radius_m / low_tsr
    most_m_s = (1 - SPEED_MARGIN) * machine.rated_speed_rad_s * machine.radius_m / high_tsr
    tracking = (blocks["wind_m_s"] > least_m_s) & (blocks["wind_m_s"] < min(most_m_s, 0.9 * machine.rated_wind_m_s))
    return tracking & np.isin(blocks["status"], _USED) & (blocks["power"] > 0) & (blocks["speed_rad_s"] > 0)


def _values(blocks: Records, machine: Machine) -> Floats:
    """Gives each block's count of 1, and its logarithms of Cp and λ, but for constants."""
    pressure_pa = np.nan_to_num(blocks["pressure_pa"], nan=float(machine.usual_pressure_pa))
    density = pressure_pa / np.nan_to_num(blocks["temperature_k"], nan=STANDARD_TEMPERATURE_K)
    wind_m_s = blocks["wind_m_s"].astype(float)
    logs = np.log([blocks["power"] / (density * wind_m_s**3), blocks["speed_rad_s"] / wind_m_s])
    return np.column_stack([np.ones(len(blocks)), *logs])
