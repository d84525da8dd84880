"""This module decides when the active learners probe. That costs energy, so each runs in campaigns, with rests."""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from twin.base.compiled import clamp
from twin.base.intervals import Z_95, Interval
from twin.base.units import DAY_US, JOULES_PER_MWH
from twin.condition.active import BestLoad
from twin.condition.monitor import ConditionMonitor
from twin.control import excitation
from twin.control.excitation import USEFUL_SD, LockIn
from twin.control.options import LearningOptions
from twin.control.piesc import TSR_RANGE, Seeker
from twin.control.probing import Method, Probe
from twin.control.seeker import LEAST_CYCLES, Cycle, Peak, Slopes, steepness
from twin.physics.degradation import Degradation
from twin.physics.rotor_table import CURVE_TSR
from twin.physics.turbine import Turbine
from twin.stream.blocks import BLOCK_S, BLOCK_US

BUDGET_RATED_HOURS = 3.0  # about 0.07 % of a year's energy
REST_DAYS = {Method.EXCITATION: 90, Method.EXTREMUM_SEEKING: 180}
ENOUGH_SD = 0.02  # of α
JUDGED_CYCLES = 24  # after which it is clear what the budget will buy
# Of the set-point: from the first on the dither shrinks, and at the second what is left to gain is 0.01 %.
NEARLY_SD_TSR, ENOUGH_SD_TSR, USEFUL_SD_TSR = 0.12, 0.085, 0.4
COST_MARGIN = 1.2  # so that the budget holds under a controller that does worse than the table
STEP_TSR = 0.3  # in a cycle
GUST_SPREAD = 0.08  # of λ, which a rotor's inertia leaves in usual turbulence


class Stage(IntEnum):
    """A stage says that a campaign is probing, or why it has ended."""

    PROBING = 0
    SURE = 1
    SPENT = 2
    FUTILE = 3


_NOTES = {
    Stage.SURE: "It is sure enough, and rests.",
    Stage.SPENT: "Its budget is spent, and it rests.",
    Stage.FUTILE: "It has stopped: in this turbulence its budget cannot buy a useful answer.",
}


