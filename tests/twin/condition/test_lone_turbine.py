import numpy as np
import pytest

from benchmarks import kelmarsh
from benchmarks.passive import year
from replay.simulator.scenario import Conditions, Sensors
from tests.support.data import simulated
from tests.support.learning import CONTAMINATED, DAY, START_US, covers, learn, raised
from twin.base.events import Change
from twin.base.units import DAY_US
from twin.control.options import Options
from twin.outputs.summary import summarise
from twin.twin import TurbineTwin


@pytest.mark.long
def test_a_few_years_of_the_accuracy_study():
    clean, _, contaminated, jump = years = [
        year(*case) for case in [("clean", 1), ("p40", 2), ("contaminated", 4), ("jump", 6)]
    ]
    every_kind = years + [year(*case) for case in [("p400", 3), ("lift-only", 5), ("drag-only", 7)]]
    assert np.sqrt(np.mean([found.error_pct**2 for found in every_kind])) <= 1.2
    assert all(found.covered for found in every_kind)
    assert all(found.setpoint_near for found in years)
    assert [found.blade_alert for found in (clean, contaminated, jump)] == [False, True, False]
    # Alone, a turbine cannot tell P40's 3.6 % from an anemometer's offset. The study counts how often it is evident.
    assert [found.evident for found in (clean, contaminated, jump)] == [False, True, False]
    assert [found.shift_alert for found in years] == [False, False, False, True]
    assert not any(found.icing_alert for found in years)


@pytest.mark.long
def test_a_quiet_site_earns_a_narrower_interval_and_sixty_quiet_days_do_not(nrel5mw):
    def half_width_pct(days, weather):
        loss = learn(nrel5mw, simulated(days=300, weather=weather)[: days * DAY], baseline_days=60)["cp_loss_pct"]
        return (loss["high"] - loss["low"]) / 2

    assert half_width_pct(70, Conditions.KIND) > 2
    assert half_width_pct(300, Conditions.KIND) < 0.8 * half_width_pct(300, Conditions.FIELD)


@pytest.mark.parametrize("size", [0.03, -0.03])
def test_a_swing_that_returns_leaves_no_loss(nrel5mw, size):
    samples = simulated(days=200)
    samples.rows["wind_speed_m_s"][70 * DAY : 120 * DAY] *= 1 + size
    summary = learn(nrel5mw, samples)
    assert abs(summary["cp_loss_pct"]["value"]) < 1.5
    assert (summary["verdict"], summary["tsr_setpoint"]) == ("no_change", summary["tsr_clean"])
    assert "blade_degradation" not in raised(summary)


def test_the_set_point_goes_back_when_rain_has_washed_the_blades(nrel5mw):
    samples = simulated(days=260, wear_start_day=30, wear_days=30, repair_day=170, lift_factor=0.6, drag_factor=2.5)
    dirty, washed = learn(nrel5mw, samples[: 170 * DAY]), learn(nrel5mw, samples)
    assert dirty["verdict"] == "worse"
    assert dirty["tsr_setpoint"] > dirty["tsr_clean"] + 0.2
    assert all(word in dirty["alerts"][-1]["message"] for word in ("Dirt", "yaw misalignment", "anemometer"))
    assert (washed["verdict"], washed["open_alerts"]) == ("no_change", [])
    assert (washed["tsr_setpoint"], washed["torque_gain_factor"]) == (washed["tsr_clean"], 1)
    assert covers(washed["cp_loss_pct"], 0)


@pytest.mark.parametrize("creep_m_s", [0.3, -0.4])
def test_an_anemometers_creeping_offset_is_not_taken_for_blades(nrel5mw, creep_m_s):
    samples = simulated(days=300)
    samples.rows["wind_speed_m_s"] += creep_m_s * np.linspace(-0.25, 1, len(samples)).clip(0)
    summary = learn(nrel5mw, samples, baseline_days=60)
    assert abs(summary["plain_loss_pct"]) > 7
    assert covers(summary["cp_loss_pct"], 0)
    assert "blade_degradation" not in raised(summary)


def test_the_ratios_own_answer_to_the_air_is_learned(nrel5mw):
    """La Haute Borne's 5 points for each 10 K, from winter to summer."""
    samples = simulated(days=200)
    untouched = learn(nrel5mw, samples, baseline_days=60)
    samples.rows["wind_speed_m_s"] *= np.exp((samples.rows["air_temperature_k"] - 283) / 10 * 5 / 300)
    summary = learn(nrel5mw, samples, baseline_days=60)
    assert summary["plain_loss_pct"] > untouched["plain_loss_pct"] + 3
    assert summary["cp_loss_pct"]["value"] == pytest.approx(untouched["cp_loss_pct"]["value"], abs=1)


