"""These tests read one record of rain and wind in the forms in which it is logged and exported."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from adapters.scada import Choice, ReadOptions
from adapters.site import WeatherOptions, read_weather
from twin.base.errors import InputError
from twin.physics.climate import Climate

START, HOURS = datetime(2024, 3, 1, tzinfo=UTC), np.arange(1, 241)
_random = np.random.default_rng(0)
RAIN_MM = np.where(_random.random(240) < 0.1, _random.uniform(0.5, 4, 240), 0).round(1)
RAIN_MM[0], WIND_M_S = 0, _random.uniform(3, 15, 240).round(1)
SINCE_MIDNIGHT_MM = RAIN_MM.reshape(10, 24).cumsum(axis=1).ravel()


def text(header, *columns, hours=HOURS, stamp="%Y-%m-%d %H:%M"):
    rows = zip((f"{START + timedelta(hours=float(hour)):{stamp}}" for hour in hours), *columns, strict=True)
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def read(write):
    def read_text(content, rain=None, **columns):
        options = ReadOptions(columns=columns, time_zone="UTC")
        return read_weather(write("w.csv", content), options, rain or WeatherOptions(), with_wind=True)[0]

    return read_text


def hourly_mm(weather):
    return weather.mean_rain_mm_h(int(START.timestamp() * 1e6) + (HOURS[1:] - 1) * 3600 * 10**6, 3600)


_SIXTHS = np.append(np.arange(1, 289) / 6, HOURS[48:])
FORMS = {
    "inches": text("time,Precipitation (in)", RAIN_MM / 25.4),
    "DWD": text("MESS_DATUM,STATIONS_ID,R1", [1] * 240, RAIN_MM, stamp="%Y%m%d%H"),
    "ERA5": text("valid_time,tp", RAIN_MM / 1000),
    "an unknown time": text("Fecha,rain (mm)", RAIN_MM),
    "a total that is reset at midnight": text("time,rain (mm)", SINCE_MIDNIGHT_MM.round(1)),
    "a stated zone": text("time (UTC+10),rain (mm)", RAIN_MM, hours=HOURS + 10),
    "a changed interval": text("time,rain (mm)", np.append(RAIN_MM[:48].repeat(6) / 6, RAIN_MM[48:]), hours=_SIXTHS),
    "KNMI's H": "# STN,YYYYMMDD,H,RH\n"
    + "".join(f"9,202403{hour // 24 + 1:02},{hour % 24 + 1},{10 * mm:.0f}\n" for hour, mm in enumerate(RAIN_MM)),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_rain(read, form):
    assert hourly_mm(read(FORMS[form])) == pytest.approx(RAIN_MM[1:], abs=1e-6)


def test_a_stretch_that_is_logged_faster_does_not_weigh_more(read):
    columns = (np.append(each[:48].repeat(6) / share, each[48:]) for each, share in ((RAIN_MM, 6), (WIND_M_S, 1)))
    mixed = read(text("time,rain (mm),wind speed", *columns, hours=_SIXTHS)).fit(Climate())
    hourly = read(text("time,rain (mm),wind speed", RAIN_MM, WIND_M_S)).fit(Climate())
    assert vars(mixed) == pytest.approx(vars(hourly))


def test_the_settings_name_its_columns(read):
    content = text("a,b,c,wind 10m,wind 100m", ["2020-01-01"] * 240, RAIN_MM, WIND_M_S, WIND_M_S * 3.6)
    rain = WeatherOptions(Choice("c", "mm"), time="a")
    with pytest.raises(InputError, match="could both be the wind speed"):
        read(content, rain)
    with pytest.raises(InputError, match='unit = "km/h"'):
        read(content, rain, wind_speed=Choice("wind 100m"))
    found = read(content, rain, wind_speed=Choice("wind 100m", "km/h"))
    assert (hourly_mm(found), found.wind_m_s) == (pytest.approx(RAIN_MM[1:]), pytest.approx(WIND_M_S))


@pytest.mark.long
def test_a_days_sum_lies_on_its_date_and_is_said_to_understate(cli, read, write):
    content = text("date,rain (mm)", RAIN_MM.reshape(10, 24).sum(axis=1), hours=range(0, 240, 24), stamp="%Y-%m-%d")
    assert read(content).start_us[0] == START.timestamp() * 1e6
    assert "understated" in cli("esm", "--model", "nrel5mw", "--weather", "w.csv", "--json").json["notes"][0]


def test_two_stations_and_a_list_of_wet_hours_are_refused(cli, read, write):
    with pytest.raises(InputError, match="holds 2 stations"):
        read(text("time,station,rain (mm)", ["A"] * 120 + ["B"] * 120, RAIN_MM))
    wet = write("wet.csv", text("time,rain (mm)", RAIN_MM[RAIN_MM > 0], hours=HOURS[RAIN_MM > 0]))
    assert "unevenly spaced" in cli("esm", "--model", "nrel5mw", "--weather", wet).refusal
