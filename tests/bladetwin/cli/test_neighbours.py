"""One farm, by every door."""

import json
import shutil

import polars as pl
import pytest

import bladetwin
from adapters.scada.export import samples_frame
from replay.simulator.farm import places
from tests.support.data import NREL, documents, simulated
from tests.support.learning import raised
from tests.support.rig import Rig

FLAT = "tilt_deg = 0\ncone_deg = 0\nshear_exponent = 0\n"  # as the rotor of `simulated` is
SETTINGS, DAYS = f"{NREL}{FLAT}[learning]\nbaseline_days = 20\n", 90
WEAR = {"lift_factor": 1.0, "drag_factor": 4.0, "wear_start_day": 24, "wear_days": 6}


def farm():
    return {f"T{p.number}": simulated(days=DAYS, place=p, **(WEAR if p.number == 0 else {})) for p in places(3, 0)}


def write_farm(path, *names):
    pl.concat(samples_frame(farm()[name]).with_columns(turbine=pl.lit(name)) for name in names).write_csv(path)


def blade_alerts(rig):
    return [severity for kind, severity in rig.published_alerts() if kind == "blade_degradation"]


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("farm")
    (folder / "twin.toml").write_text(SETTINGS)
    write_farm(folder / "farm.csv", *farm())
    return folder, bladetwin.replay(folder / "farm.csv", folder / "twin.toml")


@pytest.fixture
def turbines(replayed, tmp_path):
    shutil.copytree(replayed[0], tmp_path, dirs_exist_ok=True)
    return replayed[1].summary["turbines"]


def test_the_farm_names_a_loss_that_the_turbine_alone_cannot(cli, write, tmp_path, turbines):
    assert [summary["verdict"] for summary in turbines.values()] == ["worse", "no_change", "no_change"]
    (alert,) = turbines["T0"]["alerts"]
    assert alert["message"].startswith("Against its neighbours (T1, T2)")
    assert cli("replay", "farm.csv", "--json", "--out", "out").json["turbines"] == turbines
    assert json.loads((tmp_path / "out/alerts.jsonl").read_text()) == {"turbine": "T0", **alert}
    write("twin.toml", SETTINGS + "[farm]\nneighbours = false")
    apart = cli("replay", "farm.csv", "--json").json["turbines"]["T0"]
    write_farm(tmp_path / "lone.csv", "T0")
    assert apart == bladetwin.replay("lone.csv", write("twin.toml", SETTINGS)).summary["turbines"]["T0"]
    assert (apart["neighbours"], apart["cp_loss_vs_farm_pct"]) == ([], None)
    assert "blade_degradation" not in raised(apart)


@pytest.mark.long
def test_a_twin_from_a_replay_keeps_its_neighbours_until_they_have_long_been_silent(replayed, tmp_path, turbines):
    replayed[1].twin("T0").save(tmp_path / "saved")
    twin = bladetwin.Twin.load(tmp_path / "saved")
    assert twin.summary() == turbines["T0"]
    twin.step(documents(farm()["T0"][-1:])[0] | {"time": "2024-08-01T00:00:00Z"})
    assert twin.summary()["neighbours"] == []


@pytest.mark.long
def test_the_daemon_ends_as_the_replay_with_a_late_neighbour_and_alerts_once(cli, write, tmp_path, turbines):
    messages, rig = {name: documents(samples) for name, samples in farm().items()}, Rig(tmp_path, SETTINGS)
    for first in range(0, DAYS + 1, 30):
        with rig:
            for name, days_late in (("T0", 0), ("T1", 0), ("T2", 7)):
                if part := messages[name][max(first - days_late, 0) * 144 : (first + 30 - days_late) * 144]:
                    rig.take(rig.message(part, f"bladetwin/{name}/scada"))
            early = cli("status", "--json").json["turbines"] if first == DAYS else None
            rig.settle()
    with rig:
        assert {name: rig.summary(name) for name in turbines} == turbines == early
        assert blade_alerts(rig) == ["warning"]
        assert cli("record", "repair", "T0", "--at", "2024-03-28").status == 0
        rig.settle()
        assert blade_alerts(rig) == ["warning", "cleared"]
        # Work on a reference reaches its neighbours, however late it is recorded.
        before = rig.summary("T2")
        assert cli("record", "upgrade", "T1", "--at", "2024-02-20").status == 0
        rig.settle()
        events = write("events.csv", "time,kind,turbine\n2024-03-28,repair,T0\n2024-02-20,upgrade,T1\n")
        replayed = cli("replay", "farm.csv", "--events", events, "--json").json["turbines"]
        assert {name: rig.summary(name) for name in turbines} == replayed
        assert replayed["T2"]["cp_loss_vs_farm_pct"] != before["cp_loss_vs_farm_pct"]


@pytest.mark.long
def test_processes_saved_state_and_influx_all_get_the_same(cli, write, tmp_path, turbines, influx, database):
    assert cli("replay", "farm.csv", "--json", "--jobs", 2).json["turbines"] == turbines
    write("twin.toml", f"{SETTINGS}[influx]\nurl = '{influx.url}'\nbucket = '{database}'")
    for name in ("T2", "T1", "T0"):
        write_farm(tmp_path / "one.csv", name)
        last = cli("replay", "one.csv", "--json", "--save-state", "--publish").turbine
    assert (last, cli("status", "--json").json["turbines"]) == (turbines["T0"], turbines)
    assert [row["message"] for row in influx.query("SELECT * FROM twin_alert", database)] == [
        last["alerts"][0]["message"]
    ]
    for settings, announced in (
        (SETTINGS, ["warning"]),
        (SETTINGS + "[farm]\nneighbours = false", ["warning", "cleared"]),
    ):
        with Rig(tmp_path, settings) as rig:
            rig.settle()
            assert blade_alerts(rig) == announced


