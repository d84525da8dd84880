"""This module keeps a session's monitored items: it finds their nodes, and tells which signal a notification is of."""

from collections.abc import Iterable
from dataclasses import dataclass

import structlog
from asyncua import Client, ua

from adapters.opcua.session import in_batches, namespace_of, node_id
from adapters.opcua.stream import ChangeStream

QUEUE_VALUES = 10_000  # of each node, on the server, which may grant fewer; 0 would mean 1
log = structlog.get_logger()


@dataclass(eq=False)
class MonitoredItem:
    """A `MonitoredItem` is one signal of one turbine in the subscription."""

    stream: ChangeStream
    signal: str
    node: ua.NodeId | None = None  # once the server has taken it
    queue_values: int = QUEUE_VALUES
    problem: str | None = None

    @property
    def text(self) -> str:
        """The node id, as the settings write it."""
        return self.stream.feed.nodes[self.signal].text

    @property
    def key(self) -> str:
        """The key under which its namespace's URI is stored."""
        return f"{self.stream.feed.turbine}\n{self.text}"


class MonitoredItems:
    """`MonitoredItems` holds a session's items. An item's index in `all` is its client handle.

    `namespaces` keeps the URI that each index in the settings first stood for, as a restart can reorder them.
    """

    def __init__(self, streams: Iterable[ChangeStream], namespaces: dict[str, str]) -> None:
        self._own = {stream: [MonitoredItem(stream, signal) for signal in stream.feed.nodes] for stream in streams}
        self.all = [item for own in self._own.values() for item in own]
        self._namespaces = namespaces

    def of(self, stream: ChangeStream) -> dict[str, ua.NodeId]:
        """Gives a stream's nodes that the server has taken, by signal."""
        return {item.signal: item.node for item in self._own[stream] if item.node is not None}

    def too_short_for(self, publish_s: float) -> list[str]:
        """Gives the nodes whose queue on the server cannot hold the values of one publishing interval."""
        return [item.text for item in self.all if item.queue_values * item.stream.feed.interval_s < publish_s]

    async def monitor(self, client: Client, subscription: int) -> None:
        """Asks the server to monitor the items that it has not taken yet."""
        present = await client.get_namespace_array()
        moved, wanted = set(), []
        for handle, item in enumerate(self.all):
            if item.node is not None:
                continue
            try:
                uri = self._namespaces.get(item.key) or namespace_of(item.text, present)
                wanted.append((handle, item, node := node_id(item.text, uri, present)))
            except LookupError as error:
                item.problem = str(error)
                continue
            self._namespaces[item.key] = uri
            if item.text.startswith("ns=") and not item.text.startswith(f"ns={node.NamespaceIndex};"):
                moved.add(f"{item.text.partition(';')[0]} in the settings is {uri}, now at {node.NamespaceIndex}")
        if moved:
            log.warning("The server's namespaces have moved, and were followed.", moved=sorted(moved))
        for batch in in_batches(wanted):
            requests = [_request(handle, item, node) for handle, item, node in batch]
            parameters = ua.CreateMonitoredItemsParameters(subscription, ua.TimestampsToReturn.Both, requests)
            results = await client.uaclient.create_monitored_items(parameters)
            for (_, item, node), result in zip(batch, results, strict=True):
                if result.StatusCode.is_good():
                    item.node, item.queue_values, item.problem = node, result.RevisedQueueSize, None
                else:
                    item.problem = f"the server answers {result.StatusCode.name}"


def _request(handle: int, item: MonitoredItem, node: ua.NodeId) -> ua.MonitoredItemCreateRequest:
    # Twice in an interval, or jitter would skip values.
    sampling_ms = 1000 * min(item.stream.feed.interval_s, 1) / 2
    parameters = ua.MonitoringParameters(handle, sampling_ms, QueueSize=QUEUE_VALUES, DiscardOldest=True)
    read = ua.ReadValueId(node, ua.AttributeIds.Value)
    return ua.MonitoredItemCreateRequest(read, ua.MonitoringMode.Reporting, parameters)
