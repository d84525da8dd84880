"""This module answers an asset manager's four questions in plain sentences, from a turbine's summary."""

from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

from twin.base.units import DAY_S, YEAR_S
from twin.farm import farm_summary

Summary: TypeAlias = dict[str, Any]


class Answers(NamedTuple):
    """An `Answers` says whether the blades are worse, how sure that is, what it costs, and what to do."""

    tone: str  # "unknown", "good", "watch" or "bad"
    worse: str
    sure: str
    cost: str
    action: str
    label: str  # in a word or two


# Each verdict's tone and label.
_LOOKS = {
    "worse": ("bad", "worse"),
    "possible": ("watch", "possibly worse"),
    "blind": ("unknown", "blind"),
    "too_early": ("unknown", "too early"),
    "baseline": ("unknown", "in its baseline"),
    "no_change": ("good", "no change seen"),
    "better": ("good", "better"),
}
UNKNOWN = {
    "baseline": ("It is too early to tell.", "Keep collecting data."),
    "too_early": ("It is too early to tell.", "Keep collecting data."),
    "blind": ("The twin cannot tell.", "Mend what keeps the twin from learning."),
}
_ACTIONS = {
    "worse": "Rule out dirt, yaw misalignment, a pitch error and the anemometer, as the alert describes. "
    "Then inspect the leading edges.",
    "possible": "Keep watching: the twin alerts if the loss is clear for three weeks.",
    "better": "If the blades were cleaned or repaired, record that. If not, check whether the anemometer reads low.",
}
_BEHIND = "Rule out dirt, yaw misalignment and a pitch error, as the alert describes. Then inspect the leading edges."


def with_interval(interval: dict[str, float | None], digits: int = 1, unit: str = "") -> str:
    """Gives a value and its interval as text, such as "2.1 % (1.4 to 2.9)"."""
    if interval["value"] is None:
        return "unknown"
    value, low, high = (f"{interval[key]:z.{digits}f}" for key in ("value", "low", "high"))
    return f"{value}{unit} ({low} to {high})"


def verdict(summary: Summary) -> Answers:
    """Gives the four answers for one turbine."""
    word, loss, note = summary["verdict"], summary["cp_loss_pct"], summary["learning"]["note"]
    tone, label = _LOOKS[word]
    if tone == "unknown":
        worse, action = UNKNOWN[word]
        if word == "blind":
            worse, action = _blind(summary, worse, action)
        return Answers(tone, worse, note, "Not known.", _action(summary, action), label)
    worse = {
        "worse": f"Yes. The rotor captures {loss['value']:.1f} % less power than in its baseline.",
        "possible": f"Possibly. The rotor seems to capture {loss['value']:.1f} % less power than in its baseline.",
        "better": f"No. The rotor captures {-loss['value']:.1f} % more power than in its baseline.",
        "no_change": "No wear can be seen. Any change since the baseline is within the noise of the data.",
    }[word]
    sure = f"With 95 % confidence, the loss of Cp lies between {loss['low']:z.1f} and {loss['high']:z.1f} %."
    against = summary["cp_loss_vs_farm_pct"]
    if against is not None and len(summary["neighbours"]) == 1:
        sure += f" Against its neighbour it is {with_interval(against, 1, ' %')}, but of two turbines the twin cannot"
        sure += " tell which one changed."
    elif against is not None:
        sure += f" Against its neighbours it is {with_interval(against, 1, ' %')}."
        behind = summary["recent_loss_vs_farm_pct"] or against
        if tone != "good" and loss["low"] <= 0 and behind["value"] > 1:
            since = f" since {behind['since']}" if "since" in behind else ""
            worse = f"{worse.partition('.')[0]}. It has lost {behind['value']:.1f} % against its neighbours{since}."
    if word == "no_change":
        sure += " A loss inside that range could go unseen."
    if summary["plain_loss_pct"] is not None and against is None:
        sure += f" The plain ratio of wind to power, which needs no model, gives {summary['plain_loss_pct']:z.1f} %."
    action = _BEHIND if word == "worse" and len(summary["neighbours"]) > 1 and against else _ACTIONS.get(word, "")
    return Answers(tone, worse, sure, _cost(summary), _action(summary, action), label)


