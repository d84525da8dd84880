import pandas as pd
import pytest

import bladetwin
from adapters.scada.export import samples_frame
from tests.support.data import STEADY, simulated

CONFIG = {"turbine": {"model": "nrel5mw"}, "learning": {"baseline_days": 4}}


@pytest.fixture(scope="module")
def frame():
    return samples_frame(simulated(days=7))


def test_a_path_a_polars_frame_and_a_pandas_frame_replay_alike(frame, tmp_path):
    frame.write_parquet(tmp_path / "a.parquet")
    indexed = pd.DataFrame(frame.to_dict(as_series=False)).set_index("time").tz_convert("Europe/Oslo")
    first, *others = (bladetwin.replay(data, CONFIG) for data in (tmp_path / "a.parquet", frame, indexed))
    assert first.summary["turbines"]["T01"]["alpha"]["value"] is not None
    for other in others:
        assert other.summary["turbines"] == first.summary["turbines"]
        assert other.results.equals(first.results)
    first.write(tmp_path / "out")
    assert len(list((tmp_path / "out").iterdir())) == 8


def test_a_twin_carries_on_from_a_replay_and_through_a_file(frame, tmp_path):
    bladetwin.replay(frame[:700], CONFIG).twin().save(tmp_path / "twin.gz")
    twin, whole = bladetwin.Twin.load(tmp_path / "twin.gz"), bladetwin.replay(frame, CONFIG)
    assert twin.step(frame[700:]).equals(whole.results[700:])
    assert twin.summary() == whole.summary["turbines"]["T01"]
    twin.record("repair", "2024-01-07")
    assert twin.summary()["damage"] < whole.summary["turbines"]["T01"]["damage"]


def test_one_sample_as_a_dict():
    twin = bladetwin.Twin(model="nrel5mw")
    assert twin.advice() is None
    assert twin.step({"time": "2024-01-01T00:00:00Z", **STEADY})["wind_estimate_m_s"][0] == pytest.approx(
        8.08, abs=0.05
    )
    assert twin.advice()["time"] == "2024-01-01T00:00:00Z"


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: bladetwin.Twin(),
        lambda: bladetwin.replay(3, CONFIG),
        lambda: bladetwin.Twin.load(__file__),
        lambda: bladetwin.Twin(CONFIG).step({"a": 1}),
    ],
)
def test_misuse_raises_input_error(misuse):
    with pytest.raises(bladetwin.InputError):
        misuse()
