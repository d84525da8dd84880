"""OPC UA servers: as a live source, and to browse. The twin only reads.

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
    url: str
    problem: str  # why it is not connected
    is_alone: bool  # then a refusal at the start ends the daemon

    def bad_nodes(self) -> dict[str, list[str]]:
        """By turbine, while it is connected."""


def source(endpoint: Endpoint, feeds: list[TurbineNodes], context: SourceContext) -> ServerSource:
    import_extra("asyncua", "opcua", "OPC UA")
    from adapters.opcua.subscriber import OpcUaSource

    return OpcUaSource(endpoint, feeds, context)


async def explore(endpoint: Endpoint, root: str | None, is_likely: Callable[[str], bool]) -> Exploration:
    """`is_likely` says of a variable's name whether its history is worth reading first."""
    import_extra("asyncua", "opcua", "OPC UA")
    from adapters.opcua.browsing import browse

    return await browse(endpoint, root, is_likely)
