"""This module defines `bladetwin status`, which shows the stored twins and the daemon's own records."""

from typing import Any

from bladetwin.cli.options import Config, Json, Model, Out, settings_from

SHOWN_MESSAGES = 5


def status(config: Config = None, model: Model = None, out: Out = None, as_json: Json = False) -> None:
    """Show the stored state, also while the daemon runs.

    \b
    Examples:
      bladetwin status -c twin.toml
      bladetwin status -c twin.toml --out report
    """
    from bladetwin.cli import terminal
    from bladetwin.jobs.status import read_store
    from bladetwin.jobs.write_report import summary_document, write_outputs

    settings = settings_from(config, model)
    runs, daemon = read_store(settings, with_history=True)
    document = summary_document(runs, settings) if out is None else write_outputs(out, runs, settings)
    if as_json:
        terminal.show_json(document | {"daemon": daemon})
        return
    terminal.show_summary(document)
    if not runs:
        terminal.say("No turbine has sent a sample yet.")
    terminal.say("Daemon", "bold")
    terminal.show_facts(_daemon_facts(daemon).items())
    if out is not None:
        terminal.say(f"Report: {out / 'report.html'}")


def _daemon_facts(daemon: dict[str, Any]) -> dict[str, str]:
    from replay.report.facts import counted, short_time

    journal, outbox, unheard = daemon["journal"], daemon["outbox"], daemon["unheard"]
    latest = {alert["kind"]: alert["message"] for alert in daemon["alerts"]}
    quarantined = [
        f"{short_time(entry['time'])} {entry['reason']} on {entry['topic']!r}: {entry['detail']}\n"
        f"  {entry['payload'][:100]!r}"
        for entry in daemon["quarantine"][-SHOWN_MESSAGES:]
    ]
    horizon = max(filter(None, journal["raw_after"].values()), default=None)
    reach = f"; late samples count from {short_time(horizon)} on" if horizon else ""
    silent = [f"{name}, {alert['kind']}: {alert['message']}" for name, alerts in unheard.items() for alert in alerts]
    facts = {"Journal": f"{journal['raw_bytes'] / 1e6:,.1f} of {journal['limit_bytes'] / 1e6:,g} MB{reach}"}
    if unheard:
        facts["No good sample yet"] = "\n".join(silent[:SHOWN_MESSAGES]) or ", ".join([*unheard][:20])
    if daemon["acknowledged_alerts"]:
        facts["Acknowledged"] = ", ".join(daemon["acknowledged_alerts"])
    waiting = f"{outbox['points']:,} points wait ({outbox['bytes'] / 1e6:.1f} MB)"
    return facts | {
        "Outbox": f"{waiting}; {outbox['shed_points']:,} were shed",
        "Open alerts": "\n".join(f"{kind}: {latest.get(kind, '')}" for kind in daemon["open_alerts"]) or "none",
        "Rejected": counted(daemon["rejected"]) or "nothing",
        "Quarantine, latest": "\n".join(quarantined) or "empty",
    }
