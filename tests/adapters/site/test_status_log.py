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
            for turbine, *times_us in (period[:3] for period in log.periods)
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


@pytest.mark.parametrize(
    "text",
    [
        "start,end,Status,Message,Contract category,IEC category\n{0},{1},Stop,Icing (rotor),Climate,Environment\n",
        "time,state,reason,category\n{0},Stopped,Icing (rotor),Environment\n{1},Running,,\n",
        "time,type,code,text,IEC category\n{0},On,5,Icing (rotor),Environment\n{1},Off,5,,\n",
    ],
    ids=["periods", "changes", "alarms"],
)
def test_each_form_gives_the_kind_cause_and_category(write, text):
    (log,) = read_status_log(write("log.csv", text.format("2024-01-14 08:00", "2024-01-14 10:00")), ReadOptions())
    assert [period[3:] for period in log.periods] == [("icing", "Icing (rotor)", "Environment")]


def test_without_a_message_the_cause_is_the_state_or_code(write):
    text = "start,end,status,code\n2024-01-14,2024-01-15,Fault,7\n2024-01-16,2024-01-17,,62\n"
    (log,) = read_status_log(write("log.csv", text), ReadOptions())
    assert [period[3:] for period in log.periods] == [("stop", "Fault", ""), ("unknown", "62", "")]
    text = "time,type,code\n2024-01-14 08:00,On,5\n2024-01-14 10:00,Off,5\n"
    assert read_status_log(write("log.csv", text), ReadOptions())[0].periods[0].cause == "5"


KINDS = {
    "icing": "Stop:Ice on blades|Derated:De-icing|:ICE_DETECTED|:IceStop|Störung:Eisansatz|:Vereisung Rotor|"
    "Arrêt:Détection de givre|Parada:Hielo en palas|停机:叶片结冰|Stop:Ice sensor: ice detected",
    "curtailment": "Curtailed:|Stop:Curtailment by grid operator|Warning:Power reduced by temperature|Stop:Bat stop|"
    "Derated:Gearbox fault|Alarm:Power limitation|:Noise reduced mode|:EisMan|:Leistungsbegrenzung|:Bridage|限电:",
    "stop": "Stop:Low wind|:Cable autounwind|Service:Device check|Stop:Ice detector fault|Fault:Limit switch|"
    "Stop:Gearbox noise|Stop:Battery test|Störung:Zwischenkreis Einspeisung|Außer Betrieb:|:Power limit exceeded trip",
    "unknown": "62:|Zzz:|Abnormal:|Alarm:Oil temperature above limit|Alarm:Generator moderately warm",
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_words_tell_the_kind(write, kind):
    entries = KINDS[kind].split("|")
    rows = "".join(f"2024-01-14,2024-01-15,{entry.replace(':', ',', 1)}\n" for entry in entries)
    (log,) = read_status_log(write("log.csv", "start,end,status,message\n" + rows), ReadOptions())
    assert dict(zip(entries, (period.kind for period in log.periods), strict=True)) == dict.fromkeys(entries, kind)


def test_kelmarshs_icing_stops_are_told_from_its_other_stops(shared):
    (log,) = read_status_log(shared / "scada/kelmarsh/kelmarsh1-2021h1-status.csv", ReadOptions())
    icing = ("icing", "Icing (anemometer)", "Out of Environmental Specification")
    assert [period[3:] for period in log.periods if period.kind != "stop"] == [icing] * 3
    assert ("stop", "Cable autounwind", "Technical Standby") in [period[3:] for period in log.periods]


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
