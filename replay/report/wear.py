"""This module puts the `wear` of a turbine's summary into words: its blades against new ones, and their inspection."""

from typing import Any, TypeAlias

from replay.report.assessment import URGENT_CATEGORY, finding_sentence
from replay.report.words import UNTIL_INSPECTED, rounded, sentences, with_interval, yearly_amount
from twin.erosion.element_losses import CLASS_SPAN_R
from twin.erosion.wear_rate import rests_on

WearEntry: TypeAlias = dict[str, Any]
# Of the annual energy. Task 46's class 3 costs about 1 %, at which a usual repair pays back within a few years. At a
# quarter of that, it takes most of a coating's life.
COSTLY_PCT, NOTABLE_PCT = 1.0, 0.25
NEGLIGIBLE_PCT = 0.05  # which would be shown as 0.0
MISREAD_CLASSES = 1.0  # by which inspectors often differ
THIS_SEASON_YEARS = 0.5
LIKELY, SURE = 0.75, 0.95
OTHER_CAUSES = "dirt, yaw misalignment, a pitch error or the anemometer"


def is_known(wear: WearEntry) -> bool:
    """Tells whether any evidence backs the state."""
    return bool(wear["basis"] != "prior")


def has_found_erosion(wear: WearEntry) -> bool:
    """Tells whether the last inspection found erosion that no repair has removed since."""
    found = wear["inspection"]
    return found is not None and found["has_erosion"] and not found["is_repaired_since"] and is_known(wear)


def is_as_inspected(wear: WearEntry) -> bool:
    """Tells whether the erosion is still about what an inspection found, so that a repair can be decided on it."""
    if not has_found_erosion(wear):
        return False
    return bool(wear["erosion_class"]["value"] <= max(wear["inspection"]["blade_classes"]) + MISREAD_CLASSES)


def rests_on_scada(wear: WearEntry) -> bool:
    """Tells whether the state holds a loss of power that no inspection has confirmed as erosion."""
    return "scada" in wear["evidence"] and not is_as_inspected(wear) and wear["aep_loss_pct"]["high"] >= NEGLIGIBLE_PCT


def rests_on_others(wear: WearEntry) -> bool:
    return "other_turbines" in wear["evidence"] and "inspections" not in wear["evidence"]


def wear_tone(wear: WearEntry) -> str:
    """Gives "bad", "watch" or "good" by what the erosion costs. Only an inspection can make it "bad"."""
    if not is_known(wear):
        return "good"
    loss_pct = wear["aep_loss_pct"]["value"]
    if loss_pct >= COSTLY_PCT and has_found_erosion(wear):
        return "bad"
    return "watch" if loss_pct >= NOTABLE_PCT or _shows_laminate(wear) or _pays_now(wear["repair"]) else "good"


def urgent_findings(wear: WearEntry) -> list[dict[str, Any]]:
    """Gives those of the findings that are not erosion whose category cannot wait."""
    return [finding for finding in wear["urgent"] if (finding["category"] or 0) >= URGENT_CATEGORY]


def wear_amount(wear: WearEntry) -> str:
    """Says what the blades cost against new ones, without a full stop."""
    loss = wear["aep_loss_pct"]
    if loss["value"] is None:
        return UNTIL_INSPECTED
    if not is_known(wear):
        most = f"up to {loss['high']:.1f} % of the annual energy, or {rounded(wear['mwh_per_year']['high'])} MWh a year"
        allowed = "next to nothing" if loss["high"] < NEGLIGIBLE_PCT else most
        return f"{UNTIL_INSPECTED}. Age and rain alone allow {allowed}"
    if loss["high"] < NEGLIGIBLE_PCT:
        return "next to nothing"
    share = with_interval(loss, 1 + (loss["high"] < 1), " % of the annual energy")
    return f"{share}, which is {yearly_amount(wear['mwh_per_year'], wear['money_per_year'], wear['currency'])}"


def wear_cost(wear: WearEntry) -> str:
    """Answers what the blades cost against new ones."""
    doubt = f"No inspection backs that: the SCADA's loss may be {OTHER_CAUSES}." if rests_on_scada(wear) else ""
    return sentences(f"Against new blades: {wear_amount(wear)}.", doubt)


def wear_cells(wear: WearEntry) -> tuple[str, str]:
    """Gives a fleet table's cells for the loss in percent, marked where no inspection backs it, and in MWh a year."""
    if not is_known(wear):
        return UNTIL_INSPECTED, "–"
    mark = ", SCADA" if rests_on_scada(wear) else ", others" if rests_on_others(wear) else ""
    return with_interval(wear["aep_loss_pct"]) + mark, rounded(wear["mwh_per_year"]["value"])


