"""Turbines, times and signals are found from a file's structure."""

import zipfile

import numpy as np
import polars as pl
import pytest

from adapters.scada import ReadOptions, spool
from adapters.scada.export import samples_frame
from adapters.tables import delimited
from bladetwin.jobs.gathering import gathered
from tests.support.data import simulated
from twin.base.errors import InputError

KEYS = {"power": "power_kw", "wind speed": "wind_speed_m_s", "rotor speed": "rotor_speed_rpm"}


@pytest.fixture(scope="module")
def farm():
    first = samples_frame(simulated(days=20))[900:1700].select(
        "time", **{n: pl.col(k).round(2) for n, k in KEYS.items()}
    )
    return {"T07": first, "T08": first.with_columns((pl.col("power") * 0.9).round(2))}


def assert_is(farm, *paths, names=("T07", "T08")):
    with gathered(paths, ReadOptions()) as histories:
        assert sorted(histories) == list(names)
        for name, frame in zip(names, farm.values(), strict=False):
            rows = np.concatenate([chunk.rows for chunk in histories[name].chunks()])
            assert rows["time_us"].tolist() == frame["time"].dt.epoch("us").to_list()
            assert rows["power_w"] / 1000 == pytest.approx(frame["power"].to_numpy())
            assert rows["wind_speed_m_s"] == pytest.approx(frame["wind speed"].to_numpy())
            assert rows["rotor_speed_rad_s"] * 30 / np.pi == pytest.approx(frame["rotor speed"].to_numpy())


def wide(farm, form, signals=tuple(KEYS)):
    columns = [
        (name, signal, each[key]) for name, each in farm.items() for signal, key in zip(signals, KEYS, strict=True)
    ]
    named = [values.alias(form.format(t=name, s=signal, n=n)) for n, (name, signal, values) in enumerate(columns)]
    return pl.DataFrame([farm["T07"]["time"], *named])


@pytest.mark.parametrize(
    ("form", "signals"),
    [
        ("{s} {t}", ("Power", "Wind speed", "Rotor speed")),
        ("{t}_{s} Avg. ({n})", ("Grid Production Power", "Ambient WindSpeed", "Rotor RPM")),
        ("WF1.{t}.{s}.PV", ("ActivePower", "WindSpeed", "RotorSpeed")),
        ("\\\\AF\\Wind\\{t}|{s}", ("ActivePower", "WindSpeed", "RotorSpeed")),
        ("{t} {s}", ("Converter Power", "Wind speed", "Main shaft rpm")),
        ("{t}: ava. {s}", ("Power", "windspeed", "Rotation")),
        ("{t}{s}", ("有功功率", "风速", "叶轮转速")),
        ("{t}_{s}", ("k1", "k2", "k3")),
        ("{s}_{t}", ("k1", "k2", "k3")),
    ],
)
@pytest.mark.parametrize("as_tags", [False, True])
def test_a_turbines_part_of_a_wide_name(farm, write, form, signals, as_tags):
    table = wide(farm, form, signals)
    assert_is(
        farm, write("a.csv", (table.unpivot(index="time", variable_name="Tag") if as_tags else table).write_csv())
    )


def test_a_unit_after_the_turbine_and_a_farms_total_beside_it(farm, write):
    units = dict(zip(KEYS, ("kW", "m/s", "rpm"), strict=True))
    table = wide(farm, "{s} {t}").rename({f"{s} {t}": f"{s} {t} ({unit})" for t in farm for s, unit in units.items()})
    assert_is(farm, write("a.csv", table.with_columns(Power=farm["T07"]["power"] + farm["T08"]["power"]).write_csv()))


def test_numbered_turbines_and_numbered_sensors(farm, write):
    numbered = {name[-1]: each for name, each in farm.items()}
    table = wide(farm, "{s}_{t}_avg", ("active_power", "wind_speed", "rotor_speed"))
    table = table.rename(lambda name: name.replace("T07", "1").replace("T08", "2"))
    assert_is(numbered, write("a.csv", table.with_columns(active_power_1_max=9000).write_csv()), names=["1", "2"])
    sensors = farm["T07"].select(
        "time", power_29_avg="power", power_30_avg="power", wind_speed_3_avg="wind speed", s_52="rotor speed"
    )
    assert_is(farm, write("a.csv", sensors.write_csv()), names=["T01"])


