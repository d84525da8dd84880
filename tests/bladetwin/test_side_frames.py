"""Wherever a file is taken, a frame gives the same result. And every frame that is given converts to pandas."""

import json
from datetime import timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest

import bladetwin
from adapters.scada import ReadOptions
from adapters.site import WeatherOptions, read_nowcasts, read_status_log, read_weather
from adapters.tables import as_rows, as_table

TIMES = pd.date_range("2024-07-01", periods=12, freq="10min", tz="UTC").tz_convert("Asia/Tokyo")
SCADA = pd.DataFrame({"rotor_speed_rpm": 9.3, "power_kw": 1750.0, "wind_speed_m_s": 8.0}, index=TIMES)
RAIN = pd.DataFrame({"rain (mm)": [0, 0.5, 2, None] * 3}, index=TIMES)
WEATHER = pd.DataFrame({"temperature (°C)": np.arange(12), "pressure (hPa)": 950}, index=TIMES)
STATUS = pd.DataFrame({"end": [TIMES[2], None], "code": [7, 8], "message": ["Icing", None]}, index=TIMES[[1, 10]])
NOWCASTS = pd.DataFrame({"lead_minutes": 10, "members_mm_h": [[0.0, 5.5], [1.0]], "turbine": ["T01", None]}, TIMES[:2])
FORMS = {
    "an index of times": lambda frame: frame,
    "Polars": lambda frame: pl.from_pandas(frame.reset_index()),
    "pandas from Polars": lambda frame: pl.from_pandas(frame.reset_index()).to_pandas(),
    "pandas on Arrow": lambda frame: pl.from_pandas(frame.reset_index()).to_pandas(use_pyarrow_extension_array=True),
    "rows": lambda frame: frame.reset_index().to_dict("records"),
    "columns": lambda frame: frame.reset_index().to_dict("list"),
}


def replayed(data=SCADA, config=None, **files):
    return bladetwin.replay(data, config, model="nrel5mw", **files)


def periods(source):
    return read_status_log(source, ReadOptions(time_zone="America/Lima"))[0].periods


@pytest.fixture
def files(tmp_path):
    RAIN.rename_axis("time").to_csv(tmp_path / "rain")
    WEATHER.rename_axis("time").to_csv(tmp_path / "weather")
    STATUS.rename_axis("start").to_csv(tmp_path / "status")
    NOWCASTS.reset_index(names="issued").to_json(tmp_path / "nowcast", orient="records", lines=True, date_format="iso")
    return {name: tmp_path / name for name in ("rain", "weather", "status", "nowcast")}


def test_a_replay_takes_each_side_file_as_a_frame(files):
    of_files, of_frames = replayed(**files), replayed(rain=RAIN, weather=WEATHER, status=STATUS, nowcast=NOWCASTS)
    assert of_frames.results.equals(of_files.results)
    summary = of_frames.summary["turbines"]["T01"]
    assert summary == of_files.summary["turbines"]["T01"]
    assert summary["samples"]["skipped"] == {"curtailed": 3}
    assert summary["erosion"]["rain_mm"] > 0
    assert summary["erosion"]["nowcast"] != replayed(rain=RAIN).summary["turbines"]["T01"]["erosion"]["nowcast"]
    assert "the status frame: 2 stops" in json.dumps(of_frames.summary["notes"])


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_frame_is_read_as_its_file(files, form):
    assert periods(as_table(FORMS[form](STATUS.rename_axis("start")))) == periods(files["status"])
    assert read_nowcasts(as_rows(FORMS[form](NOWCASTS.rename_axis("issued")))) == read_nowcasts(files["nowcast"])
    found, expected = (
        read_weather(source, ReadOptions(), WeatherOptions(), with_wind=False)[0]
        for source in (as_table(FORMS[form](RAIN.rename_axis("time"))), files["rain"])
    )
    np.testing.assert_equal(vars(found), vars(expected))


@pytest.mark.parametrize("form", FORMS)
def test_a_column_of_durations_needs_no_unit(form):
    log = pd.DataFrame({"duration": [timedelta(days=1, minutes=5)]}, TIMES[:1]).rename_axis("start")
    (period,) = periods(as_table(FORMS[form](log)))
    assert (period.start_us, period.end_us - period.start_us) == (TIMES[0].timestamp() * 1e6, 86_700e6)


