import numpy as np
import pytest

from twin.condition.change_points import CAUSE, CHANCE, ONSET, WEEKS, Candidates, Cause, after_repair, kinds
from twin.condition.model import STATES
from twin.condition.parameters import PARAMETERS


def after_ninety_weeks(baseline_end_week, new_in):
    candidates = Candidates.none()
    for week in range(baseline_end_week, baseline_end_week + 90):
        candidates.advance(week, np.eye(STATES), new_in(week - baseline_end_week), baseline_end_week)
    return candidates.figures


@pytest.mark.parametrize("baseline_end_week", [2816, 2817, 2825, 2847])
def test_every_kind_of_change_may_have_begun_as_the_baseline_ended_whatever_the_date(baseline_end_week):
    each_week = kinds(PARAMETERS, 3)
    figures = after_ninety_weeks(baseline_end_week, lambda _: each_week)
    assert (figures[ONSET] == baseline_end_week).sum() == each_week.shape[1]
    assert figures[CHANCE].sum() == pytest.approx(90 * each_week[CHANCE].sum(), rel=0.3)


def test_a_step_at_a_repair_is_never_pruned_and_keeps_its_chance():
    steps = after_repair(PARAMETERS)
    figures = after_ninety_weeks(2816, lambda age: steps if age == 7 else steps[:, :0])
    assert steps.shape[1] > 0
    assert figures[ONSET].tolist() == [2823] * steps.shape[1]
    assert figures[CHANCE] == pytest.approx(steps[CHANCE])


@pytest.mark.parametrize("age", [5, 6, 7, 8])
def test_a_step_that_the_data_has_dated_keeps_its_own_week(age):
    each_week, candidates = kinds(PARAMETERS, 3), Candidates.none()
    for week in range(2816, 2866):
        candidates.advance(week, np.eye(STATES), each_week, 2816)
        if week == 2816 + age:
            figures = candidates.figures
            step = ((figures[ONSET] == week) & (figures[CAUSE] == Cause.ANEMOMETER) & (figures[WEEKS] == 1)).argmax()
            candidates.score[step], candidates.information[step] = 9, 1  # nine points, give or take one
    assert candidates.likeliest(2865).onset_week == 2816 + age
