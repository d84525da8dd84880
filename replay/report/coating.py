"""This module puts the coating's state and the erosion-safe mode into words."""

import math
from typing import Any

from replay.report.words import UNTIL_INSPECTED, Summary, money_unit, with_interval
from twin.erosion.wear_rate import rests_on

COATING_CAVEAT = "The laboratory coating is that of [coating]; the defaults are for one polyurethane in a test rig."


def coating_facts(summary: Summary) -> list[tuple[str, str]]:
    """Gives labelled lines on the coating, the rain, and what the mode has done."""
    if (erosion := summary["erosion"]) is None:
        known = "unknown" if summary["damage"] is None else f"{summary['damage']:.3g} when last inspected"
        return [("Coating damage", f"{known}: there is no rain data. [weather] gets it from a weather model.")]
    ran = f"avoided damage of {erosion['avoided_damage']:.2g} for {erosion['spent_energy_mwh']:,.1f} MWh"
    advised = f"for {erosion['esm_hours']:,.1f} h, on a budget of {erosion['budget_mwh']:,.1f} MWh so far"
    mode = [
        ("  advised", advised),
        ("  as the turbine ran", ran),
        ("  if fully obeyed", _outcome(erosion["if_obeyed"])),
        ("  with perfect knowledge", _outcome(erosion["with_perfect_knowledge"])),
    ]
    is_prior = erosion["basis"] == "prior"
    assumed = ", by the prior alone" * is_prior
    damage = f"{with_interval(erosion['tip_damage'], 2)} at the tip, where erosion starts at 1"
    return [
        ("Coating life left", life_words(erosion)),
        ("Rate of wear", rate_words(erosion) + assumed),
        ("Coating damage", damage + assumed),
        ("  at 90 % of the radius", f"{summary['damage']:.3g}, at the laboratory's rate and by any inspection"),
        ("Rain", f"{erosion['rain_mm']:,.0f} mm, known for {erosion['rain_coverage_pct'] or 0:.0f} % of the time"),
        ("A repair", UNTIL_INSPECTED if is_prior else repair_timing(erosion["repair"], erosion["years_left"])),
        ("Erosion-safe mode", _expected_benefit(erosion, summary["wear"]["currency"])),
        *(mode if erosion["esm_hours"] else []),
        *(("Note", note) for note in erosion["notes"]),
    ]


def coating_is_due(summary: Summary) -> bool:
    """Tells whether the tip has probably begun to erode by the farm's evidence, which raises no alert of its own."""
    if (erosion := summary["erosion"]) is None or "other_turbines" not in erosion["evidence"]:
        return False
    return bool(erosion["tip_damage"]["value"] > 1)


def known_life(summary: Summary) -> dict[str, float] | None:
    """Gives the coating's remaining years, or None where no evidence backs them."""
    erosion = summary["erosion"]
    return None if erosion is None or erosion["basis"] == "prior" else erosion["remaining_life_years"]


def outlasts(erosion: dict[str, Any], end: str) -> bool:
    """Tells whether this end of the life's interval was cut off at the turbine's own years."""
    return math.isclose(erosion["remaining_life_years"][end], erosion["years_left"])


def life_words(erosion: dict[str, Any]) -> str:
    """Says how long the coating has left, and what that rests on."""
    if erosion["basis"] == "prior":
        return f"{UNTIL_INSPECTED}, as coatings differ too much for age and rain to tell."
    life, basis = erosion["remaining_life_years"], f"That rests on {rests_on(erosion['evidence'])}."
    if outlasts(erosion, "low"):
        return f"it outlasts the turbine. {basis}"
    if outlasts(erosion, "value"):
        soonest = f"erode in {life['low']:.1f} years" if life["low"] else "be eroding already"
        return f"it probably outlasts the turbine, but the tips may {soonest}. {basis}"
    if life["high"] == 0:
        return f"none, as the tips have started to erode. {basis}"
    is_open = outlasts(erosion, "high")
    if life["value"] == 0:
        most = "though it may yet outlast the turbine" if is_open else f"and at most {life['high']:.1f} years"
        return f"{_likely(erosion)} none at the tips, {most}. {basis}"
    high = "beyond the turbine's life" if is_open else f"{life['high']:.1f}"
    return f"{life['value']:.1f} years ({life['low']:.1f} to {high}) until the tips start to erode. {basis}"