def test_a_series_is_a_frame_of_one_column():
    assert as_table(RAIN["rain (mm)"]).read([0, 1]).equals(as_table(RAIN).read([0, 1]))


def test_a_knmi_frame_may_keep_the_padding_of_its_names():
    frame = {"# STN": 235, "YYYYMMDD": 20240701, "   HH": [1, 2], "   DR": 5, "   RH": [10, 0]}
    assert read_weather(as_table(frame), ReadOptions(), WeatherOptions(), False)[0].rain_mm_h.tolist() == [2, 0]


def test_frames_and_files_may_be_mixed_in_a_list(files, tmp_path):
    early = {"start": [TIMES[4]], "end": [TIMES[5]]}
    found = replayed([SCADA[:6], SCADA[6:]], status=[pl.DataFrame(early), *tmp_path.glob("status")])
    assert found.summary["turbines"]["T01"]["samples"]["skipped"] == {"curtailed": 4}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"rain": WEATHER}, "the rain frame: no column looks like the rain"),
        ({"weather": 5}, "the weather frame: expected a path"),
        ({"status": [STATUS, STATUS.assign(end="week 5")]}, 'status frame 2, row 1: end is "week 5"'),
        ({"nowcast": NOWCASTS.assign(lead_minutes=[5, -5])}, "the nowcast frame, row 2: a lead"),
        ({"nowcast": NOWCASTS[:0]}, "the nowcast frame: holds no nowcast"),
        ({"config": {"farm": {"layout": {"turbine": ["A"]}}}}, "the layout frame: lacks the column x_m"),
        ({"config": {"farm": {"layout": {"turbine": "A", "x": 0, "y": 0}}}}, "the layout frame: has A, but none"),
    ],
)
def test_an_error_names_its_frame(given, message):
    with pytest.raises(bladetwin.InputError, match=f"^{message}"):
        replayed(**given)


def test_the_layout_may_be_a_frame(tmp_path):
    layout = pd.DataFrame({"x_m": [0, 500], "y_m": 0}, index=pd.Index(["A", "B"], name="turbine"))
    layout.to_csv(tmp_path / "layout.csv")
    farm = pd.concat({"A": SCADA, "B": 1.01 * SCADA, "C": 1.02 * SCADA})
    of_frame, of_file = (replayed(farm, {"farm": {"layout": each}}) for each in (layout, tmp_path / "layout.csv"))
    assert of_frame.summary["turbines"] == of_file.summary["turbines"]
    assert [name for name, notes in of_frame.summary["notes"].items() if "It is not in the layout." in notes] == ["C"]
    of_frame.twin("A").save(tmp_path / "twin.gz")
    assert bladetwin.Twin.load(tmp_path / "twin.gz").summary() == of_frame.twin("A").summary()


@pytest.mark.parametrize("days", [1, 3])
def test_every_frame_converts_to_pandas(days):
    scada = pd.concat(SCADA.shift(day, "D") for day in range(days))
    done = replayed(scada)
    frames = [each for name in dir(done) if isinstance(each := getattr(done, name), pl.DataFrame)]
    assert len(frames) >= 3
    for frame in (*frames, bladetwin.Twin(model="nrel5mw").step(scada)):
        converted = frame.to_pandas()
        assert (list(converted), len(converted)) == (frame.columns, len(frame))
    assert done.results.to_pandas()["time"].to_list() == list(scada.index)


@pytest.mark.long
def test_the_studies_take_frames(tmp_path):
    hours = pd.date_range("2024-01-01", periods=2400, freq="h", name="time")
    weather = pd.DataFrame(
        {"rain (mm)": ([0] * 9 + [1, 2, 6]) * 200, "wind speed (m/s)": [4, 7, 9, 13, 8] * 480}, hours
    )
    findings = pd.DataFrame({"severity": [0, 3]}, pd.Index([0.7, 1.0], name="r_over_R"))
    for study, name, frame in ((bladetwin.esm, "weather", weather), (bladetwin.assess, "findings", findings)):
        frame.to_csv(path := tmp_path / f"{name}.csv")
        of_file, of_frame = (json.dumps(study(model="nrel5mw", **{name: each})) for each in (path, frame))
        assert of_frame == of_file.replace(str(path), f"the {name} frame")