def wear_legend(wears: list[WearEntry]) -> str:
    """Explains those marks of `wear_cells` that these turbines have."""
    marks = {wear_cells(wear)[0].partition(", ")[2] for wear in wears}
    meanings = {"SCADA": f"the loss may be {OTHER_CAUSES}", "others": "it rests on other turbines' inspections"}
    return sentences(*(f'"{mark}": {meaning}.' for mark, meaning in meanings.items() if mark in marks))


def wear_basis(wear: WearEntry) -> str:
    return f"The loss against new blades rests on {rests_on(wear['evidence'])}." if is_known(wear) else ""


def found_erosion(wear: WearEntry) -> str:
    """Says what erosion the last inspection found, as a clause."""
    found = wear["inspection"]
    worst = round(max(found["blade_classes"]))
    return f"the inspection of {found['date']} found {f'erosion of class {worst}' if worst else 'traces of erosion'}"


def repair_advice(wear: WearEntry) -> str:
    """Says whether a repair of inspected erosion pays now, later or not."""
    chance, years = wear["repair"]["pays_chance"], wear["repair"]["in_years"]
    plan = "That leaves out mobilisation: `bladetwin plan` decides for the farm."
    laminate = "The laminate probably shows, so an engineer should judge whether it can wait." * _shows_laminate(wear)
    if years is None or chance < 0.5:
        verb = "does not" if chance < 1 - SURE else "probably does not"
        return sentences(f"Repairing the erosion {verb} pay in energy within the turbine's remaining years.", laminate)
    if _pays_now(wear["repair"]):
        verb = "pays" if chance >= SURE and years["high"] < 1 else "probably pays" if chance >= LIKELY else "may pay"
        return f"Repairing the erosion {verb} now. {plan}"
    verb = "pays" if chance >= SURE and years["low"] >= THIS_SEASON_YEARS else "probably pays"
    when = with_interval(years, 0, " year" if round(years["value"]) == 1 else " years")
    return sentences(f"Repairing the erosion {verb} best later, in about {when}.", plan, laminate)


def findings_advice(wear: WearEntry) -> str:
    """Asks for an engineer's judgement of the findings that are not erosion, and names the most urgent."""
    if not (findings := wear["urgent"]):
        return ""
    if urgent := urgent_findings(wear):
        more = f" (1 of {len(findings)} findings)" if findings[1:] else ""
        return f"Have an engineer judge this first, found on {urgent[0]['date']}: {finding_sentence(urgent[0])}{more}."
    count = f"{len(findings)} findings that are" if findings[1:] else "1 finding that is"
    return f"Have an engineer judge {count} not erosion."


def wear_facts(wear: WearEntry) -> list[tuple[str, str]]:
    """Gives labelled lines on the blades against new ones, and on their last inspection."""
    lines = [("Against new blades", wear_amount(wear))]
    if is_known(wear):
        worst = with_interval(wear["erosion_class"])
        lines += [
            ("  erosion class", f"{worst} on the worst blade; the laminate shows with a chance of {_chance(wear)}"),
            ("  rests on", rests_on(wear["evidence"])),
        ]
    return [*lines, ("Last inspection", inspection_words(wear["inspection"]))]


def inspection_words(found: dict[str, Any] | None) -> str:
    """Gives an inspection's date and each blade's class."""
    if found is None:
        return "none recorded"
    if not found["has_erosion"]:
        return f"{found['date']}: no erosion."
    classes = [round(each) for each in found["blade_classes"]]
    each = ", ".join(f"class {own} on blade {name}" for name, own in zip(found["blade_names"], classes, strict=True))
    short = f"It found traces, too few for a class, which takes {100 * CLASS_SPAN_R:g} % of the span." * (
        not any(classes)
    )
    return sentences(f"{found['date']}: {each}.", short, "Repaired since." * found["is_repaired_since"])


def _chance(wear: WearEntry) -> str:
    return f"{100 * wear['laminate_chance']:.0f} %"


def _shows_laminate(wear: WearEntry) -> bool:
    return bool(wear["laminate_chance"] > 0.5)


def _pays_now(repair: dict[str, Any]) -> bool:
    return bool(repair["pays_chance"] >= 0.5 and repair["in_years"]["value"] < THIS_SEASON_YEARS)
