import numpy as np
import pytest

from tests.support.data import steady
from twin.outputs.summary import summarise
from twin.stream.samples import Samples
from twin.twin import TurbineTwin


def test_energy_counts_every_sample_once_and_no_gap(nrel5mw):
    twin = TurbineTwin(nrel5mw)
    minutes = np.array([0, 10, 20, 20, 40, 50, 3000, 9000, 9010, 9020])
    power_kw = np.array([600, 600, 600, 600, 600, -60, 600, 600, 600, 600])
    speed_rpm = np.where(minutes == 9010, np.nan, 9)
    twin.step(Samples.from_columns(1.7e9 + 60 * minutes, power_kw=power_kw, rotor_speed_rpm=speed_rpm))
    assert summarise(twin)["energy_mwh"] == pytest.approx(8 * 0.1 - 0.01)


def test_an_absurd_weather_value_is_dropped_and_the_sample_kept(nrel5mw):
    twin = TurbineTwin(nrel5mw)
    twin.step(steady(3, air_temperature_c=[10, 900, 10], rain_mm_h=[-3, 0, 9000]))
    counts = summarise(twin)["samples"]
    assert (counts["used"], counts["ignored_values"]) == (3, {"air_temperature_c": 1, "rain_mm_h": 2})
