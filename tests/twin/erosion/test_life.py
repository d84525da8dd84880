"""The learned rate, the life and the budget that pays, on simulated turbines in De Kooy's measured weather."""

import json
from functools import cache

import numpy as np
import pytest

from adapters.blades import load_preset
from benchmarks.coating import simulated_coatings, spent_pct
from replay.neighbours import share_coatings
from replay.report.answers import coating_is_due, verdict
from replay.run import Run
from replay.simulator.scenario import WEAR
from tests.support.data import simulated, steady
from tests.support.knmi import de_kooy, samples_in
from twin.base.events import Change, InspectionResult
from twin.base.units import DAY_US
from twin.control.options import EsmOptions, Options
from twin.control.prices import Prices
from twin.outputs.summary import summarise
from twin.state import saving
from twin.twin import TurbineTwin

AUTO = EsmOptions(aep_budget_pct="auto")
FIRST_DAY, DAYS = 14_975, 730  # from 2011-01-01


@cache
def stored(model):
    twin = TurbineTwin(load_preset(model))
    twin.step(samples_in(twin.turbine, de_kooy(), DAYS))
    return json.dumps(saving.save(twin))


@pytest.fixture
def aged(shared):
    """A twin after two years, with the tip losses that inspections found on its last day but one."""

    def restored(*found_pct, model="nrel5mw", is_repaired=False, **options):
        twin = TurbineTwin.restored(json.loads(stored(model)), load_preset(model), Options(**options))
        for loss_pct in found_pct:
            twin.record(Change.INSPECTION, twin.last_time_us - DAY_US, InspectionResult(0.0, 0.0, loss_pct, loss_pct))
        if is_repaired:
            twin.record(Change.REPAIR, twin.last_time_us - DAY_US)
        return twin

    return restored


def erosion(twin):
    return summarise(twin)["erosion"]


def test_a_new_turbines_life_spans_the_published_ones_and_says_that_it_rests_on_the_prior(iea15mw):
    twin = TurbineTwin(iea15mw)
    twin.step(steady(300, 600, rain_mm_h=0))
    found = erosion(twin)
    assert found["remaining_life_years"]["low"] < 1.4 < found["remaining_life_years"]["value"] < 9
    assert found["remaining_life_years"]["high"] > 9
    assert found["rate_factor"]["low"] < 0.3 < 30 < found["rate_factor"]["high"]
    assert (found["basis"], twin.alerts.open) == ("prior", {})


@pytest.mark.parametrize("commissioned_day", [FIRST_DAY, None])
def test_a_blade_that_was_found_eroded_gets_a_life_of_that_order_after_its_repair(aged, commissioned_day):
    worn = aged(60, commissioned_day=commissioned_day)
    assert erosion(worn)["remaining_life_years"] == {"value": 0, "low": 0, "high": 0}
    assert "has started to erode" in worn.alerts.open["coating_life"].message
    repaired = aged(60, is_repaired=True, commissioned_day=commissioned_day)
    # It began to erode within two years, and by Visbech's pace after about half a year.
    assert 0.2 < erosion(repaired)["remaining_life_years"]["value"] < 2
    assert erosion(repaired)["rate_factor"] == pytest.approx(erosion(worn)["rate_factor"])
    assert (erosion(repaired)["evidence"], repaired.alerts.open) == (["inspections"], {})


def test_an_older_coating_needs_a_lower_rate_to_explain_its_erosion(aged):
    new, old = (erosion(aged(20, commissioned_day=FIRST_DAY - 365 * years))["rate_factor"] for years in (0, 8))
    undated = erosion(aged(20))["rate_factor"]
    assert new["value"] / old["value"] == pytest.approx(5, rel=0.25)
    assert undated["low"] < old["value"] < new["value"] < undated["high"]


def test_a_clean_inspection_rules_out_the_fast_rates(aged):
    before, after = (erosion(aged(*found, model="iea15mw")) for found in ((), (0,)))
    assert after["rate_factor"]["high"] < 5 < 30 < before["rate_factor"]["high"]
    assert after["remaining_life_years"]["value"] > 2 * before["remaining_life_years"]["value"]


def test_an_observed_incubation_period_is_the_life_less_what_has_passed(aged):
    found = erosion(aged(observed_incubation_years=6))
    assert found["remaining_life_years"]["value"] == pytest.approx(4, rel=0.15)
    assert found["evidence"] == ["observed_incubation_years"]


def test_turbines_of_one_type_share_what_they_learn(aged):
    twins = {"seen": aged(25), "unseen": aged(), "other type": aged(model="iea15mw")}
    runs = [Run(name, twin) for name, twin in twins.items()]
    share_coatings(runs)
    seen, unseen, other = (run.summary()["erosion"] for run in runs)
    assert [each["evidence"] for each in (seen, unseen, other)] == [["inspections"], ["other_turbines"], []]
    assert unseen["rate_factor"]["value"] == pytest.approx(seen["rate_factor"]["value"], rel=0.25)
    assert [coating_is_due(run.summary()) for run in runs] == [False, True, False]  # the first has its own alert
    assert "Check the coating near the tips" in verdict(runs[1].summary()).action
    assert unseen["remaining_life_years"]["value"] < 1 < erosion(twins["unseen"])["remaining_life_years"]["value"]


