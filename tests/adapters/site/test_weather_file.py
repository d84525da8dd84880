"""These tests cover the weather file that `replay --weather` reads."""

import json
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

import bladetwin
from adapters.scada import ReadOptions
from adapters.scada.export import samples_frame
from adapters.site import read_weather_file
from adapters.site.weather import HOUR_US, WeatherOptions
from replay.weather_fill import WeatherFill
from tests.support.data import simulated, steady
from twin.base.errors import InputError
from twin.base.units import to_time_us

CONFIG = {"turbine": {"model": "nrel5mw"}}
START = datetime(2024, 1, 1, tzinfo=UTC)
START_US = to_time_us(START)
AIR = ("air_temperature_c", "air_pressure_hpa")


def hourly(header, cells, hours=range(1, 4), stamp="%Y-%m-%d %H:%M"):
    return header + "\n" + "".join(f"{START + timedelta(hours=h):{stamp}},{cells(h)}\n" for h in hours)


@pytest.fixture
def read(write):
    def read_text(text, elevation_m=0.0, **options):
        return read_weather_file(write("w.csv", text), ReadOptions(**options), WeatherOptions(), elevation_m)

    return read_text


OPEN_METEO = "latitude,longitude,elevation,utc_offset_seconds,timezone\n48.4,5.6,411.0,3600,Europe/Paris\n\n"
TOA5 = '"TOA5","mast","CR1000"\n"TIMESTAMP","PTemp_C","AirTC_Avg","BP_mmHg_Avg","Rain_mm_Tot"\n'
TOA5 += '"TS","Deg C","Deg C","mmHg","mm"'
# In each, the hour up to 02:00 UTC ends at 2 °C and 1,000 hPa, and has 2 mm of rain.
SOURCES = {
    "plain": hourly("time,Temperature (°F),pressure_kpa,rain (mm)", lambda h: f"{32 + 1.8 * h},100,{h}"),
    "short": hourly("date,T,P,rain_mm", lambda h: f"{h},1000,{h}"),
    "era5": hourly("valid_time,d2m,t2m,msl,sp,tp", lambda h: f"260,{273.15 + h},102000,100000,{h / 1000}"),
    "openoa": hourly("datetime,t_2m,surf_pres,tp (m)", lambda h: f"{273.15 + h},100000,{h / 1000}"),
    "open-meteo": hourly(
        OPEN_METEO + "time,temperature_2m (°C),pressure_msl (hPa),surface_pressure (hPa),precipitation (mm)",
        lambda h: f"{h - 1},1020,1000,{h - 1}",
        range(2, 5),
    ),
    "toa5": hourly(TOA5 + '\n"","Smp","Avg","Avg","Tot"', lambda h: f"30,{h},750.062,{h}"),
    "knmi": "# STN,YYYYMMDD,HH,T,P,RH\n" + "".join(f"235,20240101,{h},{10 * h},10000,{10 * h}\n" for h in (1, 2, 3)),
}


@pytest.mark.parametrize("source", SOURCES)
def test_each_source_gives_the_same_weather(read, source):
    file, at_us = read(SOURCES[source]), np.array([START_US + 2 * HOUR_US])
    assert file.air["air_temperature"].at(at_us) == pytest.approx([275.15])
    assert file.air["air_pressure"].at(at_us) == pytest.approx([1e5], abs=1)
    assert file.rain.mean_rain_mm_h(at_us - HOUR_US, 3600) == pytest.approx([2])


def test_era5_is_in_utc_whatever_the_turbines_zone(read):
    assert read(SOURCES["era5"], time_zone="Asia/Tokyo").air["air_pressure"].time_us[0] == START_US + HOUR_US


def test_era5_lands_daily_sums_are_taken_apart(read):
    file = read(hourly("valid_time,tp", lambda h: ((h - 1) % 24 + 1) / 1000, range(1, 60)))
    assert file.rain.rain_mm_h == pytest.approx(np.ones(59))


def test_sea_level_pressure_is_taken_to_the_site(read):
    file = read(hourly("time,pressure_msl", lambda _: 1013.25), elevation_m=1000)
    assert file.air["air_pressure"].values == pytest.approx([89_875] * 3, abs=2)
    assert "pressure at sea level" in file.notes[0]


