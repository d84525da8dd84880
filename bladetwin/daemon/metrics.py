"""This module gives the daemon's status as Prometheus metrics."""

from collections.abc import Iterator
from typing import Any

from prometheus_client import PROCESS_COLLECTOR, CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from twin.farm import farm_summary

_TURBINE_GAUGES = {
    "sample_age_seconds": "Age of the latest sample",
    "alpha": "Degradation on Heine's path",
    "cp_loss_percent": "Loss of Cp since the baseline",
    "cp_loss_low_percent": "Low end of its 95 % interval",
    "cp_loss_high_percent": "High end of its 95 % interval",
    "cp_loss_vs_farm_percent": "Loss of Cp against the turbine's references",
    "tsr_setpoint": "Advised tip-speed ratio",
    "damage": "Palmgren-Miner sum of the coating",
}


class _Snapshot(Collector):
    def __init__(self, status: dict[str, Any], summaries: dict[str, dict[str, Any]]) -> None:
        self._status, self._summaries = status, summaries

    def collect(self) -> Iterator[Metric]:
        yield from self._daemon()
        yield from self._turbines()
        yield from PROCESS_COLLECTOR.collect()

    def _daemon(self) -> Iterator[Metric]:
        status, outbox = self._status, self._status["outbox"]
        if status["broker"] is not None:
            yield GaugeMetricFamily("bladetwin_broker_up", "1 while subscribed", status["broker"]["up"])
        if status["opcua"]:
            servers = GaugeMetricFamily("bladetwin_opcua_up", "1 while subscribed", labels=["url"])
            for url in dict.fromkeys(each["url"] for each in status["opcua"]):
                servers.add_metric([url], all(each["up"] for each in status["opcua"] if each["url"] == url))
            yield servers
        if status["influx"] is not None:
            yield GaugeMetricFamily("bladetwin_influx_up", "0 if the last write failed", status["influx"]["up"])
            yield CounterMetricFamily("bladetwin_influx_points", "Points written", status["influx"]["points"])
        messages = sum(each["messages"] for each in (status["broker"], *status["opcua"]) if each)
        yield CounterMetricFamily("bladetwin_messages", "Messages stored", messages)
        yield GaugeMetricFamily("bladetwin_outbox_points", "Points that wait", outbox["points"])
        yield GaugeMetricFamily("bladetwin_outbox_bytes", "Their size", outbox["bytes"])
        shed = outbox["shed_points"]
        yield CounterMetricFamily("bladetwin_shed_points", "Points given up at the outbox's limit", shed)
        yield GaugeMetricFamily("bladetwin_journal_bytes", "Raw samples and nowcasts", status["journal"]["raw_bytes"])
        rejected = CounterMetricFamily("bladetwin_rejected", "Rejected input", labels=["reason"])
        for reason, count in status["rejected"].items():
            rejected.add_metric([reason], count)
        yield rejected
        alerts = GaugeMetricFamily("bladetwin_alert_open", "1 for each open alert", labels=["turbine", "kind"])
        for alert in status["open_alerts"]:
            alerts.add_metric([alert["turbine"], alert["kind"]], 1)
        yield alerts

    def _turbines(self) -> Iterator[Metric]:
        samples = CounterMetricFamily("bladetwin_samples", "Samples read", labels=["turbine", "outcome"])
        gauges = [
            GaugeMetricFamily(f"bladetwin_{name}", text, labels=["turbine"]) for name, text in _TURBINE_GAUGES.items()
        ]
        for name, summary in self._summaries.items():
            for outcome, count in {"used": summary["samples"]["used"], **summary["samples"]["skipped"]}.items():
                samples.add_metric([name, outcome], count)
            age_s = self._status["turbines"][name]["sample_age_s"]
            values = (
                age_s,
                summary["alpha"]["value"],
                *summary["cp_loss_pct"].values(),
                (summary["cp_loss_vs_farm_pct"] or {}).get("value"),
                summary["tsr_setpoint"],
                summary["damage"],
            )
            for gauge, value in zip(gauges, values, strict=True):
                if value is not None:
                    gauge.add_metric([name], value)
        yield from (samples, *gauges)
        if (shared_pct := farm_summary(self._summaries.values())["cp_loss_pct"]["value"]) is not None:
            yield GaugeMetricFamily("bladetwin_farm_cp_loss_percent", "Loss of Cp that the turbines share", shared_pct)


def exposition(status: dict[str, Any], summaries: dict[str, dict[str, Any]]) -> bytes:
    registry = CollectorRegistry(auto_describe=False)
    registry.register(_Snapshot(status, summaries))
    return generate_latest(registry)
