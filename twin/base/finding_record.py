"""This module keeps each change that the twin has reported, with what it has said of it since.

A change point is named before it is confirmed, so later data can move its date, change its cause or take it away.
"""

from typing import NamedTuple

from msgspec import Struct

from twin.base.events import STEPS, Change

# Two dates this close are of the same change. A step takes up to four weeks, and a drift's onset shows only to months.
SAME_STEP_WITHIN_DAYS, SAME_DRIFT_WITHIN_DAYS = 28, 182
_CHANGE_POINTS = (*STEPS, Change.SENSOR_DRIFT, Change.YAW_MISALIGNMENT)


class Finding(NamedTuple):
    """A finding is what the twin says of one change at one time."""

    day: int
    change: Change
    needs_more_wind: bool  # for the same power. A change point the other way is another change.
    message: str


class Statement(NamedTuple):
    """A statement is a finding as it was reported on one day, or with None its withdrawal."""

    day: int | None  # None where an earlier release reported it, which kept no such day
    finding: Finding | None


class RecordedChange(Struct):
    """A recorded change has a statement for each date and cause that it was given, and for each withdrawal."""

    statements: list[Statement]
    latest: Finding  # whose size and odds may have moved since its statement
    revised_day: int | None = None  # on which anything in it last changed

    @property
    def is_withdrawn(self) -> bool:
        return self.statements[-1].finding is None

    def days_from(self, finding: Finding) -> int | None:
        """Gives how far the finding's date lies from this change's, or None if it is of another change."""
        own, days = self.latest, abs(finding.day - self.latest.day)
        if own.change not in _CHANGE_POINTS or finding.change not in _CHANGE_POINTS:
            return 0 if (own.day, own.change) == (finding.day, finding.change) else None
        drifts = [each.change is Change.SENSOR_DRIFT for each in (own, finding)]
        is_drift = (
            all(drifts) if self.is_withdrawn else any(drifts)
        )  # a step may turn out to be a drift, or the reverse
        is_near = days <= (SAME_DRIFT_WITHIN_DAYS if is_drift else SAME_STEP_WITHIN_DAYS)
        return days if is_near and own.needs_more_wind == finding.needs_more_wind else None

    def restate(self, finding: Finding, today: int | None) -> None:
        if self.is_withdrawn or (finding.day, finding.change) != (self.latest.day, self.latest.change):
            self.statements.append(Statement(today, finding))
        if finding != self.latest:
            self.latest, self.revised_day = finding, today


def update_record(record: list[RecordedChange], findings: list[Finding], today: int | None) -> None:
    """Brings the record up to all that the twin finds today. Each finding continues the nearest recorded change."""
    if findings == [each.latest for each in record if not each.is_withdrawn]:  # as in most weeks
        return
    pairs = sorted(
        (days, recorded.is_withdrawn, place, number)
        for place, recorded in enumerate(record)
        for number, finding in enumerate(findings)
        if (days := recorded.days_from(finding)) is not None
    )
    unmatched, new = dict(enumerate(record)), dict(enumerate(findings))
    for _, _, place, number in pairs:
        if place in unmatched and number in new:
            unmatched.pop(place).restate(new.pop(number), today)
    for recorded in unmatched.values():
        if not recorded.is_withdrawn:
            recorded.statements.append(Statement(today, None))
    record += [RecordedChange([Statement(today, finding)], finding) for finding in new.values()]