def test_short_gaps_are_bridged_and_long_ones_stay_unknown(read):
    series = read(hourly("time,temp", lambda h: -273 if h == 3 else h, [0, 1, 2, 3, 4, 5, 12, 13])).air[
        "air_temperature"
    ]
    found = series.at(START_US + (HOUR_US * np.array([-1, 0.5, 3, 6, 11, 12, 14])).astype(int)) - 273.15
    assert found == pytest.approx([np.nan, 0.5, 3, np.nan, np.nan, 12, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (hourly("time,wind", str), "no values of temperature, pressure or rain"),
        (hourly("time,temperature", lambda _: ""), "no values of temperature, pressure or rain"),
        ("temperature,pressure\n1,1000\n", "no column looks like the time"),
        (hourly("time,temperature (°C)", lambda h: 280 + h), "gives air at 282 °C"),
        (hourly("time,pressure (psi)", str), "not a known unit"),
        (hourly("time,temperature", lambda _: 5, [0, 24, 48]), "every 24 hours"),
        (hourly("time,t2m", lambda h: 280 + h) + hourly("", lambda h: 281 + h), "one place per file"),
    ],
)
def test_a_file_that_cannot_serve_is_refused(read, text, cause):
    with pytest.raises(InputError, match=f"w.csv: .*{cause}"):
        read(text)


def test_missing_absurd_and_frozen_values_are_filled_without_a_step(read):
    file = read(hourly("time,temperature,rain (mm)", lambda h: f"{h / 10},3", range(130)))
    true_c = 10 + (np.arange(720) + 0.5) / 60  # a warm nacelle
    own_c, rain_mm_h = true_c.copy(), np.zeros(720)
    own_c[:50], own_c[100:120], own_c[300:500], rain_mm_h[:2] = np.nan, -273, own_c[300], (np.nan, -5)
    samples = steady(720, 600, START_US / 1e6, air_temperature_c=own_c, rain_mm_h=rain_mm_h)
    fill = WeatherFill(file, [samples[:400], samples[400:]], 600 * 10**6, stamps_end=False)
    for rows in (samples.rows[:400], samples.rows[400:]):
        fill.apply(rows)
    assert samples.column("air_temperature_c") == pytest.approx(true_c)
    assert samples.column("rain_mm_h") == pytest.approx([3, 3] + [0] * 718)
    assert fill.notes(0)[0].endswith(
        "for 270 rows (37.5 %), shifted by +10.0 K to match the turbine's own. "
        "The turbine's own was absurd or frozen in 220 of them, first on 2024-01-01."
    )


@pytest.fixture
def bare(tmp_path):
    frame = samples_frame(simulated(days=2)).drop(*AIR, "rain_mm_h", "rotor_speed_rpm")
    frame.write_csv(tmp_path / "a.csv")
    return frame


def test_a_replay_equals_one_with_that_weather_in_the_scada(bare, write):
    weather = write("w.csv", hourly("time,t2m,sp,tp", lambda _: "263.15,90000,0.002", range(50)))
    own = bare.with_columns(air_temperature_c=-10.0, air_pressure_hpa=900.0, rain_mm_h=2.0)
    filled, whole = bladetwin.replay(bare, CONFIG, weather=weather), bladetwin.replay(own, CONFIG)
    for name in ("wind_estimate_m_s", "damage"):
        assert filled.results[name].to_numpy() == pytest.approx(whole.results[name].to_numpy(), nan_ok=True)
    assert '"sp" gave the pressure for 288 rows (100 %)' in filled.summary["notes"]["T01"][1]
    dry = write("r.csv", hourly("time,rain (mm)", lambda _: 0, range(50)))
    assert whole.summary["turbines"]["T01"]["damage"] > 0
    assert bladetwin.replay(bare, CONFIG, weather=weather, rain=dry).summary["turbines"]["T01"]["damage"] == 0


def test_a_file_that_covers_part_or_none_of_the_record_says_so(bare, cli, write):
    arguments = ("replay", "a.csv", "--model", "nrel5mw", "--json", "--weather")
    notes = cli(*arguments, write("w.csv", hourly("time,sp", lambda _: 9e4, range(24)))).json["notes"]["T01"]
    assert "The file has none for 147 rows (51 %)" in notes[0]
    assert "assumes 1013 hPa, but the file typically has 900" in notes[1]
    assert (
        "no sample is in that time"
        in cli(*arguments, write("w.csv", hourly("time,sp", lambda _: 9e4, [99, 100]))).refusal
    )


@pytest.mark.long
def test_workers_give_the_same(bare, cli, write):
    weather = write("w.csv", hourly("time,t2m", lambda h: 270 + h / 10, range(50)))
    arguments = ["replay", "a.csv", "--model", "nrel5mw", "--json", "--weather", str(weather)]
    done = subprocess.run(
        [sys.executable, "-m", "bladetwin", *arguments, "--jobs", "1"], check=True, capture_output=True
    )
    assert json.loads(done.stdout) == cli(*arguments).json