@dataclass(eq=False)
class Campaign:
    """A campaign starts and ends the probing. All its state is in these parts of the compiled loop's memory."""

    _turbine: Turbine
    _learning: LearningOptions
    _probe: Probe
    _lock_in: LockIn
    _seeker: Seeker
    _cycle: Cycle
    _slopes: Slopes

    def __post_init__(self) -> None:
        self._clean_tsr, self._method = self._turbine.table.clean.tsr_opt, self._learning.method
        self.restart()

    def restart(self, from_tsr: float | None = None) -> None:
        """Forgets what the active learners found. The seeker starts from this set-point, or from the clean one."""
        for part in (self._probe, self._lock_in, self._seeker, self._cycle, self._slopes):
            part.clear()
        self._seeker.centre = from_tsr or self._clean_tsr
        if self._method is not Method.PASSIVE:
            self._begin()

    def review(self, monitor: ConditionMonitor, time_us: int) -> bool:
        """Does the work of each ten minutes, and tells whether that gave the monitor another result."""
        carried = monitor.carried
        before = carried.by_excitation, carried.by_seeker
        if not self._probe.wanted:
            self._rest(monitor, time_us)
        elif self._method is Method.EXCITATION:
            self._excite(monitor, time_us)
        elif not self._learning.is_as_in_paper:
            self._seek(monitor, time_us)
        return before != (carried.by_excitation, carried.by_seeker)

    def summary(self, scale: float) -> dict[str, Any] | None:
        """Gives the campaign's part of the summary. `scale` takes a set-point to that of the advice."""
        if self._method is Method.PASSIVE:
            return None
        probe, peak = self._probe, self._peak()
        ends = None if peak is None else scale * (peak.tsr + Z_95 * peak.sd * np.array([0, -1, 1]))
        return {
            "stage": Stage(probe.stage).name.lower(),
            "spent_mwh": probe.spent_j / JOULES_PER_MWH,
            "budget_mwh": self._budget_j / JOULES_PER_MWH if self._method is Method.EXCITATION else None,
            "best_tsr": None if ends is None else Interval(*ends.tolist())._asdict(),
            "note": _NOTES.get(Stage(probe.stage)) or self._while_probing(),
        }

    def _while_probing(self) -> str:
        slopes, lock_in = self._slopes, self._lock_in
        unmoved = lock_in.cycles >= excitation.LEAST_CYCLES and excitation.signal(lock_in.record) is None
        if unmoved or (slopes.cycles >= LEAST_CYCLES and self._peak() is None):
            return "The rotor's speed does not answer the probe. Check that the controller applies it."
        calm = self._method is Method.EXCITATION and self._learning.is_as_in_paper
        return f"It probes in partial load{', and only in nearly steady wind' if calm else ''}."

    def _begin(self) -> None:
        learning, probe = self._learning, self._probe
        self._slopes.clear()
        self._lock_in.cycles = self._lock_in.answers = self._lock_in.scatter = 0
        probe.wanted, probe.stage, probe.spent_j, probe.dither = True, Stage.PROBING, 0.0, learning.dither
        probe.tsr = probe.resting_tsr = self._seeker.centre
        if self._method is Method.EXCITATION:
            probe.tsr *= excitation.PROBE_TSR_RATIO
            probe.cost_share = COST_MARGIN * self._excitation_cost(probe.tsr, probe.dither)
        else:
            probe.cost_share = self._curvature * (probe.dither / probe.tsr) ** 2 / 4
        self._cycle.next_tsr, self._cycle.next_dither = probe.tsr, probe.dither

    def _end(self, stage: Stage, time_us: int) -> None:
        probe = self._probe
        probe.wanted, probe.stage, probe.rested_loss_pct = False, stage, math.nan
        self._lock_in.rest_until_us = time_us + REST_DAYS[self._method] * DAY_US

    def _rest(self, monitor: ConditionMonitor, time_us: int) -> None:
        """Begins again after the rest. The seeker does so too when its old loss has left the present interval."""
        probe, loss_pct, has_changed = self._probe, monitor.cp_loss_pct, False
        is_seeker = self._method is Method.EXTREMUM_SEEKING
        if is_seeker and loss_pct is not None and monitor.learner.baseline_end_day is not None:
            if math.isnan(probe.rested_loss_pct):
                probe.rested_loss_pct = loss_pct.value
            has_changed = not loss_pct.low <= probe.rested_loss_pct <= loss_pct.high
        if has_changed or time_us >= self._lock_in.rest_until_us:
            monitor.carried.by_seeker = None
            self._begin()

    def _excite(self, monitor: ConditionMonitor, time_us: int) -> None:
        probe, lock_in, previous = self._probe, self._lock_in, monitor.carried.by_excitation
        found, is_first = excitation.estimate(lock_in.record), lock_in.rest_until_us == 0
        block_j = probe.cost_share * self._turbine.datasheet.rated_power_w * BLOCK_S
        sd = math.nan if found is None else found.sd
        if sd < ENOUGH_SD:
            self._end(Stage.SURE, time_us)
        elif probe.spent_j + block_j > self._budget_j:
            self._end(Stage.SPENT if sd <= USEFUL_SD else Stage.FUTILE, time_us)
        elif found and lock_in.cycles >= JUDGED_CYCLES and sd * math.sqrt(probe.spent_j / self._budget_j) > USEFUL_SD:
            self._end(Stage.FUTILE, time_us)
        if found is None:
            return
        found = found._replace(sd=math.hypot(found.sd, excitation.TABLE_SD))
        if previous is None or is_first or found.sd < previous.sd or probe.stage in (Stage.SURE, Stage.SPENT):
            monitor.carried.by_excitation = found

    def _seek(self, monitor: ConditionMonitor, time_us: int) -> None:
        cycle = self._cycle
        if not cycle.is_fresh:
            return
        self._slopes.add(cycle, self._turbine.datasheet.radius_m)
        cycle.is_fresh = False
        if (peak := self._peak()) is None:
            return
        wanted = clamp(peak.tsr, *(each * self._clean_tsr for each in TSR_RANGE))
        centre = clamp(wanted, self._seeker.centre - STEP_TSR, self._seeker.centre + STEP_TSR)
        self._seeker.centre = cycle.next_tsr = self._probe.resting_tsr = centre
        per_tsr = steepness(cycle.next_tsr, self._clean_tsr, self._curvature)
        # The sharper peak of worn blades is probed at the cost of a clean one, and is still easier to find.
        same_cost = math.sqrt(steepness(self._clean_tsr, self._clean_tsr, self._curvature) / per_tsr)
        cycle.next_dither = self._learning.dither * min(same_cost, max(peak.sd / NEARLY_SD_TSR, 0.5))
        self._probe.cost_share = per_tsr * (cycle.next_dither**2 / 4 + peak.sd**2 / 2)
        is_beyond = abs(peak.tsr - wanted) > 3 * peak.sd
        if is_sure := (peak.sd < ENOUGH_SD_TSR or is_beyond) and self._seeker.centre == wanted:
            self._end(Stage.SURE, time_us)
        # A scaled reference rotor does not know its own best load, and so learns nothing from this one.
        if peak.sd < USEFUL_SD_TSR and (is_sure or time_us % DAY_US < BLOCK_US) and not self._turbine.generic:
            monitor.carried.by_seeker = BestLoad(peak.log_load, 3 * peak.sd / peak.tsr)

    def _peak(self) -> Peak | None:
        return self._slopes.peak(self._clean_tsr, self._curvature)

    @property
    def _budget_j(self) -> float:
        if (budget_mwh := self._learning.budget_mwh) is not None:
            return budget_mwh * JOULES_PER_MWH
        return BUDGET_RATED_HOURS * 3600 * self._turbine.datasheet.rated_power_w

    @cached_property
    def _curvature(self) -> float:
        """The curvature of ln Cp over ln λ, across the span that gusts and the dither cover."""
        clean, span = self._turbine.table.clean, 0.12
        below, best, above = (math.log(clean.at(self._clean_tsr * math.exp(step))) for step in (-span, 0, span))
        return (2 * best - below - above) / span**2

    def _excitation_cost(self, tsr: float, dither: float) -> float:
        """Gives the share of the power that excitation costs, on the blades of the path that lose most.

        Their controller runs a little slow, too.
        """
        table = self._turbine.table
        curves = table.curves(*Degradation(table).path(excitation.ALPHAS))

        def mean_cp(centre: float, spread: float) -> np.ndarray:
            weights = np.exp(-((CURVE_TSR - centre) ** 2) / (2 * spread**2))
            return np.asarray(curves @ weights / weights.sum())

        gusts = GUST_SPREAD * tsr
        usual = mean_cp(0.98 * self._clean_tsr, gusts)
        return float((usual / mean_cp(0.98 * tsr, math.hypot(gusts, dither / 2**0.5))).max() - 1)
