import polars as pl
import pytest

import bladetwin
from adapters.tables.dates import parse_dates

ROWS = ",power,wind speed\n2024-01-01 10:00,1000,7\n2024-01-01 10:10,1000,7\n"


def first_time_and_notes(write, head, **time):
    summary = bladetwin.replay(write("s.csv", head + ROWS), {"time": time}, model="nrel5mw").summary
    ((name, turbine),) = summary["turbines"].items()
    return turbine["first_time"][11:16], " ".join(summary["notes"][name])


@pytest.mark.parametrize(
    ("head", "utc"),
    [
        ("Timestamp (UTC+02:00)", "08:00"),
        ("Timestamp [GMT-3]", "13:00"),
        ("Time (UTC+5:30)", "04:30"),
        ("Timestamp (Europe/Berlin)", "09:00"),
        ("# Time zone: Australia/Brisbane\n# Date and time", "00:00"),
        ("Timezone,+01:00\ntime", "09:00"),
        ("latitude,utc_offset_seconds,timezone\n52,7200,Europe/Berlin\n\ntime", "08:00"),
    ],
)
def test_a_stated_zone_is_honoured_and_named(write, head, utc):
    time, notes = first_time_and_notes(write, head)
    assert (time, "which it states" in notes) == (utc, True)


@pytest.mark.parametrize("head", ["Time (CET)", "Local time", "# Time zone: (UTC+01:00) Amsterdam, Berlin\ntime"])
def test_a_zone_that_may_have_summer_time_is_asked_for(write, head):
    assert "set [time] zone" in first_time_and_notes(write, head)[1]
    time, notes = first_time_and_notes(write, head, zone="Europe/Berlin")
    assert (time, "[time]" in notes) == ("09:00", False)


def test_a_zone_that_a_file_states_wrongly_can_be_overruled(write):
    time, notes = first_time_and_notes(write, "Time (UTC)", zone="Europe/Berlin")
    assert (time, "stated_zones = false" in notes) == ("10:00", True)
    assert first_time_and_notes(write, "Time (UTC)", zone="Europe/Berlin", stated_zones=False)[0] == "09:00"


@pytest.mark.parametrize("odd", [None, "2024-03-31 04:00 +0200", "nonsense"])
def test_iso_times_keep_each_rows_own_offset(odd):
    times = ["2024-03-31T01:50:00+01:00", "2024-03-31T03:00:00+02:00", "2024-03-30T21:40:00-03:30", odd]
    found = parse_dates(pl.Series(times), day_first=True).head(3)
    assert (found["offset_us"] // 60_000_000).to_list() == [60, 120, -210]
    assert (found["wall_us"] - found["offset_us"]).diff().to_list() == [None, 600_000_000, 600_000_000]
