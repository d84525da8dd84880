"""The state of the blades against new ones, and the condition against the baseline, each inform the other."""

import json

import pytest

from tests.support.blades import eroded
from tests.support.data import simulated
from tests.support.learning import CONTAMINATED, START_US
from twin.base.events import Change
from twin.base.units import DAY_US
from twin.control.options import Options
from twin.control.prices import Prices
from twin.outputs.summary import summarise
from twin.state import saving
from twin.twin import TurbineTwin

START_DAY, DAY = START_US // DAY_US, 144


def after_a_silence(turbine, options, *inspections, days=200):
    """A twin with a baseline and a last day, between which it has no data to say otherwise."""
    twin, samples = TurbineTwin(turbine, options), simulated(days=20)
    samples.rows["time_us"][-DAY:] += days * DAY_US
    for day, result in inspections:
        twin.record(Change.INSPECTION, START_US + day * DAY_US, result)
    twin.step(samples)
    return twin


def test_erosion_that_is_new_since_the_baseline_reaches_the_cp_curve_and_old_erosion_does_not(nrel5mw):
    options, found = Options(baseline_days=15, commissioned_day=START_DAY - 8 * 365), eroded(nrel5mw, 3, from_r=0.7)
    new = after_a_silence(nrel5mw, options, (16, eroded(nrel5mw, 0)), (219, found))
    old = after_a_silence(nrel5mw, options, (219, found))
    new_pct, old_pct = (summarise(twin)["wear"]["aep_loss_pct"]["value"] for twin in (new, old))
    assert new_pct == pytest.approx(old_pct, rel=0.05)
    assert old.condition.cp_loss_pct.value < 0.5 < 1 < new.condition.cp_loss_pct.value
    assert new.curve.cp_max < 0.995 * old.curve.cp_max


@pytest.mark.long
def test_the_rain_that_falls_on_eroding_blades_is_expected_to_cost_cp(nrel5mw):
    def loss_pct(**options):
        twin, samples = TurbineTwin(nrel5mw, Options(baseline_days=15, **options)), simulated(days=500)
        samples.rows["wind_speed_m_s"][20 * DAY :] = float("nan")  # so that only the rain tells of the blades
        for part in (samples[: 250 * DAY + 7], samples[250 * DAY + 7 :]):
            twin = TurbineTwin.restored(json.loads(json.dumps(saving.save(twin))), nrel5mw, twin.options)
            twin.step(part)
        whole = TurbineTwin(nrel5mw, twin.options)
        whole.step(samples)
        assert summarise(whole) == summarise(twin)
        return twin.condition.cp_loss_pct.value

    assert loss_pct(observed_incubation_years=0.7, commissioned_day=START_DAY - 365) > loss_pct() + 0.4


@pytest.mark.long
def test_a_repair_of_erosion_that_the_baseline_had_makes_the_blades_better_than_it(nrel5mw):
    options = Options(baseline_days=15, commissioned_day=START_DAY - 8 * 365)
    twin = after_a_silence(nrel5mw, options, (100, eroded(nrel5mw, 4, from_r=0.7)))
    twin.record(Change.REPAIR, START_US + 210 * DAY_US)
    assert twin.condition.cp_loss_pct.value < -2


@pytest.mark.long
def test_the_set_point_rises_less_where_erosion_is_dear_and_gives_its_gain_in_money(nrel5mw):
    samples = simulated(days=365, **CONTAMINATED)

    def summary(years, repair):
        options = Options(prices=Prices(80, repair), observed_incubation_years=years, commissioned_day=START_DAY)
        (twin := TurbineTwin(nrel5mw, options)).step(samples)
        return summarise(twin)

    cheap, dear = summary(60, 10_000), summary(0.7, 400_000)
    assert cheap["tsr_clean"] <= dear["tsr_setpoint"] < cheap["tsr_setpoint"] - 0.03
    assert dear["setpoint_gain"]["erosion_mwh_per_year"] > 3 * cheap["setpoint_gain"]["erosion_mwh_per_year"]
    gain = cheap["setpoint_gain"]
    assert 3 < gain["added_damage_pct"] < 20
    assert 0 < gain["net_mwh_per_year"]["value"] <= gain["mwh_per_year"]["value"]
    assert gain["net_money_per_year"]["value"] == pytest.approx(80 * gain["net_mwh_per_year"]["value"])
