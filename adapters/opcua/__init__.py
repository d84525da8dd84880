"""This package reads OPC UA servers, as a live source or to browse them. It never writes to one.

`asyncua` is an extra, so only what does not need it is imported here. `source` and `explore` load the rest.
"""

from collections.abc import Callable
from typing import Protocol

from adapters.extras import import_extra
from adapters.opcua.endpoints import Endpoint, Node, TurbineNodes, Untrusted, node_problem
from adapters.opcua.stream import ResumePoint, SourceContext
from adapters.opcua.variables import Exploration, Variable
from adapters.signals import Source

__all__ = [
    "Endpoint",
    "Exploration",
    "Node",
    "ResumePoint",
    "ServerSource",
    "SourceContext",
    "TurbineNodes",
    "Untrusted",
    "Variable",
    "explore",
    "node_problem",
    "source",
]


class ServerSource(Source, Protocol):
    """A `ServerSource` is what the daemon sees of the source for one OPC UA server."""

    url: str
    problem: str  # why it is not connected
    is_alone: bool  # then a refusal at the start ends the daemon

    def bad_nodes(self) -> dict[str, list[str]]:
        """Describes the nodes that give no usable value, by turbine. It is valid while the source is connected."""


def source(endpoint: Endpoint, feeds: list[TurbineNodes], context: SourceContext) -> ServerSource:
    """Gives the live source for a server. A missing extra is refused at once."""
    import_extra("asyncua", "opcua", "OPC UA")
    from adapters.opcua.subscriber import OpcUaSource

    return OpcUaSource(endpoint, feeds, context)


async def explore(endpoint: Endpoint, root: str | None, is_likely: Callable[[str], bool]) -> Exploration:
    """Browses a server from `root`. `is_likely` tells from a variable's name whether to read its history first."""
    import_extra("asyncua", "opcua", "OPC UA")
    from adapters.opcua.browsing import browse

    return await browse(endpoint, root, is_likely)
