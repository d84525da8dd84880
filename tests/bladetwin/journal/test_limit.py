"""A journal that has reached its limit."""

import gzip
from pathlib import Path

import numpy as np
import pytest

from adapters.signals import samples_of
from bladetwin.journal.downsampling import block_rows
from tests.support.data import NREL, documents, simulated, write_csv
from tests.support.live import DaemonProcess, settings_for
from tests.support.rig import Rig
from tests.support.servers import wait_for
from twin.twin import TurbineTwin

LIMIT_MB = 1
SETTINGS = f"{NREL}[learning]\nbaseline_days = 5\n[journal]\nlimit_mb = {LIMIT_MB}\n"


def minutes():
    return simulated(days=40, interval_s=60, lift_factor=0.7, drag_factor=3, wear_start_day=6, wear_days=5)


@pytest.fixture
def replayed(cli, write, tmp_path):
    write("twin.toml", SETTINGS)
    return cli("replay", write_csv(tmp_path / "T01.csv", minutes()), "--json").turbine


@pytest.mark.long
def test_the_oldest_samples_give_way_and_what_comes_too_late_is_reported(cli, tmp_path, replayed):
    messages = documents(minutes())
    with (rig := Rig(tmp_path, SETTINGS)):
        for start in range(0, len(messages), 4000):
            rig.take(messages[start : start + 3990])
            rig.settle()
            rig.take(messages[start + 3990 : start + 4000])
            rig.settle()
            assert rig.store.raw_bytes <= LIMIT_MB * 1e6
        assert rig.store.raw_bytes > 0.7e6 * LIMIT_MB
    with rig:
        assert rig.summary() == replayed
        rig.take(messages[100] | {"time": "2024-01-01T01:00:30Z"})
        assert (rig.summary()["samples"]["skipped"]["late"], len(rig.alert_messages("data_lost"))) == (1, 1)


@pytest.mark.long
def test_the_blocks_that_stay_rebuild_nearly_the_same_twin(cli, write, replayed):
    assert cli("replay", "T01.csv", "--save-state", "--json").turbine == replayed
    assert cli("status", "--json").json["daemon"]["journal"]["raw_bytes"] <= LIMIT_MB * 1e6
    write("twin.toml", SETTINGS + "[coating]\nh100_middle_m = 2.17\nh100_swing_m = -1.71\n")
    assert "`bladetwin rebuild T01`" in cli("status").refusal
    assert "only 10-minute means" in cli("rebuild").out
    rebuilt, wanted = cli("status", "--json").turbine, cli("replay", "T01.csv", "--json").turbine
    loss = wanted["cp_loss_pct"]
    assert rebuilt["cp_loss_pct"] == pytest.approx(loss, abs=(loss["high"] - loss["low"]) / 10)
    assert rebuilt["energy_mwh"] == pytest.approx(wanted["energy_mwh"], rel=1e-9)
    assert rebuilt["damage"] == pytest.approx(wanted["damage"], rel=0.005)


@pytest.mark.parametrize("interval_s", [1, 60])
def test_a_block_shows_the_learner_the_wind_ratio_of_its_samples(nrel5mw, interval_s):
    """Plain means are off by a point or more, which would read as wear where the raw samples begin."""
    samples, raw, downsampled = simulated(days=0.99, interval_s=interval_s), TurbineTwin(nrel5mw), TurbineTwin(nrel5mw)
    raw.step(samples)
    downsampled.step(samples_of(block_rows(samples, raw)))
    both = np.all(
        [(twin.memory.blocks["status"] == 0) & (twin.memory.blocks["wind_m_s"] > 0) for twin in (raw, downsampled)], 0
    )
    points = [
        300 * np.log(b["wind_m_s"] / b["clean_wind_m_s"])
        for b in (raw.memory.blocks[both], downsampled.memory.blocks[both])
    ]
    assert both.sum() > 80
    assert np.median(points[0] - points[1]) == pytest.approx(0, abs=0.1)


def showers(days, interval_s):
    """Sharp ones, of five minutes in each hour, with a gap in the record. Means would lose a third of their damage."""
    samples = simulated(days=days, interval_s=interval_s)
    seconds = samples.rows["time_us"] // 10**6
    samples.rows["rain_mm_h"] = np.where(seconds % 3600 < 300, 20, 0)
    return samples[(seconds % 86_400 < 40_130) | (seconds % 86_400 > 43_500)]


def totals(summary):
    erosion = summary["erosion"]
    kept = {key: erosion[key] for key in ("rain_mm", "esm_hours", "avoided_damage", "spent_energy_mwh")}
    counts = {"read": summary["samples"]["read"], "used": summary["samples"]["used"]}
    return kept | counts | erosion["damage_by_radius"] | {key: summary[key] for key in ("damage", "energy_mwh")}


@pytest.fixture
def downsampled(cli, write, tmp_path):
    """The summary of three days of showers, of which more than half are downsampled."""
    write("twin.toml", SETTINGS.replace(f"= {LIMIT_MB}", "= 0.3"))
    summary = cli("replay", write_csv(tmp_path / "T01.csv", showers(3, 10)), "--save-state", "--json").turbine
    assert cli("status", "--json").json["daemon"]["journal"]["raw_after"]["T01"] > "2024-01-02T12"
    return summary


