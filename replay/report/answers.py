"""This module answers an asset manager's four questions in plain sentences, from a turbine's summary.

The loss against new blades and the change since the baseline are two things, and no sentence holds both.
"""

from collections.abc import Iterable
from typing import NamedTuple

from replay.report.actions import action, was_worse_before_blind
from replay.report.coating import coating_is_due
from replay.report.wear import (
    found_erosion,
    has_found_erosion,
    is_as_inspected,
    is_known,
    urgent_findings,
    wear_basis,
    wear_cost,
    wear_tone,
)
from replay.report.words import Summary, rounded, sentences, with_interval
from twin.base.units import DAY_S, YEAR_S
from twin.farm import farm_summary

__all__ = [
    "UNKNOWN",
    "Answers",
    "coating_is_due",
    "needs_attention",
    "rank",
    "shared_loss",
    "verdict",
    "with_interval",
]


class Answers(NamedTuple):
    """An `Answers` says whether the blades are worse, how sure that is, what it costs, and what to do."""

    tone: str  # one of _TONES
    worse: str
    sure: str
    cost: str  # a line against new blades, and one since the baseline
    action: str
    label: str  # in a word or two


_TONES = ("bad", "watch", "unknown", "good")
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
_EROSION_LABELS = {"bad": "eroded", "watch": "some erosion", "good": "light erosion"}
UNKNOWN = ("baseline", "too_early", "blind")  # the verdicts that give no change since the baseline


def verdict(summary: Summary) -> Answers:
    """Gives the four answers for one turbine."""
    wear, (tone, label) = summary["wear"], _look(summary)
    reply, reasons = _worse(summary)
    if urgent_findings(wear):
        reply = "Yes. An inspection found urgent damage that is not erosion."
    cost = f"{wear_cost(wear)}\n{_change_cost(summary)}"
    sure = sentences(wear_basis(wear), _sure_of_change(summary))
    return Answers(tone, sentences(reply, reasons), sure, cost, action(summary), label)


def shared_loss(summaries: Iterable[Summary]) -> str:
    """Gives a sentence on the loss that a farm's turbines share, or nothing where they have not been compared."""
    loss = farm_summary(summaries)["cp_loss_pct"]
    shared = f"Cp loss that the whole farm shares, since the baseline: {with_interval(loss, 1, ' %')}."
    return "" if loss["value"] is None else shared


def rank(summary: Summary) -> tuple[float, ...]:
    """Gives the key that sorts urgent findings first, and then by the tone and the energy that is lost.

    So a turbine that cannot be judged comes before one that looks sound.
    """
    wear, word = summary["wear"], summary["verdict"]
    category = max((finding["category"] for finding in urgent_findings(wear)), default=0)
    lost_mwh = wear["mwh_per_year"]["value"] if is_known(wear) else 0
    if word in ("worse", "possible"):
        lost_mwh = max(lost_mwh, summary["aep_loss_pct"]["value"] * _mwh_per_pct(summary))
    tone = _TONES.index(_look(summary)[0])
    return -category, tone, -lost_mwh, list(_LOOKS).index(word), -(summary["cp_loss_pct"]["value"] or 0)


def needs_attention(summary: Summary) -> bool:
    """Tells whether a person should look at this turbine. Erosion that has been inspected counts by its cost."""
    alerts = set(summary["open_alerts"]) - ({"coating_life"} if is_as_inspected(summary["wear"]) else set())
    return _look(summary)[0] in ("bad", "watch") or summary["verdict"] == "blind" or bool(alerts)


def _change_cost(summary: Summary) -> str:
    """Says what the change since the baseline costs."""
    if summary["verdict"] in UNKNOWN:
        return "Since the baseline: not known."
    loss, mwh_per_pct = summary["aep_loss_pct"], _mwh_per_pct(summary)
    low, value, high = (rounded(max(loss[key], 0) * mwh_per_pct) for key in ("low", "value", "high"))
    bound = '"At most" bounds only that change, and not earlier wear.'
    if loss["high"] <= 0:
        return "Since the baseline: no loss."
    if loss["low"] > 0:
        cost = f"about {loss['value']:.1f} % of the annual energy, or {value} MWh a year ({low} to {high})."
    elif loss["value"] > 0 and summary["verdict"] in ("possible", "worse"):
        cost = f"perhaps {loss['value']:.1f} % of the annual energy, or {value} MWh a year, and at most {high}. {bound}"
    else:
        cost = f"nothing measurable, and at most {loss['high']:.1f} %, or {high} MWh a year. {bound}"
    return f"Since the baseline: {cost}"


