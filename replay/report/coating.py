"""This module puts the coating's state and the erosion-safe mode into words."""

from typing import Any

from replay.report.answers import Summary, with_interval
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
    return [
        ("Coating life left", life_words(erosion)),
        ("Rate of wear", rate_words(erosion)),
        ("Coating damage", f"{with_interval(erosion['tip_damage'], 2)} at the tip, where erosion starts at 1"),
        ("  at 90 % of the radius", f"{summary['damage']:.3g}, at the laboratory's rate and by any inspection"),
        ("Rain", f"{erosion['rain_mm']:,.0f} mm, known for {erosion['rain_coverage_pct'] or 0:.0f} % of the time"),
        ("A repair", repair_timing(erosion["repair"], erosion["years_left"])),
        ("Erosion-safe mode", _expected_benefit(erosion)),
        *(mode if erosion["esm_hours"] else []),
        *(("Note", note) for note in erosion["notes"]),
    ]


def life_words(erosion: dict[str, Any]) -> str:
    """Says how long the coating has left, and what that rests on."""
    life, basis = erosion["remaining_life_years"], f"That rests on {rests_on(erosion['evidence'])}."
    if life["high"] == 0:
        return f"None: the tips have started to erode. {basis}"
    if life["value"] == 0:
        return f"Probably none at the tips, and at most {life['high']:.1f} years. {basis}"
    return f"{with_interval(life, 1, ' years')} until the tips start to erode. {basis}"


def life_cell(summary: Summary) -> str:
    """Gives the coating's remaining years briefly, for a fleet's table."""
    if (erosion := summary["erosion"]) is None:
        return "unknown"
    value, low, high = (f"{years:.{int(0 < years < 10)}f}" for years in erosion["remaining_life_years"].values())
    return f"{value} ({low} to {high}), {erosion['basis']}"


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
    gain_mwh, money = mode["net_gain_mwh_per_year"], mode["net_gain_per_year"]
    return f"{abs(gain_mwh):,.0f} MWh a year" + ("" if money is None else f" ({abs(money):,.0f} in money)")


def _expected_benefit(erosion: dict[str, Any]) -> str:
    mode = erosion["mode"]
    gain_mwh, best_pct = mode["net_gain_mwh_per_year"], mode["best_budget_pct"]
    best = f"{best_pct:.2f} % would pay best." if best_pct else "No budget pays."
    if not mode["budget_pct"]:
        return f"Off. {best}"
    amount = net_amount(mode)
    worth = f"save {amount} more than it costs" if gain_mwh > 0 else f"cost {amount} more than it saves"
    spends = f"It may spend {mode['budget_pct']:.2f} % of the energy, and is expected to {worth}."
    return spends if mode["auto"] else f"{spends} {best}"


def _outcome(outcome: dict[str, float]) -> str:
    if outcome["life_extension"] is None:
        return ""
    avoided = f"would avoid {outcome['avoided_damage']:.2g} ({outcome['life_extension']:.1f} times the life)"
    return f"{avoided} for {outcome['energy_mwh']:,.1f} MWh"
