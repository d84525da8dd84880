"""One table, saved in many ways, must give the same samples."""

import gzip
import io
import json
import re
import tempfile
import zipfile
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from xlsxwriter import Workbook

from adapters.scada import Choice, ReadOptions, historian, spool
from adapters.tables.delimited import text_blocks
from bladetwin.jobs.gathering import gathered
from twin.base.errors import InputError
from twin.base.units import to_time_us
from twin.stream.samples import Samples

TIMES = [datetime(2024, 3, 12, 22, tzinfo=UTC) + timedelta(minutes=10 * step) for step in range(24)]
_random = np.random.default_rng(0)
VALUES = {
    "rotor_speed_rpm": _random.uniform(7, 12, 24).round(2),
    "power_kw": _random.uniform(-20, 4000, 24).round(1),
    "wind_speed_m_s": _random.uniform(4, 12, 24).round(2),
    "air_temperature_c": _random.uniform(-5, 9, 24).round(1),
}
TABLE = pl.DataFrame({"time": TIMES, **VALUES})
CSV = TABLE.write_csv().encode()


def read(*contents, name="a.csv", **options):
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / f"{number}{name}" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with gathered(paths, ReadOptions(**options)) as histories:
            return {turbine: Samples(np.concatenate([c.rows for c in h.chunks()])) for turbine, h in histories.items()}


def assert_is_the_table(samples):
    assert samples.rows["time_us"].tolist() == [to_time_us(time) for time in TIMES]
    for name, values in VALUES.items():
        assert samples.column(name) == pytest.approx(values, abs=1e-6)


# A name, the unit that a row of units gives it, and the way from the signal's own unit to the column's.
SPELLINGS = {
    "rotor_speed_rpm": [
        ("Rotor speed (RPM)", "", 1, 0),
        ("Rs_avg", "", 1, 0),
        ("RotSpeed", "(rad/s)", np.pi / 30, 0),
        ("WROT_RotSpd", "", 1, 0),
    ],
    "power_kw": [
        ("Power (kW)", "", 1, 0),
        ("WTUR.W", "", 1e3, 0),
        ("WTUR_W", "", 1, 0),
        ("power_mw", "", 1e-3, 0),
        ("Energy [kWh]", "", 1 / 6, 0),
    ],
    "wind_speed_m_s": [("WindSpeedMean", "", 1, 0), ("Ws_avg", "m/s", 1, 0), ("Wind speed (km/h)", "", 3.6, 0)],
    "air_temperature_c": [
        ("Nacelle ambient temperature (°C)", "", 1, 0),
        ("WMET_EnvTmp", "", 1, 273.15),
        ("Ot_avg", "°F", 1.8, 32),
    ],
}
STAMPS = [
    lambda time: [time.isoformat()],
    lambda time: [f"{time:%d/%m/%Y %H:%M}"],
    lambda time: [f"{time.month}/{time.day}/{time:%y %I:%M:%S %p}"],
    lambda time: [f"{time:%d-%b-%Y %H:%M}"],
    lambda time: [f"{time:%Y%m%d%H%M%S}"],
    lambda time: [time.astimezone(ZoneInfo("Asia/Kolkata")).isoformat(" ")],
    lambda time: [f"{time:%d.%m.%Y}", f"{time:%H:%M:%S}"],
    lambda time: [f"{time.timestamp():.0f}"],
    lambda time: [f"{time.timestamp() * 1000:.0f}"],
    lambda time: [time.timestamp() / 86_400 + 25_569],
]


@st.composite
def dialects(draw):
    delimiter, stamp = draw(st.sampled_from(",;\t|")), draw(st.sampled_from(STAMPS))
    mark, quoted = draw(st.sampled_from(".,")), draw(st.booleans())
    chosen = [draw(st.sampled_from(SPELLINGS[name])) for name in VALUES]
    heads = ["Date", "Time"] if len(stamp(TIMES[0])) == 2 else [draw(st.sampled_from(["Timestamp", "Date and time"]))]
    case = draw(st.sampled_from([str, str.upper, str.lower, lambda name: f" {name} "]))
    rows = [
        [
            *stamp(time),
            *(VALUES[name][index] * scale + offset for name, (_, _, scale, offset) in zip(VALUES, chosen, strict=True)),
            9e3,
            0.5,
        ]
        for index, time in enumerate(TIMES)
    ]
    rows = draw(st.permutations(rows))
    top = [[case(name) for name in [*heads, *(name for name, *_ in chosen), "Power_Max", "Rotor speed, Std"]]]
    if any(units := [unit for _, unit, _, _ in chosen]):
        top.append([""] * len(heads) + units + ["", ""])

    def line(cells):
        text = [f"{cell:.10f}".replace(".", mark) if isinstance(cell, float) else cell for cell in cells]
        return delimiter.join(f'"{cell}"' if quoted or delimiter in cell else cell for cell in text)

    lines = [line(cells) for cells in top + rows]
    lines[0] = draw(st.sampled_from(["", "# "])) + lines[0] if not quoted else lines[0]
    lines.insert(draw(st.integers(2, len(lines))), draw(st.sampled_from(["", delimiter * 5])))
    title = draw(st.sampled_from([[], ["Wind farm export, power and time"], ["# Made 2024-04-01", "#", ""]]))
    end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    text = end.join(title + lines) + draw(st.sampled_from([end, ""]))
    data = text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])))
    return draw(st.sampled_from([bytes, gzip.compress]))(data)


