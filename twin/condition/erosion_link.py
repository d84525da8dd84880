"""This module joins the state of the blades to the condition model, in both directions.

The state is against new blades, and the condition against the baseline. So the condition model is told only what
erosion has changed since the baseline: its size at an inspection, its rate since, and what a repair removes. That
rests on the rain and the inspections alone, or the SCADA would count twice. The state takes the Cp that was lost since.
Neither counts what a wash, an upgrade or a correction has made, beyond undoing a loss.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.base.events import Change, Event, Inspected
from twin.base.intervals import Z_95
from twin.base.units import DAY_S, DAY_US, YEAR_S
from twin.condition.estimate import NOTABLE_VS_FARM_PCT, SURE_CHANCE
from twin.condition.filtering import ExpectedChange, ExpectedRate
from twin.condition.monitor import ConditionMonitor
from twin.erosion.blade_state import Evidence, posterior_of, weighted_interval
from twin.erosion.element_losses import eroded_rotor
from twin.erosion.maintenance import CpLoss, ExposureHistory, MaintenanceHistory
from twin.erosion.observations import Exposure, Inspections, classes_found, inspected_erosion
from twin.physics.degradation import NOTABLE_LOSS_PCT
from twin.physics.turbine import Turbine
from twin.residuals.daily_record import WEEK_DAYS
from twin.residuals.signatures import points_of_loss
from twin.stream.ledger import Ledger

LEAST_YEARS_LEFT = 1.0
MOST_EXPOSURE_SD = 0.5  # of the usual exposure, where hardly any record is behind it
LIFT_SHARE_SD = (
    0.3  # of the loss, as a class does not say how much of it is lift: the papers have a tenth to two thirds
)
GROWTH_YEARS = 0.25  # over which the expected rate is taken


class UsualExposure(NamedTuple):
    """This is the exposure at the tip in a usual year, and what the erosion-safe mode spares of it."""

    per_year: float
    record_years: float  # behind it
    spared_share: float


class CoatingFacts(NamedTuple):
    """These are what the settings say of the coating and its years."""

    commissioned_day: int | None
    observed_years: float | None  # of incubation
    horizon_years: float
    yearly_cv: float


@dataclass(eq=False)
class ErosionLink:
    """The link gathers the evidence on one turbine's blades, and hands the condition model what to expect."""

    _turbine: Turbine
    _facts: CoatingFacts
    _monitor: ConditionMonitor
    _ledger: Ledger
    maintenance: MaintenanceHistory

    @property
    def has_own_evidence(self) -> bool:
        """Whether an inspection or the owner has said anything of this turbine's coating."""
        return self._facts.observed_years is not None or bool(self._past(0.0).inspections)

    @property
    def has_sure_loss(self) -> bool:
        """Whether there surely is a loss that no recorded work has made."""
        condition, untuned_pct = self._monitor.condition, self._monitor.carried.untuned_loss_pct
        if condition is None:
            return False
        is_sure = condition.loss_chance > SURE_CHANCE
        if untuned_pct is None:
            return is_sure
        is_made = condition.cp_loss_pct.value - untuned_pct.value > NOTABLE_VS_FARM_PCT
        return untuned_pct.low > NOTABLE_LOSS_PCT or (is_sure and not is_made)

    @property
    def is_undated(self) -> bool:
        """Whether the coating's age is unknown, as neither commissioning nor a repair dates it."""
        past = self._past(0.0)
        return past.exposure(past.now_day).is_undated

    @property
    def years_left(self) -> float:
        began_day = self._facts.commissioned_day
        if began_day is None:
            began_day = self._ledger.first_time_us // DAY_US
        run_years = max(self._ledger.last_time_us // DAY_US - began_day, 0) * DAY_S / YEAR_S
        return max(self._facts.horizon_years - run_years, LEAST_YEARS_LEFT)

    def evidence(self, usual: UsualExposure) -> Evidence:
        """Gives all that the turbine has shown by now."""
        past, loss_pct, baseline_day = self._past(usual.per_year), self._monitor.untuned_loss_pct, self._baseline_day()
        evidence = self._without_scada(past, usual, past.now_day)
        if baseline_day is None:
            return evidence
        now = loss_pct and CpLoss(loss_pct, self.has_sure_loss)
        return evidence._replace(lost=self.maintenance.lost(past, baseline_day, now))

    def expect_change(self, work: Event, usual: UsualExposure) -> None:
        """Tells the condition model what this inspection or repair means for it, and so each one since."""
        past, baseline_day = self._past(usual.per_year), self._baseline_day()
        if baseline_day is None:
            return
        baseline = past.exposure(baseline_day)
        repairs = [Event(day, Change.REPAIR) for day in past.repair_days]
        for event in (*past.inspections, *repairs):
            if event.day < max(work.day, baseline_day):
                continue
            evidence = self._without_scada(past, usual, event.day, before_work=True)
            if (expected := _expected(event, evidence, baseline)) is not None:
                self._monitor.learner.expect_change(expected)

    def expect_growth(self, today: int, usual: UsualExposure) -> None:
        """Tells the condition model how fast the rain should wear the blades from next week on, if it should."""
        past = self._past(usual.per_year)
        evidence = self._without_scada(past, usual, today)
        coatings, weights, damage, _ = posterior_of(evidence)
        per_year = coatings.coat_factor(evidence.exposure.coat) * usual.per_year * (1 - usual.spared_share)
        now, later = (coatings.losses_pct(evidence.rotor, damage + years * per_year)[0] for years in (0, GROWTH_YEARS))
        rate, sd = _median_and_sd((points_of_loss(later) - points_of_loss(now)) / GROWTH_YEARS, weights)
        if rate > 0:
            self._monitor.learner.known.expected_rates.append(ExpectedRate(today // WEEK_DAYS + 1, rate, sd))

    def _past(self, per_year: float) -> ExposureHistory:
        return self.maintenance.past(self._monitor.learner.events, per_year)

    def _baseline_day(self) -> float | None:
        """Gives the middle of the baseline, once that is complete."""
        known = self._monitor.learner.known
        if known.first_day is None or known.baseline_end_day is None:
            return None
        return (known.first_day + known.baseline_end_day) / 2

    def _without_scada(
        self, past: ExposureHistory, usual: UsualExposure, day: float, before_work: bool = False
    ) -> Evidence:
        """Gives the evidence of the rain and the inspections up to a day."""
        rotor, facts, exposure = eroded_rotor(self._turbine), self._facts, past.exposure(day, before_work)
        events = [event for event in past.inspections if event.day <= day]
        found = tuple(inspected_erosion(rotor, past.exposure(e.day, before_work=True), e.result) for e in events)
        sd = round(min(facts.yearly_cv / usual.record_years**0.5, MOST_EXPOSURE_SD), 2)
        return Evidence(
            rotor,
            Inspections(found, usual.per_year, sd),
            exposure,
            facts.observed_years,
            self.years_left,
            facts.yearly_cv,
            last_result=events[-1].result if found and found[-1].exposure.coat == exposure.coat else None,
            spared_share=usual.spared_share,
        )


def _expected(event: Event, evidence: Evidence, baseline: Exposure) -> ExpectedChange | None:
    """Gives the erosion that a repair removes, or that an inspection shows to be new since the baseline.

    What the rain should have done before the baseline may yet have come suddenly since, so that widens the latter.
    A later coat's inspection says nothing where the baseline's coat may have been eroded, as its repair has told that.
    """
    coatings, weights, damage, _ = posterior_of(evidence)
    now = points_of_loss(coatings.losses_pct(evidence.rotor, damage))
    before = np.zeros_like(now)
    if event.change is Change.INSPECTION:
        before = points_of_loss(coatings.losses_pct(evidence.rotor, coatings.damage(baseline, evidence.inspections)))
    if isinstance(event, Inspected) and evidence.inspections.found[-1].spread == 1:
        # The draws have a smooth shape along the blade, and the inspection has the real one.
        found_pct = evidence.rotor.cp_loss_pct(classes_found(evidence.rotor, event.result))
        scale = points_of_loss(found_pct) / max(_median_and_sd(now[0], weights)[0], 1e-3)
        now, before = scale * now, scale * before
    if evidence.exposure.coat != baseline.coat and before[0] @ weights > NOTABLE_LOSS_PCT:
        return None
    (loss, loss_sd), (lift, lift_sd) = (_median_and_sd(each, weights) for each in now - before)
    loss_sd = math.hypot(loss_sd, before[0] @ weights)
    lift_sd = math.hypot(lift_sd, LIFT_SHARE_SD * (now[0] @ weights))
    return ExpectedChange(event.day, event.change, loss, loss_sd, lift, lift_sd)


def _median_and_sd(values: Floats, weights: Floats) -> tuple[float, float]:
    value, low, high = weighted_interval(np.asarray(values), weights)
    return value, (high - low) / (2 * Z_95)
