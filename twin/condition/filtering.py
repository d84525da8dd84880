"""This module runs the Kalman filter through a turbine's weeks, with its recorded work and confirmed change points."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.base.events import CONTROL, ON_SITE, POWER_WORK, TUNING, WORK, Change, Event, days_of, without_explained
from twin.condition import change_points, model, work
from twin.condition.change_points import CAUSE, CHANCE, Candidates, Cause, ChangePoint
from twin.condition.farm_work import FarmWork
from twin.condition.kalman import Gaussian, Innovation, innovation
from twin.condition.model import CAUSES, OWN_WEAR, QUARTER_WEEKS, SHARED_WEAR, STATES, Observations, StateSpace
from twin.condition.posterior import LIFT, QUANTITIES, UNTUNED, VS_FARM, Posterior, posterior
from twin.residuals.daily_record import WEEK_DAYS
from twin.residuals.history import LAG_DAYS
from twin.residuals.wind_ratio import BINS


class Inherited(NamedTuple):
    """An inherited estimate is what an earlier release had concluded from days that it did not keep."""

    first_day: int  # of those that it kept
    day: int
    quantities: list[int]  # as `posterior` numbers them
    points: Floats
    sds: Floats


class ExpectedChange(NamedTuple):
    """This is the erosion, in points, that an inspection shows to be new since the baseline, or a repair removes."""

    day: int
    change: Change
    loss: float
    loss_sd: float
    lift: float  # the part of that loss
    lift_sd: float


class ExpectedRate(NamedTuple):
    """This is how fast the rain should wear the blades in a week and the three after it, in points a year."""

    week: int
    rate: float
    sd: float


class Filter:
    """The filter holds the state's distribution at the start of a week, or after that week's residuals.

    One that `measures_repairs` does not take repaired blades for new, and has the step that the data shows.
    """

    def __init__(
        self,
        space: StateSpace,
        first_state: Gaussian,
        baseline_weeks: tuple[int, int],
        events: Sequence[Event],
        confirmed: Sequence[ChangePoint],
        inherited: Inherited | None,
        expected: tuple[Sequence[ExpectedChange], Sequence[ExpectedRate]],
        measures_repairs: bool = False,
    ) -> None:
        first_week, baseline_end_week = baseline_weeks
        self.week, self.state = first_week - 1, first_state
        self.candidates = Candidates.none()
        self._space, self._parameters, self._confirmed, self._inherited = space, space.parameters, confirmed, inherited
        changes, self._expected_rates = expected  # the learner goes on adding rates, for weeks to come
        self._expected_changes = {(each.day, each.change): each for each in changes}
        self._baseline_end_week = max(baseline_end_week, first_week + 1)
        self._events = [event for event in without_explained(events) if event.change in (*ON_SITE, *CONTROL)]
        self._measures_repairs = measures_repairs
        self._farm_work = FarmWork(space.fit, space.parameters.campaign_weeks)
        self._kinds = change_points.kinds(space.parameters, len(space.fit.counted_pairs))
        self._baseline_kinds = change_points.in_baseline(self._kinds)
        self._unseen_kinds, self._seen_week = change_points.without_data(self._kinds), self.week
        work_days = days_of(events, *WORK, *CONTROL)
        self._repair_weeks, self._wash_weeks = (
            {day // WEEK_DAYS for day in days_of(events, change)} for change in (Change.REPAIR, Change.WASH)
        )
        # A week with work in it is part before and part after, so it is left out.
        self._mixed_weeks = {day // WEEK_DAYS for day in work_days}
        self._mixed_pair_weeks = {(day + LAG_DAYS) // WEEK_DAYS for day in work_days}

    def advance_to(self, week: int) -> None:
        """Predicts up to this week, and applies the events on the way."""
        while self.week < week:
            self.week += 1
            self._predict()
            for event in self._events:
                if event.day // WEEK_DAYS == self.week:
                    self._take(event)
            self._restart_pairs()
            self._expect_rate()
            if self._inherited is not None:
                self._inherit(self._inherited)

    def run(self, weeks: list[int], observations: Observations) -> None:
        """Updates the state with the residuals of these weeks."""
        for week, *observation in zip(weeks, *observations, strict=True):
            self.advance_to(week)
            self._update(found := self._innovation(*observation))
            self._share_gain()
            self._seen_week = week if found.values.any() else self._seen_week

    def posterior(self, observations: Observations) -> Posterior:
        """Gives the posterior after each of these alternatives for the current week, and keeps none of them."""
        return posterior(self.state, self.candidates, self._innovation(*observations), self._parameters.signature_sd)

    def _observe(self, matrix: Floats, values: Floats, sds: Floats) -> None:
        """Updates the state with a direct measurement of it, which is never taken for an outlier."""
        self._update(innovation(self.state, values, matrix, np.diag(sds**2), self.state.mean, np.inf))

    def _widen(self, states: slice | int, covariance: Floats | float) -> None:
        widened = self.state.covariance.copy()
        widened[states, states] += covariance
        self.state = self.state._replace(covariance=widened)

    def _innovation(self, values: Floats, matrix: Floats, covariance: Floats) -> Innovation:
        if self.week in self._mixed_weeks | self._mixed_pair_weeks:
            is_used = (np.arange(model.ROWS) < BINS) & (self.week not in self._mixed_weeks)
            values, matrix = values * is_used, matrix * is_used[:, None]
        return innovation(self.state, values, matrix, covariance, self._mean(), self._parameters.outlier_sds)

    def _update(self, found: Innovation) -> None:
        self.state = self.state.updated(found)
        self.candidates.update(found)

    def _predict(self) -> None:
        space, week = self._space, self.week
        # The week of work is left out, so a change point in the next one is a part of that work's step.
        tally = None
        if week < self._baseline_end_week:
            transition, noise = space.baseline_transition, space.baseline_process_noise
            kinds = self._baseline_kinds
        else:
            transition, noise = space.transition, space.process_noise
            kinds = self._kinds if week == self._seen_week + 1 else self._unseen_kinds
            if week > self._baseline_end_week and week - 1 in self._repair_weeks:
                tally = work.REPAIR_TALLY
                if not self._measures_repairs:
                    kinds = np.hstack([kinds, change_points.after_repair(self._parameters)])
            elif week > self._baseline_end_week and week - 1 in self._wash_weeks:
                tally = work.WASH_TALLY
                kinds = np.hstack([kinds, change_points.after_wash(self._parameters)])
        if week % QUARTER_WEEKS == 0:
            transition = transition.copy()
            earlier = transition[model.EARLIER.start + week // QUARTER_WEEKS % 4]
            earlier[:], earlier[OWN_WEAR] = 0, 1
        for change in self._confirmed:
            if 0 <= week - change.first_week < len(change.shares):
                noise = noise.copy()
                noise[:CAUSES, :CAUSES] += change.shares[week - change.first_week] * change.covariance
        self._tally(tally, -1)
        self.candidates.advance(week, transition, self._after_confirmed(kinds), self._baseline_end_week)
        self.state = self.state.predicted(transition, np.zeros(STATES), noise)
        self._tally(tally, 1)
        if week == self._baseline_end_week:
            self._widen(SHARED_WEAR, space.wear(self._parameters.baseline_sd_points))

    def _tally(self, tally: Floats | None, sign: int) -> None:
        """Adds the wear to the state that keeps a work's step, or takes it off."""
        if tally is not None:
            self._jump(work.Jump(np.eye(STATES) + sign * tally, np.zeros(STATES), np.zeros((STATES, STATES))))

    def _after_confirmed(self, kinds: Floats) -> Floats:
        """Gives the kinds once changes are past: those may be undone, and an anemometer that moved may move again."""
        if not (past := [change for change in self._confirmed if change.end_week <= self.week]):
            return kinds
        parameters = self._parameters
        kinds = np.hstack([kinds, change_points.steps_back(parameters.step_back, self.state.mean[:CAUSES])])
        recent = [change for change in past if self.week - change.end_week < parameters.unsteady_weeks]
        if any(change.odds[Cause.ANEMOMETER] > 0.5 for change in recent):
            kinds[CHANCE, kinds[CAUSE] == Cause.ANEMOMETER] *= parameters.unsteady_factor
        return kinds

    def _take(self, event: Event) -> None:
        parameters, expected = self._parameters, self._expected_changes.get((event.day, event.change))
        if event.change is Change.INSPECTION:
            if expected is not None:
                sds = np.hypot(parameters.inspection_sd_points, [expected.loss_sd, expected.lift_sd])
                matrix = QUANTITIES[[UNTUNED, LIFT]]
                matrix[1, model.TUNED.start] = -1
                self._observe(matrix, np.array([expected.loss, expected.lift]), sds)
        elif event.change in POWER_WORK:
            self._take_power_work(event.change, expected)
        elif event.change is Change.ANEMOMETER:
            self._widen(model.GAIN, parameters.new_anemometer_sd_points**2)
            self._widen(model.OFFSET, (parameters.new_anemometer_sd_points / 4) ** 2)
        else:
            self._free_levels()

    def _expect_rate(self) -> None:
        """Observes the rate of wear, own and shared together. Change points stay free, so dirt is seen as before."""
        rates = self._expected_rates
        place = bisect_right(rates, self.week, key=lambda each: each.week) - 1
        if place >= 0 and rates[place].week == self.week >= self._baseline_end_week:
            matrix = np.eye(STATES)[[model.OWN_RATE]] + np.eye(STATES)[[model.SHARED_RATE]]
            sd = (
                self._parameters.own_rate_sd_points_per_year + rates[place].sd
            ) * self._parameters.expected_rate_factor
            self._observe(matrix, np.array([rates[place].rate]), np.array([sd]))

    def _inherit(self, inherited: Inherited) -> None:
        """Lets the kept days begin with unknown blades and anemometer, and the old estimate say what they were."""
        if self.week == inherited.first_day // WEEK_DAYS:
            self._widen(SHARED_WEAR, self._space.wear(model.UNKNOWN_SD_POINTS))
            self._widen(OWN_WEAR, self._space.wear(model.UNKNOWN_SD_POINTS * (VS_FARM in inherited.quantities)))
            self._widen(model.GAIN, model.UNKNOWN_SD_POINTS**2)
        if self.week == inherited.day // WEEK_DAYS:
            self._observe(QUANTITIES[inherited.quantities], inherited.points, inherited.sds)

    def _take_power_work(self, change: Change, expected: ExpectedChange | None) -> None:
        space = self._space
        if self.week < self._baseline_end_week:
            # The baseline is the turbine as the work left it. A repair has started it again.
            if change in TUNING:
                self._free_levels()
            return
        mean = self._mean()
        self._farm_work.note_own(self.week, mean)
        if change in TUNING:
            self._jump(work.tuning(space, mean, change))
            return
        lift, loss, sd = (0.0, 0.0, 0.0) if expected is None else (expected.lift, expected.loss, expected.loss_sd)
        removed = np.array([lift, loss - lift, 0])
        self._jump(work.measured_repair(space) if self._measures_repairs else work.renewal(space, mean, removed, sd))
        self.candidates.halt_wear()

    def _jump(self, jump: work.Jump) -> None:
        self.state = self.state.predicted(*jump)
        self.candidates.unabsorbed = jump.move.astype(np.float32) @ self.candidates.unabsorbed

    def _mean(self) -> Floats:
        return self.state.mean + self.candidates.expected_shift()

    def _free_levels(self) -> None:
        self._widen(model.LEVELS, self._parameters.control_sd_points**2 * (1 + np.eye(model.ROWS)) / 2)

    def _restart_pairs(self) -> None:
        """Allows for the error in the new level of each pair whose reference has had work."""
        parameters = self._parameters
        for restart in self._space.fit.restarts:
            if restart.first_week == self.week and not np.isnan(restart.level[0]):
                linked = parameters.restart_sds**2 * self._space.farm_slow / self._space.fit.references
                free = np.full(2, parameters.control_sd_points**2)
                self._widen(model.FARM_LEVELS, np.diag(linked if restart.is_linked else free))

    def _share_gain(self) -> None:
        if self._space.fit.restarts and (points := self._farm_work.more_shared(self.week, self._mean())):
            self.state = self.state._replace(mean=self.state.mean + work.handed_to_farm(points, self._space))
