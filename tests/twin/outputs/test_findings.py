"""What is not blades is named, with its date, and does not mislead the estimate."""

import numpy as np
import pytest

from replay.simulator.loop import closed_loop
from replay.simulator.scenario import Scenario
from replay.simulator.simulation import Simulation
from tests.support.data import simulated
from tests.support.learning import DAY, covers, found, learn, raised
from twin.base.events import Change
from twin.base.units import DAY_US
from twin.outputs.summary import summarise
from twin.twin import TurbineTwin


def test_ice_is_raised_once_moves_no_estimate_and_clears(nrel5mw):
    summary = learn(nrel5mw, simulated(days=70, ice_days=(45, 52)))
    assert [(alert["kind"], alert["severity"], alert["time"][:10]) for alert in summary["alerts"]] == [
        ("icing", "warning", "2024-02-15"),
        ("icing", "cleared", "2024-02-22"),
    ]
    assert summary["cp_loss_pct"]["value"] == pytest.approx(
        learn(nrel5mw, simulated(days=70))["cp_loss_pct"]["value"], abs=0.3
    )


def derated(rows):
    rows["pitch_deg"] += np.where(rows["power_w"] > 2e6, 8, 0)
    rows["power_w"] = np.minimum(rows["power_w"], 2e6 + np.arange(len(rows)))


def derated_without_pitch(rows):
    derated(rows)
    rows["pitch_deg"] = np.nan


def noise_mode(rows):
    rows["rotor_speed_rad_s"] *= 0.8
    rows["power_w"] *= 0.85


def frozen_anemometer(rows):
    rows["wind_speed_m_s"] = 9.1


def frozen_power(rows):
    rows["power_w"] = 1.2e6


@pytest.mark.parametrize("upset", [derated, derated_without_pitch, noise_mode, frozen_anemometer, frozen_power])
def test_a_month_of_abnormal_running_is_not_taken_for_wear(nrel5mw, upset):
    samples = simulated(days=70)
    upset(samples.rows[40 * 144 :])
    summary = learn(nrel5mw, samples)
    assert covers(summary["cp_loss_pct"], 0)
    assert summary["cp_loss_pct"]["value"] == pytest.approx(
        learn(nrel5mw, simulated(days=70))["cp_loss_pct"]["value"], abs=1
    )
    assert set(raised(summary)) <= {"not_learning"}


@pytest.mark.long
def test_a_waked_sector_that_becomes_common_is_not_taken_for_wear(nrel5mw):
    samples, random = simulated(days=120), np.random.default_rng(0)
    waked = np.repeat(random.random(120 * 8) < np.where(np.arange(120 * 8) < 50 * 8, 0.15, 0.75), 18)
    samples.rows["wind_direction_deg"] = np.where(waked, 270, 90)
    samples.rows["wind_speed_m_s"] *= np.where(waked, 1.04, 1)
    summary = learn(nrel5mw, samples)
    assert raised(summary) == []
    assert abs(summary["cp_loss_pct"]["value"]) < 1
    samples.rows["wind_direction_deg"] = np.nan
    blind = learn(nrel5mw, samples)
    sighted, misled = (
        s["cp_loss_pct"]["value"] + 300 * np.log(s["anemometer_gain"]["value"]) for s in (summary, blind)
    )
    assert misled > sighted + 1.5


def assert_nothing_false(nrel5mw, summary, days):
    untouched = learn(nrel5mw, simulated(days=days))["cp_loss_pct"]
    assert summary["cp_loss_pct"]["value"] == pytest.approx(untouched["value"], abs=1)
    assert raised(summary) == []


@pytest.mark.parametrize("step_deg", [2.5, -1.0, 0.6, 7.0])
def test_a_moved_pitch_zero(nrel5mw, step_deg):
    samples = simulated(days=100)
    samples.rows["pitch_deg"][50 * DAY :] += step_deg
    summary = learn(nrel5mw, samples)
    assert found(summary) == [("pitch_zero", "2024-02-20")]
    assert f"{step_deg:+.1f}° on 20 February" in summary["learning"]["findings"][0]["message"]
    assert summary["verdict"] == "no_change"
    assert_nothing_false(nrel5mw, summary, 100)