def shared_loss(summaries: Iterable[Summary]) -> str:
    """Gives a sentence on the loss that a farm's turbines share, or nothing where they have not been compared."""
    loss = farm_summary(summaries)["cp_loss_pct"]
    return "" if loss["value"] is None else f"Cp loss that the whole farm shares: {with_interval(loss, 1, ' %')}."


def rank(summary: Summary) -> tuple[int, float]:
    """Gives the key that sorts the worst first, and a turbine that cannot be judged before one that looks sound."""
    return list(_LOOKS).index(summary["verdict"]), -(summary["cp_loss_pct"]["value"] or 0)


def _blind(summary: Summary, worse: str, action: str) -> tuple[str, str]:
    if summary["learning"]["status"] == "no_wind_speed":
        return worse, "Add the measured wind speed to the data."
    if "blade_degradation" in summary["open_alerts"] + summary["acknowledged_alerts"]:
        return f"{worse} When it last could, they were.", f"{action} {_ACTIONS['worse']}"
    return f"{worse} Wear would go unseen.", action


def _cost(summary: Summary) -> str:
    loss, covered_s = summary["aep_loss_pct"], summary["covered_days"] * DAY_S
    mwh_per_pct = summary["energy_mwh"] * YEAR_S / covered_s / 100
    low, value, high = (_rounded(max(loss[key], 0) * mwh_per_pct) for key in ("low", "value", "high"))
    if loss["high"] <= 0:
        return "Nothing."
    if loss["low"] <= 0 < loss["value"] and summary["verdict"] in ("possible", "worse"):
        return f"Perhaps {loss['value']:.1f} % of the annual energy: {value} MWh a year, and at most {high}."
    if loss["low"] <= 0:
        return f"Nothing measurable, and at most {loss['high']:.1f} % of the annual energy, or {high} MWh a year."
    return f"About {loss['value']:.1f} % of the annual energy: {value} MWh a year ({low} to {high})."


def _action(summary: Summary, first: str) -> str:
    actions = [first]
    if summary["expected_gain_pct"] and abs(summary["tsr_setpoint"] - summary["tsr_clean"]) > 0.01:
        actions.append(
            f"Moving the tip-speed ratio from {summary['tsr_clean']:.2f} to {summary['tsr_setpoint']:.2f} "
            f"should win back {summary['expected_gain_pct']:.1f} % below rated power."
        )
    return " ".join([*actions, _other_actions(summary)]).strip() or "Nothing for now."


def _other_actions(summary: Summary) -> str:
    alerts, erosion = summary["open_alerts"], summary["erosion"]
    # An inspection that has raised no alert found the coating sound, however the farm's others have worn.
    is_seen = "coating_life" in alerts and (erosion is None or "inspections" in erosion["evidence"])
    renew = "Plan to renew the leading-edge coating."
    look = "Check the coating near the tips, and record what you find."
    advice = {
        "anemometer_shift": "Check the anemometer.",
        "icing": "The blades are probably iced.",
        "coating_life": renew if is_seen else look,
        "no_power": "Check the unit of the power.",
        "old_data": "Check the gateway's clock.",
        "stale_data": "Find out why the data has stopped.",
    }
    if coating_is_due(summary) and "coating_life" not in alerts + summary["acknowledged_alerts"]:
        alerts = [*alerts, "coating_life"]
    return " ".join(advice[kind] for kind in alerts if kind in advice)


def coating_is_due(summary: Summary) -> bool:
    """Tells whether the tip has probably begun to erode by the farm's evidence, which raises no alert of its own."""
    if (erosion := summary["erosion"]) is None or "other_turbines" not in erosion["evidence"]:
        return False
    return bool(erosion["tip_damage"]["value"] > 1)


def _rounded(mwh: float) -> str:
    return f"{float(f'{mwh:.2g}'):,.0f}"
