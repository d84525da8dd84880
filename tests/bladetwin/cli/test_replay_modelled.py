"""A replay with [weather], against a mock of Open-Meteo."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from tests.support.data import NREL, simulated, write_csv
from tests.support.knmi import de_kooy
from tests.support.meteo import error, mock_meteo, showers
from tests.support.servers import free_port
from twin.base.units import HOUR_US
from twin.erosion.exposure import HOURLY_FACTOR

DAYS, RAIN_MM = 4, 16
AIR = ("air_temperature_k", "air_pressure_pa")


@pytest.fixture
def meteo(write):
    with mock_meteo() as mock:
        write("twin.toml", NREL + mock.settings())
        yield mock


@pytest.fixture
def scada(tmp_path):
    def saved(*without, rain_mm_h=np.nan):
        samples = simulated(days=DAYS)
        samples.rows["rain_mm_h"] = rain_mm_h
        for name in without:
            samples.rows[name] = np.nan
        return write_csv(tmp_path / "a.csv", samples)

    return saved


def test_nothing_is_fetched_without_the_section(cli, write, meteo, scada):
    write("twin.toml", NREL + meteo.settings().partition("[weather]")[0])
    assert (cli("replay", scada(), "--json").turbine["erosion"], meteo.requests) == (None, [])
    write("twin.toml", NREL + "[weather]")
    assert "set [site] latitude and longitude" in cli("replay", scada()).refusal


def test_rain_falls_in_the_hour_before_its_stamp_counts_for_its_downpours_and_is_fetched_once(cli, write, meteo, scada):
    found = cli("replay", scada(), "--json", "--out", "out").turbine
    assert (found["erosion"]["rain_mm"], found["erosion"]["modelled_rain_pct"]) == pytest.approx((RAIN_MM, 100))
    assert "Open-Meteo.com (CC BY 4.0)" in found["erosion"]["notes"][-1]
    results = pl.read_parquet("out/results.parquet")
    assert set(results.filter(pl.col("damage").diff() > 0)["time"].dt.hour()) == {5, 6}
    assert cli("replay", scada(), "--json").turbine == found
    assert [(each["path"], each["timezone"]) for each in meteo.requests] == [("/v1/archive", "GMT")]
    gauge = cli("replay", scada(rain_mm_h=showers(np.arange(DAYS * 144) // 6 + 1)["precipitation"]), "--json").turbine
    assert gauge["erosion"]["modelled_rain_pct"] == 0
    assert found["damage"] == pytest.approx(HOURLY_FACTOR * gauge["damage"])


def test_the_air_is_taken_only_where_the_turbine_has_none(cli, write, meteo, scada):
    def wind_m_s(*without):
        return cli("replay", scada(*without), "--json").turbine["mean_wind_estimate_m_s"]

    own, modelled = wind_m_s(), wind_m_s(*AIR)
    write("twin.toml", NREL)
    assert own == wind_m_s()
    assert modelled / wind_m_s(*AIR) == pytest.approx((1013.25 / 990 * 283.15 / 288.15) ** (1 / 3), abs=5e-4)


@pytest.mark.parametrize(("celsius", "share"), [(-3, 0), (1, 0.5)])
def test_snow_is_not_rain(cli, meteo, scada, celsius, share):
    meteo.weather = lambda hours: showers(hours) | {"temperature_2m": celsius + 0 * hours}
    assert cli("replay", scada(), "--json").turbine["erosion"]["rain_mm"] == pytest.approx(share * RAIN_MM)


def test_a_gap_is_unknown_until_it_is_filled_in(cli, meteo, scada):
    meteo.weather = lambda hours: {k: np.where(hours // 24 % 4 == 0, np.nan, v) for k, v in showers(hours).items()}
    found = cli("replay", scada(), "--json")
    assert found.turbine["erosion"]["rain_coverage_pct"] == pytest.approx(75, abs=1)
    assert "lacks 25 % of the hours" in found.json["notes"]["T01"][0]
    meteo.weather = showers
    assert cli("replay", scada(), "--json").turbine["erosion"]["rain_mm"] == pytest.approx(RAIN_MM)
    assert meteo.requests[1]["start_date"] == meteo.requests[1]["end_date"]


def in_inches():
    hourly = {"time": ["2024-01-01T01:00"], "precipitation": [1], "temperature_2m": [9], "surface_pressure": [990]}
    return 200, {}, json.dumps({"hourly": hourly, "hourly_units": {"precipitation": "inch"}}).encode()


@pytest.mark.parametrize(
    ("failure", "cause"),
    [
        (error(400, "The API key s3cret is invalid"), "answered 400. The API key … is invalid"),
        (error(429, "Daily API request limit exceeded. Please try again tomorrow."), "Daily API request limit"),
        ((503, {}, b"<html>down</html>"), "answered 503"),
        ((302, {"Location": "/login"}, b""), "answered 302"),
        ((200, {}, b"<html>log in</html>"), "is not Open-Meteo's hourly weather"),
        (in_inches(), "precipitation in another unit"),
        (None, "cannot be reached"),
    ],
)
def test_a_failure_is_said_and_the_replay_goes_on(cli, write, meteo, scada, failure, cause):
    meteo.failure, meteo.url = failure, meteo.url if failure else f"http://127.0.0.1:{free_port()}"
    write("key", "s3cret\n"), write("twin.toml", NREL + meteo.settings('api_key_file = "key"'))
    found = cli("replay", scada(), "--json")
    assert (found.status, found.turbine["erosion"], "s3cret" in found.out) == (0, None, False)
    assert cause in found.json["notes"]["T01"][0]
    assert [each["apikey"] for each in meteo.requests] == ["s3cret"] * bool(failure)


def test_a_damaged_cache_is_fetched_again_and_a_saved_state_keeps_its_weather(cli, meteo, scada, tmp_path):
    found = cli("replay", scada(), "--json").turbine
    (cache,) = (tmp_path / "state/weather").iterdir()
    cache.write_bytes(cache.read_bytes()[:300])
    assert cli("replay", scada(), "--save-state", "--json").turbine == found
    cache.unlink()
    assert cli("rebuild").status == 0
    assert (cli("status", "--json").turbine, len(meteo.requests)) == (found, 2)


@pytest.mark.long
def test_la_haute_borne_gets_a_damage_and_a_life_from_its_position_alone(cli, write, meteo, shared):
    """The mock gives it De Kooy's rain of the same hours."""
    record = de_kooy()
    amounts_mm = record.rain_mm_h * record.rain_s / 3600
    meteo.weather = lambda hours: (
        showers(hours) | {"precipitation": amounts_mm[hours - 1 - record.start_us[0] // HOUR_US]}
    )
    file = shared / "scada/la-haute-borne/la-haute-borne-data-2014-2015.csv.gz"
    assert cli("init", file, "--rotor-diameter-m", 82, "--hub-height-m", 80, "--out", "own.toml").status == 0
    write("twin.toml", Path("own.toml").read_text() + meteo.settings())
    summaries = cli("replay", file, "--json").json["turbines"]
    assert len(summaries) == 4
    for summary in summaries.values():
        erosion, (value, low, high) = summary["erosion"], summary["erosion"]["remaining_life_years"].values()
        assert (summary["damage"] > 0, 0 <= low < value <= high <= erosion["years_left"]) == (True, True)
        assert (erosion["rain_coverage_pct"], erosion["mode"]["auto"]) == (pytest.approx(100), True)
        assert summary["open_alerts"] == []
    assert len(meteo.requests) == 3
