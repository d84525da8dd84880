"""Files as each format version wrote them, from simulated data. They are never rewritten."""

import gzip
import json
from pathlib import Path

import pytest

import bladetwin
from tests.support.data import STEADY
from tests.support.rig import NOW_S, Rig, sample

STORED = Path(__file__).parents[1] / "stored"
each_format = pytest.mark.parametrize("stored", sorted(STORED.iterdir()), ids=lambda folder: folder.name)


def expected(stored, name):
    return json.loads((stored / "expected.json").read_text())[name]


def unpack_store(stored, folder):
    (folder / "state").mkdir()
    (folder / "state/bladetwin.sqlite").write_bytes(gzip.decompress((stored / "bladetwin.sqlite.gz").read_bytes()))


def assert_holds(found, wanted):
    """A later release may add to a summary."""
    if isinstance(wanted, dict):
        for key in wanted:
            assert_holds(found[key], wanted[key])
    else:
        assert found == (pytest.approx(wanted) if isinstance(wanted, float) else wanted)


def assert_stepped_again(found, wanted):
    """A journal is stepped again by today's model. Its estimates agree with the stored ones, and all else holds."""
    wanted = dict(wanted)
    for key in wanted.keys() & {"alpha", "cp_loss_pct"}:
        assert (old := wanted.pop(key))["low"] < found[key]["value"] < old["high"]
    if "plain_loss_pct" in wanted:
        assert found["plain_loss_pct"] == pytest.approx(wanted.pop("plain_loss_pct"), abs=1)
    if "erosion" in wanted and found["wear"]["inspection"] is None:
        # Format 2 gave these a life of 0 on the word of one neighbour's inspection, which was wrong.
        assert found["erosion"]["basis"] == "prior"
        wanted["erosion"] = {"rain_mm": wanted["erosion"]["rain_mm"]}
    if wanted.get("damage"):  # so did the wind behind it
        assert found["damage"] == pytest.approx(wanted.pop("damage"), rel=1e-3)
    wanted["learning"] = {key: value for key, value in wanted.get("learning", {}).items() if key != "noise"}
    if blocks := wanted["learning"].pop("blocks", None):  # the mode's commands are worked out again too
        assert sum(found["learning"]["blocks"].values()) == sum(blocks.values())
    assert_holds(found, {key: value for key, value in wanted.items() if key != "cp_loss_vs_farm_pct"})


@each_format
def test_a_saved_twin_opens_whole_and_steps_on(stored):
    twin, wanted = bladetwin.Twin.load(stored / "twin.json.gz"), expected(stored, "twin")
    assert_holds(twin.summary(), wanted)
    twin.step({"time": NOW_S, **STEADY})
    assert twin.summary()["samples"]["read"] == wanted["samples"]["read"] + 1


@each_format
def test_a_daemons_store_opens_whole_and_steps_on(stored, tmp_path):
    unpack_store(stored, tmp_path)
    wanted = expected(stored, "daemon")
    with Rig(tmp_path, (stored / "twin.toml").read_text()) as rig:
        assert_holds(rig.summary(), wanted)
        assert [entry["reason"] for entry in rig.store.quarantine()] == ["malformed"]
        if rig.core.fleet.units["T01"].record.stream.last_us >= 0:
            rig.settle()
            assert_stepped_again(rig.summary(), wanted)
            assert rig.store.shelf("T01").diary()[-1]["verdict"] == wanted["verdict"]
        assert len(rig.store.shelf("T01").diary()) == expected(stored, "diary_days")
        rig.take(sample(0))
        assert rig.summary()["samples"]["read"] == wanted["samples"]["read"] + 1


@each_format
def test_a_surrogate_gives_the_same_loss(stored, cli):
    files = (stored / "inspection.csv", "--surrogate", stored / "surrogate.json")
    found = cli("assess", *files, "--model", "nrel5mw", "--mean-wind-m-s", 9.36, "--free-pitch", "--json").json
    assert found["aep_loss_pct"] == pytest.approx(expected(stored, "aep_loss_pct"), rel=1e-3)


def test_a_farms_store_keeps_its_neighbours_events_downsampled_journal_and_outbox(tmp_path, cli):
    unpack_store(stored := STORED / "format-2-da1204d", tmp_path)
    with Rig(tmp_path, (stored / "twin.toml").read_text()) as rig:
        assert rig.store.outbox.points == expected(stored, "outbox_points")
        for sink, points in expected(stored, "outbox_points").items():
            assert sum(len(parcel.body.splitlines()) for parcel in rig.store.outbox.oldest(sink, points)) == points
    status = cli("status", "--json").json
    for name, wanted in expected(stored, "others").items():
        assert_stepped_again(status["turbines"][name], wanted)
    assert status["daemon"]["journal"]["raw_after"] == expected(stored, "raw_after")
    assert_holds(
        dict(enumerate(cli("record", "list", "--json").json["events"])), dict(enumerate(expected(stored, "events")))
    )
