"""A turbine's summary in plain sentences: the four questions that an asset manager asks."""

from typing import Any, NamedTuple, TypeAlias

from twin.units import YEAR_S

Summary: TypeAlias = dict[str, Any]


class Verdict(NamedTuple):
    tone: str  # "unknown", "good", "watch" or "bad"
    worse: str
    sure: str
    cost: str
    action: str


def with_interval(interval: dict[str, float | None], digits: int = 1, unit: str = "") -> str:
    if interval["value"] is None:
        return "unknown"
    value, low, high = (f"{interval[key]:z.{digits}f}" for key in ("value", "low", "high"))
    return f"{value}{unit} ({low} to {high})"


def verdict(summary: Summary) -> Verdict:
    loss, learning = summary["cp_loss_pct"], summary["learning"]
    if loss["value"] is None:
        blind = learning["status"] == "no_wind_speed"
        return Verdict(
            "unknown",
            "The twin cannot tell." if blind else "It is too early to tell.",
            learning["note"],
            "Not known yet.",
            _other_actions(summary)
            or ("Add the measured wind speed to the data." if blind else "Keep collecting data."),
        )
    alerted = "blade_degradation" in summary["open_alerts"]
    if alerted or loss["low"] > 0:
        tone, worse = ("bad", "Yes.") if alerted else ("watch", "Probably.")
        worse += f" The rotor captures {loss['value']:.1f} % less power than in its baseline."
    elif loss["high"] < 0:
        tone, worse = "good", f"No. The rotor captures {-loss['value']:.1f} % more power than in its baseline."
    else:
        tone, worse = "good", "No wear can be seen. Any change since the baseline is within the noise of the data."
    sure = f"With 95 % confidence, the loss of Cp lies between {loss['low']:z.1f} and {loss['high']:z.1f} %."
    if loss["low"] <= 0 < loss["high"]:
        sure += " A loss inside that range could go unseen."
    return Verdict(tone, worse, sure, _cost(summary), _action(summary, tone))


def _cost(summary: Summary) -> str:
    loss, covered_s = summary["aep_loss_pct"], summary["covered_days"] * 86_400
    mwh_per_pct = summary["energy_mwh"] * YEAR_S / covered_s / 100
    low, value, high = (_rounded(max(loss[key], 0) * mwh_per_pct) for key in ("low", "value", "high"))
    if loss["low"] <= 0:
        if loss["high"] <= 0:
            return "Nothing."
        return f"Nothing measurable, and at most {loss['high']:.1f} % of the annual energy, or {high} MWh a year."
    return f"About {loss['value']:.1f} % of the annual energy: {value} MWh a year ({low} to {high})."


def _action(summary: Summary, tone: str) -> str:
    actions = {
        "bad": ["Inspect the leading edges, and clean or repair them."],
        "watch": ["Keep watching: the twin alerts if the loss is clear for three weeks."],
    }.get(tone, [])
    if summary["expected_gain_pct"] and abs(summary["tsr_setpoint"] - summary["tsr_clean"]) > 0.01:
        actions.append(
            f"Moving the tip-speed ratio from {summary['tsr_clean']:.2f} to {summary['tsr_setpoint']:.2f} "
            f"should win back {summary['expected_gain_pct']:.1f} % below rated power."
        )
    return " ".join([*actions, _other_actions(summary)]).strip() or "Nothing for now."


def _other_actions(summary: Summary) -> str:
    advice = {
        "anemometer_shift": "Check the anemometer.",
        "icing": "The blades are probably iced.",
        "coating_life": "Plan to renew the leading-edge coating.",
        "stale_data": "Find out why the data has stopped.",
    }
    return " ".join(advice[kind] for kind in summary["open_alerts"] if kind in advice)


def _rounded(mwh: float) -> str:
    return f"{float(f'{mwh:.2g}'):,.0f}"
