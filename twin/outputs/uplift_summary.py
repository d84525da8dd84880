"""This module gives the gain from work as the summary and `bladetwin uplift` have it."""

import math
from collections.abc import Mapping
from typing import Any

from twin.base.intervals import Interval, interval_json
from twin.base.units import iso_date
from twin.operations.level_shift import LevelShift
from twin.operations.uplift import Gain, Uplift

USUAL_GAINS_PCT = (1.0, 2.0, 3.0, 5.0)


def uplift_json(
    found: Uplift, money_per_mwh: float | None, cost: float | None, gains_pct: tuple[float, ...] = USUAL_GAINS_PCT
) -> dict[str, Any]:
    """Gives one result. `cost` is that of the work, and `gains_pct` those for which it says how long to wait."""
    gain, mwh = found.gain, found.gain_mwh_per_year
    money = Interval(*(each * money_per_mwh for each in mwh)) if mwh and money_per_mwh else None
    return {
        "date": iso_date(found.work.day),
        "work_days": found.work.end_day - found.work.day,
        "verdict": _verdict(gain and gain.of_energy.interval()),
        "unknown": found.unknown or None,
        "gain_pct": interval_json(gain and gain.of_energy.interval()),
        "gain_mwh_per_year": interval_json(mwh),
        "gain_money_per_year": interval_json(money),
        "cp_gain_pct": interval_json(gain and gain.of_cp.interval()),
        "payback_years": payback_years(money, cost),
        "aep_mwh": found.aep_mwh,
        "days_before": found.days_before,
        "days_after": found.days_after,
        "days_needed": [{"gain_pct": pct, "days": gain.days_needed(pct)} for pct in gains_pct] if gain else [],
        "by_wind": [
            {"from_m_s": low, "to_m_s": high, **_gain_pct(shift)}
            for (low, high), shift in (gain.by_wind.items() if gain else ())
        ],
        "references": {name: _gain_pct(shift) for name, shift in (gain.by_reference.items() if gain else ())},
        "left_out": dict(sorted(found.left_out.items())),
        "placebo": _placebo(gain),
        "notes": found.notes,
    }


def joint_uplift(results: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """Gives the gain of several turbines together. They share their references, so their errors are taken to add up."""
    unknown = [name for name, each in results.items() if each["verdict"] == "unknown"]
    known = [] if unknown else list(results.values())

    def total(key: str) -> Interval | None:
        if not known or known[0][key]["value"] is None:
            return None
        return Interval(*(sum(each[key][side] for each in known) for side in Interval._fields))

    aep_mwh = sum(each["aep_mwh"] for each in results.values())
    weighted = [sum(each["gain_pct"][side] * each["aep_mwh"] for each in known) for side in Interval._fields]
    gain_pct = Interval(*(each / aep_mwh for each in weighted)) if known else None
    return {
        "verdict": _verdict(gain_pct),
        "unknown": f"That of {', '.join(unknown)} is not known." if unknown else None,
        "gain_pct": interval_json(gain_pct),
        "gain_mwh_per_year": interval_json(total("gain_mwh_per_year")),
        "gain_money_per_year": interval_json(total("gain_money_per_year")),
        "aep_mwh": aep_mwh,
        "references": {
            other: {name: each["references"][other] for name, each in results.items() if other in each["references"]}
            for other in dict.fromkeys(other for each in results.values() for other in each["references"])
        },
        "placebo": {"rms_pct": max((each["placebo"]["rms_pct"] or 0 for each in known), default=None)},
    }


def payback_years(money_per_year: Interval | None, cost: float | None) -> dict[str, float | None]:
    """Gives the years in which the gain pays for the work, if it lasts. An end at which it never does is None."""
    if money_per_year is None or cost is None:
        return interval_json(None)
    value, low, high = (cost / each if each > 0 else None for each in money_per_year)
    return {"value": value, "low": high, "high": low}


def _verdict(gain_pct: Interval | None) -> str:
    if gain_pct is None:
        return "unknown"
    return "gain" if gain_pct.low > 0 else "loss" if gain_pct.high < 0 else "no_clear_change"


def _gain_pct(shift: LevelShift) -> dict[str, Any]:
    return {"gain_pct": shift.interval()._asdict()}


def _placebo(gain: Gain | None) -> dict[str, Any]:
    references, dates = (gain.reference_placebos, gain.date_placebos) if gain else ({}, {})
    squares = [each.value**2 for each in (*references.values(), *dates.values())]
    return {
        "rms_pct": math.sqrt(sum(squares) / len(squares)) if squares else None,
        "widening": gain and gain.widening,
        "references": {name: _gain_pct(shift) for name, shift in references.items()},
        "dates": {iso_date(day): _gain_pct(shift) for day, shift in dates.items()},
    }
