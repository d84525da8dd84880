"""Columns are chosen by their names and their values. The data is simulated."""

import numpy as np
import polars as pl
import pytest

from adapters.scada import Choice, ReadOptions, described, doubts
from adapters.scada.export import samples_frame
from adapters.tables import as_table
from bladetwin.jobs.gathering import gathered
from tests.support.data import simulated
from twin.base.errors import InputError

SIGNALS = {
    "time": "time",
    "power": "power_kw",
    "wind_speed": "wind_speed_m_s",
    "rotor_speed": "rotor_speed_rpm",
    "pitch": "pitch_deg",
    "air_temperature": "air_temperature_c",
}
POWER, WIND, SPEED, PITCH = (pl.col(SIGNALS[each]) for each in ("power", "wind_speed", "rotor_speed", "pitch"))


@pytest.fixture(scope="module")
def frame():
    return samples_frame(simulated(days=20)).select(*SIGNALS.values())


def noise(frame, low, high, seed=0):
    return pl.Series(np.random.default_rng(seed).uniform(low, high, len(frame)))


def read(source, **choices):
    """Gives the column of each signal, what else is said, and the samples."""
    options = ReadOptions(columns={signal: Choice(**keys) for signal, keys in choices.items()})
    with gathered([as_table(source) if isinstance(source, pl.DataFrame) else source], options) as histories:
        (history,) = histories.values()
        account = described(history.partitions[0]) | {"notes": " ".join(history.notes + doubts(history))}
        return {s: c["name"] for s, c in account["columns"].items()}, account, next(history.chunks())


def nameless(frame):
    """Gives the frame with its columns shuffled and renamed, and the true name behind each new one."""
    names = {f"c{n}": frame.columns[old] for n, old in enumerate(np.random.default_rng(1).permutation(frame.width))}
    return frame.select(**names), names


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", "时间,有功功率(kW),风速(m/s),叶轮转速,桨距角,环境温度"),
        (
            "cp1251",
            "Время,Активная мощность (кВт),Скорость ветра (м/с),Обороты ротора,Угол лопастей,Температура воздуха",  # noqa: RUF001
        ),
        ("cp932", "日時,発電出力,風速,ロータ回転数,ピッチ角,外気温度"),
        ("cp1252", "Fecha,Potencia activa media,Velocidad del viento,Velocidad rotor,Ángulo de pala,Temp. ambiente"),
        ("cp1252", "Zeit,Leistung Ø [kW],Wind Ø [m/s],Drehzahl Ø [1/min],Blattwinkel [°],Außentemp. [°C]"),
        ("utf-8", "Horodatage,Puissance moy,Vitesse vent moy,Vitesse rotor (tr/min),Angle de calage,Temp extérieure"),
        ("utf-8", "Stamp,wtc_ActPower_mean,wtc_AcWindSp_mean,wtc_MainSRpm_mean,wtc_PitcPosA_mean,wtc_AmbieTmp_mean"),
        ("utf-8", "wakati,nguvu,upepo,mzunguko,pembe,joto"),
    ],
)
def test_names_in_any_language_and_code_page(frame, write, encoding, names):
    text = names + "\n" + frame.write_csv(include_header=False, float_precision=2)
    taken, _, samples = read(write("a.csv", text.encode(encoding)))
    assert taken == dict(zip(SIGNALS, names.split(","), strict=True))
    assert samples.column("power_kw") == pytest.approx(frame["power_kw"].to_numpy(), abs=0.01)


def test_nameless_means_are_told_from_their_extremes_and_from_what_is_not_measured(frame):
    stopped = noise(frame, 0, 1) < 0.03
    look_alikes = frame.with_columns(
        power_kw=pl.when(stopped).then(-9.0).otherwise(POWER),
        possible=POWER.clip(0),
        **{f"{name}_max": pl.col(name) * noise(frame, 1.02, 1.2, n) for n, name in enumerate(frame.columns[2:4])},
        **{f"{name}_min": pl.col(name) * noise(frame, 0.8, 0.98, n) for n, name in enumerate(frame.columns[2:4])},
        model_wind=WIND * noise(frame, 0.75, 1.25, 5),
        reactive=-0.3 * POWER,
        counter=pl.int_range(pl.len()),
    ).with_columns(energy_wh=POWER * 1000 / 6)
    renamed, names = nameless(look_alikes)
    taken, account, _ = read(renamed)
    assert {signal: names[name] for signal, name in taken.items()} == SIGNALS
    assert {"possible", "energy_wh", "wind_speed_m_s_max"} <= {names[name] for name in account["left_out"]}
    assert "by their values alone" in account["notes"]


def test_a_nameless_mean_beside_its_maximum_alone(frame):
    pairs = frame.select("time", a=POWER * noise(frame, 1.02, 1.4), b=POWER, c=WIND * noise(frame, 1.1, 1.6, 1), d=WIND)
    assert read(pairs)[0] == {"time": "time", "power": "b", "wind_speed": "d"}


