"""Each of our own parsers, as a function of bytes and a scratch folder. Only InputError may come out of one."""

import json
import struct
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from adapters.blades import load_preset, read_blade
from adapters.mqtt.connection import Message
from adapters.mqtt.routing import Router
from adapters.scada import ReadOptions, gather, join_as_of
from adapters.scada.survey import survey
from adapters.site import InspectionTable, WeatherOptions, read_events, read_status_log, read_weather, read_weather_file
from adapters.tables import NumberReader, TimeReader
from adapters.tables.header import find_header
from adapters.tables.table import Table
from bladetwin.settings import settings_from_data
from tests.support.blades import aerodyn_files, table
from twin.base.errors import InputError
from twin.physics.delamination import Correlation

OPTIONS = ReadOptions(time_zone="Europe/Berlin")
BLADE = aerodyn_files(table(0.2), table(5), mode=2)
MAPPED = {"topic": "plant/{turbine}", "time_key": "a.t", "signals": {"power": {"key": "a.p", "unit": "W"}}}
ROUTER = Router(
    settings_from_data({"mqtt": {"sources": [{"topic": "bladetwin/{turbine}/scada"}, MAPPED]}}, None).routes(), None
)


def _file(folder, data, name="a.csv"):
    (path := Path(folder) / name).write_bytes(data)
    return path


def _cells(data):
    return pl.Series("cells", data.decode(errors="replace").split("\n"))


def delimited(data, folder, name="a.csv"):
    histories = gather(OPTIONS.open(_file(folder, data, name)), OPTIONS, Path(folder))
    join_as_of(histories)
    for history in histories.values():
        assert sum(map(len, history.chunks())) == history.rows


def headers(data, folder):
    rows = [line.split(",") for line in data.decode(errors="replace").split("\n")]
    if header := find_header(rows, OPTIONS.score):
        assert len(header.columns) == len(header.units)
        assert header.row < header.first_data_row <= len(rows)
        preamble = "\n".join(map(",".join, rows[: header.row]))
        found = Table("a", header.columns, header.units, lambda _: iter(()), preamble)
        for each in survey(found, ReadOptions(), by_values=False).values():
            zone = OPTIONS.zone(found, next(iter(each.columns.values())).number).name
            assert zone[0] in "+-" or ZoneInfo(zone)


def dates(data, folder):
    cells = _cells(data)
    assert len(TimeReader("a", "Europe/Berlin", None, lambda: [cells]).read(cells, cells)) == len(cells)


def numbers(data, folder):
    cells = _cells(data)
    assert NumberReader("a", ",;"[len(data) % 2]).read(cells.to_frame()).shape == (len(cells), 1)


def openfast_text(data, folder):
    delimited(data, folder, "run.out")


def openfast_binary(data, folder):
    delimited(data, folder, "run.outb")


def aerodyn(data, folder):
    texts = data.split(b"\f")
    # The files that it names stay inside the scratch folder.
    texts[0] = texts[0].replace(b"/", b"").replace(b"\\", b"")
    for name, text in zip(BLADE, [*texts, b"", b""], strict=False):
        _file(folder, text, name)
    read_blade(Path(folder) / "main.dat", 50)


def weather(data, folder):
    try:
        read_weather(_file(folder, data), OPTIONS, WeatherOptions(), with_wind=True)
    finally:
        read_weather_file(_file(folder, data), OPTIONS, None, 100)


def status_logs(data, folder):
    for log in read_status_log(_file(folder, data), OPTIONS):
        assert all(period.start_us <= period.end_us for period in log.periods)


def inspections(data, folder):
    found, blade = InspectionTable(_file(folder, data), OPTIONS), load_preset("nrel5mw").blade
    for turbine in found.turbines or [None]:
        for visit in found.visits(turbine, blade):
            assert all(np.isfinite(each.drag).all() for each in visit.erosion.blades(blade, Correlation()))
            json.dumps([visit.date, visit.class_sd, visit.others, found.notes([visit])], allow_nan=False)


def events(data, folder):
    read_events(_file(folder, data), OPTIONS)


def payloads(data, folder):
    for topic in ("bladetwin/T01/scada", "bladetwin/T01/nowcast", "plant/T01"):
        list(ROUTER.in_pieces(Message(topic, data, packet_id=1), 1_700_000_000_000_000))


def outb(kind, time_scale=1):
    labels = b"".join(each.ljust(10).encode() for each in ("Time", "GenPwr", "RotSpeed", "(s)", "(kW)", "(rpm)"))
    scaling = b"" if kind == 3 else struct.pack("<4f", 1, 100, 0, 0)
    times, values = struct.pack("<3i", 0, 1, 2) * (kind == 1), struct.pack("<6d" if kind == 3 else "<6h", *[900] * 6)
    head = struct.pack("<h", kind) + struct.pack("<h", 10) * (kind == 4) + struct.pack("<2i2d", 2, 3, time_scale, 1)
    return head + scaling + struct.pack("<i", 1) + b"x" + labels + times + values


def _rows(header, form, count=4):
    return header + "\n" + "".join(form.format(n=n, p=100 * n) + "\n" for n in range(1, count))


def _nameless_row(number):
    wind = 3 + number * 37 % 130 / 13
    power, speed, pitch = min(wind**3, 1500), min(max(wind, 6), 10), max(wind - 11, 0) * 5
    return f"17000{number:03}00,{power:.0f},{wind:.1f},{speed:.1f},{pitch:.0f}\n"


