"""This module answers "What should I do?" from a turbine's summary."""

from replay.report.coating import coating_is_due
from replay.report.wear import (
    findings_advice,
    has_found_erosion,
    is_as_inspected,
    repair_advice,
    rests_on_others,
    rests_on_scada,
    urgent_findings,
    wear_tone,
)
from replay.report.words import Summary, sentences, yearly_amount
from twin.base.events import WORK_NAMES, Change

_RULE_OUT = "Rule out dirt, yaw misalignment, a pitch error and the anemometer, as the alert describes."
_RULE_OUT_IN_A_FARM = "Rule out dirt, yaw misalignment and a pitch error, as the alert describes."
_CHECK = "Check the coating near the tips, and record what you find."
_FOR_ALERTS = {
    "anemometer_shift": "Check the anemometer.",
    "icing": "The blades are probably iced.",
    "no_power": "Check the unit of the power.",
    "old_data": "Check the gateway's clock.",
    "stale_data": "Find out why the data has stopped.",
}


def action(summary: Summary) -> str:
    """Gives all that there is to do, with an urgent finding first."""
    wear = summary["wear"]
    steps = [_for_the_erosion(summary), _for_the_verdict(summary)]
    if _has_alerted_loss(summary):
        steps.reverse()
    steps += [_for_the_setpoint(summary), *(_FOR_ALERTS.get(kind, "") for kind in summary["open_alerts"])]
    steps.insert(0 if urgent_findings(wear) else len(steps), findings_advice(wear))
    return sentences(*steps) or "Nothing for now."


def was_worse_before_blind(summary: Summary) -> bool:
    alerts = summary["open_alerts"] + summary["acknowledged_alerts"]
    return summary["verdict"] == "blind" and "blade_degradation" in alerts


def _has_alerted_loss(summary: Summary) -> bool:
    return summary["verdict"] == "worse" or was_worse_before_blind(summary)


def _for_the_verdict(summary: Summary) -> str:
    match summary["verdict"]:
        case "baseline" | "too_early":
            return "Keep collecting data."
        case "blind" if summary["learning"]["status"] == "no_wind_speed":
            return "Add the measured wind speed to the data."
        case "blind":
            return sentences("Mend what keeps the twin from learning.", _RULE_OUT * was_worse_before_blind(summary))
        case "worse":
            is_compared = len(summary["neighbours"]) > 1 and summary["cp_loss_vs_farm_pct"]
            return _RULE_OUT_IN_A_FARM if is_compared else _RULE_OUT
        case "possible":
            return "Keep watching: the twin alerts if the loss is clear for three weeks."
        case "better":
            return _for_a_gain(summary)
    return ""


def _for_a_gain(summary: Summary) -> str:
    """Names the work that explains a gain. Work before the record, or a repair that gained less, cannot."""
    first, last = summary["first_time"][:10], summary["last_time"][:10]
    work = [
        each for each in summary["learning"]["events"] if each["kind"] in WORK_NAMES and first < each["date"] <= last
    ]
    if not work:
        return (
            "If there was a wash, a repair or other work, record that. If not, check whether the anemometer reads low."
        )
    named = f"The recorded {WORK_NAMES[work[-1]['kind']]} of {work[-1]['date']}"
    most_pct = summary["repair_gain_pct"]["high"]  # of the last repair alone
    is_one_repair = [each["kind"] for each in work] == [Change.REPAIR]
    if is_one_repair and most_pct is not None and most_pct < -summary["cp_loss_pct"]["high"]:
        return f"{named} gained less than this. Check whether the anemometer reads low."
    return f"{named} explains the gain, so that needs no action."


def _for_the_erosion(summary: Summary) -> str:
    """Advises on a repair only where an inspection has seen what would be repaired."""
    wear = summary["wear"]
    if is_as_inspected(wear):
        return repair_advice(wear)
    if _has_alerted_loss(summary):
        return "Then inspect the leading edges."
    if has_found_erosion(wear):
        return f"Inspect again before any repair: the erosion may have grown since {wear['inspection']['date']}."
    is_due = coating_is_due(summary) and "coating_life" not in summary["acknowledged_alerts"]
    if is_due or "coating_life" in summary["open_alerts"] or wear_tone(wear) != "good" or rests_on_scada(wear):
        return f"Inspect before any repair. {_CHECK}"
    if rests_on_others(wear):
        return "No repair is due, by the other turbines' inspections. Inspect this one to be sure."
    return ""


def _for_the_setpoint(summary: Summary) -> str:
    if not summary["expected_gain_pct"] or abs(summary["tsr_setpoint"] - summary["tsr_clean"]) <= 0.01:
        return ""
    moving = f"Moving the tip-speed ratio from {summary['tsr_clean']:.2f} to {summary['tsr_setpoint']:.2f}"
    if (gain := summary["setpoint_gain"]) is None:
        return f"{moving} should win back {summary['expected_gain_pct']:.1f} % below rated power."
    net = gain["net_mwh_per_year"]
    verb = "should win" if net["low"] > 0 else "probably wins" if net["value"] > 0 else "probably does not pay: it nets"
    return f"{moving} {verb} {net_setpoint_gain(summary)}."


def net_setpoint_gain(summary: Summary) -> str:
    """Says what the set-point wins in a year, once its effect on the erosion is counted."""
    gain = summary["setpoint_gain"]
    amount = yearly_amount(gain["net_mwh_per_year"], gain["net_money_per_year"], summary["wear"]["currency"])
    is_faster = summary["tsr_setpoint"] > summary["tsr_clean"]
    effect = (
        "after the erosion that the faster tip adds" if is_faster else "with the erosion that the slower tip spares"
    )
    return f"{amount}, {effect}"
