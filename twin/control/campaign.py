"""When the active learners probe. Probing costs energy, so each runs in campaigns and rests between them."""

import math
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from twin.assembly.kernel import Memory
from twin.base.alerts import AlertBook
from twin.base.intervals import Z_95, Interval
from twin.base.units import DAY_US, JOULES_PER_MWH
from twin.condition.monitor import Health
from twin.control import excitation
from twin.control.options import LearningOptions
from twin.control.piesc import TSR_RANGE
from twin.control.probing import Method, needs_speed, too_slow
from twin.control.seeker import LEAST_CYCLES, Top, steepness
from twin.physics.degradation import Degradation
from twin.physics.rotor_table import CURVE_TSR
from twin.physics.turbine import Turbine
from twin.stream.blocks import BLOCK_S, BLOCK_US

BUDGET_RATED_HOURS = 3.0  # about 0.07 % of a year's energy
REST_DAYS = {Method.EXCITATION: 90, Method.EXTREMUM_SEEKING: 180}
ENOUGH_SD = 0.02  # of α
JUDGED_CYCLES = 24  # after which it is clear what the budget will buy
# Of the set-point: from the first on the dither shrinks, and at the second what is left to gain is 0.01 %.
NEARLY_SD_TSR, ENOUGH_SD_TSR, TELLING_SD_TSR = 0.12, 0.085, 0.4
COST_MARGIN = 1.2  # so that the budget holds under a controller that does worse than the table
STEP_TSR = 0.3  # in a cycle
GUST_SPREAD = 0.08  # of λ, which a rotor's inertia leaves in usual turbulence


class Stage(IntEnum):
    PROBING = 0
    SURE = 1
    SPENT = 2
    FUTILE = 3


_NOTES = {
    Stage.SURE: "It is sure enough, and rests.",
    Stage.SPENT: "Its budget is spent, and it rests.",
    Stage.FUTILE: "It has stopped: in this turbulence its budget cannot buy a useful answer.",
}


