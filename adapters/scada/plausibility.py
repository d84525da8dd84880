"""This module checks each signal against physics and the datasheet before a replay, because labels can be wrong.

In its checks, `power`, `speed` and `wind` are shares of their rated values.
"""

import math

import numpy as np

from adapters.scada.columns import Unsettled
from adapters.scada.history import Partition
from adapters.scada.physics import correlation, is_negated, load_of, spike_limit
from adapters.signals import UNITS, Unit, own_unit
from twin.base.arrays import Floats
from twin.base.errors import InputError
from twin.physics.turbine import Datasheet
from twin.stream.frozen_signals import straight
from twin.stream.operating import IDLE_POWER
from twin.stream.samples import Samples

TYPICAL_CP, TYPICAL_TIP_SPEED_M_S = 0.45, 75.0
LEAST_ROWS = 5
STUCK_S = 3600
WIND_ROUNDING_M_S, POWER_ROUNDING_KW = 0.11, 1.1
DEAD_WIND_RATIO = 0.15  # of the wind that the power needs; no mix-up of units gives so little
PARKED_PITCH_DEG = 45


def check_partition(partition: Partition, sheet: Datasheet, ratio: float) -> None:
    """Refuses a partition in which a signal seems to have the wrong unit or sign. `ratio` is the gear ratio, or 1."""
    check_sign(partition)
    excerpt = without_stuck(partition.excerpt())
    excerpt = excerpt[~(excerpt.rows["power_w"] >= spike_limit(excerpt.rows["power_w"]))]
    power, pitch_deg = excerpt.column("power_kw") / sheet.rated_power_kw, excerpt.column("pitch_deg")
    speed = excerpt.column("rotor_speed_rpm") / ratio / sheet.rated_rotor_speed_rpm
    wind = excerpt.column("wind_speed_m_s") / sheet.rated_wind_m_s(TYPICAL_CP)
    if partition.speed_signal:
        _check_speed(partition, sheet, speed, power, ratio)
        _check_power(partition, sheet, power, speed, wind)
    else:
        _check_speedless(partition, sheet, power, wind, pitch_deg)
    _check_wind(partition, power, wind, pitch_deg)
    _check_pitch(partition, pitch_deg, power, speed, wind)
    _check_weather(partition)


def check_sign(partition: Partition) -> None:
    """Refuses a power whose sign is reversed. A parked turbine draws power too, but little, whatever the wind."""
    power_kw, wind_m_s = map(partition.excerpt().column, ("power_kw", "wind_speed_m_s"))
    column = partition.columns["power"]
    follows_wind = correlation(wind_m_s, power_kw) < -0.6 or not np.isfinite(wind_m_s).any()
    if is_negated(power_kw) and (quantile(power_kw, 0.1) < -100 or (follows_wind and load_of(power_kw) is not None)):
        raise Unsettled(
            f"{_about(partition, 'power')} is negative when the turbine produces, so its sign is reversed. "
            f"Set [columns.power] sign = {-column.sign}."
        ).settled_by("power", "sign", [-column.sign], is_evident=True)


def refuse_generator(partition: Partition, seen: str) -> None:
    """Refuses a rotor speed that seems to be the generator's. `seen` says what is wrong with it."""
    name = partition.columns["rotor_speed"].name
    way_out = f'It may be the generator\'s speed: set [columns.generator_speed] name = "{name}".'
    refusal = Unsettled(f"{_about(partition, 'rotor_speed')} {seen}. {way_out}")
    raise refusal.settled_by("generator_speed", "name", [name])


def _about(partition: Partition, signal: str) -> str:
    return f'{partition.file}: column "{partition.columns[signal].name}"'