@pytest.mark.long
def test_every_output_has_the_summarys_estimate(cli, write, tmp_path, turbines, influx, database):
    write("twin.toml", f"{SETTINGS}[influx]\nurl = '{influx.url}'\nbucket = '{database}'")
    document = cli("replay", "farm.csv", "--json", "--publish", "--out", "out").json
    summary, is_worn = document["turbines"]["T0"], pl.col("turbine") == "T0"
    loss, vs_farm = summary["cp_loss_pct"], summary["cp_loss_vs_farm_pct"]
    assert vs_farm["low"] > 3
    assert abs(document["farm"]["cp_loss_pct"]["value"]) < 2

    def latest(measurement, where=""):
        query = f"SELECT * FROM {measurement} WHERE turbine = 'T0' {where} ORDER BY time DESC LIMIT 1"
        return influx.query(query, database)[0]

    def last_row(name):
        return pl.read_parquet(tmp_path / "out" / name).filter(is_worn).row(-1, named=True)

    for sample in (last_row("results.parquet"), latest("twin_state") | latest("twin_advice")):
        found = [sample[key] for key in ("cp_loss_pct", "alpha", "tsr_setpoint")]
        assert found == pytest.approx([loss["value"], summary["alpha"]["value"], summary["tsr_setpoint"]], rel=1e-4)
    for day in (last_row("condition.parquet"), latest("twin_condition")):
        assert (day["verdict"], day["tsr_setpoint"]) == ("worse", summary["tsr_setpoint"])
        for name, interval in (("cp_loss_pct", loss), ("cp_loss_vs_farm_pct", vs_farm)):
            assert [day[name + end] for end in ("", "_low", "_high")] == list(interval.values())
    curve = influx.query("SELECT last(*) FROM twin_cp_curve WHERE turbine = 'T0' GROUP BY tsr", database)
    best = max(curve, key=lambda point: point["last_clean"])
    assert 100 * (1 - best["last_degraded"] / best["last_clean"]) == pytest.approx(loss["value"], abs=0.5)
    assert pl.read_parquet(tmp_path / "out/condition.parquet").height == 3 * DAYS


@pytest.mark.long
def test_a_replay_whose_advice_changes_its_records_still_equals_the_daemon(cli, write, tmp_path):
    """Blocks at a set-point on trial are not valid, and the trial begins only once the wear has moved the set-point."""
    settings, worn = f"{SETTINGS}[trial]\n", WEAR | {"lift_factor": 0.6, "drag_factor": 2.5}
    samples = {f"T{p.number}": simulated(days=DAYS, place=p, **(worn if p.number == 0 else {})) for p in places(3, 0)}
    frames = (samples_frame(each).with_columns(turbine=pl.lit(name)) for name, each in samples.items())
    pl.concat(frames).write_csv(tmp_path / "farm.csv")
    write("twin.toml", settings)
    found = cli("replay", "farm.csv", "--json").json["turbines"]
    assert found["T0"]["learning"]["blocks"]["trial"] > 500
    with Rig(tmp_path, settings) as rig:
        for name, each in samples.items():
            for first in range(0, DAYS, 30):
                rig.take(rig.message(documents(each[first * 144 : (first + 30) * 144]), f"bladetwin/{name}/scada"))
        rig.settle()
        assert {name: rig.summary(name) for name in found} == found


@pytest.mark.long
def test_the_daemon_and_a_replay_both_know_a_turbine_that_the_layout_spells_otherwise(cli, write, tmp_path, turbines):
    write("layout.csv", "turbine,x_m,y_m\nt-00,0,0\nt-01,500,0\nt-02,50000,0\n")
    write("twin.toml", settings := f"{SETTINGS}[farm]\nlayout = 'layout.csv'")
    assert cli("replay", "farm.csv", "--json").json["turbines"]["T0"]["neighbours"] == ["T1"]
    with Rig(tmp_path, settings) as rig:
        for name, samples in farm().items():
            rig.take(rig.message(documents(samples[: 30 * 144]), f"bladetwin/{name}/scada"))
        rig.settle()
        assert rig.summary("T0")["neighbours"] == ["T1"]


@pytest.mark.long
def test_a_simulated_farm_of_mixed_types_is_heard_by_its_layout(cli, write, tmp_path):
    write("twin.toml", f"{SETTINGS}[turbines.T02]\nmodel = 'iea15mw'\n[farm]\nlayout = 'layout.csv'")
    flags = ("--turbines", 4, "--days", 80, "--wear", "T02=severe", "--wear-start-day", 25, "--wear-days", 5)
    truths = cli("simulate", *flags, "--out", "f.parquet", "--layout-out", "layout.csv", "--json").json[
        "simulated_turbines"
    ]
    found = cli("replay", "f.parquet", "--json").json["turbines"]
    assert [summary["open_alerts"] for summary in found.values()] == [[], ["blade_degradation"], [], []]
    assert truths.keys() == found.keys()
    for name, truth in truths.items():
        assert (
            found[name]["cp_loss_vs_farm_pct"]["low"]
            < truth["cp_loss_pct"]
            < found[name]["cp_loss_vs_farm_pct"]["high"]
        )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--wear", "T01=p40"), "add --turbines"),
        (("--turbines", 3, "--wear", "T04=p40"), "they are T01 to T03"),
        (("--turbines", 3, "--wear", "T02"), "T02=SCENARIO"),
        (("--turbines", 3, "--obey"), "add --publish"),
    ],
)
def test_a_farm_that_cannot_be_simulated_is_refused(cli, flags, cause):
    assert cause in cli("simulate", "--model", "nrel5mw", "--out", "a.csv", *flags).refusal
