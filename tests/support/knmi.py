"""De Kooy's ten measured years, as weather and as the samples of a turbine that stands in it."""

from functools import cache

import numpy as np

from adapters.scada import ReadOptions
from adapters.site import WeatherOptions, read_weather
from benchmarks import SHARED
from twin.base.units import RAD_S_PER_RPM, SECOND_US
from twin.physics.steady import normal_speed_rad_s, operate, producing
from twin.stream.samples import Samples

FILE = SHARED / "weather/uurgeg_235_2011-2020.zip"
TO_HUB = 1.7742


@cache
def de_kooy(wind_scale=TO_HUB):
    return read_weather(FILE, ReadOptions(), WeatherOptions(), with_wind=True)[0].scaled(wind_scale)


def samples_in(turbine, weather, days, interval_s=3600):
    """Steady running, and a gauge's means. There is no anemometer, which leaves the learner idle and the run quick."""
    sheet, time_us = turbine.datasheet, weather.start_us[0] + SECOND_US * np.arange(0, days * 86_400, interval_s)
    winds_m_s, which = np.unique(np.nan_to_num(weather.wind_m_s), return_inverse=True)
    speed_rad_s = normal_speed_rad_s(sheet, turbine.table.clean.tsr_opt, winds_m_s)
    power_w, pitch_deg = operate(sheet, turbine.table.cp_surface(), winds_m_s, speed_rad_s)
    running, hour = producing(sheet, winds_m_s), which[weather.start_us.searchsorted(time_us, side="right") - 1]
    jitter = 1 + 1e-4 * np.sin(np.arange(len(hour)))  # or the logger would seem frozen
    return Samples.from_columns(
        time_us.astype("datetime64[us]"),
        rotor_speed_rpm=(running * speed_rad_s)[hour] / RAD_S_PER_RPM * jitter,
        power_kw=(running * power_w)[hour] / 1e3 * jitter,
        pitch_deg=np.where(running, pitch_deg, 90)[hour],
        rain_mm_h=weather.mean_rain_mm_h(time_us, interval_s),
    )