@settings(max_examples=150)
@given(dialects())
@pytest.mark.long
def test_any_dialect_gives_the_same_samples(data):
    assert_is_the_table(read(data)["T01"])


def saved(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(buffer):
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("README.txt", "about")
        archive.writestr("b.csv", TABLE[12:].write_csv())
        archive.writestr("a.parquet", saved(TABLE[:12].write_parquet))


NAIVE = TABLE.with_columns(pl.col("time").dt.replace_time_zone(None))
LONG = TABLE.unpivot(index="time", variable_name="Tag", value_name="Value")
CONTAINERS = {
    "parquet": saved(TABLE.write_parquet),
    "zip": saved(zipped),
    "xlsx": saved(lambda buffer: NAIVE.write_excel(buffer, position="B3")),
    "jsonl": TABLE.write_ndjson(),
    "json": json.dumps(json.loads(TABLE.write_json()), indent=2),
    "out": "Made by a simulation\n\n"
    + NAIVE.with_columns(pl.col("time").dt.epoch("s")).write_csv(separator=" ").replace(" ", "   "),
    "long.csv": LONG.write_csv(),
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_each_container_gives_the_same_samples(kind):
    assert_is_the_table(read(CONTAINERS[kind], name=f"a.{kind}")["T01"])


def test_a_sheet_that_lacks_a_sensor_is_read_and_one_of_another_form_is_named(tmp_path):
    with Workbook(path := tmp_path / "a.xlsx") as book:
        NAIVE[:12].write_excel(book, "March")
        NAIVE[12:].drop("air_temperature_c").write_excel(book, "April")
        NAIVE[:1].drop("air_temperature_c").write_excel(book, "Means")
        pl.DataFrame({"Month": ["March", "April"], "Power": [3.5, 4.5]}).write_excel(book, "Totals")
        pl.DataFrame({"Remarks": ["none"]}).write_excel(book, "About")
    with gathered([path], ReadOptions()) as histories:
        assert histories["T01"].rows == 24
        assert re.findall(r"sheet (\w+) was left out", " ".join(histories["T01"].notes)) == ["Means", "Totals"]


def wide(pattern):
    return TABLE.select(
        "time",
        *(pl.col(name).alias(pattern.format(turbine, name)) for turbine in ("WTG_1", "WTG_2") for name in VALUES),
    )


@pytest.mark.parametrize(
    "table",
    [
        pl.concat(TABLE.with_columns(Turbine_ID=pl.lit(name)) for name in ("WTG_1", "WTG_2")).sort("time"),
        wide("{}.{}"),
        wide("{1} {0}"),
        wide("{}/{}").unpivot(index="time", variable_name="TagName"),
        pl.concat(LONG.with_columns(turbine=pl.lit(name)) for name in ("WTG_1", "WTG_2")),
    ],
    ids=["column", "prefix", "suffix", "prefixed tags", "tags and a column"],
)
def test_many_turbines_in_one_file(table):
    found = read(table.write_csv())
    assert sorted(found) == ["WTG_1", "WTG_2"]
    for samples in found.values():
        assert_is_the_table(samples)


def test_a_historians_slow_signal_is_held_for_the_faster_power():
    rows = LONG.filter((pl.col("Tag") != "air_temperature_c") | (pl.col("time").dt.minute() == 0))
    assert read(rows.write_csv())["T01"].column("air_temperature_c") == pytest.approx(
        VALUES["air_temperature_c"][::6].repeat(6)
    )


@pytest.mark.parametrize("table", [TABLE, LONG])
def test_small_blocks_and_a_sort_on_disk_change_nothing(monkeypatch, table):
    monkeypatch.setattr(text_blocks, "__defaults__", (100,))
    monkeypatch.setattr(spool, "SORT_ROWS", 5)
    monkeypatch.setattr(spool, "EDGE_POINTS", 5)
    monkeypatch.setattr(historian, "PIVOT_ROWS", 20)
    monkeypatch.setattr(historian, "EDGE_POINTS", 20)
    assert_is_the_table(read(table.sample(fraction=1, shuffle=True, seed=1).write_csv())["T01"])


@pytest.mark.parametrize("cuts", [(0, 5, 6, 20, None), (0, 1, None)])
def test_files_that_follow_on_need_no_sort_in_whatever_order_they_come(monkeypatch, cuts):
    monkeypatch.setattr(spool, "CHUNK_ROWS", 7)
    monkeypatch.delattr(spool, "_time_buckets")
    files = [TABLE[start:end].write_csv() for start, end in pairwise(cuts)]
    assert_is_the_table(read(*reversed(files))["T01"])


@pytest.mark.parametrize("placeholder", ["NaN", "#N/A", "-", "-9999", "-9999.0", "", "null", "#DIV/0!"])
def test_a_placeholder_is_a_missing_value(placeholder):
    text = CSV.decode().replace(f",{VALUES['power_kw'][3]},", f",{placeholder},")
    assert np.flatnonzero(np.isnan(read(text)["T01"].column("power_kw"))).tolist() == [3]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("(12.5)", -12.5),
        ("12.5-", -12.5),
        ("−12.5", -12.5),
        ("\uff11\uff12.5", 12.5),
        ('"1,234.5"', 1234.5),
        ("1\xa0234.5", 1234.5),
    ],
)
def test_numbers_as_people_and_spreadsheets_type_them(cell, value):
    assert read(CSV.decode().replace(f",{VALUES['power_kw'][3]},", f",{cell},"))["T01"].column("power_kw")[3] == value


