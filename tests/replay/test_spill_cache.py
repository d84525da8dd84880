import gc
import pickle
import weakref

import polars as pl
import pytest

import bladetwin
from adapters.scada.export import samples_frame
from replay import spill_cache as cache
from replay.simulator.farm import places
from replay.spill_cache import SpillCache
from tests.support.data import simulated


class Large:
    def __init__(self, number):
        self.number = number


def test_only_a_few_values_stay_in_memory_and_all_come_back():
    kept, values = SpillCache(), [Large(number) for number in range(100)]
    spilled, alive = [kept.put(each) for each in values], weakref.WeakSet(values)
    del values, kept
    gc.collect()
    assert len(alive) == cache.IN_MEMORY
    assert [each.fetch().number for each in spilled] == list(range(100))
    assert pickle.loads(pickle.dumps(spilled[3])).number == 3


@pytest.mark.long
def test_a_farm_that_comes_back_from_disk_gives_the_same_files(monkeypatch, tmp_path):
    wear = {"lift_factor": 0.5, "drag_factor": 4, "wear_start_day": 24, "wear_days": 6}
    farm = pl.concat(
        samples_frame(simulated(days=80, place=place, **({} if place.number else wear))).with_columns(
            turbine=pl.lit(f"T{place.number}")
        )
        for place in places(3, 0)
    )
    for folder, in_memory in (("held", 1000), ("spilled", 1)):
        monkeypatch.setattr(cache, "IN_MEMORY", in_memory)
        replayed = bladetwin.replay(farm, {"learning": {"baseline_days": 20}}, model="nrel5mw")
        replayed.write(tmp_path / folder)
    assert replayed.summary["turbines"]["T0"]["cp_loss_vs_farm_pct"]["low"] > 0
    assert replayed.twin("T0").summary() == replayed.summary["turbines"]["T0"]
    for name in ("summary.json", "report.html", "alerts.jsonl", "condition.parquet"):
        assert (tmp_path / "spilled" / name).read_bytes() == (tmp_path / "held" / name).read_bytes()
