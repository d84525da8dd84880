"""This module writes the InfluxDB measurements in line protocol, with nanosecond times.

Every field keeps one type, and a value that is not finite is left out.
"""

import math
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from twin.assembly.kernel import ADVICE_FIELDS, STATE_FIELDS
from twin.base.alerts import Alert
from twin.base.arrays import Records
from twin.base.units import DAY_US
from twin.outputs.step_output import CpCurves, Output
from twin.physics.rotor_table import CURVE_TSR
from twin.stream.operating import STATE_NAMES

_CURVE_POINTS = np.arange(0, len(CURVE_TSR), 10)
_STATE_KEYS = [f",{name}=" for name in STATE_FIELDS]
_FIELD_BITS = [2 << place for place in range(len(STATE_FIELDS))]
_SAMPLE_COLUMNS = ["opens_second", "time_us", "state", *ADVICE_FIELDS, *STATE_FIELDS]
CONDITION = "twin_condition"
PER_SAMPLE, PER_DAY = ("twin_state", "twin_advice"), ("twin_cp_curve", CONDITION)


class Erasure(NamedTuple):
    """An erasure is a request to delete a turbine's points within a span."""

    turbine: str
    measurements: Sequence[str]
    first_us: int
    last_us: int


@lru_cache(maxsize=16_384)
def tag(value: str) -> str:
    """Gives a tag's value. Control characters and backslashes cannot be escaped there, so they are replaced."""
    return re.sub(r"([, =])", r"\\\1", re.sub(r"[\x00-\x1f\x7f\\\ud800-\udfff]", "_", value)) or "_"


def text(value: str) -> str:
    return '"' + re.sub(r'(["\\])', r"\\\1", re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", " ", value)) + '"'


def sample_lines(turbine: str, results: Records) -> list[str]:
    """Gives `twin_state` and `twin_advice` for the first good sample of each second."""
    name, lines = tag(turbine), []
    for opens_second, time_us, state, setpoint, esm_active, limit_rpm, *values in results[_SAMPLE_COLUMNS].tolist():
        if opens_second:
            known = "".join([f"{key}{v!r}" for key, v in zip(_STATE_KEYS, values, strict=True) if math.isfinite(v)])
            lines.append(f'twin_state,turbine={name} operating_state="{STATE_NAMES[state]}"{known} {time_us}000')
            lines.append(
                f"twin_advice,turbine={name} tsr_setpoint={setpoint!r},esm_active={esm_active},"
                f"rotor_speed_limit_rpm={limit_rpm!r} {time_us}000"
            )
    return lines


def sample_fields(results: Records) -> list[int]:
    """Gives for each result a bit for having points at all, and one for each field that may be left out."""
    return [
        1 + sum(compress(_FIELD_BITS, map(math.isfinite, values))) if opens_second else 0
        for opens_second, *values in results[["opens_second", *STATE_FIELDS]].tolist()
    ]


def curve_lines(turbine: str, curves: CpCurves) -> list[str]:
    time_us, clean, degraded = curves.time_us, curves.table.clean, curves.degraded
    return [
        f"twin_cp_curve,tsr={CURVE_TSR[point]:.1f},turbine={tag(turbine)} "
        f"clean={clean.cp[point]:.6f},degraded={degraded.cp[point]:.6f} {time_us * 1000}"
        for point in _CURVE_POINTS
    ]


def condition_fields(entry: Mapping[str, Any]) -> dict[str, str]:
    """Gives the fields of `twin_condition` for an entry of the daily history."""
    fields = {"verdict": text(entry.get("verdict", "")), "tsr_setpoint": repr(float(entry["tsr_setpoint"]))}
    for name in ("cp_loss_pct", "cp_loss_vs_farm_pct", "coating_life_years"):
        ends = zip(("", "_low", "_high"), entry.get(name) or (), strict=False)
        fields |= {f"{name}{end}": repr(float(value)) for end, value in ends if math.isfinite(value)}
    return fields


def condition_lines(turbine: str, days: Sequence[Mapping[str, Any]]) -> list[str]:
    """Gives `twin_condition` for entries of the daily history, each at the start of its day."""
    lines = []
    for entry in days:
        fields = ",".join(f"{name}={value}" for name, value in condition_fields(entry).items())
        lines.append(f"{CONDITION},turbine={tag(turbine)} {fields} {entry['day'] * DAY_US * 1000}")
    return lines


def alert_line(turbine: str, alert: Alert) -> str:
    fields = f"severity={text(alert.severity)},message={text(alert.message)}"
    return f"twin_alert,kind={tag(alert.kind)},turbine={tag(turbine)} {fields} {alert.time_us * 1000}"


def refresh_lines(turbine: str, output: Output) -> list[str]:
    """Gives the lines of the days that began and ended in a step."""
    curves = [line for curves in output.curves for line in curve_lines(turbine, curves)]
    return curves + condition_lines(turbine, output.days)