def test_no_turbine_is_surely_worse_than_its_plain_ratio(nrel5mw):
    """Worn blades, and an anemometer that hides them."""
    samples = simulated(days=130, wear_start_day=30, wear_days=10, **CONTAMINATED)
    samples.rows["wind_speed_m_s"] *= np.interp(np.arange(len(samples)), (30 * DAY, 40 * DAY), (1, 0.95))
    summary = learn(nrel5mw, samples)
    assert summary["plain_loss_pct"] < 0
    assert summary["cp_loss_pct"]["low"] <= 0
    assert "blade_degradation" not in raised(summary)


@pytest.mark.long
def test_the_estimator_runs_on_the_learned_curve(nrel5mw):
    samples = simulated(days=300, **CONTAMINATED)
    results = TurbineTwin(nrel5mw).step(samples).results[-3000:]
    ratio = np.nanmedian(results["wind_estimate_m_s"] / samples.rows["wind_speed_m_s"][-3000:])
    assert ratio == pytest.approx(1, abs=0.012)  # the clean curve would read 3.5 % low
    assert np.abs(np.diff(results["tsr_setpoint"])).max() <= 0.1 + 1e-9


def test_dirt_that_comes_within_days_is_not_left_to_the_anemometer(nrel5mw):
    """It moves the ratio almost evenly, as a new anemometer would, so it takes months to be sure."""
    samples = simulated(days=200, wear_start_day=65, wear_days=3, **CONTAMINATED)
    early, late = (learn(nrel5mw, part, baseline_days=60) for part in (samples[: 110 * DAY], samples))
    assert covers(early["cp_loss_pct"], 10.2)
    assert early["verdict"] == "possible"
    assert covers(late["cp_loss_pct"], 10.2)
    assert "blade_degradation" in late["open_alerts"]


def test_a_step_that_could_be_either_says_so(nrel5mw):
    """In one narrow band of wind, a step has no shape."""
    sensors = Sensors(anemometer_jump=0.06, anemometer_jump_day=35)
    summary = learn(nrel5mw, simulated(days=60, steady_wind_m_s=8, sensors=sensors))
    assert raised(summary) == ["anemometer_shift"]
    assert "cannot tell" in summary["alerts"][0]["message"]


def test_recorded_work_on_the_anemometer_explains_its_step(nrel5mw):
    samples = simulated(days=70, sensors=Sensors(anemometer_jump=-0.05, anemometer_jump_day=40))
    summary = learn(nrel5mw, samples, [(Change.ANEMOMETER, 40)])
    assert covers(summary["anemometer_gain"], 0.95)
    assert covers(summary["cp_loss_pct"], 0)
    assert raised(summary) == []


def test_a_repair_resets_the_blades_and_reports_its_gain_whenever_it_is_recorded(nrel5mw):
    samples = simulated(days=160, wear_start_day=30, wear_days=50, repair_day=110, **CONTAMINATED)
    on_time = learn(nrel5mw, samples, [(Change.REPAIR, 110)])
    assert covers(on_time["repair_gain_pct"], 10.2)
    assert on_time["repair_gain_pct"]["low"] > 5
    assert covers(on_time["cp_loss_pct"], 0)
    assert (on_time["open_alerts"], on_time["tsr_setpoint"]) == ([], on_time["tsr_clean"])

    twin = TurbineTwin(nrel5mw, Options(baseline_days=30))
    twin.step(samples[: 130 * 144])
    twin.record(Change.REPAIR, START_US + 110 * DAY_US)
    twin.step(samples[130 * 144 :])
    late = summarise(twin)
    assert late["cp_loss_pct"] == pytest.approx(on_time["cp_loss_pct"], abs=0.1)
    assert late["damage"] == pytest.approx(on_time["damage"], rel=0.05)
    unrepaired = TurbineTwin(nrel5mw, Options(baseline_days=30)).step(samples).results["damage"]
    assert late["damage"] == pytest.approx(unrepaired[-1] - unrepaired[110 * 144 - 1], rel=0.05)


@pytest.mark.usefixtures("shared")
def test_contamination_that_the_season_hides_at_kelmarsh_is_left_open():
    """It logs no temperature, and in this half year its untouched ratio falls by nearly as much as the loss adds."""
    runs = [kelmarsh.learn(*factors) for factors in ((1, 1), (0.7, 2.5))]
    untouched, worn = (twin.condition.cp_loss_pct for twin, _ in runs)
    assert untouched.low < 0 < untouched.high < 10.4 < worn.high
    assert worn.low < 0
    assert (untouched.value, worn.value) == pytest.approx((0.0, 3.5), abs=0.05)
    assert [output.alerts for _, output in runs] == [[], []]


def test_without_data_the_interval_widens_and_the_estimate_stays(nrel5mw):
    samples = simulated(days=300)
    samples.rows["wind_speed_m_s"][70 * DAY :] = np.nan
    seeing, blind = (learn(nrel5mw, part)["cp_loss_pct"] for part in (samples[: 70 * DAY], samples))
    assert blind["value"] == pytest.approx(seeing["value"], abs=1)
    assert blind["high"] - blind["low"] > 1.3 * (seeing["high"] - seeing["low"])