@pytest.mark.parametrize("kind", ["anemometer", "repair"])
def test_stepping_the_means_again_leaves_the_damage_and_the_totals_of_the_samples(cli, write, downsampled, kind):
    assert "leaves the damage" in cli("record", kind, "T01", "--at", "2024-01-02").out
    write("events.csv", f"time,kind\n2024-01-02,{kind}\n")
    wanted = cli("replay", "T01.csv", "--events", "events.csv", "--json").turbine
    assert totals(cli("status", "--json").turbine) == pytest.approx(totals(wanted), rel=1e-4)
    assert (wanted["damage"] == downsampled["damage"]) is (kind == "anemometer")


@pytest.mark.long
def test_under_another_coating_the_means_do_the_damage_that_the_samples_would(cli, write, downsampled):
    write("twin.toml", SETTINGS + "[coating]\nh100_middle_m = 10\nh100_swing_m = -5\nexponent_middle = 7\n")
    assert cli("rebuild").status == 0
    wanted = cli("replay", "T01.csv", "--json").turbine["damage"]
    assert cli("status", "--json").turbine["damage"] == pytest.approx(wanted, rel=0.03)
    assert wanted > 2 * downsampled["damage"]


def test_a_downsampled_turbine_that_was_forgotten_comes_back_exactly(cli, downsampled):
    assert cli("replay", *cli("forget", "T01", "--json").json["set_aside"], "--save-state").status == 0
    assert cli("status", "--json").turbine == downsampled
    assert cli("rebuild").status == 0
    assert totals(cli("status", "--json").turbine) == pytest.approx(totals(downsampled), rel=1e-4)


@pytest.mark.parametrize("source", ["set aside", "file", "live"])
@pytest.mark.long
def test_a_hole_in_the_downsampled_part_takes_its_rows_again(cli, tmp_path, downsampled, source):
    dropped = cli("rebuild", "--drop", "2024-01-01T06:00", "2024-01-02T03:00", "--json").json["turbines"]["T01"]
    assert cli("status", "--json").turbine["energy_mwh"] < 0.8 * downsampled["energy_mwh"]
    samples = showers(3, 10)
    hours = (samples.rows["time_us"] - samples.rows["time_us"][0]) / 3.6e9
    hole = samples[(hours >= 6) & (hours < 27)]
    if source == "live":
        with Rig(tmp_path, (tmp_path / "twin.toml").read_text()) as rig:
            for start in range(0, len(hole), 1111):  # each part is downsampled again, within a block, before the next
                rig.take(documents(hole[start : start + 1111]))
                rig.settle()
            assert rig.store.raw_bytes <= 0.3e6
    else:
        files = dropped["set_aside"] if source == "set aside" else [write_csv(tmp_path / "hole.csv", hole)]
        assert cli("replay", *files, "--save-state").status == 0
    assert totals(cli("status", "--json").turbine) == pytest.approx(totals(downsampled), rel=1e-3)


def test_history_from_before_a_downsampled_journal_keeps_its_damage(cli, write, tmp_path):
    write("twin.toml", SETTINGS.replace(f"= {LIMIT_MB}", "= 0.3"))
    samples = showers(3, 10)
    for name, part in (("later.csv", samples[9000:]), ("earlier.csv", samples[:9000])):
        assert cli("replay", write_csv(tmp_path / name, part), "--save-state").status == 0
    assert cli("rebuild").status == 0
    wanted = cli("replay", "earlier.csv", "later.csv", "--json").turbine
    assert totals(cli("status", "--json").turbine) == pytest.approx(totals(wanted), rel=1e-3)


@pytest.mark.long
def test_influxdb_keeps_the_points_of_downsampled_rows_that_are_dropped(
    cli, tmp_path, broker, client, influx, database
):
    messages = documents(simulated(days=40))
    with DaemonProcess(tmp_path, settings_for(broker, influx, database, "[journal]\nlimit_mb = 0.1")):
        client.publish("bladetwin/T01/scada", messages)
        wait_for(
            lambda: (cli("status", "--json").json["daemon"]["journal"]["raw_after"].get("T01") or "") > "2024-01-21"
        )
        before = cli("status", "--json").turbine
        assert "InfluxDB keeps what it has" in cli("rebuild", "--drop", "2024-01-10", "2024-01-20").out
        wait_for(lambda: not cli("status", "--json").json["daemon"]["outbox"]["points"])
        assert influx.count(database) == 5760
        client.publish("bladetwin/T01/scada", messages[9 * 144 : 19 * 144])
        wait_for(lambda: cli("status", "--json").turbine["samples"] == before["samples"])
        assert cli("status", "--json").turbine["energy_mwh"] == pytest.approx(before["energy_mwh"])


def test_means_of_format_2_say_that_they_understate_the_damage(cli, write, tmp_path):
    folder = Path(__file__).parents[2] / "stored/format-2-da1204d"
    (tmp_path / "state").mkdir(), write("twin.toml", (folder / "twin.toml").read_text())
    write("state/bladetwin.sqlite", gzip.decompress((folder / "bladetwin.sqlite.gz").read_bytes()))

    def understated():
        turbines = cli("status", "--json").json["turbines"]
        return [name for name, each in turbines.items() if "understated" in " ".join(each["erosion"]["notes"])]

    assert understated() == []
    for name in ("T01", "T02"):  # the second logs every ten minutes, so its rows are as they came
        assert "understate the coating's damage" in cli("record", "anemometer", name, "--at", "2024-01-02").out
    assert understated() == ["T01"]
