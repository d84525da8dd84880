"""Labels lie: each signal is checked against physics and the datasheet before a replay."""

import math

import numpy as np

from adapters.scada.columns import Unsettled
from adapters.scada.history import Partition
from adapters.scada.physics import correlation, is_negated, load_of, spike_limit
from adapters.scada.stuck import straight
from adapters.signals import UNITS, Unit, own_unit
from twin.base.arrays import Floats
from twin.base.errors import InputError
from twin.physics.turbine import Datasheet
from twin.stream.operating import IDLE_POWER
from twin.stream.samples import Samples

TYPICAL_CP, TYPICAL_TIP_SPEED_M_S = 0.45, 75.0
LEAST_ROWS = 5
STUCK_S = 3600
WIND_ROUNDING_M_S, POWER_ROUNDING_KW = 0.11, 1.1
DEAD_WIND_RATIO = 0.15  # of the wind that the power needs; no mix-up of units gives so little
PARKED_PITCH_DEG = 45


def check_part(part: Partition, sheet: Datasheet, ratio: float) -> None:
    check_sign(part)
    excerpt = without_stuck(part.excerpt())
    excerpt = excerpt[~(excerpt.rows["power_w"] >= spike_limit(excerpt.rows["power_w"]))]
    power, pitch_deg = excerpt.column("power_kw") / sheet.rated_power_kw, excerpt.column("pitch_deg")
    speed = excerpt.column("rotor_speed_rpm") / ratio / sheet.rated_rotor_speed_rpm
    wind = excerpt.column("wind_speed_m_s") / sheet.rated_wind_m_s(TYPICAL_CP)
    if part.speed_signal:
        _check_speed(part, sheet, speed, power, ratio)
        _check_power(part, sheet, power, speed, wind)
    else:
        _check_power_by_wind(part, sheet, power, wind, pitch_deg)
    _check_wind(part, power, wind, pitch_deg)
    _check_pitch(part, pitch_deg, power, speed, wind)
    _check_weather(part)


def check_sign(part: Partition) -> None:
    """A parked turbine draws power too, but little, and not more in more wind."""
    power_kw, wind_m_s, column = *map(part.excerpt().column, ("power_kw", "wind_speed_m_s")), part.columns["power"]
    follows_wind = correlation(wind_m_s, power_kw) < -0.6 or not np.isfinite(wind_m_s).any()
    if is_negated(power_kw) and (quantile(power_kw, 0.1) < -100 or (follows_wind and load_of(power_kw) is not None)):
        raise Unsettled(
            f'{part.file}: column "{column.name}" is negative when the turbine produces, so its sign is reversed. '
            f"Set [columns.power] sign = {-column.sign}."
        ).settled_by("power", "sign", [-column.sign], is_evident=True)


def refuse_generator(part: Partition, seen: str) -> None:
    name = part.columns["rotor_speed"].name
    raise Unsettled(
        f'{part.file}: column "{name}" {seen}. It may be the generator\'s speed: '
        f'set [columns.generator_speed] name = "{name}".'
    ).settled_by("generator_speed", "name", [name])


def without_stuck(excerpt: Samples) -> Samples:
    """What a frozen sensor or a filled gap holds says nothing of the unit."""
    excerpt = excerpt[excerpt.rows["time_us"].argsort(kind="stable")]
    time_us, wind_m_s = np.maximum(excerpt.rows["time_us"], 0), excerpt.rows["wind_speed_m_s"]
    dead_wind = straight(time_us, wind_m_s, STUCK_S, WIND_ROUNDING_M_S)
    dead_logger = dead_wind & straight(time_us, excerpt.column("power_kw"), STUCK_S, POWER_ROUNDING_KW)
    if (~dead_logger).sum() < LEAST_ROWS:  # such as a steady simulation
        return excerpt
    wind_m_s[dead_wind] = math.nan
    return excerpt[~dead_logger]


def _check_speed(part: Partition, sheet: Datasheet, speed: Floats, power: Floats, ratio: float) -> None:
    signal = "generator_speed" if "generator_speed" in part.columns else "rotor_speed"
    typical = quantile(speed[power > 0.2 * quantile(power[power > 0], 0.9)], 0.5)
    if typical > 1.3 or typical < 0.25:
        seen = f"gives a rotor speed of {typical * sheet.rated_rotor_speed_rpm:,.4g} rpm in production, "
        seen += f"but rated_rotor_speed_rpm is {sheet.rated_rotor_speed_rpm:g}"
        if ratio != 1:
            raise InputError(
                f'{part.file}: column "{part.columns[signal].name}" {seen}. Check gear_ratio ({ratio:.4g}).'
            )
        if typical > 20 and signal == "rotor_speed":
            refuse_generator(part, seen)
        refuse(part, signal, seen, typical / 0.8)


def _check_power(part: Partition, sheet: Datasheet, power: Floats, speed: Floats, wind: Floats) -> None:
    running = (speed > 0.5) & (power > 0)
    windy = running & (wind > 0.5)
    by_wind = quantile((power / np.clip(wind, 0.5, 1) ** 3)[windy], 0.8)
    by_speed = quantile((power / np.clip(speed, 0.5, 1) ** 3)[running], 0.95) / 0.7
    top = quantile(power[running], 0.95)
    # A wind in the wrong unit makes power look small too, so the rotor's speed must agree.
    too_small = by_speed < 0.01 or (by_wind < 0.3 and by_speed < 0.45)
    if top > 1.3 or too_small:
        _refuse_power(part, sheet, top, top if 0.5 < top / by_speed < 2 and not too_small else by_speed)