def without_stuck(excerpt: Samples) -> Samples:
    """Leaves out what a frozen sensor or a filled gap holds, since that says nothing of the unit."""
    excerpt = excerpt[excerpt.rows["time_us"].argsort(kind="stable")]
    time_us, wind_m_s = np.maximum(excerpt.rows["time_us"], 0), excerpt.rows["wind_speed_m_s"]
    dead_wind = straight(time_us, wind_m_s, STUCK_S, WIND_ROUNDING_M_S)
    dead_logger = dead_wind & straight(time_us, excerpt.column("power_kw"), STUCK_S, POWER_ROUNDING_KW)
    if (~dead_logger).sum() < LEAST_ROWS:  # such as a steady simulation
        return excerpt
    wind_m_s[dead_wind] = math.nan
    return excerpt[~dead_logger]


def _check_speed(partition: Partition, sheet: Datasheet, speed: Floats, power: Floats, ratio: float) -> None:
    signal = "generator_speed" if "generator_speed" in partition.columns else "rotor_speed"
    typical = quantile(speed[power > 0.2 * quantile(power[power > 0], 0.9)], 0.5)
    if typical > 1.3 or typical < 0.25:
        seen = f"gives a rotor speed of {typical * sheet.rated_rotor_speed_rpm:,.4g} rpm in production, "
        seen += f"but rated_rotor_speed_rpm is {sheet.rated_rotor_speed_rpm:g}"
        if ratio != 1:
            raise InputError(f"{_about(partition, signal)} {seen}. Check gear_ratio ({ratio:.4g}).")
        if typical > 20 and signal == "rotor_speed":
            refuse_generator(partition, seen)
        refuse(partition, signal, seen, typical / 0.8)


def _check_power(partition: Partition, sheet: Datasheet, power: Floats, speed: Floats, wind: Floats) -> None:
    running = (speed > 0.5) & (power > 0)
    windy = running & (wind > 0.5)
    by_wind = quantile((power / np.clip(wind, 0.5, 1) ** 3)[windy], 0.8)
    by_speed = quantile((power / np.clip(speed, 0.5, 1) ** 3)[running], 0.95) / 0.7
    top = quantile(power[running], 0.95)
    # A wind in the wrong unit makes power look small too, so the rotor's speed must agree.
    too_small = by_speed < 0.01 or (by_wind < 0.3 and by_speed < 0.45)
    if top > 1.3 or too_small:
        _refuse_power(partition, sheet, top, top if 0.5 < top / by_speed < 2 and not too_small else by_speed)


def _check_speedless(partition: Partition, sheet: Datasheet, power: Floats, wind: Floats, pitch_deg: Floats) -> None:
    """Checks the power where there is no speed.

    A wind in the wrong unit makes power look small too, so the power's own top must agree.
    """
    running = (power > 0) & ~(pitch_deg > PARKED_PITCH_DEG) & ~(wind < 0.3)
    by_wind = quantile((power / np.clip(wind, 0.3, 1) ** 3)[running & (wind > 0.4)], 0.8)
    top = quantile(power[running], 0.95)
    if math.isnan(top):  # the wind is calm throughout, or its sensor is dead
        top = quantile(power[power > 1.3], 0.95)
    if top > 1.3 or top < IDLE_POWER or (by_wind < 0.3 and top < 0.3):
        _refuse_power(partition, sheet, top, by_wind if by_wind > 1.2 * top else top)


def _refuse_power(partition: Partition, sheet: Datasheet, top: float, excess: float) -> None:
    unit = partition.columns["power"].unit or own_unit("power")
    logged = top * sheet.rated_power_kw / unit.scale * (interval_s(partition) / 3600 if unit.per_interval else 1)
    reach = f"{logged:,.0f}" if logged >= 100 else f"only {logged:.3g}"
    refuse(partition, "power", f"reaches {reach}, but rated_power_kw is {sheet.rated_power_kw:,g}", excess)