def test_a_turbines_reactive_power_is_no_turbine(farm, write):
    table = wide(farm, "{t} {s}").select(pl.exclude("^.*rotor.*$"), pl.col("^.*power$").name.replace(" ", " reactive "))
    with gathered([write("a.csv", table.write_csv())], ReadOptions()) as histories:
        assert list(histories) == ["T07", "T08"]


def test_statistics_and_phases_are_no_turbines(farm, write):
    scales = {"ava": 1, "max": 1.1, "min": 0.7}
    columns = {f"WEC: {kind}. {name}": pl.col(name) * scale for name in KEYS for kind, scale in scales.items()}
    phases = {f"Power L{phase}": pl.col("power") / 3 for phase in (1, 2, 3)}
    assert_is(farm, write("a.csv", farm["T07"].select("time", **columns).write_csv()), names=["T01"])
    assert_is(farm, write("a.csv", farm["T07"].with_columns(**phases).write_csv()), names=["T01"])


@pytest.mark.parametrize(
    "header",
    [
        ",T07,,,T08,,\ntime,power,wind speed,rotor speed,power,wind speed,rotor speed\n,kW,m/s,rpm,kW,m/s,rpm",
        "time,power,wind speed,rotor speed,power,wind speed,rotor speed\n,T07,T07,T07,T08,T08,T08",
        ",T07,T07,T07,T08,T08,T08\n,power,wind speed,rotor speed,power,wind speed,rotor speed\ntime,,,,,,",
    ],
)
def test_a_header_of_several_rows(farm, write, header):
    assert_is(farm, write("a.csv", f"Farm export\n{header}\n" + wide(farm, "{n}").write_csv(include_header=False)))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("", "%Y-%m-%d %H:%M"),
        ("Fecha", "%d/%m/%Y %H:%M"),
        ("x", "%s"),
        ("Tag;Std", "%d.%m.%Y;%H:%M"),
        ("Date;Hora", "%d.%m.%Y;%H:%M"),
        ("日期", "%Y年%m月%d日 %H:%M"),
    ],
)
def test_a_time_of_no_known_name(farm, write, header, form):
    rows = farm["T07"].with_columns(pl.col("time").dt.strftime(form)).write_csv(separator=";", quote_style="never")
    assert_is(farm, write("a.csv", rows.replace("time", header, 1)), names=["T01"])


@pytest.mark.parametrize(("column", "by_time"), [("Device", True), ("q", True), ("q", False)])
def test_a_turbine_column_of_no_known_name(farm, write, column, by_time):
    rows = pl.concat(each.with_columns(pl.lit(name).alias(column), site=pl.lit("Hill")) for name, each in farm.items())
    assert_is(farm, write("a.csv", (rows.sort("time") if by_time else rows).write_csv()))


def test_one_turbine_after_another_in_a_file_larger_than_the_sample(farm, write, monkeypatch):
    monkeypatch.setattr(delimited, "SAMPLE_BYTES", 5000)
    rows = pl.concat(each.with_columns(WEC=pl.lit(name)) for name, each in farm.items())
    assert_is(farm, write("a.csv", rows.write_csv()))


def test_repeated_times_with_other_powers_are_refused_with_the_way_out(farm, write):
    with pytest.raises(InputError, match=r"rows repeat a time with another power.*\[columns.turbine\]"):
        assert_is(farm, write("a.csv", pl.concat(farm.values()).write_csv()))
    files = [write(f"{name}.csv", each.with_columns(Device=pl.lit(name)).write_csv()) for name, each in farm.items()]
    with pytest.raises(InputError, match=r'Set \[columns.turbine\] name = "Device"'):
        assert_is(farm, *files)


