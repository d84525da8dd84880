"""A twin that the release of format 1 saved on day 215 of SCENARIO, long after its baseline's days were summed up."""

import gzip
import json
from pathlib import Path

import pytest

from replay.simulator.scenario import Sensors
from tests.support.data import simulated
from tests.support.learning import CONTAMINATED, DAY, covers
from twin.control.options import Options
from twin.outputs.summary import summarise
from twin.state import saving
from twin.twin import TurbineTwin

SENSORS = Sensors(anemometer_jump=-0.05, anemometer_jump_day=75)
SCENARIO = {"days": 330, "wear_start_day": 100, "wear_days": 100, "sensors": SENSORS, **CONTAMINATED}
SAVED_AT = 215 * DAY + 100


@pytest.fixture
def stored():
    return json.loads(gzip.decompress(Path(__file__).with_name("format-1-worn.json.gz").read_bytes()))


def test_it_opens_with_all_that_it_said(nrel5mw, stored):
    now, then = summarise(TurbineTwin.restored(stored["state"], nrel5mw, Options())), stored["summary"]
    erosion = then.pop("erosion")
    radii, life = erosion.pop("damage_by_radius"), erosion.pop("remaining_life_years")
    del erosion["notes"]
    assert now["erosion"]["damage_by_radius"]["1.0"] > radii["0.95"]
    assert now["erosion"]["remaining_life_years"]["value"] < life["value"] / 3  # that was at 90 % of the radius
    parts = (
        (then.pop("learning"), now["learning"]),
        (erosion, now["erosion"]),
        (radii, now["erosion"]["damage_by_radius"]),
    )
    for old, new in (*parts, (then, now)):
        assert {key: new[key] for key in old} == old
    assert now["verdict"] == "worse"
    assert now["plain_loss_pct"] is not None


@pytest.mark.long
def test_it_learns_on_against_its_old_baseline(nrel5mw, stored):
    twin, fresh, samples = (
        TurbineTwin.restored(stored["state"], nrel5mw, Options()),
        TurbineTwin(nrel5mw),
        simulated(**SCENARIO),
    )
    twin.step(samples[SAVED_AT : SAVED_AT + DAY])
    assert covers(summarise(twin)["cp_loss_pct"], 10.2)
    twin = TurbineTwin.restored(json.loads(json.dumps(saving.save(twin))), nrel5mw, Options())
    twin.step(samples[SAVED_AT + DAY :])
    fresh.step(samples)
    migrated, replayed = summarise(twin), summarise(fresh)
    assert covers(migrated["cp_loss_pct"], 10.2)
    assert migrated["cp_loss_pct"]["low"] > 0
    assert covers(migrated["anemometer_gain"], 0.95)
    assert migrated["plain_loss_pct"] == pytest.approx(replayed["plain_loss_pct"], abs=1.5)
    assert migrated["learning"]["baseline_end"] == replayed["learning"]["baseline_end"]
    assert all(event in migrated["learning"]["events"] for event in stored["summary"]["learning"]["events"])
    assert (migrated["samples"], migrated["energy_mwh"]) == (replayed["samples"], replayed["energy_mwh"])
