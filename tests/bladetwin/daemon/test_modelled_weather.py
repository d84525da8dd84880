"""The daemon with [weather], against a mock of Open-Meteo."""

import time

import numpy as np
import pytest

from bladetwin.daemon.weather import WeatherFeed
from tests.support.data import STEADY
from tests.support.live import DaemonProcess, settings_for
from tests.support.meteo import error, mock_meteo, showers
from tests.support.rig import NOW_S, Rig, sample
from tests.support.servers import wait_for

DAYS = 10


def samples(from_s, until_s):
    return [sample(at_s, power_kw=1800 + at_s % 7) for at_s in range(from_s, until_s, 600)]


@pytest.fixture
def meteo():
    with mock_meteo(now=np.datetime64(NOW_S, "s")) as mock:
        yield mock


async def turn(rig, feed):
    rest_s = await feed.turn((NOW_S + rig.at_s) * 10**6, 1 + rig.at_s)
    rig.settle()
    return rest_s


async def test_after_an_outage_the_twin_is_as_if_the_weather_had_always_been_there(meteo, tmp_path):
    summaries = []
    for failures in (0, 9):
        (folder := tmp_path / str(failures)).mkdir()
        with Rig(folder, meteo.settings()) as rig:
            feed, rests_s = WeatherFeed(rig.core, rig.settings.weather_location()), []
            meteo.failure = error(500, "Something went wrong.")
            assert rig.take(samples(-DAYS * 86_400, 1))[0]["tsr_setpoint"]
            rig.settle()
            rests_s += [await turn(rig, feed) for _ in range(failures)]
            assert (rig.summary()["erosion"], rests_s) == (None, [5, 10, 20, 40, 80, 160, 320, 640, 900][:failures])
            meteo.failure = None
            await turn(rig, feed)
            assert rig.published_alerts() == [("weather_down", "warning"), ("weather_down", "cleared")] * bool(failures)
        with Rig(folder, meteo.settings()) as rig:
            asked = len(meteo.requests)
            await turn(rig, WeatherFeed(rig.core, rig.settings.weather_location()))
            assert len(meteo.requests) == asked
            summaries.append(rig.summary())
    assert summaries[0] == summaries[1]
    assert summaries[0]["erosion"]["rain_mm"] == pytest.approx(4 * DAYS)


async def test_a_running_daemon_asks_once_an_hour_and_steps_nothing_twice(meteo, tmp_path):
    meteo.weather = lambda hours: showers(hours) | {"precipitation": 5.0 + 0 * hours}
    with Rig(tmp_path, meteo.settings()) as rig:
        feed = WeatherFeed(rig.core, rig.settings.weather_location())
        for at_s in range(0, 20 * 3600, 600):
            await turn(rig, feed)
            (advice,) = rig.take(
                sample(at_s, rotor_speed_rpm=12.1, power_kw=5000 - at_s % 7, pitch_deg=8, wind_speed_m_s=14)
            )
            rig.wait(600)
        assert (len(meteo.requests), rig.core.fleet.members["T01"].journal.progress.reprocessings) == (20, 0)
        assert (advice["esm_active"], advice["reason"].startswith("rain is forecast")) == (True, True)


async def test_a_spent_limit_is_waited_out_and_a_gap_is_asked_for_again_only_later(meteo, tmp_path):
    with Rig(tmp_path, meteo.settings()) as rig:
        feed = WeatherFeed(rig.core, rig.settings.weather_location())
        meteo.failure = error(429, "Hourly API request limit exceeded. Please try again in the next hour.")
        assert await turn(rig, feed) == 3600
        meteo.failure, meteo.weather = None, lambda hours: showers(hours) | {"precipitation": np.nan * hours}
        await turn(rig, feed), await turn(rig, feed)
        assert len(meteo.requests) == 2
        rig.wait(1000)
        await turn(rig, feed)
        assert len(meteo.requests) == 3


@pytest.mark.long
def test_the_real_daemon_advises_through_an_outage_and_fills_it_in(broker, client, cli, tmp_path):
    with mock_meteo(failure=(503, {}, b""), weather=lambda h: showers(h) | {"precipitation": 1.0 + 0 * h}) as meteo:
        with DaemonProcess(tmp_path, settings_for(broker, more=meteo.settings())) as daemon:
            recent = [{"time": time.time() - 600 * ago, **STEADY, "power_kw": 1800 + ago} for ago in range(12, -1, -1)]
            client.publish("bladetwin/T01/scada", recent)
            wait_for(lambda: client.heard["bladetwin/T01/advice"] and meteo.requests)
            assert cli("status", "--json").turbine["erosion"] is None
            meteo.failure = None
            assert wait_for(lambda: cli("status", "--json").turbine["erosion"])["rain_mm"] == pytest.approx(2, rel=0.01)
            assert daemon.stop() == 0
        assert "Traceback" not in daemon.log