class Campaign:
    def __init__(self, turbine: Turbine, learning: LearningOptions, memory: Memory) -> None:
        self._turbine, self._learning, self._memory = turbine, learning, memory
        self._clean_tsr, self._method = turbine.table.clean.tsr_opt, learning.method
        self.restart()

    def restart(self, from_tsr: float | None = None) -> None:
        """Forget what the active learners found. The seeker starts from this set-point, or from the clean one."""
        memory = self._memory
        for part in (memory.probe, memory.excitation, memory.seeker, memory.cycle, memory.slopes):
            part.clear()
        memory.seeker.centre = from_tsr or self._clean_tsr
        if self._method is not Method.PASSIVE:
            self._begin()

    def review(self, alerts: AlertBook, health: Health, time_us: int) -> bool:
        """Every ten minutes. Gives whether what it tells `health` has changed."""
        ledger, probe, verdicts = self._memory.ledger, self._memory.probe, health.verdicts
        speedless = ledger.last_time_us >= 0 and not ledger.logs_speed
        if reason := needs_speed(self._method) if speedless else too_slow(self._method, ledger.interval_s):
            alerts.raise_(time_us, "learner_refused", reason)
        else:
            alerts.clear(time_us, "learner_refused", "Samples now come fast enough, with a rotor speed.")
        before = verdicts.excited, verdicts.sought
        if not probe.wanted:
            self._rest(health, time_us)
        elif self._method is Method.EXCITATION:
            self._excite(health, time_us)
        elif not self._learning.is_as_in_paper:
            self._seek(health, time_us)
        return before != (verdicts.excited, verdicts.sought)

    def summary(self, scale: float) -> dict[str, Any] | None:
        """`scale` takes a set-point to that of the advice."""
        if self._method is Method.PASSIVE:
            return None
        probe, top = self._memory.probe, self._top()
        ends = None if top is None else scale * (top.tsr + Z_95 * top.sd * np.array([0, -1, 1]))
        return {
            "stage": Stage(probe.stage).name.lower(),
            "spent_mwh": probe.spent_j / JOULES_PER_MWH,
            "budget_mwh": self._budget_j / JOULES_PER_MWH if self._method is Method.EXCITATION else None,
            "best_tsr": None if ends is None else Interval(*ends.tolist())._asdict(),
            "note": _NOTES.get(Stage(probe.stage)) or self._while_probing(),
        }

    def _while_probing(self) -> str:
        slopes, lock_in = self._memory.slopes, self._memory.excitation
        unmoved = lock_in.cycles >= excitation.LEAST_CYCLES and excitation.signal(lock_in.record) is None
        if unmoved or (slopes.cycles >= LEAST_CYCLES and self._top() is None):
            return "The rotor's speed does not answer the probe. Check that the controller applies it."
        calm = self._method is Method.EXCITATION and self._learning.is_as_in_paper
        return f"It probes in partial load{', and only in nearly steady wind' * calm}."

    def _begin(self) -> None:
        memory, learning, probe = self._memory, self._learning, self._memory.probe
        memory.slopes.clear()
        memory.excitation.cycles = memory.excitation.answers = memory.excitation.scatter = 0
        probe.wanted, probe.stage, probe.spent_j, probe.dither = True, Stage.PROBING, 0.0, learning.dither
        probe.tsr = probe.resting_tsr = memory.seeker.centre
        if self._method is Method.EXCITATION:
            probe.tsr *= excitation.PROBE_TSR_RATIO
            probe.cost_share = COST_MARGIN * self._excitation_cost(probe.tsr, probe.dither)
        else:
            probe.cost_share = self._curvature * (probe.dither / probe.tsr) ** 2 / 4
        memory.cycle.next_tsr, memory.cycle.next_dither = probe.tsr, probe.dither

    def _end(self, stage: Stage, time_us: int) -> None:
        probe = self._memory.probe
        probe.wanted, probe.stage, probe.rested_loss_pct = False, stage, math.nan
        self._memory.excitation.rest_until_us = time_us + REST_DAYS[self._method] * DAY_US

    def _rest(self, health: Health, time_us: int) -> None:
        """The seeker also starts again when the loss has left the interval around what it was."""
        probe, loss_pct, has_changed = self._memory.probe, health.cp_loss_pct, False
        if (
            self._method is Method.EXTREMUM_SEEKING
            and loss_pct is not None
            and health.learner.baseline_end_day is not None
        ):
            if math.isnan(probe.rested_loss_pct):
                probe.rested_loss_pct = loss_pct.value
            has_changed = not loss_pct.low <= probe.rested_loss_pct <= loss_pct.high
        if has_changed or time_us >= self._memory.excitation.rest_until_us:
            health.verdicts.sought = None
            self._begin()

    def _excite(self, health: Health, time_us: int) -> None:
        probe, lock_in, standing = self._memory.probe, self._memory.excitation, health.verdicts.excited
        found, is_first = excitation.estimate(lock_in.record), lock_in.rest_until_us == 0
        block_j = probe.cost_share * self._turbine.datasheet.rated_power_w * BLOCK_S
        if found is not None and found.sd < ENOUGH_SD:
            self._end(Stage.SURE, time_us)
        elif probe.spent_j + block_j > self._budget_j:
            is_useful = found is not None and found.sd <= excitation.USEFUL_SD
            self._end(Stage.SPENT if is_useful else Stage.FUTILE, time_us)
        elif (
            found is not None
            and lock_in.cycles >= JUDGED_CYCLES
            and found.sd * math.sqrt(probe.spent_j / self._budget_j) > excitation.USEFUL_SD
        ):
            self._end(Stage.FUTILE, time_us)
        if found is None:
            return
        found = found.with_the_tables_error()
        if standing is None or is_first or found.sd < standing.sd or probe.stage in (Stage.SURE, Stage.SPENT):
            health.verdicts.excited = found

    def _seek(self, health: Health, time_us: int) -> None:
        memory, cycle = self._memory, self._memory.cycle
        if not cycle.is_fresh:
            return
        memory.slopes.add(cycle, self._turbine.datasheet.radius_m)
        cycle.is_fresh = False
        if (top := self._top()) is None:
            return
        centre, (lowest, highest) = memory.seeker.centre, (each * self._clean_tsr for each in TSR_RANGE)
        wanted = min(max(top.tsr, lowest), highest)
        memory.seeker.centre = cycle.next_tsr = memory.probe.resting_tsr = min(
            max(wanted, centre - STEP_TSR), centre + STEP_TSR
        )
        per_tsr = steepness(cycle.next_tsr, self._clean_tsr, self._curvature)
        # The sharper top of worn blades is probed at the cost of a clean one, and is still easier to find.
        same_cost = math.sqrt(steepness(self._clean_tsr, self._clean_tsr, self._curvature) / per_tsr)
        cycle.next_dither = self._learning.dither * min(same_cost, max(top.sd / NEARLY_SD_TSR, 0.5))
        memory.probe.cost_share = per_tsr * (cycle.next_dither**2 / 4 + top.sd**2 / 2)
        is_beyond = abs(top.tsr - wanted) > 3 * top.sd
        if is_sure := (top.sd < ENOUGH_SD_TSR or is_beyond) and memory.seeker.centre == wanted:
            self._end(Stage.SURE, time_us)
        # A scaled reference rotor does not know its own best load, and so learns nothing from this one.
        if top.sd < TELLING_SD_TSR and (is_sure or time_us % DAY_US < BLOCK_US) and not self._turbine.generic:
            health.verdicts.sought = (top.log_load, 3 * top.sd / top.tsr)

    def _top(self) -> Top | None:
        return self._memory.slopes.top(self._clean_tsr, self._curvature)

    @property
    def _budget_j(self) -> float:
        if (budget_mwh := self._learning.budget_mwh) is not None:
            return budget_mwh * JOULES_PER_MWH
        return BUDGET_RATED_HOURS * 3600 * self._turbine.datasheet.rated_power_w

    @cached_property
    def _curvature(self) -> float:
        """Over the span that gusts and the dither cover."""
        clean, span = self._turbine.table.clean, 0.12
        below, best, above = (math.log(clean.at(self._clean_tsr * math.exp(step))) for step in (-span, 0, span))
        return (2 * best - below - above) / span**2

    def _excitation_cost(self, tsr: float, dither: float) -> float:
        """Of the power made, on the blades of the path that lose most. Their controller runs a little slow, too."""
        table = self._turbine.table
        curves = table.curves(*Degradation(table).path(excitation.ALPHAS))

        def mean_cp(centre: float, spread: float) -> np.ndarray:
            weights = np.exp(-((CURVE_TSR - centre) ** 2) / (2 * spread**2))
            return np.asarray(curves @ weights / weights.sum())

        gusts = GUST_SPREAD * tsr
        return float(
            (mean_cp(0.98 * self._clean_tsr, gusts) / mean_cp(0.98 * tsr, math.hypot(gusts, dither / 2**0.5))).max() - 1
        )
