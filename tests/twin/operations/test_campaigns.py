import math

import numpy as np
import pytest

from benchmarks.repairs.search import shares_of_brute_force
from twin.control.repair_schedule import Seasons, YearlyCosts
from twin.operations.campaigns import CampaignProblem, Candidate
from twin.operations.repair_plan import Timing

YEARS = np.arange(7)
SEASONS = Seasons.of(6.5, discount_pct=7)


def candidate(losses_mwh, growth_mwh=0.0, price_mwh=500.0, is_known=False, **more):
    """A turbine with a future for each loss, which an inspection tells apart unless it is known already."""
    loss = np.array(losses_mwh, float)[:, None] + growth_mwh * YEARS
    new_loss = np.broadcast_to(growth_mwh * np.maximum(YEARS - 1, 0), loss.shape)
    prices = [np.where(each > 400, 2, 1) * price_mwh for each in (loss, new_loss)]
    outcomes = np.arange(len(loss)) * (not is_known)
    return Candidate(YearlyCosts(loss, prices[0], new_loss, prices[1]), outcomes, prices[0][0, 0], **more)


def best(*candidates, mobilisation_mwh=250.0, inspection_mwh=7.5, budget_mwh=math.inf):
    return CampaignProblem(candidates, SEASONS, mobilisation_mwh, inspection_mwh, budget_mwh).best()


@pytest.mark.parametrize("seed", range(8))
def test_six_turbines_are_planned_within_2_percent_of_brute_force(seed):
    random = np.random.default_rng(seed)
    candidates = [
        candidate(random.uniform(0, 400) * random.lognormal(0, 0.3, 2), *random.uniform((0, 300), (120, 700)), True)
        for _ in range(6)
    ]
    problem = CampaignProblem(candidates, SEASONS, random.uniform(100, 900), 7.5, random.choice([math.inf, 2200, 1400]))
    assert shares_of_brute_force(problem) == pytest.approx((1, 1), abs=0.02)


def test_two_repairs_pay_for_a_campaign_that_one_does_not():
    one, two = (best(*[candidate([130, 130])] * count) for count in (1, 2))
    assert (one.repaired.tolist(), one.lacks_campaign.tolist(), two.repaired.tolist()) == ([0], [1], [1, 1])


def test_a_budget_buys_the_best_set_that_fits_it_exactly_and_says_what_it_left_out():
    candidates = [candidate([loss] * 2, price_mwh=price) for loss, price in ((390, 600), (300, 400), (300, 400))]
    choice = best(*candidates, budget_mwh=250 + 800)
    assert (choice.repaired.tolist(), choice.over_budget.tolist()) == ([0, 1, 1], [1, 0, 0])
    assert not best(*candidates, budget_mwh=0).repaired.any()


def test_an_inspection_is_advised_only_where_its_result_could_change_the_season_by_more_than_its_price():
    doubtful, bad, sound = candidate([0, 390]), candidate([350, 390]), candidate([0, 20])
    choice = best(doubtful, bad, sound)
    assert (choice.inspected.tolist(), choice.repaired.tolist()) == ([1, 0, 0], [0, 1, 0])
    assert not best(doubtful, bad, sound, inspection_mwh=400).inspected.any()
    assert best(candidate([0, 20], must_inspect=True)).inspected.all()


def test_inspections_keep_to_the_budget():
    choice = best(*[candidate([0, 390], must_inspect=True)] * 4, budget_mwh=15)
    assert (choice.inspected.sum(), choice.repaired.any()) == (2, False)


def test_no_inspection_takes_the_money_of_a_repair_that_surely_pays():
    choice = best(candidate([390, 390]), candidate([0, 390]), budget_mwh=250 + 500)
    assert (choice.repaired.tolist(), choice.inspected.any()) == ([1, 0], False)


@pytest.mark.parametrize(
    ("day", "is_southern", "year", "months"),
    [
        ("2024-01-31", False, 2024, 3),
        ("2024-08-15", False, 2024, 0),
        ("2024-09-01", False, 2025, 8),
        ("2024-01-31", True, 2023, 0),
    ],
)
def test_the_next_season_is_the_warm_one_that_is_still_open(day, is_southern, year, months):
    timing = Timing.of(int(np.datetime64(day).astype(int)), is_southern)
    assert (timing.first_year, round(12 * timing.first_years)) == (year, months)
