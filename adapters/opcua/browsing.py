"""This module browses a server, within bounds, for its numeric variables, their values and samples of their history."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from asyncua import Client, ua

from adapters.opcua.endpoints import Endpoint
from adapters.opcua.history import keeps_history, read_history
from adapters.opcua.session import (
    attributes,
    content,
    in_batches,
    namespace_of,
    node_id,
    node_text,
    number,
    session,
    stamp_us,
)
from adapters.opcua.variables import Exploration, Variable
from twin.base.errors import InputError
from twin.base.units import DAY_US

MOST_NODES, DEEPEST, LONGEST_S = 15_000, 12, 60.0
HISTORY_NODES, HISTORY_US, STRETCHES, STRETCH_VALUES, LONGEST_HISTORY_S = 60, 30 * DAY_US, 40, 120, 60.0
_Path = tuple[str, ...]


async def browse(endpoint: Endpoint, root: str | None, is_likely: Callable[[str], bool]) -> Exploration:
    """Finds the numeric variables below `root`, and reads stretches of history for some of them."""
    async with session(endpoint) as client:
        namespaces = await client.get_namespace_array()
        walk = _TreeWalk(client)
        await walk.run(*await _start(client, root, namespaces))
        ids = list(walk.variables)
        values = await attributes(client, ids, ua.AttributeIds.Value)
        described = await attributes(client, list(walk.units.values()), ua.AttributeIds.Value)
        units = dict(zip(walk.units, map(_unit, described), strict=True))
        found = {}
        for node, value in zip(ids, values, strict=True):
            if isinstance(content(value), int | float | None):  # one that is bad just now shows no type
                path, text = walk.variables[node], node_text(node, namespaces)
                at_us = stamp_us(value) or time.time_ns() // 1000
                found[node] = Variable(path, text, units.get(node, ""), number(value), at_us)
        for variable, is_kept in zip(found.values(), await keeps_history(client, list(found)), strict=True):
            variable.has_history = is_kept
        await _read_stretches(client, _worth_reading({n: v for n, v in found.items() if v.has_history}, is_likely))
        variables = sorted(found.values(), key=lambda each: each.path)
        return Exploration(variables, len(walk.seen), walk.limit, STRETCH_VALUES)


async def _start(client: Client, root: str | None, namespaces: list[str]) -> tuple[ua.NodeId, _Path]:
    if root is None:
        return ua.NodeId(ua.Int32(ua.ObjectIds.ObjectsFolder)), ()
    try:
        node = node_id(root, namespace_of(root, namespaces), namespaces)
    except LookupError as error:
        raise InputError(f"--browse {root}: {error}") from None
    (value,) = await attributes(client, [node], ua.AttributeIds.BrowseName)
    if (name := content(value)) is None:
        raise InputError(f"--browse {root}: the server has no such node")
    return node, (name.Name,)


class _TreeWalk:
    """A `_TreeWalk` searches a server's nodes breadth first, within limits on depth, count and time."""

    def __init__(self, client: Client) -> None:
        self._client, self._until_s = client, time.monotonic() + LONGEST_S
        self.seen: set[ua.NodeId] = set()
        self.variables: dict[ua.NodeId, _Path] = {}
        self.units: dict[ua.NodeId, ua.NodeId] = {}
        self.limit: str | None = None

    async def run(self, root: ua.NodeId, path: _Path) -> None:
        level = {root: path}
        for _ in range(DEEPEST):
            below: dict[ua.NodeId, _Path] = {}
            for batch in in_batches(list(level)):
                if self._is_at_limit():
                    return
                for parent, children in zip(batch, await self._children(batch), strict=True):
                    for child in children:
                        below |= self._visit(parent, level[parent], child)
            if not (level := below):
                return
        self.limit = f"{DEEPEST} levels"

    def _is_at_limit(self) -> bool:
        if len(self.seen) >= MOST_NODES or time.monotonic() > self._until_s:
            self.limit = f"{MOST_NODES:,} nodes" if len(self.seen) >= MOST_NODES else f"{LONGEST_S:g} s"
        return self.limit is not None

    def _visit(self, parent: ua.NodeId, path: _Path, child: ua.ReferenceDescription) -> dict[ua.NodeId, _Path]:
        """Records a child, and gives it with its path if its own children are to be browsed."""
        node, name = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex), child.BrowseName.Name or ""
        if child.BrowseName.NamespaceIndex == 0 and name == "EngineeringUnits":
            self.units[parent] = node
            return {}
        # Namespace 0 is the standard's own, and a property of a variable only describes it.
        is_property = parent in self.variables and child.ReferenceTypeId.Identifier == ua.ObjectIds.HasProperty
        is_remote = getattr(child.NodeId, "ServerIndex", 0)
        if node.NamespaceIndex == 0 or is_property or is_remote or node in self.seen or self._is_at_limit():
            return {}
        self.seen.add(node)
        if child.NodeClass == ua.NodeClass.Variable:
            self.variables[node] = (*path, name)
        return {node: (*path, name)}

    async def _children(self, parents: Sequence[ua.NodeId]) -> list[list[ua.ReferenceDescription]]:
        hierarchy = ua.NodeId(ua.Int32(ua.ObjectIds.HierarchicalReferences))
        classes = ua.NodeClass.Object | ua.NodeClass.Variable
        asked = [
            ua.BrowseDescription(node, ua.BrowseDirection.Forward, hierarchy, True, classes, ua.BrowseResultMask.All)
            for node in parents
        ]
        found = []
        for result in await self._client.uaclient.browse(ua.BrowseParameters(NodesToBrowse=asked)):
            found.append(list(result.References or ()))
            while result.ContinuationPoint and len(found[-1]) <= MOST_NODES and not self._is_at_limit():
                next_page = ua.BrowseNextParameters(False, [result.ContinuationPoint])
                (result,) = await self._client.uaclient.browse_next(next_page)
                found[-1] += result.References or ()
        return found


def _worth_reading(kept: dict[ua.NodeId, Variable], is_likely: Callable[[str], bool]) -> dict[ua.NodeId, Variable]:
    """Chooses the variables whose history is read: the first likely ones, and those beside them.

    Turbines are named alike, so the first few show the rest.
    """
    nodes = sorted(kept, key=lambda node: kept[node].path)
    likely = [node for node in nodes if is_likely(kept[node].path[-1])][: HISTORY_NODES // 2]
    folders = {kept[node].path[:-1] for node in likely}
    nodes.sort(key=lambda node: (node not in likely, kept[node].path[:-1] not in folders))
    return {node: kept[node] for node in nodes[:HISTORY_NODES]}


async def _read_stretches(client: Client, variables: dict[ua.NodeId, Variable]) -> None:
    """Reads stretches of each variable's history, the latest first, so that what time allows is of one season."""
    until_s, width_us = time.monotonic() + LONGEST_HISTORY_S, HISTORY_US // STRETCHES
    end_us = max((variable.time_us for variable in variables.values()), default=0) + 1
    for from_us in range(end_us - width_us, max(end_us - HISTORY_US - 1, 0), -width_us):
        if time.monotonic() > until_s:
            return
        for node, variable in variables.items():
            with suppress(LookupError):
                series = await read_history(client, node, from_us, from_us + width_us, STRETCH_VALUES)
                variable.stretches[from_us] = series


def _unit(value: ua.DataValue) -> str:
    held = content(value)
    return held if isinstance(held, str) else getattr(getattr(held, "DisplayName", None), "Text", None) or ""