def test_two_anemometers_that_fit_equally_are_asked_about_and_the_answer_works(frame):
    both = frame.with_columns(WIND * noise(frame, 0.97, 1.03), b=WIND * noise(frame, 0.97, 1.03, 1)).rename(
        {"wind_speed_m_s": "a"}
    )
    with pytest.raises(
        InputError, match=r'"a" and "b" could both be the wind speed.*\[columns.wind_speed\] name = "a"'
    ):
        read(both)
    assert read(both, wind_speed={"name": "b"})[0]["wind_speed"] == "b"


def test_of_two_nameless_temperatures_none_is_taken_and_both_are_named(frame):
    taken, account, _ = read(frame.with_columns(b=pl.col("air_temperature_c") + 9).rename({"air_temperature_c": "a"}))
    assert "air_temperature" in account["not_found"].keys() - taken.keys()
    assert 'which is the air temperature, "a" or "b"?' in account["notes"]


@pytest.mark.parametrize(
    ("other", "values"),
    [
        ("Gearbox oil temp", 50 + POWER / 300),
        ("x", 50 + POWER / 300),
        ("x", pl.int_range(pl.len()) % 144),
        ("x", 690 + (POWER * 977) % 9),
        ("x", WIND / 8),
        ("Pitch set point", PITCH),
        ("Pitch pressure (psi)", PITCH),
        ("x (kNm)", SPEED),
        ("Aux rpm", 1400 + (POWER * 977) % 9),
        ("PitchSys", 60 + (POWER * 977) % 9),
        ("Wind direction relative", (POWER * 977) % 20 - 10),
    ],
)
def test_what_is_no_signal_is_not_taken_for_one(frame, other, values):
    taken, _, _ = read(frame.select("time", POWER, WIND, values.alias(other)))
    assert taken.keys() == {"time", "power", "wind_speed"}


def test_a_short_runs_smooth_signal_is_not_the_weather(shared):
    taken, _, _ = read(shared / "simulations/nrel5mw-8ms-turbulent.outb")
    assert taken.keys() == {"time", "power", "wind_speed", "rotor_speed", "pitch"}


def test_a_known_name_gives_way_where_the_values_show_a_floor_or_a_set_point(frame):
    renamed = {"pitch_deg": "Pitch_angle", "power_kw": "Power measured"}
    taken, account, _ = read(frame.with_columns(Avg_pitch_angle=PITCH.round().clip(5), Power=5000.0).rename(renamed))
    assert (taken["pitch"], taken["power"]) == ("Pitch_angle", "Power measured")
    assert "floor" in account["left_out"]["Avg_pitch_angle"]


@pytest.mark.parametrize("names", [("S", "WS", "T", "P", "R", "U"), tuple(f"var{n}" for n in range(6))])
def test_names_that_mean_something_only_by_chance(frame, names):
    lettered = frame.select(
        **dict(zip(names, ("time", "air_temperature_c", "pitch_deg", 0.0, "power_kw", "wind_speed_m_s"), strict=True))
    )
    taken = read(lettered)[0]
    assert [taken[signal] for signal in ("time", "power", "wind_speed")] == [names[0], *names[4:]]


def test_a_ramp_is_no_running_total(frame):
    wind_m_s = np.linspace(4, 11, 100)
    for ramp in ({"power": 3.5 * wind_m_s**3, "wind": wind_m_s}, {"power": 3.5 * wind_m_s**3}):
        assert read(pl.DataFrame({"time": frame["time"][:100], **ramp}))[2].column("power_kw") == pytest.approx(
            ramp["power"]
        )


def test_a_nameless_generator_speed_is_told_by_its_size(frame):
    assert read(frame.select("time", POWER, WIND, n=SPEED * 97))[0]["generator_speed"] == "n"


def test_a_meters_running_total_gives_the_power_between_its_readings(frame):
    meter = frame.with_columns((1e6 + POWER.clip(0).cum_sum() / 6).alias("Energy (kWh)")).drop("power_kw")
    power_kw = read(pl.concat([meter[:100], meter[105:]]).reverse())[2].column("power_kw")
    true_kw = np.delete(frame["power_kw"].clip(0).to_numpy().copy(), slice(100, 105))
    true_kw[[0, 100]] = np.nan
    assert power_kw == pytest.approx(true_kw, abs=0.01, nan_ok=True)


def test_energy_keeps_its_size_when_the_logging_interval_changes(frame):
    rows = pl.concat([frame[:100].with_columns(POWER / 6), frame[105::6][:50]]).rename({"power_kw": "Energy (kWh)"})
    true_kw = pl.concat([frame[:100], frame[105::6][:50]])["power_kw"].to_numpy()
    assert read(rows)[2].column("power_kw") == pytest.approx(true_kw)