@pytest.mark.parametrize("factor", [1.08, 0.85])
def test_a_new_speed_torque_curve(nrel5mw, factor):
    samples = simulated(days=100)
    rows = samples.rows[50 * DAY :]
    rows["rotor_speed_rad_s"] *= np.where(rows["power_w"] < 4e6, factor, 1)
    summary = learn(nrel5mw, samples)
    assert found(summary) == [("speed_curve", "2024-02-20")]
    assert_nothing_false(nrel5mw, summary, 100)


@pytest.mark.long
def test_a_controller_that_follows_the_setpoint_up_and_back_has_no_new_speed_curve(nrel5mw):
    worn = Scenario(days=230, lift_factor=0.5, drag_factor=4, wear_days=60, repair_day=200)
    twin = TurbineTwin(nrel5mw)
    twin.record(Change.REPAIR, worn.start_time_us + 200 * DAY_US)
    setpoints = [twin.tsr for _ in closed_loop(Simulation(nrel5mw, worn), twin)]
    assert max(setpoints) > 1.08 * setpoints[0]
    assert setpoints[-1] == setpoints[0]
    assert "speed_curve" not in [kind for kind, _ in found(summarise(twin))]


def frozen_logger(rows):
    for name in rows.dtype.names[1:]:
        rows[name] = rows[name][0]


def straight_lines(rows):
    for name in rows.dtype.names[1:]:
        rows[name] = np.linspace(rows[name][0], rows[name][-1], len(rows))


def dead_anemometer(rows):
    rows["wind_speed_m_s"] = 0


def missing_wind(rows):
    rows["wind_speed_m_s"] = np.nan


def dead_thermometer(rows):
    rows["air_temperature_k"] = 0


def frozen_thermometer(rows):
    rows["air_temperature_k"] = 305


@pytest.mark.parametrize(
    "fault",
    [
        frozen_logger,
        straight_lines,
        dead_anemometer,
        frozen_anemometer,
        missing_wind,
        dead_thermometer,
        frozen_thermometer,
    ],
)
def test_ten_days_of_a_sensor_fault(nrel5mw, fault):
    samples = simulated(days=100)
    fault(samples.rows[50 * DAY + 72 : 60 * DAY])
    summary = learn(nrel5mw, samples)
    assert found(summary) == [(fault.__name__, "2024-02-20")]
    assert summary["learning"]["findings"][0]["until"] == "2024-02-29"
    assert_nothing_false(nrel5mw, summary, 100)


@pytest.mark.long
def test_a_direction_that_was_northed_again(nrel5mw):
    samples = simulated(days=200)
    direction_deg = samples.rows["wind_direction_deg"]
    for centre_deg in (225, 20):
        samples.rows["wind_speed_m_s"] *= 1 + 0.05 * np.exp(
            -((((direction_deg - centre_deg + 180) % 360 - 180) / 12) ** 2)
        )
    assert found(learn(nrel5mw, samples)) == []
    direction_deg[130 * DAY :] = (direction_deg[130 * DAY :] + 40) % 360
    summary = learn(nrel5mw, samples)
    ((kind, date),) = found(summary)
    assert (kind, abs(np.datetime64(date) - np.datetime64("2024-05-10")) <= 7) == ("northing", True)
    assert "+40°" in summary["learning"]["findings"][0]["message"]
    assert_nothing_false(nrel5mw, summary, 200)


@pytest.mark.parametrize("upset", [derated, derated_without_pitch])
def test_derating_in_the_cold_is_not_icing(nrel5mw, upset):
    samples = simulated(days=60)
    samples.rows["air_temperature_k"] -= 15
    upset(samples.rows[40 * DAY :])
    assert "icing" not in raised(learn(nrel5mw, samples))


@pytest.mark.parametrize(("column", "factor"), [("power_w", 0.4), ("wind_speed_m_s", 1.3), ("wind_speed_m_s", 0.8)])
def test_odd_first_hours_before_a_stop_do_not_set_the_baseline(nrel5mw, column, factor):
    samples = simulated(days=85)
    samples.rows[column][: DAY // 2] *= factor
    samples.rows["power_w"][DAY // 2 : 15 * DAY] = 0
    summary = learn(nrel5mw, samples, baseline_days=60)
    assert set(raised(summary)) <= {"not_learning"}
    assert summary["anemometer_gain"]["value"] == pytest.approx(1, abs=0.005)
    assert abs(summary["cp_loss_pct"]["value"]) < 1