def life_cell(summary: Summary) -> str:
    """Gives the coating's remaining years briefly, for a fleet's table."""
    erosion = summary["erosion"]
    if (life := known_life(summary)) is None:
        return "no rain data" if erosion is None else UNTIL_INSPECTED
    if outlasts(erosion, "value"):
        return "outlasts the turbine" if outlasts(erosion, "low") else "may outlast the turbine"
    if life["value"] == 0:
        return "none" if life["high"] == 0 else f"{_likely(erosion)} none"
    value, low, high = (f"{years:.{int(0 < years < 10)}f}" for years in life.values())
    return f"{value} ({low} or more)" if outlasts(erosion, "high") else f"{value} ({low} to {high})"


def _likely(erosion: dict[str, Any]) -> str:
    """Gives a weaker word where the SCADA alone speaks, as its loss may have another cause."""
    return "perhaps" if erosion["evidence"] == ["scada"] else "probably"


def rate_words(rate: dict[str, Any]) -> str:
    """Says how fast the coating wears, against the laboratory's."""
    value, low, high = (f"{float(f'{factor:.2g}'):g}" for factor in rate["rate_factor"].values())
    return f"{value} ({low} to {high}) times the laboratory coating's"


def repair_timing(repair: dict[str, Any], years_left: float) -> str:
    """Says whether a repair would pay within the years left, and when it pays best."""
    chance, years = repair["pays_chance"], repair["in_years"]
    if years is None:
        return f"It would not win back its cost in energy within {years_left:.0f} years."
    when = f"in {with_interval(years, 1, ' years')}"
    if years["value"] == 0:
        when = f"now, or within {years['high']:.1f} years" if years["high"] > 0 else "now"
    if chance == 1:
        return f"It pays best {when}."
    return f"The chance that it pays within {years_left:.0f} years is {100 * chance:.0f} %. If so, it pays best {when}."


def net_amount(mode: dict[str, Any]) -> str:
    """Gives the size of the mode's yearly net gain or loss, in energy and, where prices are known, in money."""
    return _net_amount(mode, None)


def _net_amount(mode: dict[str, Any], currency: str | None) -> str:
    gain_mwh, money = mode["net_gain_mwh_per_year"], mode["net_gain_per_year"]
    worth = "" if money is None else f" ({abs(money):,.0f} {money_unit(currency)})"
    return f"{abs(gain_mwh):,.0f} MWh a year{worth}"


def _expected_benefit(erosion: dict[str, Any], currency: str | None) -> str:
    mode = erosion["mode"]
    gain_mwh, best_pct = mode["net_gain_mwh_per_year"], mode["best_budget_pct"]
    best = f"{best_pct:.2f} % would pay best." if best_pct else "No budget pays."
    if not mode["budget_pct"]:
        return f"Off. {best}"
    amount = _net_amount(mode, currency)
    worth = f"save {amount} more than it costs" if gain_mwh > 0 else f"cost {amount} more than it saves"
    spends = f"It may spend {mode['budget_pct']:.2f} % of the energy, and is expected to {worth}."
    return spends if mode["auto"] else f"{spends} {best}"


def _outcome(outcome: dict[str, float]) -> str:
    if outcome["life_extension"] is None:
        return ""
    avoided = f"would avoid {outcome['avoided_damage']:.2g} ({outcome['life_extension']:.1f} times the life)"
    return f"{avoided} for {outcome['energy_mwh']:,.1f} MWh"