def among_eroded(aged, own):
    runs = [Run(str(number), twin) for number, twin in enumerate([own, *(aged(60) for _ in range(3))])]
    share_coatings(runs)
    return runs[0].summary()


def test_eroded_neighbours_make_an_unseen_coating_likely_due_but_never_surely(aged):
    summary = among_eroded(aged, aged())
    life = summary["erosion"]["remaining_life_years"]
    assert coating_is_due(summary)
    assert life["value"] == 0 < 1 < life["high"]


def test_a_turbines_own_clean_inspection_overrules_its_eroded_neighbours(aged):
    summary, alone = among_eroded(aged, aged(0)), erosion(aged(0))["remaining_life_years"]
    assert not coating_is_due(summary)
    assert summary["erosion"]["remaining_life_years"]["value"] > alone["value"] / 2


def test_a_coating_that_was_clean_when_new_is_checked_and_not_renewed_on_its_neighbours_word(aged):
    twin = aged()
    twin.record(Change.INSPECTION, (FIRST_DAY + 10) * DAY_US, InspectionResult(0.0, 0.0, 0.0, 0.0))
    assert "Check the coating" in verdict(among_eroded(aged, twin)).action


def test_auto_follows_the_rate_and_the_prices_and_a_fixed_budget_that_loses_is_said(aged):
    def mode(years, repair):
        return erosion(aged(esm=AUTO, observed_incubation_years=years, prices=Prices(80, repair)))["mode"]

    cheap, dear, lasting = mode(2, 20_000), mode(2, 200_000), mode(40, 200_000)
    assert lasting["budget_pct"] == 0 < cheap["budget_pct"] < dear["budget_pct"] / 2
    assert dear["net_gain_per_year"] > cheap["net_gain_per_year"] > 0
    assert "costs more than it saves" in erosion(aged(observed_incubation_years=40))["notes"][0]


def test_a_repair_pays_sooner_the_cheaper_it_is_and_never_on_a_turbines_last_year(aged):
    def repair(cost, years=25):
        return erosion(aged(30, prices=Prices(80, cost, years), commissioned_day=FIRST_DAY))["repair"]

    cheap, dear = repair(3_000), repair(25_000)
    assert cheap["in_years"]["value"] < dear["in_years"]["value"] <= dear["in_years"]["high"]
    assert repair(25_000, years=3) == {"pays_chance": 0, "in_years": None}


def test_the_plans_do_not_depend_on_batches_or_on_a_restore(nrel5mw, shared):
    options, samples = Options(esm=AUTO), samples_in(nrel5mw, de_kooy(), 200)
    whole, cut = TurbineTwin(nrel5mw, options), TurbineTwin(nrel5mw, options)
    samples.rows["rain_mm_h"][:100] = np.nan
    for twin in (whole, cut):
        twin.record(Change.INSPECTION, (FIRST_DAY + 40) * DAY_US, InspectionResult(0.0, 0.0, 30.0, 30.0))
    results, parts = whole.step(samples).results, []
    for start in range(0, len(samples), 77):
        parts.append(cut.step(samples[start : start + 77]).results["rotor_speed_limit_rpm"])
        cut = TurbineTwin.restored(json.loads(json.dumps(saving.save(cut))), nrel5mw, options)
    assert results["esm_active"].any()
    assert np.array_equal(results["rotor_speed_limit_rpm"], np.concatenate(parts), equal_nan=True)
    assert summarise(whole) == summarise(cut)


@pytest.mark.long
@pytest.mark.parametrize("wear", ["contaminated", "eroded"])
def test_a_sure_loss_in_the_scada_informs_the_rate_and_that_outlasts_a_repair(nrel5mw, wear):
    clean, worn = TurbineTwin(nrel5mw), TurbineTwin(nrel5mw)
    samples = simulated(days=400, lift_factor=WEAR[wear][0], drag_factor=WEAR[wear][1], repair_day=365)
    clean.step(simulated(days=365)), worn.step(samples[: 365 * 144])
    assert (erosion(clean)["basis"], erosion(worn)["evidence"]) == ("prior", ["scada"])
    assert erosion(worn)["remaining_life_years"]["value"] == 0
    worn.record(Change.REPAIR, worn.last_time_us + DAY_US)
    worn.step(samples[365 * 144 :])
    assert erosion(worn)["rate_factor"]["value"] > 10 * erosion(clean)["rate_factor"]["value"]


@pytest.mark.long
@pytest.mark.parametrize("is_dated", [True, False])
@pytest.mark.parametrize("model", ["iea15mw", "nrel5mw"])
def test_the_intervals_cover_rates_from_a_third_to_thirty_and_narrow(shared, model, is_dated):
    rounds = simulated_coatings(model, 200, is_dated, seed=18_500)
    assert round(min(min(each.rate_covered, each.life_covered) for each in rounds), 2) >= 0.93
    assert (np.diff([(each.rate_range, each.life_range) for each in rounds], axis=0) < 0).all()


@pytest.mark.long
@pytest.mark.parametrize(("model", "wind_scale"), [("iea15mw", 1.7742), ("nrel5mw", 1.2)])
def test_a_twins_budget_of_one_percent_costs_that_on_the_measured_record(shared, model, wind_scale):
    assert 1.02 <= round(spent_pct(model, wind_scale, years=10), 2) <= 1.06