def test_a_stray_byte_corrupts_no_other_name():
    text = TABLE.with_columns(turbine=pl.lit("Süd 1"), note=pl.lit("x")).write_csv().encode()
    assert list(read(text.replace(b",x", b",\xe9", 1))) == ["Süd 1"]


def test_another_code_page_can_be_named():
    text = TABLE.with_columns(turbine=pl.lit("風車")).write_csv()
    assert list(read(text.encode("cp932"), encoding="cp932")) == ["風車"]


def test_the_repeated_autumn_hour_is_told_apart():
    times = [datetime(2024, 10, 26, 23, tzinfo=UTC) + timedelta(minutes=10 * step) for step in range(24)]
    local = TABLE.with_columns(
        time=pl.Series([f"{time.astimezone(ZoneInfo('Europe/Berlin')):%Y-%m-%d %H:%M}" for time in times])
    )
    for table in (local, local.sort("time", maintain_order=True)):
        samples = read(table.write_csv(), time_zone="Europe/Berlin")["T01"]
        assert samples.rows["time_us"].tolist() == [to_time_us(time) for time in times]
        assert samples.column("power_kw") == pytest.approx(VALUES["power_kw"])


def test_the_order_of_day_and_month_is_asked_about_only_when_the_file_cannot_tell():
    one_day = NAIVE[:12].write_csv(datetime_format="%d/%m/%Y %H:%M")
    with pytest.raises(InputError, match=r"day_first = true or false"):
        read(one_day)
    assert read(one_day, day_first=True)["T01"].rows["time_us"][0] == to_time_us(TIMES[0])


def test_a_named_column_and_unit_overrule_the_header():
    text = TABLE.with_columns(output=pl.col("power_kw") * 1000, power_kw=0).write_csv()
    assert_is_the_table(read(text, columns={"power": Choice("Output", "W")})["T01"])


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ([TABLE.with_columns(P_avg=1, WTUR_W_avg=2, GenPwr_avg=3).write_csv()], "could all be the power"),
        ([CSV.replace(b"power_kw", b"Power (hp)")], "not a known unit"),
        (
            [TABLE.with_columns(pl.format("{} kts", "wind_speed_m_s").alias("wind_speed_m_s")).write_csv()],
            "not plain numbers",
        ),
        ([b'time,rpm,power\n2024-01-01,9,"1,234"\n'], "decimal_mark"),
        ([CSV, TABLE.with_columns(pl.col("power_kw") + 99).write_csv()], "look like two turbines"),
        ([CSV + b"9" * 2**21], "longer than the limit"),
        ([b",".join(b"c%d" % n for n in range(30_000)) + b"\n"], "30,000 columns"),
        ([gzip.compress(CSV + b"\n" * 10**8)], "unpacks to more than"),
        ([gzip.compress(CSV)[:-30]], "cannot be read"),
        ([CONTAINERS["zip"][:-30]], "damaged or cut off"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_ambiguous_or_too_large_is_refused_with_its_cause(contents, cause):
    with pytest.raises(InputError, match=cause):
        read(*contents)
