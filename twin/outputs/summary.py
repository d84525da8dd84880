"""A twin's state as the summary that `replay` and `status` print. What is not known is None."""

import math
from collections.abc import Collection, Iterable
from statistics import median
from typing import Any

from twin.base.alerts import AlertBook
from twin.base.intervals import Interval
from twin.base.units import DAY_S, JOULES_PER_MWH, iso_date, iso_time
from twin.condition.estimate import Comparison
from twin.condition.rotor_response import Performance
from twin.outputs.advice import setpoint_terms
from twin.outputs.alert_rules import BLADE_ALERT
from twin.outputs.coating_summary import erosion_summary
from twin.outputs.findings import findings, open_spells
from twin.outputs.verdict import coverage_of, standing_of
from twin.stream.blocks import Fate
from twin.stream.ledger import WEATHER_SIGNALS
from twin.stream.operating import USED, State
from twin.twin import TurbineTwin

_INTERVALS = ("alpha", "cp_loss_pct", "lift_factor", "drag_factor", "anemometer_gain")


def summarise(
    twin: TurbineTwin, feed_alerts: AlertBook | None = None, acknowledged: Collection[str] = ()
) -> dict[str, Any]:
    """`feed_alerts` are those that a daemon raised about this turbine's data."""
    feed_alerts = feed_alerts or AlertBook()
    holding = {*twin.alerts.open, *feed_alerts.open}
    ledger, condition, started = twin.memory.ledger, twin.condition, twin.last_time_us >= 0
    verdict, note = standing_of(twin.health, coverage_of(twin.health, twin.memory), BLADE_ALERT in twin.alerts.open)
    performance = condition and condition.performance(twin.health.rotor, twin.memory.production.exposure_s)
    return {
        "verdict": verdict.value,
        "samples": _samples(twin),
        "first_time": iso_time(ledger.first_time_us) if started else None,
        "last_time": iso_time(twin.last_time_us) if started else None,
        "interval_s": ledger.interval_s or None,
        "covered_days": ledger.covered_s / DAY_S,
        "energy_mwh": ledger.energy_j / JOULES_PER_MWH,
        "mean_wind_estimate_m_s": _ratio(ledger.estimate_sum_m_s, ledger.estimate_samples),
        **{name: _interval(getattr(condition, name, None)) for name in _INTERVALS},
        **{name: _interval(getattr(performance, name, None)) for name in Performance._fields},
        **_comparison(None if condition is None else condition.comparison),
        "neighbours": list(twin.health.learner.references(twin.today) if condition is None else condition.references),
        "plain_loss_pct": twin.health.plain.loss_pct,
        "k1": performance and performance.k1_interval.value,
        "k2": performance and performance.k2_interval.value,
        "tsr_setpoint": twin.memory.belief.tsr_setpoint,
        "tsr_clean": twin.turbine.table.clean.tsr_opt * twin.tsr_scale,
        **setpoint_terms(twin),
        "repair_gain_pct": _interval(twin.health.verdicts.repair_gain_pct),
        "trial": twin.options.trial and twin.trial.summary(ledger.logs_speed),
        "damage": None if math.isnan(twin.damage) else twin.damage,
        "erosion": erosion_summary(twin),
        "learning": _learning(twin, note),
        "alerts": [alert.as_json() for alert in sorted(twin.alerts.history + feed_alerts.history)],
        "open_alerts": sorted(holding.difference(acknowledged)),
        "acknowledged_alerts": sorted(holding.intersection(acknowledged)),
    }


def farm_summary(summaries: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """Gives the loss that the turbines share, from their summaries.

    Each turbine's posterior has that loss. They all rest on the same weather, so their median is no surer than one.
    """
    shared = [list(each["shared_cp_loss_pct"].values()) for each in summaries if each["shared_cp_loss_pct"]]
    return {"cp_loss_pct": _interval(Interval(*map(median, zip(*shared, strict=True))) if shared else None)}


def _comparison(comparison: Comparison | None) -> dict[str, Any]:
    if comparison is None:
        return dict.fromkeys(("cp_loss_vs_farm_pct", "shared_cp_loss_pct", "recent_loss_vs_farm_pct"))
    recent = comparison.recent_pct and _interval(comparison.recent_pct) | {"since": iso_date(comparison.since_day or 0)}
    return {
        "cp_loss_vs_farm_pct": _interval(comparison.vs_farm_pct),
        "shared_cp_loss_pct": _interval(comparison.shared_pct),
        "recent_loss_vs_farm_pct": recent,
    }


def _samples(twin: TurbineTwin) -> dict[str, Any]:
    ledger = twin.memory.ledger
    counts = dict(zip(State, ledger.counts.tolist(), strict=True))
    skipped = {state.name.lower(): count for state, count in counts.items() if count and state not in USED}
    for reason, count in twin.unreadable.items():
        skipped[reason] = skipped.get(reason, 0) + count
    used = sum(counts[state] for state in USED)
    ignored = {name: count for name, count in zip(WEATHER_SIGNALS, ledger.ignored.tolist(), strict=True) if count}
    if dead_winds := twin.memory.watch.dead_winds:
        ignored["dead_anemometer"] = dead_winds
    return {"read": used + sum(skipped.values()), "used": used, "skipped": skipped, "ignored_values": ignored}


def _learning(twin: TurbineTwin, note: str) -> dict[str, Any]:
    learner, ledger, fates = twin.health.learner, twin.memory.ledger, twin.memory.observer.verdicts.tolist()
    started, end_day = twin.last_time_us >= 0, learner.baseline_end_day
    status = "no_wind_speed" if started and ledger.wind_samples == 0 else "baseline"
    spells, events = twin.spells + open_spells(twin.memory.watch), learner.named_events
    return {
        "method": twin.options.learning.method,
        "status": status if twin.condition is None else "learning",
        "probing_hours": twin.memory.probe.total_s / 3600,
        "campaign": twin.campaign.summary(twin.tsr_scale),
        "note": note,
        "baseline_end": end_day and iso_date(end_day),
        "generic_rotor": twin.turbine.generic,
        "rotor_speed": ("measured" if ledger.logs_speed else "derived") if started else None,
        "blocks": {fate.name.lower(): fates[fate] for fate in Fate if fates[fate]},
        "noise": learner.known.noise,
        "events": [{"date": iso_date(event.day), "kind": event.change.value} for event in events],
        "findings": findings(spells, events),
    }


def _interval(interval: Interval | None) -> dict[str, float | None]:
    return dict.fromkeys(Interval._fields) if interval is None else interval._asdict()


def _ratio(total: float, count: float) -> float | None:
    return float(total / count) if count else None
