import aiohttp
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import bladetwin
from adapters.web import Listener, serve
from bladetwin.daemon.web import WebRoutes
from bladetwin.settings import settings_from_data
from replay.simulator.loop import closed_loop
from replay.simulator.scenario import Scenario
from replay.simulator.simulation import Simulation
from tests.support.data import simulated, steady, write_csv
from tests.support.rig import Rig
from tests.support.steady_farm import DAY, POWER, SETTINGS, TOML, changed, date_of, energy_mwh, farm
from twin.stream.samples import Samples

CAUSES = ["stopped_mwh", "curtailed_mwh", "icing_mwh", "esm_mwh", "blades_mwh"]
SOUND = farm("ABC", days=60)
COLD = {"air_temperature_c": pl.col("air_temperature_c") - 20}
LOG = [
    {"turbine": "A", "start": f"{date_of(34)} 00:00", "end": f"{date_of(36)} 00:00", "message": "Gearbox fault"},
    {"turbine": "A", "start": f"{date_of(35)} 00:00", "end": f"{date_of(37)} 00:00", "message": "Manual stop"},
    {"turbine": "A", "start": f"{date_of(37)} 00:00", "end": f"{date_of(38)} 00:00", "message": "Ice detected"},
]


def february(rows, name="A", **side_files):
    return bladetwin.replay(rows, SETTINGS, **side_files).losses.row(
        by_predicate=(pl.col("turbine") == name) & (pl.col("month") == "2024-02"), named=True
    )


def taken_mwh(rows, name="A"):
    return energy_mwh(SOUND, name) - energy_mwh(rows, name)


def test_a_sound_farm_loses_nothing_and_its_months_hold_all_of_its_energy_and_hours():
    done = bladetwin.replay(SOUND.filter(~DAY.is_between(40, 41.5, "left")), SETTINGS)
    assert done.losses["month"].to_list() == ["2024-01", "2024-02"] * 3
    assert (done.losses["hours"].to_list(), done.losses["no_data_hours"].to_list()) == ([744, 696] * 3, [0, 36] * 3)
    for name, summary in done.summary["turbines"].items():
        own = done.losses.filter(turbine=name)
        assert own["produced_mwh"].sum() == pytest.approx(summary["energy_mwh"])
        assert own.select(CAUSES).sum_horizontal().sum() < 0.002 * summary["energy_mwh"]
    assert done.stops.is_empty()


@pytest.mark.parametrize(
    ("column", "names", "columns"),
    [
        ("stopped_mwh", "A", {"power_kw": 0.0}),
        ("stopped_mwh", "ABC", {"power_kw": 0.0}),
        ("stopped_mwh", "A", {"power_kw": 0.0, "wind_speed_m_s": 0.0}),
        ("curtailed_mwh", "A", {"power_kw": POWER.clip(None, 1200)}),
        ("curtailed_mwh", "ABC", {"power_kw": POWER.clip(None, 1200)}),
        ("curtailed_mwh", "A", {"power_kw": 0.5 * POWER}),
        (
            "icing_mwh",
            "A",
            {"power_kw": POWER * (0.4 + 0.015 * pl.col("wind_speed_m_s")) * (1 + 0.05 * (1e6 * DAY**2).sin()), **COLD},
        ),
    ],
    ids=["stop", "all stop", "dead anemometer", "limit", "all limited", "halved", "ice"],
)
def test_a_loss_is_found_under_its_cause_and_the_possible_energy_stays(column, names, columns):
    rows = changed(SOUND, names, 34, 42, **columns)
    found, taken = february(rows), taken_mwh(rows)
    assert found[column] == pytest.approx(taken, rel=0.1)
    assert sum(found[other] or 0 for other in CAUSES if other != column) < 0.05 * taken
    assert found["possible_mwh"] == pytest.approx(energy_mwh(SOUND.filter(DAY >= 31), "A"), abs=0.1 * taken)
    assert found[column.replace("mwh", "money")] == pytest.approx(50 * found[column])
    assert (found["by_neighbours_pct"] > 50) == (names == "A")


def test_a_stop_with_nothing_to_tell_the_wind_is_counted_and_not_priced():
    found = february(changed(farm("A", days=60), "A", 34, 36, power_kw=0.0, wind_speed_m_s=None))
    assert (found["stopped_hours"] >= 48, found["unpriced_hours"], found["stopped_mwh"] < 1) == (True, 48, True)


def test_a_stop_under_a_curtailment_flag_is_curtailment():
    rows = changed(SOUND.with_columns(curtailed=0), "A", 34, 36, power_kw=0.0, curtailed=1)
    assert february(rows)["curtailed_mwh"] == pytest.approx(taken_mwh(rows), rel=0.1)