def _check_wind(partition: Partition, power: Floats, wind: Floats, pitch_deg: Floats) -> None:
    ratios = (wind / np.cbrt(np.maximum(power, 0.1)))[(power > 0.1) & (power < 0.8) & ~(pitch_deg > 5)]
    ratios = ratios[ratios > DEAD_WIND_RATIO]
    # A low quantile, because curtailment raises this ratio. A failing anemometer lowers it, but not in every row.
    excess = quantile(ratios, 0.1)
    if excess > 1.55 or (excess < 0.45 and quantile(ratios, 0.95) < 0.8):
        refuse(partition, "wind_speed", f"reads {excess:.2g} times the wind that the power needs", excess)


def _check_pitch(partition: Partition, pitch_deg: Floats, power: Floats, speed: Floats, wind: Floats) -> None:
    if (top := quantile(pitch_deg, 0.9)) > 150:
        refuse(partition, "pitch", f"reaches {top:,.0f} degrees", 180 / math.pi)
    shedding = quantile(pitch_deg[(wind > 1.25) & (power > 0.95)], 0.8)
    parked = quantile(pitch_deg[speed < 0.05 if partition.speed_signal else power < IDLE_POWER], 0.5)
    if 0.03 < shedding < 0.6 or (1.3 < parked < 1.62 and top < 1.62 and quantile(pitch_deg[power > 0.1], 0.5) < 0.5):
        refuse(partition, "pitch", "stays under 2 degrees where the blades must be pitched", math.pi / 180)


def _check_weather(partition: Partition) -> None:
    celsius, hpa = (partition.typical_air.get(signal, math.nan) for signal in ("air_temperature", "air_pressure"))
    if celsius > 45 or celsius < -80:
        likely = "K" if celsius > 150 else "°C" if celsius < 0 else "°F"
        raise InputError(
            f"{_about(partition, 'air_temperature')} gives air at {celsius:.0f} °C. "
            f'It may hold {likely}: set [columns.air_temperature] unit = "{likely}", or ignore = true.'
        )
    if hpa > 1100 or 0 < hpa < 500:
        refuse(partition, "air_pressure", f"gives an air pressure of {hpa:,.4g} hPa", hpa / 1000)


def refuse(partition: Partition, signal: str, seen: str, excess: float) -> None:
    """Refuses a column, and names the unit that would fit if one does.

    `seen` says what is wrong, and `excess` is how many times too large the values came out.
    """
    column, interval_h = partition.columns[signal], interval_s(partition) / 3600

    def scale(unit: Unit) -> float:
        return unit.scale / interval_h if unit.per_interval else unit.scale

    def misfit(unit: Unit) -> float:
        return abs(math.log(max(excess, 1e-30) * scale(unit) / scale(column.unit or own_unit(signal))))

    likely = min(UNITS[signal].values(), key=misfit)
    if misfit(likely) > math.log(2.3) or likely == (column.unit or own_unit(signal)):
        way_out = f"Check the datasheet, or name another column in [columns.{signal}]."
        raise InputError(f"{_about(partition, signal)} {seen}.\n{way_out}")
    per = f" per {interval_h * 60:g} minutes" if likely.per_interval else ""
    way_out = f'It may hold {likely.label}{per}: set [columns.{signal}] unit = "{likely.label}".'
    rivals = {scale(unit) for unit in UNITS[signal].values() if misfit(unit) < misfit(likely) + math.log(1.4)}
    refusal = Unsettled(f"{_about(partition, signal)} {seen}.\n{way_out}")
    raise refusal.settled_by(signal, "unit", [likely.label], is_evident=column.unit is None and len(rivals) == 1)


def interval_s(partition: Partition) -> float:
    """Gives the partition's usual logging interval."""
    time_us = partition.excerpt().rows["time_us"]
    steps_us = np.diff(np.unique(time_us[time_us >= 0]))
    return float(np.median(steps_us)) / partition.stride / 1e6 if len(steps_us) else 1.0


def quantile(values: Floats, share: float) -> float:
    """Gives the interpolated quantile, or NaN, which fails every comparison, if there are too few values to judge."""
    values = values[np.isfinite(values)]
    return float(np.quantile(values, share)) if len(values) >= LEAST_ROWS else math.nan
