"""This module gives what the twin recommends to a controller. It advises and never actuates."""

import math
from typing import Any

from twin.assembly.kernel import Memory
from twin.assembly.loop import SampleLoop
from twin.assembly.parts import TwinParts
from twin.base.arrays import Record
from twin.base.units import SECOND_US, iso_time
from twin.condition.estimate import SURE_CHANCE
from twin.control.esm_governor import Basis
from twin.control.probing import Method, phase_rad
from twin.stream.samples import LAST_TIME_US

VALID_INTERVALS = 3
LEAST_VALID_S = 60.0
_OWN_SETTINGS = {"expected_gain_pct": 0.0, "torque_gain_factor": 1.0}
_ESM_REASONS = {
    Basis.GAUGE: "rain: a lower rotor speed spares the coating",
    Basis.NOWCAST: "rain is forecast: a lower rotor speed spares the coating",
    Basis.WIND_ONLY: "rain is unknown: the wind-only erosion-safe mode applies",
}


def valid_until_us(loop: SampleLoop, time_us: int) -> int:
    """Gives the time at which advice from this time expires."""
    valid_s = max(VALID_INTERVALS * loop.memory.ledger.interval_s, LEAST_VALID_S)
    return time_us + round(valid_s * SECOND_US)


def setpoint_terms(twin: TwinParts, tsr: float | None = None) -> dict[str, Any]:
    """Gives a set-point's expected gain in Cp, and the factor on K that holds it under Kω² control.

    K is proportional to Cp(λ)/λ³, so the factor is that on the degraded curve over that at the clean optimum.
    """
    clean, condition, tsr = twin.turbine.table.clean, twin.condition, tsr or twin.tsr
    if twin.options.learning.method is Method.EXTREMUM_SEEKING:  # it has no model to expect anything of
        return {"expected_gain_pct": None, "torque_gain_factor": (clean.tsr_opt / tsr) ** 3}
    if tsr == clean.tsr_opt and (condition is None or condition.worse_chance <= SURE_CHANCE):
        return dict(_OWN_SETTINGS)
    curve = twin.curve
    return {
        "expected_gain_pct": curve.gain_pct(tsr, clean.tsr_opt),
        "torque_gain_factor": curve.at(tsr) / clean.at(clean.tsr_opt) * (clean.tsr_opt / tsr) ** 3,
    }


def advice(
    twin: TwinParts, result: Record, loop: SampleLoop | None = None, now_us: int = LAST_TIME_US
) -> dict[str, Any]:
    """Gives the advice for a result of the twin's own loop, or of this copy. It lasts from `now_us` at the latest."""
    loop = loop or twin.loop
    memory, time_us = loop.memory, int(result["time_us"])
    is_seeking = twin.options.learning.method is Method.EXTREMUM_SEEKING  # its set-point moves within the loop
    terms = setpoint_terms(twin, memory.seeker.centre if is_seeking else twin.tsr)
    if result["probing"]:
        terms |= _probe_terms(twin, memory, result)
    elif twin.options.trial is not None:
        is_clean = result["tsr_setpoint"] == memory.daily.clean_tsr
        terms = _OWN_SETTINGS if is_clean else setpoint_terms(twin, twin.tried_tsr)
    return {
        "time": iso_time(time_us),
        "valid_until": iso_time(valid_until_us(loop, min(time_us, now_us))),
        "tsr_setpoint": float(result["tsr_setpoint"]),
        "esm_active": bool(result["esm_active"]),
        "rotor_speed_limit_rpm": float(result["rotor_speed_limit_rpm"]),
        "reason": _reason(twin, memory, result, terms["expected_gain_pct"]),
        "probe": None,
        **terms,
    }


def _probe_terms(twin: TwinParts, memory: Memory, result: Record) -> dict[str, Any]:
    """Gives the terms of a probe. The controller adds amplitude × sin(2π × Unix time / period_s) to the target."""
    learning, clean = twin.options.learning, twin.turbine.table.clean
    tsr = float(result["tsr_setpoint"]) / twin.tsr_scale
    target, amplitude = "tsr_setpoint", memory.probe.dither * twin.tsr_scale
    if not amplitude:
        target, amplitude = "power_kw", learning.excitation_pct / 100 * twin.turbine.datasheet.rated_power_kw
    cp_ratio = clean.at(tsr) / clean.at(clean.tsr_opt) if learning.method is Method.EXCITATION else 1.0
    value = amplitude * math.sin(phase_rad(int(result["time_us"]), learning.period_s))
    return {
        "torque_gain_factor": cp_ratio * (clean.tsr_opt / tsr) ** 3,
        "probe": {"target": target, "amplitude": amplitude, "period_s": learning.period_s, "value": value},
    }


def _reason(twin: TwinParts, memory: Memory, result: Record, gain_pct: float) -> str:
    if result["esm_active"]:
        return _ESM_REASONS[Basis(memory.governor.basis)]
    if result["probing"]:
        return f"probing for the {twin.options.learning.method} learner"
    if twin.options.trial is not None and (daily := memory.daily).tried_tsr != daily.clean_tsr:
        return f"a trial: now the {'clean' if result['tsr_setpoint'] == daily.clean_tsr else 'tried'} set-point"
    if twin.options.learning.method is Method.EXTREMUM_SEEKING:
        return "the best set-point that the extremum seeker has found"
    if twin.condition is None:
        return "no baseline yet: keep the clean set-point"
    if twin.setpoint.tsr == twin.clean_tsr:
        return "no evidence that another set-point gains energy"
    return f"worn blades: this set-point should gain {gain_pct:.1f} % below rated power"