SEEDS = {
    delimited: [
        _rows("# Turbine: A\ntime,power (kW),wind,rpm,curtailed", "2024-10-27 02:0{n},{p},7.{n},9,true"),
        _rows('Datum;Zeit;Device;"Energy (kWh)";x', '13.01.2024;0{n}:00;A;"1.{p},5";{n}'),
        _rows("Tag,Timestamp,Value,Quality", "WF.T0{n}.ActivePower.PV,01-Jan-24 00:00:00,{p},Good"),
        _rows(",T1,,T2,\ntime,power,wind,power,wind\n,kW,m/s,kW,m/s", "170000000{n},{p},7,{p},8"),
        "a,b,c,d,e\n" + "".join(map(_nameless_row, range(130))),
        '{"time": 1700000000, "power": 5}\n',
    ],
    headers: [
        "# Time zone: Europe/Berlin\nTime (UTC+2),Power T01 (kW),Power T02 (kW),T01 wind,T02 wind\n1,2,3,4,5",
        "utc_offset_seconds,x\n3600,1\n,A1,,A2,\ntime,power,rpm,power,rpm\n(s),kW,rpm,kW,rpm\n1,2,3,4,5",
        "time,\\\\AF\\W\\T01|ActivePower,风速 (m/s),WEC: ava. Rotation (3)\n1,2,3,4",
    ],
    dates: [
        "2024-10-27T02:30:00.5+01:00\n2024-10-27 02:30:00",
        "13/01/2024 1:05 PM\n14/01/24 01.05",
        "45306.25\n45306.26",
        "2024010101\n20240101",
        "1700000000\nJan 5, 2024",
    ],
    numbers: ["1,234.5\n(12.5)\n1e5\n-9999", "1.234,5\n12,5-\n1 234"],
    openfast_text: [
        _rows(
            "\nMade by OpenFAST\n\nTime\tWind1VelX\tRotSpeed\tGenPwr\n(s)\t(m/s)\t(rpm)\t(kW)",
            " {n}.0\t 8.0E+00\t9.2\t{p}",
        )
    ],
    openfast_binary: [outb(kind) for kind in (1, 2, 3, 4)],
    aerodyn: ["\f".join(BLADE.values())],
    weather: [
        _rows("time,rain (mm),temperature,pressure,wind_speed", "2024-01-01 {n:02}:00,{n},5,1000,8", 24),
        _rows("# STN,YYYYMMDD,HH,DD,FH,T,P,DR,RH", "235,20240101,{n},200,70,50,10100,5,{n}"),
        _rows("valid_time,t2m,sp,tp", "2024-01-01 0{n}:00,280,100000,0.00{n}"),
        _rows('"TOA5","m"\n"TIMESTAMP","WS_ms_Avg","Rain_mm_Tot"\n"TS","m/s","mm"', "2024-01-01 00:0{n}:00,5,0.{n}"),
        _rows("STATIONS_ID;MESS_DATUM;R1", "1;202401010{n};0.{n}"),
    ],
    status_logs: [
        _rows("start,end,status,message,turbine", "2024-01-0{n} 08:00,2024-01-0{n} 09:00,Stop,Icing,A"),
        "Time,State\n13/01/2024 00:00,Operating\n14/01/2024 08:00,Fault\n",
        _rows("Start date;Start time;Duration (s);Code", "1{n}.01.2024;08:00;{p};{n}"),
        "time,type,code\n2024-01-01 08:00,on,5\n2024-01-01 09:00,off,5\n",
    ],
    inspections: [
        "Turbine,Blade,Date,Distance from root (m),Length,Side,Type,Subtype,Severity,Task 46 class\n"
        "T1,A,2024-05-01,50,250 cm,LE,Erosion,Top coat,Cat 2,1\n"
        ",B,,6.5,0.8,TE,Crack,,5,\nT2,,2023-05-01,,,,No damage,,,\n",
        _rows("WEA;Blatt;Von (mm);Bis;Seite;Schaden;Kategorie", "{n};Rot;5{p}0;Spitze;VK;Erosion;{n}"),
        _rows("blade,distance from tip,type,category", "I,{n}-1{n} ft,LEP damage,minor"),
        _rows("blade,r_over_R,su_pct,sl_pct,depth_pct,severity", "1,0.{n},1,2,0.{n},"),
        _rows("blade,radius_m,side,damage_type,severity", "C,4{n},LE,Erosion,{n}", 5) + "C,7,TE,Crack,5\n",
    ],
    events: [
        "time,kind,turbine,lift_loss,drag_gain,tip_glide_loss_pct,worst_glide_loss_pct,found\n"
        '2024-01-01,inspection,A,0,1,2,3,"[[[0,1.5]],0.5,[[""A"",""Crack"",""TE"",6,null,5]]]"\n2024-01-02,repair,A,,,,,\n'
    ],
    payloads: [
        '[{"time": "2023-11-14T22:13:20Z", "power_kw": 5, "rotor_speed_rpm": "9", "curtailed": true}]',
        '{"issued": 1700000000, "lead_minutes": 10, "members_mm_h": [0, 1.5]}',
        '{"a": {"t": 1700000000000, "p": 1e6}}',
    ],
}
TARGETS = {target.__name__: target for target in SEEDS}
WORDS = ["inf", "nan", "-1", "1e308", "9" * 20, "null", "UTC+", "turbine", "time", "date", "power", "tag", "value"]


def seeds(name):
    return [seed if isinstance(seed, bytes) else seed.encode() for seed in SEEDS[TARGETS[name]]]


def is_accepted(name, data, folder):
    try:
        TARGETS[name](data, folder)
    except InputError:
        return False
    return True
