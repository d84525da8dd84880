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
from tests.support.blades import eroded
from tests.support.data import simulated, steady
from tests.support.knmi import de_kooy, samples_in
from twin.base.events import Change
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
    """A twin after two years, with the classes that inspections found on its last day but one."""

    def restored(*classes, model="nrel5mw", is_repaired=False, commissioned_day=FIRST_DAY, from_r=0.85, **options):
        options = Options(commissioned_day=commissioned_day, **options)
        twin = TurbineTwin.restored(json.loads(stored(model)), load_preset(model), options)
        for found in classes:
            twin.record(Change.INSPECTION, twin.last_time_us - DAY_US, eroded(twin.turbine, found, from_r))
        if is_repaired:
            twin.record(Change.REPAIR, twin.last_time_us - DAY_US)
        return twin

    return restored


def erosion(twin):
    return summarise(twin)["erosion"]


def test_a_new_turbines_life_spans_the_published_ones_and_says_that_it_rests_on_the_prior(iea15mw):
    twin = TurbineTwin(iea15mw, Options(commissioned_day=19_675))
    twin.step(steady(300, 600, rain_mm_h=0))
    found = erosion(twin)
    assert found["remaining_life_years"]["low"] < 1.4 < found["remaining_life_years"]["value"] < 9
    assert found["remaining_life_years"]["high"] > 9
    assert found["rate_factor"]["low"] < 0.3 < 30 < found["rate_factor"]["high"]
    assert (found["basis"], twin.alerts.open, twin.esm_planner.stated_life_years) == ("prior", {}, None)


def test_no_life_exceeds_the_turbines_own(aged):
    found = erosion(aged(commissioned_day=FIRST_DAY - 15 * 365))
    assert found["remaining_life_years"]["high"] == found["years_left"] == pytest.approx(8, abs=0.1)


@pytest.mark.parametrize(("commissioned_day", "most_years"), [(FIRST_DAY, 1), (None, 4)])
def test_a_blade_that_was_found_eroded_gets_a_life_of_that_order_after_its_repair(aged, commissioned_day, most_years):
    worn = aged(4, commissioned_day=commissioned_day)
    assert erosion(worn)["remaining_life_years"] == {"value": 0, "low": 0, "high": 0}
    assert "has started to erode" in worn.alerts.open["coating_life"].message
    repaired = aged(4, is_repaired=True, commissioned_day=commissioned_day)
    # Class 4 takes about five incubation periods, in two years or, if the coating is older, in more.
    assert 0.2 < erosion(repaired)["remaining_life_years"]["value"] < most_years
    assert erosion(repaired)["rate_factor"] == pytest.approx(erosion(worn)["rate_factor"])
    assert (erosion(repaired)["evidence"], repaired.alerts.open) == (["inspections"], {})
    assert summarise(repaired)["wear"]["mwh_per_year"]["high"] == 0 < summarise(worn)["wear"]["mwh_per_year"]["low"]


def test_an_older_coating_needs_a_lower_rate_to_explain_its_erosion(aged):
    new, old = (erosion(aged(1, commissioned_day=FIRST_DAY - 365 * years))["rate_factor"] for years in (0, 8))
    undated = erosion(aged(1, commissioned_day=None))["rate_factor"]
    assert new["value"] / old["value"] == pytest.approx(5, rel=0.25)
    assert undated["low"] < old["value"] < new["value"] < undated["high"]


def test_no_inspection_gives_an_absurd_rate_and_its_erosion_still_costs(nrel5mw):
    twin = TurbineTwin(nrel5mw, Options(commissioned_day=19_675))
    twin.step(steady(600, 600, rain_mm_h=0))
    twin.record(Change.INSPECTION, twin.last_time_us, eroded(nrel5mw, 5, from_r=0.6))
    summary = summarise(twin)
    assert summary["erosion"]["rate_factor"]["high"] <= 300
    assert summary["wear"]["aep_loss_pct"]["low"] > 3


