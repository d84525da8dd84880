import numpy as np
import pytest

from adapters.meteo import OpenMeteo, WeatherDown, WeatherLocation, hours_of_days, open_meteo
from tests.support.meteo import mock_meteo
from twin.base.units import DAY_US

TODAY = 20_000


async def fetched(meteo, days):
    service = OpenMeteo(WeatherLocation(48.45, 5.59, meteo.url), None)
    return [part async for part in service.fetch(hours_of_days(days), TODAY * DAY_US)]


async def test_recent_days_come_from_the_forecast_and_only_days_with_samples_from_the_archive():
    days = [10_957, *range(TODAY - 800, TODAY + 1)]
    with mock_meteo(now=np.datetime64(TODAY, "D")) as meteo:
        parts = await fetched(meteo, days)
    assert [each["path"] for each in meteo.requests] == ["/v1/forecast", *["/v1/archive"] * 4]
    assert sorted(np.concatenate([part.hours for part in parts])) == hours_of_days(days).tolist()
    assert not any(np.isnan(part.values).any() for part in parts)


async def test_it_stops_short_of_the_limit_of_calls(monkeypatch):
    monkeypatch.setattr(open_meteo, "LONGER_LIMITS", ((60, 3600.0),))
    with mock_meteo(now=np.datetime64(TODAY, "D")) as meteo, pytest.raises(WeatherDown, match="limit of calls"):
        await fetched(meteo, range(TODAY - 2000, TODAY - 100))
    assert len(meteo.requests) == 2  # of 26 calls each


def test_a_key_goes_to_the_paying_hosts():
    addresses = [
        WeatherLocation(0, 0).address(is_archive, has_key) for is_archive, has_key in ((True, False), (False, True))
    ]
    assert addresses == [
        "https://archive-api.open-meteo.com/v1/archive",
        "https://customer-api.open-meteo.com/v1/forecast",
    ]
