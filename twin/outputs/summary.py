"""This module makes the summary of a twin that `replay` and `status` print. What is not known is None."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from twin.assembly.parts import TwinParts
from twin.base.alerts import AlertLog
from twin.base.events import Change, days_of
from twin.base.intervals import interval_json
from twin.base.units import DAY_S, JOULES_PER_MWH, iso_date, iso_time
from twin.condition.estimate import Comparison
from twin.condition.rotor_response import Performance
from twin.erosion.wear_rate import Peers
from twin.outputs.advice import setpoint_terms
from twin.outputs.coating_summary import erosion_summary
from twin.outputs.findings import finding_record, findings
from twin.outputs.verdict import coverage_of, verdict_of
from twin.outputs.wear_summary import known_costs, setpoint_gain, wear_summary
from twin.stream.blocks import BlockStatus
from twin.stream.ledger import WEATHER_SIGNALS
from twin.stream.operating import USED, State
from twin.stream.sensor_faults import open_episodes

_INTERVALS = ("alpha", "cp_loss_pct", "lift_factor", "drag_factor", "anemometer_gain")


def summarise(
    twin: TwinParts,
    peers: Peers | None = None,
    feed_alerts: AlertLog | None = None,
    acknowledged: Collection[str] = (),
    uplifts: Sequence[dict[str, Any]] = (),
) -> dict[str, Any]:
    """Gives one turbine's summary, with what its peers show of their coatings, and a daemon's alerts on its feed.

    `uplifts` are the results of its recorded work, which take the farm's daily histories.
    """
    feed_alerts = feed_alerts or AlertLog()
    holding = {*twin.alerts.open, *feed_alerts.open}
    ledger, condition, started = twin.memory.ledger, twin.condition, twin.last_time_us >= 0
    verdict, note = verdict_of(twin, coverage_of(twin))
    performance = condition and condition.performance(twin.monitor.rotor, twin.memory.production.exposure_s)
    costs = known_costs(twin, peers)
    return {
        "verdict": verdict.value,
        "samples": _samples(twin),
        "first_time": iso_time(ledger.first_time_us) if started else None,
        "last_time": iso_time(twin.last_time_us) if started else None,
        "interval_s": ledger.interval_s or None,
        "covered_days": ledger.covered_s / DAY_S,
        "energy_mwh": ledger.energy_j / JOULES_PER_MWH,
        "mean_wind_estimate_m_s": _ratio(ledger.estimate_sum_m_s, ledger.estimate_samples),
        **{name: interval_json(getattr(condition, name, None)) for name in _INTERVALS},
        **{name: interval_json(getattr(performance, name, None)) for name in Performance._fields},
        **_comparison(None if condition is None else condition.comparison),
        "neighbours": list(twin.references),
        "plain_loss_pct": twin.monitor.plain.loss_pct,
        "k1": performance and performance.k1_interval.value,
        "k2": performance and performance.k2_interval.value,
        "tsr_setpoint": twin.memory.daily.tsr_setpoint,
        "tsr_clean": twin.clean_tsr * twin.tsr_scale,
        **setpoint_terms(twin),
        "setpoint_gain": setpoint_gain(twin, costs),
        "repair_gain_pct": _repair_gain_pct(twin, uplifts),
        "uplift": list(uplifts),
        "trial": twin.options.trial and twin.trial.summary(ledger.logs_speed),
        "damage": None if math.isnan(damage := twin.memory.account.headline) else damage,
        "wear": wear_summary(twin, costs),
        "erosion": erosion_summary(twin, costs),
        "learning": _learning(twin, note),
        "alerts": [alert.as_json() for alert in sorted(twin.alerts.history + feed_alerts.history)],
        "open_alerts": sorted(holding.difference(acknowledged)),
        "acknowledged_alerts": sorted(holding.intersection(acknowledged)),
    }


def _repair_gain_pct(twin: TwinParts, uplifts: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Gives the last repair's gain of Cp as measured against references, or else as the condition model has it."""
    repairs = [day for day in days_of(twin.monitor.learner.events, Change.REPAIR) if day <= twin.today]
    for each in uplifts if repairs else ():
        is_its = iso_date(repairs[-1] - each["work_days"]) < each["date"] <= iso_date(repairs[-1])
        if is_its and each["cp_gain_pct"]["value"] is not None:
            return dict(each["cp_gain_pct"])
    return interval_json(twin.monitor.carried.repair_gain_pct)


def _comparison(comparison: Comparison | None) -> dict[str, Any]:
    if comparison is None:
        return dict.fromkeys(("cp_loss_vs_farm_pct", "shared_cp_loss_pct", "recent_loss_vs_farm_pct"))
    recent = comparison.recent_pct and interval_json(comparison.recent_pct) | {
        "since": iso_date(comparison.since_day or 0)
    }
    return {
        "cp_loss_vs_farm_pct": interval_json(comparison.vs_farm_pct),
        "shared_cp_loss_pct": interval_json(comparison.shared_pct),
        "recent_loss_vs_farm_pct": recent,
    }


def _samples(twin: TwinParts) -> dict[str, Any]:
    ledger = twin.memory.ledger
    counts = dict(zip(State, ledger.counts.tolist(), strict=True))
    skipped = Counter({state.name.lower(): count for state, count in counts.items() if state not in USED})
    skipped += Counter(twin.refused)  # which also drops the zeros
    used = sum(counts[state] for state in USED)
    ignored = {name: count for name, count in zip(WEATHER_SIGNALS, ledger.ignored.tolist(), strict=True) if count}
    if dead_winds := twin.memory.sensors.dead_winds:
        ignored["dead_anemometer"] = dead_winds
    return {"read": used + sum(skipped.values()), "used": used, "skipped": dict(skipped), "ignored_values": ignored}


def _learning(twin: TwinParts, note: str) -> dict[str, Any]:
    learner, ledger, statuses = twin.monitor.learner, twin.memory.ledger, twin.memory.screening.status_counts.tolist()
    started, end_day = twin.last_time_us >= 0, learner.baseline_end_day
    status = "no_wind_speed" if started and ledger.wind_samples == 0 else "baseline"
    episodes, events = twin.episodes + open_episodes(twin.memory.sensors), learner.named_events(twin.today)
    return {
        "method": twin.options.learning.method,
        "status": status if twin.condition is None else "learning",
        "probing_hours": twin.memory.probe.total_s / 3600,
        "campaign": twin.campaign.summary(twin.tsr_scale),
        "note": note,
        "baseline_end": end_day and iso_date(end_day),
        "generic_rotor": twin.turbine.generic,
        "rotor_speed": ("measured" if ledger.logs_speed else "derived") if started else None,
        "blocks": {status.name.lower(): statuses[status] for status in BlockStatus if statuses[status]},
        "noise": learner.known.noise,
        "events": [{"date": iso_date(event.day), "kind": event.change.value} for event in events],
        "findings": findings(episodes, events),
        "finding_record": finding_record(twin),
    }


def _ratio(total: float, count: float) -> float | None:
    return float(total / count) if count else None