def _check_power_by_wind(part: Partition, sheet: Datasheet, power: Floats, wind: Floats, pitch_deg: Floats) -> None:
    """Without a speed. A wind in the wrong unit makes power look small too, so the power's own top must agree."""
    running = (power > 0) & ~(pitch_deg > PARKED_PITCH_DEG) & ~(wind < 0.3)
    by_wind = quantile((power / np.clip(wind, 0.3, 1) ** 3)[running & (wind > 0.4)], 0.8)
    top = quantile(power[running], 0.95)
    if math.isnan(top):  # the wind is calm throughout, or its sensor is dead
        top = quantile(power[power > 1.3], 0.95)
    if top > 1.3 or top < IDLE_POWER or (by_wind < 0.3 and top < 0.3):
        _refuse_power(part, sheet, top, by_wind if by_wind > 1.2 * top else top)


def _refuse_power(part: Partition, sheet: Datasheet, top: float, excess: float) -> None:
    unit = part.columns["power"].unit or own_unit("power")
    logged = top * sheet.rated_power_kw / unit.scale * (interval_s(part) / 3600 if unit.per_interval else 1)
    reach = f"{logged:,.0f}" if logged >= 100 else f"only {logged:.3g}"
    refuse(part, "power", f"reaches {reach}, but rated_power_kw is {sheet.rated_power_kw:,g}", excess)


def _check_wind(part: Partition, power: Floats, wind: Floats, pitch_deg: Floats) -> None:
    ratios = (wind / np.cbrt(np.maximum(power, 0.1)))[(power > 0.1) & (power < 0.8) & ~(pitch_deg > 5)]
    ratios = ratios[ratios > DEAD_WIND_RATIO]
    # A low quantile, because curtailment raises this ratio. A failing anemometer lowers it, but not in every row.
    excess = quantile(ratios, 0.1)
    if excess > 1.55 or (excess < 0.45 and quantile(ratios, 0.95) < 0.8):
        refuse(part, "wind_speed", f"reads {excess:.2g} times the wind that the power needs", excess)


def _check_pitch(part: Partition, pitch_deg: Floats, power: Floats, speed: Floats, wind: Floats) -> None:
    if (top := quantile(pitch_deg, 0.9)) > 150:
        refuse(part, "pitch", f"reaches {top:,.0f} degrees", 180 / math.pi)
    shedding = quantile(pitch_deg[(wind > 1.25) & (power > 0.95)], 0.8)
    parked = quantile(pitch_deg[speed < 0.05 if part.speed_signal else power < IDLE_POWER], 0.5)
    if 0.03 < shedding < 0.6 or (1.3 < parked < 1.62 and top < 1.62 and quantile(pitch_deg[power > 0.1], 0.5) < 0.5):
        refuse(part, "pitch", "stays under 2 degrees where the blades must be pitched", math.pi / 180)


def _check_weather(part: Partition) -> None:
    celsius, hpa = (part.typical_air.get(signal, math.nan) for signal in ("air_temperature", "air_pressure"))
    if celsius > 45 or celsius < -80:
        likely = "K" if celsius > 150 else "°C" if celsius < 0 else "°F"
        raise InputError(
            f'{part.file}: column "{part.columns["air_temperature"].name}" gives air at {celsius:.0f} °C. '
            f'It may hold {likely}: set [columns.air_temperature] unit = "{likely}", or ignore = true.'
        )
    if hpa > 1100 or 0 < hpa < 500:
        refuse(part, "air_pressure", f"gives an air pressure of {hpa:,.4g} hPa", hpa / 1000)


def refuse(part: Partition, signal: str, seen: str, excess: float) -> None:
    """`excess` is how many times too large the values came out."""
    column, interval_h = part.columns[signal], interval_s(part) / 3600

    def scale(unit: Unit) -> float:
        return unit.scale / interval_h if unit.per_interval else unit.scale

    def misfit(unit: Unit) -> float:
        return abs(math.log(max(excess, 1e-30) * scale(unit) / scale(column.unit or own_unit(signal))))

    likely = min(UNITS[signal].values(), key=misfit)
    if misfit(likely) > math.log(2.3) or likely == (column.unit or own_unit(signal)):
        way_out = f"Check the datasheet, or name another column in [columns.{signal}]."
        raise InputError(f'{part.file}: column "{column.name}" {seen}.\n{way_out}')
    per = f" per {interval_h * 60:g} minutes" if likely.per_interval else ""
    way_out = f'It may hold {likely.label}{per}: set [columns.{signal}] unit = "{likely.label}".'
    rivals = {scale(unit) for unit in UNITS[signal].values() if misfit(unit) < misfit(likely) + math.log(1.4)}
    raise Unsettled(f'{part.file}: column "{column.name}" {seen}.\n{way_out}').settled_by(
        signal, "unit", [likely.label], is_evident=column.unit is None and len(rivals) == 1
    )


def interval_s(part: Partition) -> float:
    time_us = part.excerpt().rows["time_us"]
    steps_us = np.diff(np.unique(time_us[time_us >= 0]))
    return float(np.median(steps_us)) / part.stride / 1e6 if len(steps_us) else 1.0


def quantile(values: Floats, share: float) -> float:
    """NaN, which fails every comparison, where there are too few values to judge."""
    values = values[np.isfinite(values)]
    return float(np.quantile(values, share)) if len(values) >= LEAST_ROWS else math.nan
