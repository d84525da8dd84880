"""This module is the part of `bladetwin init` that logs in to an OPC UA server and shows what it holds."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import Any

from adapters.opcua import Endpoint, Untrusted, node_problem
from bladetwin.cli import terminal
from bladetwin.jobs.init import READING
from bladetwin.jobs.init_opcua import Browsed, ChosenNode
from bladetwin.settings import read_toml, settings_from_data
from bladetwin.settings.opcua import OpcUaSettings
from bladetwin.settings.template import server_settings_text
from twin.base.errors import InputError
from twin.base.units import iso_time

SHOWN_TURBINES = 12
TRUSTED_FILE = "opcua-server.der"


def browse(
    url: str,
    config: Path,
    login: dict[str, Any],
    environment: OpcUaSettings,
    trust: str | None,
    root: str | None,
    look: Callable[[Endpoint], Browsed],
) -> tuple[Browsed, str]:
    """Gives what `look` finds on the server, and the text of the settings for it.

    `login` has the flags by their keys in [opcua]. An existing file's login is kept, unless a flag says otherwise.
    """
    if root is not None and (problem := node_problem(root)):
        raise InputError(f"--browse {problem}")
    old = read_toml(config) if config.exists() else {}
    session = {key: value for key, value in old.get("opcua", {}).items() if key != "sources"} | {"url": url}
    for key, value in login.items():
        if value is not None:
            session[key] = os.path.relpath(value, config.parent) if isinstance(value, Path) else value
    kept = {key: old[key] for key in ("state_dir",) if key in old}

    def endpoint() -> Endpoint:
        secret = {} if login["password_file"] or environment.password is None else {"password": environment.password}
        settings = settings_from_data(kept | {"opcua": session | secret}, None, config)
        if problem := settings.opcua.problem():
            raise InputError(
                f"{url} {problem}. For init, those are --server-cert or --trust, and --allow-plain-password."
            )
        return settings.opcua.endpoint(settings.state_dir)

    if trust is not None:
        try:
            address = settings_from_data({"opcua": {"url": url}}, None, config).opcua
            look(replace(address.endpoint(Path()), security="encrypt"))
        except Untrusted as refusal:
            if sha256(refusal.certificate).hexdigest() != trust.replace(":", "").lower():
                raise InputError(f"{refusal} That is not the fingerprint after --trust.") from None
            config.with_name(TRUSTED_FILE).write_bytes(refusal.certificate)
        session["server_cert_file"] = TRUSTED_FILE
    try:
        found = look(endpoint())
    except Untrusted as refusal:
        raise InputError(f"{refusal}\nIf that fingerprint is the server's own, give it to init with --trust.") from None
    reading = {name: old[name] for name in READING if name in old}
    return found, server_settings_text(kept, reading, session, found.datasheets, found.sources())


def described(found: Browsed) -> dict[str, Any]:
    """Gives the chosen nodes, and what is missing or left out, as `init --json` has them."""
    nodes = {
        turbine: {
            signal: {
                "name": taken.name,
                "node": taken.variable.node,
                "unit": taken.unit and taken.unit.label,
                "value": None if math.isnan(taken.variable.value) else taken.variable.value,
                "time": iso_time(taken.variable.time_us),
                "why": taken.why,
            }
            for signal, taken in signals.items()
        }
        for turbine, signals in found.turbines.items()
    }
    return {"nodes": nodes, "not_found": found.not_found, "left_out": found.left_out}


def show(found: Browsed, url: str) -> None:
    """Shows which node was taken for each signal, and its value now."""
    terminal.show_warnings(found.warnings)
    terminal.say(f"{url}: {', '.join(found.turbines)}\n", "bold")
    name, first = next(iter(found.turbines.items()))
    columns = {s: {"name": t.name, "unit": t.unit and t.unit.label, "why": t.why} for s, t in first.items()}
    terminal.show_inputs([{"file": name, "columns": columns, "not_found": found.not_found, "left_out": found.left_out}])
    signals = list(dict.fromkeys(signal for each in found.turbines.values() for signal in each))
    rows = [
        [turbine, *(_value_now(nodes[signal]) if signal in nodes else "" for signal in signals)]
        for turbine, nodes in list(found.turbines.items())[:SHOWN_TURBINES]
    ]
    of_which = f", of the first {SHOWN_TURBINES}" if len(found.turbines) > SHOWN_TURBINES else ""
    terminal.say(f"\nValues now{of_which}", "bold")
    terminal.show_table(["turbine", *(signal.replace("_", " ") for signal in signals)], rows)


def _value_now(node: ChosenNode) -> str:
    value = node.variable.value
    return "no data" if math.isnan(value) else f"{value:,.6g} {node.unit.label if node.unit else ''}"
