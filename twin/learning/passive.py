"""The passive learner: a baseline, then a filter that can be run again over its recent days.

Keeping those days lets an event count from when it happened, though it is recorded or found later.
"""

from twin.learning.calibration import fit_noise
from twin.learning.evidence import FOUND, RECORDED, Change, Day, Event
from twin.learning.jumps import find_step, judge_step
from twin.learning.kalman import Belief, Filter

RECENT_DAYS = 90
ARCHIVE_DAYS = 30  # older days are folded into the checkpoint this many at a time
SAME_EVENT_DAYS = 7
REVIEW_DAYS, REVIEWED_FOR_DAYS = 7, 63
LEAST_BASELINE_SHARE = 1 / 3  # of its days must have data, or the baseline runs on


class PassiveLearner:
    def __init__(self, baseline_days: int) -> None:
        self.baseline_days = baseline_days
        self.forget()

    def forget(self) -> None:
        self.days: list[Day] = []
        self.events: list[Event] = []
        self.filter: Filter | None = None  # None during the baseline
        self.checkpoint: Belief | None = None  # from before `days`
        self._latest: Belief | None = None

    def close_day(self, day: Day | None, today: int) -> Event | None:
        """Learn from the day that ended. Gives a step that has become evident, or whose cause now looks different."""
        if day is not None:
            if self.filter is not None:
                self._latest = self.filter.run(self._filtered(), [day], self.events)
            self.days.append(day)
        if self.filter is None:
            self._try_to_end_baseline(today)
        if self.filter is None or day is None:
            return None
        self._archive()
        revised = self._review_steps(day.day, today)
        found = find_step(self._filtered())
        return revised if found is None else self._judge(found)

    def add(self, event: Event) -> Event:
        """Take an event into account. One from before the recent days counts from the first of them."""
        if self.checkpoint is not None:
            event = event._replace(day=max(event.day, self.checkpoint.day + 1))
        if event.change in RECORDED:  # it explains the step that was found around then
            self.events = [e for e in self.events if e.change not in FOUND or abs(e.day - event.day) > SAME_EVENT_DAYS]
        self.events = sorted({*self.events, event})
        self._latest = None
        return event

    def belief(self, today: int) -> Belief | None:
        return None if self.filter is None else self.filter.predict(self._filtered(), today, self.events)

    def baseline(self, today: int) -> list[Day]:
        """The days of an unfinished baseline. A repair starts it again."""
        repairs = [event.day for event in self.events if event.change is Change.REPAIR and event.day <= today]
        return [day for day in self.days if day.day > max(repairs, default=-1)]

    def _filtered(self) -> Belief:
        assert self.filter is not None
        assert self.checkpoint is not None
        if self._latest is None:
            self._latest = self.filter.run(self.checkpoint, self.days, self.events)
        return self._latest

    def _review_steps(self, yesterday: int, today: int) -> Event | None:
        """The first days after a step may have seen only a few regions, so its cause is judged again each week."""
        revised = None
        for step in [event for event in self.events if event.change in FOUND]:
            due = (today - step.day) // REVIEW_DAYS > (yesterday - step.day) // REVIEW_DAYS
            if (
                due
                and today - step.day <= REVIEWED_FOR_DAYS
                and (judged := self._judge(step.day)).change != step.change
            ):
                revised = judged
        return revised

    def _judge(self, day: int) -> Event:
        kalman, checkpoint = self.filter, self.checkpoint
        assert kalman is not None
        assert checkpoint is not None
        self.events = [event for event in self.events if event.day != day or event.change not in FOUND]
        before = kalman.run(checkpoint, [past for past in self.days if past.day < day], self.events)
        after = [since for since in self.days if since.day >= day]
        return self.add(judge_step(day, lambda step: kalman.cost(before, after, sorted([*self.events, step]))))

    def _try_to_end_baseline(self, today: int) -> None:
        days = self.baseline(today)
        if len(days) >= LEAST_BASELINE_SHARE * self.baseline_days and today - days[0].day >= self.baseline_days:
            self.days = days
            self.filter = Filter(fit_noise(days, self.events), baseline_end_day=days[-1].day + 1)
            self.checkpoint = self.filter.start(days[0].day - 1)

    def _archive(self) -> None:
        if self.filter is not None and self.checkpoint is not None and len(self.days) > RECENT_DAYS + ARCHIVE_DAYS:
            self.checkpoint = self.filter.run(self.checkpoint, self.days[:-RECENT_DAYS], self.events)
            self.days = self.days[-RECENT_DAYS:]
