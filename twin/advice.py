"""What the twin recommends to a controller. It advises and never actuates."""

from typing import Any

from twin.arrays import Record
from twin.twin import Twin
from twin.units import SECOND_US, iso_time

VALID_INTERVALS = 3
LEAST_VALID_S = 60.0


def valid_until_us(twin: Twin, time_us: int) -> int:
    valid_s = max(VALID_INTERVALS * float(twin.memory["ledger"]["interval_s"]), LEAST_VALID_S)
    return time_us + round(valid_s * SECOND_US)


def setpoint_terms(twin: Twin) -> dict[str, float]:
    """The set-point's expected gain in Cp, and the factor on K that gives it under Kω² control."""
    clean, assessment, tsr = twin.turbine.table.clean, twin.health.assessment, twin.health.verdicts.tsr
    if assessment is None or (tsr == clean.tsr_opt and assessment.cp_loss_pct.low <= 0):
        return {"expected_gain_pct": 0.0, "torque_gain_factor": 1.0}
    curve = twin.curve
    return {
        "expected_gain_pct": 100 * (curve.at(tsr) / curve.at(clean.tsr_opt) - 1),
        "torque_gain_factor": curve.at(tsr) / clean.at(clean.tsr_opt) * (clean.tsr_opt / tsr) ** 3,
    }


def advice(twin: Twin, result: Record) -> dict[str, Any]:
    """The advice that goes with one of the results that the twin just gave."""
    time_us, terms = int(result["time_us"]), setpoint_terms(twin)
    return {
        "time": iso_time(time_us),
        "valid_until": iso_time(valid_until_us(twin, time_us)),
        "tsr_setpoint": float(result["tsr_setpoint"]),
        "esm_active": bool(result["esm_active"]),
        "rotor_speed_limit_rpm": float(result["rotor_speed_limit_rpm"]),
        "reason": _reason(twin, result, terms["expected_gain_pct"]),
        **terms,
    }


def _reason(twin: Twin, result: Record, gain_pct: float) -> str:
    if result["esm_active"]:
        return "rain: a lower rotor speed spares the coating"
    if twin.health.assessment is None:
        return "no baseline yet: keep the clean set-point"
    if twin.health.verdicts.tsr == twin.turbine.table.clean.tsr_opt:
        return "no evidence that another set-point gains energy"
    return f"worn blades: this set-point should gain {gain_pct:.1f} % below rated power"