@pytest.mark.parametrize("form", ["{t}.{s}", "{t}"])
def test_one_file_for_each_signal(farm, write, monkeypatch, form):
    monkeypatch.setattr(spool, "CHUNK_ROWS", 70)
    columns = {s: [each[s].alias(form.format(t=name, s=s)) for name, each in farm.items()] for s in KEYS}
    files = [write(f"{s}.csv", pl.DataFrame([farm["T07"]["time"], *columns[s]]).reverse().write_csv()) for s in KEYS]
    assert_is(farm, *reversed(files))
    with pytest.raises(InputError, match=r"wind speed.csv: no column looks like the power"):
        assert_is(farm, files[1])


def test_a_month_whose_power_is_not_found_is_not_passed_over(farm, write):
    months = write("a.csv", farm["T07"][:400].write_csv()), write("b.csv", farm["T07"][400:].drop("power").write_csv())
    with pytest.raises(InputError, match=r"b.csv: no column looks like the power"):
        assert_is(farm, *months)


def test_a_historians_turbines_under_an_unknown_name_are_found_and_under_none_are_refused(farm, write):
    rows = pl.concat(
        each.unpivot(index="time", variable_name="Tag").with_columns(q=pl.lit(name)) for name, each in farm.items()
    )
    assert_is(farm, write("a.csv", rows.write_csv()))
    with pytest.raises(InputError, match="repeat a tag's time with another value"):
        assert_is(
            farm, write("a.csv", rows.with_columns(pl.col("value") + pl.int_range(pl.len())).drop("q").write_csv())
        )


def test_a_title_or_a_files_name_is_not_taken_for_its_columns(farm, write):
    nameless = farm["T07"].rename(dict(zip(farm["T07"].columns, ("c0", "c1", "c2", "c3"), strict=True)))
    assert_is(farm, write("power export.csv", "Wind farm,Power export\n" + nameless.write_csv()), names=["T01"])
    twice = farm["T07"].with_columns(again="time").write_csv().replace("again", "time")
    assert_is(farm, write("a.csv", f"Exported by,WTG 1\n{twice}"), names=["T01"])


def test_a_historians_bad_values_are_not_data(farm, write):
    rows = farm["T07"][:5].unpivot(index="time", variable_name="Messpunkt", value_name="Wert")
    rows = rows.with_columns(Quality=pl.when(pl.int_range(pl.len()) == 7).then(pl.lit("Bad")).otherwise(pl.lit("Good")))
    with gathered([write("a.csv", rows.write_csv())], ReadOptions()) as histories:
        assert np.isnan(next(histories["T01"].chunks()).rows["wind_speed_m_s"]).nonzero()[0].tolist() == [2]


def test_a_vendors_zip_gives_each_turbine_its_own_status_log(cli, farm, tmp_path):
    with zipfile.ZipFile(tmp_path / "year.zip", "w") as archive:
        archive.writestr("static.csv", "Title,Latitude\nT07,52.4\n")
        for hours, (name, each) in enumerate(farm.items(), start=1):
            start = each.filter(pl.col("power") > 3000)["time"][0]
            log = f"Timestamp start,Timestamp end,Status\n{start},{start.replace(hour=start.hour + hours)},Stop\n"
            archive.writestr(f"Status_{name}.csv", f"# Turbine: {name}\n{log}")
            archive.writestr(f"Turbine_Data_{name}.csv", f"# Turbine: {name}\n{each.write_csv()}")
    found = cli("replay", "year.zip", "--model", "nrel5mw", "--json").json
    assert [summary["samples"]["skipped"]["curtailed"] for summary in found["turbines"].values()] == [6, 12]
    assert "static.csv was left out" in found["notes"]["T07"][0]


@pytest.mark.parametrize(("power", "share"), [("GenPwr", 1), ("RotPwr", 0.944)])
def test_openfasts_seconds_and_channels(cli, write, power, share):
    rows = "".join(f"{30_000 + step / 40}\t8\t9.2\t1800\n" for step in range(200))
    file = write("run.out", f"A run\nTime\tWindHubVelX\tRotSpeed\t{power}\n(s)\t(m/s)\t(rpm)\t(kW)\n{rows}")
    summary = cli("replay", file, "--model", "nrel5mw", "--json").turbine
    assert (summary["energy_mwh"], summary["learning"]["status"]) == (pytest.approx(0.0025 * share), "baseline")