def test_a_clean_inspection_rules_out_the_fast_rates(aged):
    before, after = (erosion(aged(*found, model="iea15mw")) for found in ((), (0,)))
    assert after["rate_factor"]["high"] < 6 < 30 < before["rate_factor"]["high"]
    assert after["remaining_life_years"]["value"] > 2 * before["remaining_life_years"]["value"]


def test_isolated_pinholes_hold_a_blade_near_the_start_of_erosion(aged):
    twin = aged(prices=Prices(80, 40_000), commissioned_day=FIRST_DAY - 5 * 365)
    twin.record(Change.INSPECTION, twin.last_time_us, eroded(twin.turbine, 1, from_r=0.99, blades=1))
    summary = summarise(twin)
    assert 0.6 < summary["erosion"]["tip_damage"]["value"] < 1.1
    assert summary["wear"]["aep_loss_pct"]["high"] < 0.1
    assert summary["erosion"]["repair"]["in_years"]["low"] > 1


def test_an_observed_incubation_period_is_the_life_less_what_has_passed(aged):
    found = erosion(aged(observed_incubation_years=6))
    assert found["remaining_life_years"]["value"] == pytest.approx(4, rel=0.15)
    assert found["evidence"] == ["observed_incubation_years"]


def in_a_farm(*twins):
    runs = [Run(str(number), twin) for number, twin in enumerate(twins)]
    share_coatings(runs)
    return [run.summary() for run in runs]


@pytest.mark.parametrize("others", [(4,), (4, 0), (4, 0, 0)])
def test_one_bad_inspection_makes_no_neighbour_due(aged, others):
    unseen, *_ = in_a_farm(aged(), *map(aged, others))
    assert not coating_is_due(unseen)
    assert unseen["erosion"]["remaining_life_years"]["value"] > 5


def test_inspections_that_agree_are_shared_with_turbines_of_that_type_alone(aged):
    unseen, other_type, seen, _ = in_a_farm(aged(), aged(model="iea15mw"), aged(2), aged(2))
    assert [each["erosion"]["evidence"] for each in (unseen, other_type)] == [["other_turbines"], []]
    assert seen["erosion"]["rate_factor"]["low"] < unseen["erosion"]["rate_factor"]["value"]
    life = unseen["erosion"]["remaining_life_years"]
    assert (coating_is_due(unseen), life["value"] == 0 < 5 < life["high"]) == (True, True)  # likely, and never sure
    assert "nspect" in verdict(unseen).action


def test_a_turbines_own_clean_inspection_overrules_its_eroded_neighbours(aged):
    summary, *_ = in_a_farm(aged(0), *(aged(4) for _ in range(3)))
    assert not coating_is_due(summary)
    assert summary["erosion"]["remaining_life_years"]["value"] > erosion(aged(0))["remaining_life_years"]["value"] / 2


def test_a_coating_that_was_clean_when_new_is_inspected_and_not_repaired_on_its_neighbours_word(aged):
    twin = aged()
    twin.record(Change.INSPECTION, (FIRST_DAY + 10) * DAY_US, eroded(twin.turbine, 0))
    assert "nspect" in verdict(in_a_farm(twin, *(aged(4) for _ in range(3)))[0]).action


def test_auto_follows_the_rate_and_the_prices_and_a_fixed_budget_that_loses_is_said(aged):
    def mode(years, repair):
        return erosion(aged(esm=AUTO, observed_incubation_years=years, prices=Prices(80, repair)))["mode"]

    cheap, dear, lasting = mode(2, 20_000), mode(2, 200_000), mode(40, 200_000)
    assert lasting["budget_pct"] == 0 < cheap["budget_pct"] < dear["budget_pct"] / 2
    assert dear["net_gain_per_year"] > cheap["net_gain_per_year"] > 0
    assert "costs more than it saves" in erosion(aged(observed_incubation_years=40))["notes"][0]


