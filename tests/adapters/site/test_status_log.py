import pytest

from adapters.scada import ReadOptions, StatusOptions
from adapters.site import read_status_log
from tests.support.data import steady, write_csv
from twin.base.errors import InputError
from twin.stream.samples import LAST_TIME_US

DAY_S, HOUR_US = 1_705_190_400, 3600 * 10**6  # 2024-01-14


@pytest.fixture
def hours(write):
    def read(text, **status):
        (log,) = read_status_log(write("log.csv", text), ReadOptions(status=StatusOptions(**status)))
        return [
            (turbine, *(None if at_us == LAST_TIME_US else (at_us - DAY_S * 10**6) / HOUR_US for at_us in times_us))
            for turbine, *times_us in log.periods
        ]

    return read


@pytest.mark.parametrize(
    "text",
    [
        "Device;Date start;Date stop;Description\nA;2024/01/14 08:00:00;2024/01/14 10:00:00;Low voltage\n",
        "WEC,Start date,Start time,End date,End time,Code\nA,14.01.2024,08:00,14.01.2024,10:00,240\n",
        "Unit,Detected,Duration,Remark\nA,2024-01-14 08:00,02:00:00,Yaw error\n",
        "turbine,From (UTC+2),Duration (min)\nA,2024-01-14 10:00,120\n",
        "turbine,alku,loppu,syy\nA,2024-01-14 08:00,2024-01-14 10:00,vika\n",
        "turbine,Time,Status Text\nA,14/01/2024 10:00,Running\nA,14/01/2024 09:00,Warning\nA,14/01/2024 08:00,Fault\n",
        "Anlage;Datum;Uhrzeit;Zustand\nA;14.01.2024;08:00;Außer Betrieb\nA;14.01.2024;10:00;Anlage in Betrieb\n",
        "turbine,time,type,code\nA,2024-01-14 08:00,On,5\nA,2024-01-14 09:00,Off,6\nA,2024-01-14 10:00,Off,5\n",
    ],
    ids=["vendor", "date and time", "duration", "zone", "unknown names", "changes", "German", "on and off"],
)
def test_each_form_gives_the_same_period(hours, text):
    assert hours(text) == [("A", 8, 10)]


def test_a_state_lasts_until_the_same_turbines_next(hours):
    rows = [("A", 1, "Stop"), ("B", 2, "Stop"), ("B", 3, "Run"), ("A", 4, "Run"), ("B", 5, "Service")]
    text = "turbine,time,state\n" + "".join(f"{name},2024-01-14 0{hour}:00,{state}\n" for name, hour, state in rows)
    assert hours(text) == [("A", 1, 4), ("B", 2, 3), ("B", 5, None)]


@pytest.mark.parametrize(
    ("state", "counts"),
    [
        *((state, True) for state in ("Abnormal operation", "Not running", "Running derated", "Inoperative", "Zzz")),
        *(
            (state, False)
            for state in ("Turbine in operation", "Production", "System OK", "No errors", "Informational")
        ),
    ],
)
def test_what_a_states_words_mean(hours, state, counts):
    assert len(hours(f"start,end,status\n2024-01-14 08:00,2024-01-14 10:00,{state}\n")) == counts


def test_only_the_latest_entry_can_be_open_in_whatever_order_they_come(hours):
    text = "start,end,status\n2024-01-14 09:00,-,Stop\n2024-01-14 01:00,,Stop\n"
    assert hours(text) == [(None, 1, 1), (None, 9, None)]


def test_codes_are_asked_about_and_the_answer_works(hours):
    text = "time,Main status\n2024-01-14 00:00,0\n2024-01-14 08:00,62\n2024-01-14 10:00,0\n"
    with pytest.raises(InputError, match=r'\[status\] normal = \["0"\]'):
        hours(text)
    assert hours(text, normal=[0]) == [(None, 8, 10)]


def test_a_turbine_is_matched_however_the_log_spells_it(cli, write, tmp_path):
    log = write("log.csv", "turbine,start,end\nwtg-7,2024-01-14 01:00,2024-01-14 02:00\n8,2024-01-14,2024-01-15\n")
    file = write_csv(tmp_path / "a.csv", steady(24, 600, DAY_S))
    found = cli("replay", file, "--model", "nrel5mw", "--turbine", "WTG07", "--status", log, "--json")
    assert found.turbine["samples"]["skipped"] == {"curtailed": 6}
    assert "also has rows for 8" in found.json["notes"]["WTG07"][0]