def _mwh_per_pct(summary: Summary) -> float:
    """Gives a percent of the annual energy, in the winds that price the wear where there is any."""
    if (aep_mwh := summary["wear"]["aep_mwh"]) is not None:
        return float(aep_mwh / 100)
    return float(summary["energy_mwh"] * YEAR_S / (summary["covered_days"] * DAY_S) / 100)


def _look(summary: Summary) -> tuple[str, str]:
    """Gives the tone and the label of the gravest: an urgent finding, the change since the baseline, or the erosion."""
    wear, change = summary["wear"], _LOOKS[summary["verdict"]]
    if urgent_findings(wear):
        return "bad", "urgent finding"
    if has_found_erosion(wear):
        erosion = wear_tone(wear), _EROSION_LABELS[wear_tone(wear)]
        looks = [change, erosion] if summary["verdict"] == "worse" else [erosion, change]
    else:
        looks = [change, ("watch", "may be eroded")] if _may_be_eroded(summary) else [change]
    return min(looks, key=lambda look: _TONES.index(look[0]))


def _may_be_eroded(summary: Summary) -> bool:
    return wear_tone(summary["wear"]) != "good" or coating_is_due(summary)


def _worse(summary: Summary) -> tuple[str, str]:
    """Gives a word of reply, if there is one, and the reasons for it."""
    wear, word = summary["wear"], summary["verdict"]
    reply, change = _change(summary)
    if has_found_erosion(wear):
        if word == "worse" or wear_tone(wear) != "good":
            reply = "Yes."
        elif word != "possible":
            reply = "Slightly."
        return reply, f"Against new blades, {found_erosion(wear)}. {change}"
    if word not in ("worse", "possible") and _may_be_eroded(summary):
        return "Possibly.", f"Against new blades they may be eroded, which no inspection has confirmed. {change}"
    if word == "no_change" and not urgent_findings(wear):
        if wear["inspection"] is not None and wear["inspection"]["has_erosion"]:
            return "No.", f"{found_erosion(wear).capitalize()}, which has been repaired. {change}"
        return "", "No wear can be seen since the baseline. Any change is within the noise of the data."
    return reply, change


def _change(summary: Summary) -> tuple[str, str]:
    """Gives a word of reply, if there is one, and a sentence on the change since the baseline."""
    word, loss = summary["verdict"], summary["cp_loss_pct"]
    if word == "blind":
        unseen = "When it last could, they were worse." if was_worse_before_blind(summary) else "Wear would go unseen."
        return "", f"The twin cannot tell of a change since the baseline. {unseen}"
    if word in UNKNOWN:
        return "", "It is too early to tell of a change since the baseline."
    if word == "no_change":
        return "", "Since the baseline, no change can be seen."
    if word == "better":
        return "No.", f"The rotor captures {-loss['value']:.1f} % more power than in its baseline."
    reply, verb = ("Yes.", "captures") if word == "worse" else ("Possibly.", "seems to capture")
    if (against := summary["cp_loss_vs_farm_pct"]) is not None and len(summary["neighbours"]) != 1:
        behind = summary["recent_loss_vs_farm_pct"] or against
        if loss["low"] <= 0 and behind["value"] > 1:
            since = behind.get("since", "the baseline")
            return reply, f"It has lost {behind['value']:.1f} % against its neighbours since {since}."
    return reply, f"The rotor {verb} {loss['value']:.1f} % less power than in its baseline."


def _sure_of_change(summary: Summary) -> str:
    if summary["verdict"] in UNKNOWN:
        return str(summary["learning"]["note"])
    loss, against = summary["cp_loss_pct"], summary["cp_loss_vs_farm_pct"]
    ends = f"{loss['low']:z.1f} and {loss['high']:z.1f} %"
    sure = f"With 95 % confidence, the loss of Cp since the baseline lies between {ends}."
    if against is not None and len(summary["neighbours"]) == 1:
        sure += f" Against its neighbour it is {with_interval(against, 1, ' %')}, but of two turbines the twin cannot"
        sure += " tell which one changed."
    elif against is not None:
        sure += f" Against its neighbours it is {with_interval(against, 1, ' %')}."
    if summary["verdict"] == "no_change":
        sure += " A loss inside that range could go unseen."
    if summary["plain_loss_pct"] is not None and against is None:
        sure += f" The plain ratio of wind to power, which needs no model, gives {summary['plain_loss_pct']:z.1f} %."
    return sure