def test_a_log_names_each_hour_once_and_the_summary_says_what_changed(cli, write):
    rows = changed(SOUND, "A", 34, 38, power_kw=0.0)
    done = bladetwin.replay(rows, SETTINGS, status=[LOG])
    logged = done.stops.filter(pl.col("cause") != "not in the status log")
    assert sorted(logged.select("cause", "kind", "hours").rows()) == [
        ("Gearbox fault", "stop", 48),
        ("Ice detected", "icing", 24),
        ("Manual stop", "stop", 24),
    ]
    assert logged["mwh"].sum() == pytest.approx(taken_mwh(rows), rel=0.05)
    own = done.losses.filter(turbine="A")
    assert done.stops["mwh"].sum() == pytest.approx(own.select(CAUSES[:3]).sum_horizontal().sum())
    change = done.summary["losses"]["farm"]["change"]
    assert change["stopped_mwh"] + change["icing_mwh"] == pytest.approx(taken_mwh(rows), rel=0.05)

    write("twin.toml", TOML)
    pl.DataFrame(LOG).write_csv("log.csv")
    rows.filter(DAY < 31).write_parquet("1.parquet")
    rows.filter(DAY >= 31).write_parquet("2.parquet")
    cli("replay", "1.parquet", "--save-state", "--out", "first")
    shown = " ".join(cli("replay", "2.parquet", "--save-state", "--status", "log.csv").out.split())
    assert "Against January 2024, it lost" in shown
    assert "more to stops (mostly on A)" in shown
    assert all(f"{each['message']} (" in shown for each in LOG)
    cli("status", "--out", "out")
    for name, frame in (("losses", done.losses), ("stops", done.stops)):
        stored = pl.read_csv(f"out/{name}.csv", schema=frame.schema)
        assert_frame_equal(stored, frame, abs_tol=6e-4)
    january = pl.read_csv("first/losses.csv", schema=done.losses.schema)
    assert_frame_equal(january, done.losses.filter(month="2024-01"), abs_tol=6e-4)


def test_worn_blades_are_charged_what_they_cost():
    sound = farm("ABC", days=182)
    unpitched_kw = POWER * (pl.col("wind_speed_m_s") / 11.3).clip(1) ** 3
    rows = changed(sound, "A", 70, power_kw=pl.min_horizontal(0.9 * unpitched_kw, POWER))
    june = bladetwin.replay(rows, SETTINGS).losses.filter(month="2024-06")
    taken = energy_mwh(sound.filter(DAY >= 152), "A") - energy_mwh(rows.filter(DAY >= 152), "A")
    assert june["blades_mwh"][0] == pytest.approx(taken, rel=0.25)
    assert june["blades_mwh_low"][0] < taken < june["blades_mwh_high"][0]
    assert june["blades_mwh_low"].to_list()[1:] == [0, 0]


@pytest.mark.long
def test_the_erosion_safe_mode_is_charged_once_and_as_the_simulator_lost_it(cli, nrel5mw):
    scenario, settings = (
        Scenario(days=30, interval_s=60),
        {"turbine": {"model": "nrel5mw"}, "esm": {"aep_budget_pct": 3}},
    )
    twin = settings_from_data(settings, None).new_twin()
    slowed = np.concatenate([samples.rows for samples, _ in closed_loop(Simulation(nrel5mw, scenario), twin)])
    taken_mwh = (simulated(days=30, interval_s=60).rows["power_w"].sum() - slowed["power_w"].sum()) / 6e7
    done = bladetwin.replay(write_csv("slowed.csv", Samples(slowed)), settings)
    (month,), (summary,) = done.losses.to_dicts(), done.summary["turbines"].values()
    assert month["esm_mwh"] == pytest.approx(summary["erosion"]["spent_energy_mwh"], rel=0.01)
    assert month["esm_mwh"] > 3 * (month["curtailed_mwh"] + month["stopped_mwh"])
    assert month["possible_mwh"] - month["produced_mwh"] == pytest.approx(taken_mwh, rel=0.2)


def test_rows_without_a_rotor_speed_keep_their_energy_once_and_in_their_own_month():
    fast = steady(3000, rotor_speed_rpm=np.where(np.isin(np.arange(3000) // 20, [5, 50, 51, 52, 53, 54]), np.nan, 9.3))
    fast.rows["power_w"] += np.arange(3000) % 2
    (twin := bladetwin.Twin(model="nrel5mw"))._twin.step(fast)
    assert twin.summary()["energy_mwh"] == pytest.approx(1.81 * 3000 / 3600, rel=1e-4)
    rows = farm("A", days=60).with_columns(rotor_speed_rpm=pl.when(DAY < 25).then(7 + POWER / 1000))
    losses = bladetwin.replay(rows, SETTINGS).losses
    assert losses["produced_mwh"][1] == pytest.approx(energy_mwh(rows.filter(DAY >= 31), "A"))


async def test_the_daemon_keeps_the_same_books(tmp_path):
    rows = changed(farm("AB", days=4), "A", 2, 3, power_kw=0.0)
    wanted = bladetwin.replay(rows, model="nrel5mw")
    with Rig(tmp_path) as rig:
        for (name,), own in (
            rows.with_columns(pl.col("time").dt.epoch("s")).partition_by("turbine", as_dict=True).items()
        ):
            rig.take(rig.message(own.drop("turbine").to_dicts(), f"bladetwin/{name}/scada"))
        rig.settle()
        routes = WebRoutes(rig.core, None, [], None).routes()
        async with serve(Listener("127.0.0.1", 0), routes) as url, aiohttp.ClientSession(url) as http:
            tables, summary, view = [await (await http.get(f"/api/{n}")).json() for n in ("losses", "summary", "view")]
    assert (tables["losses"], summary["losses"]) == (wanted.losses.to_dicts(), wanted.summary["losses"])
    assert tables["losses"][0]["stopped_mwh"] > 10
    assert "MWh to stops" in view["html"]