def test_a_repair_pays_sooner_the_cheaper_it_is_and_never_on_a_turbines_last_year(aged):
    def repair(cost, years=25):
        return erosion(aged(1, prices=Prices(80, cost, years), commissioned_day=FIRST_DAY - 4 * 365))["repair"]

    cheap, dear = repair(3_000), repair(60_000)
    assert cheap["in_years"]["value"] < dear["in_years"]["value"] <= dear["in_years"]["high"]
    assert repair(60_000, years=7) == {"pays_chance": 0, "in_years": None}


def test_the_plans_do_not_depend_on_batches_or_on_a_restore(nrel5mw, shared):
    options, samples = Options(esm=AUTO), samples_in(nrel5mw, de_kooy(), 200)
    whole, cut = TurbineTwin(nrel5mw, options), TurbineTwin(nrel5mw, options)
    samples.rows["rain_mm_h"][:100] = np.nan
    for twin in (whole, cut):
        twin.record(Change.INSPECTION, (FIRST_DAY + 40) * DAY_US, eroded(nrel5mw, 1))
    results, parts = whole.step(samples).results, []
    for start in range(0, len(samples), 77):
        parts.append(cut.step(samples[start : start + 77]).results["rotor_speed_limit_rpm"])
        cut = TurbineTwin.restored(json.loads(json.dumps(saving.save(cut))), nrel5mw, options)
    assert results["esm_active"].any()
    assert np.array_equal(results["rotor_speed_limit_rpm"], np.concatenate(parts), equal_nan=True)
    assert summarise(whole) == summarise(cut)


@pytest.mark.long
@pytest.mark.parametrize("wear", ["contaminated", "eroded"])
def test_a_sure_loss_in_the_scada_corrects_the_state_until_an_inspection_or_a_repair(nrel5mw, wear):
    clean, worn = TurbineTwin(nrel5mw), TurbineTwin(nrel5mw)
    samples = simulated(days=400, lift_factor=WEAR[wear][0], drag_factor=WEAR[wear][1], repair_day=365)
    clean.step(simulated(days=365)), worn.step(samples[: 365 * 144])
    summary = summarise(worn)
    assert (erosion(clean)["basis"], summary["erosion"]["evidence"]) == ("prior", ["scada"])
    assert summary["wear"]["aep_loss_pct"]["high"] > min(summary["aep_loss_pct"]["low"], 5) > 1
    assert summarise(clean)["wear"]["aep_loss_pct"]["value"] == 0
    seen = TurbineTwin.restored(saving.save(worn), nrel5mw, Options())
    seen.record(Change.INSPECTION, seen.last_time_us, eroded(nrel5mw, 0))
    assert summarise(seen)["wear"]["aep_loss_pct"]["high"] < 0.1
    worn.record(Change.REPAIR, worn.last_time_us + DAY_US)
    worn.step(samples[365 * 144 :])
    assert summarise(worn)["wear"]["aep_loss_pct"]["value"] == 0


@pytest.mark.long
@pytest.mark.parametrize("is_dated", [True, False])
@pytest.mark.parametrize("model", ["iea15mw", "nrel5mw"])
def test_the_intervals_cover_rates_from_a_third_to_thirty_and_narrow(shared, model, is_dated):
    rounds = simulated_coatings(model, 200, is_dated, seed=18_500)
    assert round(min(min(each.rate_covered, each.life_covered) for each in rounds), 2) >= 0.93
    assert (np.diff([each.rate_range for each in rounds]) < 0).all()
    assert (np.diff([each.life_range for each in rounds[1:]]) < 0).all()  # the prior's is cut off by the turbine's


@pytest.mark.long
@pytest.mark.parametrize(("model", "wind_scale"), [("iea15mw", 1.7742), ("nrel5mw", 1.2)])
def test_a_twins_budget_of_one_percent_costs_that_on_the_measured_record(shared, model, wind_scale):
    assert 1.02 <= round(spent_pct(model, wind_scale, years=10), 2) <= 1.06
