"""This module uses OPC UA servers as sources, and raises alerts when one fails, or one of its nodes."""

import time
from functools import partial
from typing import Any

import numpy as np

from adapters.opcua import ResumePoint, ServerSource, SourceContext, TurbineNodes, source
from adapters.signals import PACE, SAMPLE_KEYS
from adapters.waiting import Throttle
from bladetwin.daemon.clock import now_us
from bladetwin.daemon.core import Core
from twin.base.units import SECOND_US


def opcua_sources(core: Core, throttle: Throttle) -> list[ServerSource]:
    settings, sources = core.settings, []
    with core.store.transaction(write=False):
        stored: dict[str, Any] = core.store.document("opcua") or {}

    def interval_s(turbine: str) -> float:
        return 0.0 if (member := core.fleet.find(turbine)) is None else member.twin.memory.ledger.interval_s

    def store(key: str, document: dict[str, Any]) -> None:
        stored[key] = document
        with core.transaction(now_us()):
            core.store.save_document("opcua", stored)

    for endpoint, all_nodes in settings.opcua.feeds(settings.state_dir).items():
        for nodes in all_nodes:
            settings.build_turbine(nodes.turbine)
        key, ahead_us = f"{endpoint.url} {endpoint.username or ''}", round(settings.mqtt.max_ahead_s * SECOND_US)
        is_real_time, resume_point = settings.advice.clock == "wall", partial(_resume_point, core)
        context = SourceContext(
            resume_point, interval_s, now_us, ahead_us, is_real_time, stored.get(key, {}), partial(store, key), throttle
        )
        sources.append(source(endpoint, all_nodes, context))
    return sources


def _resume_point(core: Core, nodes: TurbineNodes) -> ResumePoint:
    if (member := core.fleet.find(nodes.turbine)) is None or (last_us := member.journal.stream.last_us) < 0:
        return ResumePoint()
    with core.store.transaction(write=False):
        _, last = member.journal.stream.at(np.array([last_us]))
    # Another source may have gone on meanwhile. Whole samples are from a replay, or from before OPC UA was set up.
    own = (
        {PACE, SAMPLE_KEYS["rotor_speed"], SAMPLE_KEYS["wind_speed"], "pitch_deg"}
        if PACE in nodes.nodes
        else nodes.nodes
    )
    held_us = [
        at_us for key, (at_us, _) in member.processor.cursor.joiner.held().items() if key in own and key in nodes.nodes
    ]
    return ResumePoint(max(held_us), holds_values=True) if held_us and last["given"].any() else ResumePoint(last_us)


class ServerWatch:
    """This watch raises and clears the alerts on OPC UA servers and their nodes."""

    def __init__(self, core: Core, sources: list[ServerSource]) -> None:
        self._core, self._sources = core, sources
        self._up_s = dict.fromkeys(sources, time.monotonic())
        self._sound_s: dict[str, float] = {}

    def watch(self, now: int, steady_s: float) -> None:
        patience_s, alerts = self._core.settings.alerts.source_down_after_s, self._core.reporter.alerts
        self._up_s |= {each: steady_s for each in self._sources if each.connected}
        if down := [each.problem for each, up_s in self._up_s.items() if steady_s - up_s > patience_s]:
            alerts.raise_(now, "opcua_down", f"{' '.join(down[:3])} Its turbines get no advice.", "critical")
        elif all(each.connected for each in self._sources):
            alerts.clear(now, "opcua_down", "Every OPC UA server is connected again.")
        problems, unknown = {name: list[str]() for name in self._core.fleet.members}, set()
        for each in self._sources:
            for name, found in each.bad_nodes().items():
                problems.setdefault(name, []).extend(f"{each.url} {text}" for text in found)
                unknown |= set() if each.connected else {name}
        for name, found in problems.items():
            if name in unknown or (member := self._core.fleet.find(name)) is None:
                self._sound_s.pop(name, None)
            elif not found:
                self._sound_s[name] = steady_s
                member.alerts.feed.clear(now, "bad_node", "Its nodes can be read again.")
            elif steady_s - self._sound_s.setdefault(name, steady_s) > patience_s:
                member.alerts.feed.raise_(now, "bad_node", f"A node gives no data: {'; '.join(found)}.")
