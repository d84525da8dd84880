"""This module turns a turbine's summary into labelled lines, for the terminal and the report alike."""

from replay.report.actions import net_setpoint_gain
from replay.report.answers import UNKNOWN
from replay.report.coating import coating_facts
from replay.report.wear import wear_facts
from replay.report.words import Summary, with_interval


def facts(summary: Summary) -> list[tuple[str, str]]:
    """Gives each label with its text, and leaves out those with nothing to say."""
    samples, wind_m_s = summary["samples"], summary["mean_wind_estimate_m_s"]
    lines = [
        ("Period", _period(summary)),
        ("Samples", f"{samples['read']:,} read, {samples['used']:,} used"),
        ("Skipped", counted(samples["skipped"])),
        ("Values ignored", counted(samples["ignored_values"])),
        ("Energy", f"{summary['energy_mwh']:,.{1 if abs(summary['energy_mwh']) >= 10 else 3}f} MWh"),
        ("Mean wind estimate", "unknown" if wind_m_s is None else f"{wind_m_s:.2f} m/s while producing"),
        *wear_facts(summary["wear"]),
        *_change(summary),
        ("λ set-point", f"{summary['tsr_setpoint']:.2f} (clean: {summary['tsr_clean']:.2f})"),
        ("  its gain", net_setpoint_gain(summary) if summary["setpoint_gain"] else ""),
        *_campaign(summary["learning"]["campaign"]),
        *_trial(summary["trial"]),
        *coating_facts(summary),
        ("Nowcast, in samples", counted((summary["erosion"] or {}).get("nowcast") or {})),
    ]
    return [(label, text) for label, text in lines if text]


def loss_cells(summary: Summary) -> list[str]:
    """Gives a fleet table's cells for the Cp loss since the baseline, that against the farm, and the plain ratio's."""
    if summary["verdict"] in UNKNOWN:
        return ["unknown"] * 3
    plain = "unknown" if summary["plain_loss_pct"] is None else f"{summary['plain_loss_pct']:z.1f}"
    against = with_interval(summary["cp_loss_vs_farm_pct"] or {"value": None})
    return [with_interval(summary["cp_loss_pct"]), against, plain]


def counted(counts: dict[str, int]) -> str:
    """Lists counts by their reason, the largest first."""
    ordered = sorted(counts.items(), key=lambda entry: -entry[1])
    return ", ".join(f"{count:,} {reason.replace('_', ' ')}" for reason, count in ordered)


def short_time(iso: str) -> str:
    return iso[:16].replace("T", " ")


def _period(summary: Summary) -> str:
    if summary["first_time"] is None:
        return "no good sample yet"
    every = f", every {summary['interval_s']:g} s" if summary["interval_s"] else ""
    return f"{short_time(summary['first_time'])} to {short_time(summary['last_time'])} UTC{every}"


def _campaign(campaign: Summary | None) -> list[tuple[str, str]]:
    if campaign is None:
        return []
    budget = "" if campaign["budget_mwh"] is None else f" of {campaign['budget_mwh']:,.1f}"
    return [
        ("Probing", f"{campaign['note']} It has cost about {campaign['spent_mwh']:,.1f}{budget} MWh."),
        ("  the best set-point", with_interval(campaign["best_tsr"], 2) if campaign["best_tsr"] else ""),
    ]


def _trial(trial: Summary | None) -> list[tuple[str, str]]:
    if trial is None or trial["gain_pct"]["value"] is None:
        return [("Trial", trial["note"] if trial else "")]
    days = trial["days_needed"]
    needed = f" About {days:,} more days would tell the expected gain from none." if days else ""
    return [
        ("Trial", f"λ = {trial['tsr_setpoint']:.2f}, for {trial['days']:,} days. {trial['note']}{needed}"),
        ("  measured gain", with_interval(trial["gain_pct"], 1, " % of Cp")),
        ("  expected gain", f"{trial['expected_gain_pct']:z.1f} % of Cp"),
    ]


def _change(summary: Summary) -> list[tuple[str, str]]:
    if summary["alpha"]["value"] is None:
        return [("Degradation α", "unknown")]
    repair, plain_pct = summary["repair_gain_pct"], summary["plain_loss_pct"]
    plain = "" if plain_pct is None else f"{plain_pct:z.1f} %, with seasons and the anemometer left in"
    against, neighbours = summary["cp_loss_vs_farm_pct"], ", ".join(summary["neighbours"])
    caveat = {"blind": "These figures are from before that.", "too_early": "These figures rest on little data."}
    return [
        ("Learning", f"{summary['learning']['note']} {caveat.get(summary['verdict'], 'Ranges are 95 % intervals.')}"),
        ("Degradation α", with_interval(summary["alpha"], 2)),
        ("Cp loss since the baseline", with_interval(summary["cp_loss_pct"], 1, " %")),
        ("  against the farm", f"{with_interval(against, 1, ' %')}, by {neighbours}" if against else ""),
        ("  by the plain ratio", plain),
        ("AEP loss since the baseline", with_interval(summary["aep_loss_pct"], 1, " %")),
        ("Lift factor", f"{with_interval(summary['lift_factor'], 2)}, k1 = {summary['k1']:z.2f}"),
        ("Drag factor", f"{with_interval(summary['drag_factor'], 2)}, k2 = {summary['k2']:z.2f}"),
        ("Anemometer gain", with_interval(summary["anemometer_gain"], 3)),
        ("Gain from the last repair", "" if repair["value"] is None else with_interval(repair, 1, " % of Cp")),
    ]
