"""These tests show that a dead sensor does not get a file refused, and does not hide a wrong unit."""

import numpy as np
import polars as pl
import pytest

import bladetwin
from adapters.scada.export import samples_frame
from tests.support.data import simulated

CONFIG = {"turbine": {"model": "nrel5mw"}}
WIND, TEMPERATURE = "wind_speed_m_s", "air_temperature_c"
FAULTS = {
    "zero": lambda rows: np.zeros(rows),
    "blank": lambda rows: np.full(rows, np.nan),
    "frozen low": lambda rows: np.full(rows, 2.3),
    "frozen high": lambda rows: np.full(rows, 24.0),
    "a line": lambda rows: np.linspace(1, 3, rows).round(1),
    "seized": lambda rows: np.random.default_rng(0).uniform(0, 0.8, rows),
}


@pytest.fixture(scope="module", params=[[], ["rotor_speed_rpm"]], ids=["speed", "no speed"])
def frame(request):
    return samples_frame(simulated(days=20)).drop(request.param)


def ending_in(frame, column, values):
    return frame.with_columns(pl.Series(column, np.append(frame[column][: len(frame) - len(values)], values)))


def assert_all_read(frame):
    turbines = bladetwin.replay(frame, CONFIG).summary["turbines"]
    assert sum(summary["samples"]["read"] for summary in turbines.values()) == len(frame)


@pytest.mark.parametrize("share", [0.2, 0.95, 1])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_dead_anemometer(frame, fault, share):
    assert_all_read(ending_in(frame, WIND, FAULTS[fault](int(share * len(frame)))))


@pytest.mark.parametrize(
    ("column", "scale", "unit"), [(WIND, 3.6, "km/h"), ("power_kw", 1e3, "W"), ("power_kw", 1e-3, "MW")]
)
def test_a_dead_anemometer_hides_no_wrong_unit(frame, column, scale, unit):
    with pytest.raises(bladetwin.InputError, match=f'unit = "{unit}"'):
        bladetwin.replay(ending_in(frame, WIND, np.zeros(1500)).with_columns(pl.col(column) * scale), CONFIG)


def test_a_wind_that_is_too_low_throughout_is_refused(frame):
    with pytest.raises(bladetwin.InputError, match='unit = "m/s"'):
        bladetwin.replay(frame.rename({WIND: "wind (km/h)"}), CONFIG)


def test_a_logger_that_froze_while_the_turbine_idled(frame):
    for column, value in {"power_kw": 3, "rotor_speed_rpm": 0.4, WIND: 6, "pitch_deg": 1.5}.items():
        frame = ending_in(frame, column, np.full(2780, value)) if column in frame else frame
    assert_all_read(frame)


@pytest.mark.parametrize("share", [0.7, 1])
@pytest.mark.parametrize(
    ("column", "value"), [*((TEMPERATURE, v) for v in (-273, 85, 392.5)), ("air_pressure_hpa", 9999)]
)
def test_a_dead_thermometer_or_barometer(frame, column, value, share):
    assert_all_read(ending_in(frame, column, np.full(int(share * len(frame)), value)))


def test_one_absurd_thermometer_among_many_is_not_fahrenheit(frame):
    hot = frame.with_columns(pl.col(TEMPERATURE) + 55)
    assert_all_read(pl.concat([frame.with_columns(turbine=pl.lit("A")), hot.with_columns(turbine=pl.lit("B"))]))
    with pytest.raises(bladetwin.InputError, match='unit = "°F"'):
        bladetwin.replay(hot, CONFIG)


def test_sdwpfs_names_and_not_its_look_alikes(frame):
    names = {"time": "Tmstamp", "power_kw": "Patv", WIND: "Wspd", "pitch_deg": "Pab1", TEMPERATURE: "Etmp"}
    rows = frame[:200].select(
        Wdir=0.0, Wspd_w=1.0, Wdir_w=2.0, T2m=3.0, TurbID=7, Ndir=90.0, Sp=9e4, **{v: k for k, v in names.items()}
    )
    taken = bladetwin.replay(rows, CONFIG).summary["inputs"]["7"][0]["columns"]
    assert {column["name"] for column in taken.values()} == {*names.values(), "TurbID", "Ndir", "Sp"}
    set_point = frame[:200].drop("air_pressure_hpa").with_columns(SP=4000.0)
    assert "air_pressure" not in bladetwin.replay(set_point, CONFIG).summary["inputs"]["T01"][0]["columns"]
