"""This module reads a server's history, and backfills gaps from it."""

import math
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress

from asyncua import Client, ua

from adapters.opcua.instants import Instants
from adapters.opcua.session import attributes, number, stamp_us
from adapters.opcua.stream import ChangeStream, Gap
from adapters.opcua.variables import Series
from adapters.signals import WEATHER_AGE_S, Rejection, SignalValues
from twin.base.units import DAY_US, SECOND_US, iso_time, to_datetime

WINDOW_SAMPLES, WIDEST_WINDOWS = 300, 64  # where there is nothing, a window grows to so many
LONGEST_FILL_US = 30 * DAY_US
MOST_PAGES = 1000
HOLE_INTERVALS, LEAST_HOLE_S = 2.5, 60.0  # the second is for a history, which leaves out what changed little
_HISTORY_READ = 1 << ua.AccessLevel.HistoryRead.value


async def keeps_history(client: Client, ids: Sequence[ua.NodeId]) -> list[bool]:
    """Tells for each node whether it has history. Reading is no test: none and a quiet one both give nothing."""
    levels = await attributes(client, ids, ua.AttributeIds.AccessLevel)
    flags = await attributes(client, ids, ua.AttributeIds.Historizing)
    return [
        number(flag) > 0 or (number(level) > 0 and bool(int(number(level)) & _HISTORY_READ))
        for level, flag in zip(levels, flags, strict=True)
    ]


async def read_history(client: Client, node: ua.NodeId, from_us: int, until_us: int, most: int = 0) -> Series:
    """Reads a node's values up to, but not at, `until_us`. With `most`, it reads only the first so many.

    Raises LookupError if the server refuses.
    """
    details = ua.ReadRawModifiedDetails(
        IsReadModified=False, StartTime=to_datetime(from_us), EndTime=to_datetime(until_us), NumValuesPerNode=most
    )
    details.ReturnBounds = False
    item = ua.HistoryReadValueId(NodeId=node)
    request = ua.HistoryReadParameters(details, ua.TimestampsToReturn.Source, False, [item])
    found: dict[int, float] = {}
    for _ in range(MOST_PAGES):
        try:
            (result,) = await client.uaclient.history_read(request)
            result.StatusCode.check()
        except ua.UaStatusCodeError as error:
            if (name := ua.StatusCode(error.code).name).startswith(("BadSession", "BadSecure", "BadConnection")):
                raise
            if name == "BadNoData":
                return []
            raise LookupError(f"it answers {name}") from None
        values, count = getattr(result.HistoryData, "DataValues", None) or [], len(found)
        found |= {at_us: number(each) for each in values if (at_us := stamp_us(each)) is not None}
        is_stuck = result.ContinuationPoint == item.ContinuationPoint and len(found) == count
        item.ContinuationPoint = result.ContinuationPoint
        if result.ContinuationPoint and most:  # a server has only a few of these
            request.ReleaseContinuationPoints = True
            with suppress(ua.UaStatusCodeError):
                await client.uaclient.history_read(request)
        if not result.ContinuationPoint or most:
            return sorted((at_us, value) for at_us, value in found.items() if from_us <= at_us < until_us)
        if is_stuck:
            break
    raise LookupError("its pages never end")


async def backfill(
    client: Client, stream: ChangeStream, ids: dict[str, ua.NodeId], gap: Gap, interval_s: float
) -> AsyncIterator[list[SignalValues | Rejection]]:
    """Yields a gap's rows a window at a time, and a rejection for each stretch that stays empty.

    `gap` shrinks with each window, so that the caller can store how far it has come.
    """
    kept = dict(zip(ids, await keeps_history(client, list(ids.values())), strict=True))
    why = "the server's history has nothing for it"
    least_us = max(HOLE_INTERVALS * interval_s, LEAST_HOLE_S) * SECOND_US
    if not any(kept.values()) or not all(kept.get(s) or s in gap.unchanged for s in stream.essentials):
        why = "the server keeps no history of it"
        least_us = HOLE_INTERVALS * interval_s * SECOND_US
        ids = {}
    # A signal that changed, we cannot say when, is unknown until its history has a value.
    opening = {s: math.nan for s in stream.feed.nodes if not (gap.holds_values and kept.get(s))} | gap.unchanged
    instants = Instants(set(ids), stream.feed.interval_s)
    width_us = least_width_us = round(WINDOW_SAMPLES * interval_s * SECOND_US)
    from_us = max(gap.after_us + 1, gap.before_us - LONGEST_FILL_US)
    while ids and from_us < gap.before_us:
        until_us, count = min(from_us + width_us, gap.before_us), len(instants)
        try:
            found = {s: await read_history(client, node, from_us, until_us) for s, node in ids.items() if kept[s]}
        except LookupError as error:
            why = f"the server's history cannot be read: {error}"
            break
        for signal, series in found.items():
            for at_us, value in series:
                instants.add(signal, at_us, stream.feed.nodes[signal].unit.convert(value))
        width_us = least_width_us if len(instants) > count else min(2 * width_us, WIDEST_WINDOWS * least_width_us)
        items: list[SignalValues | Rejection] = []
        after_us, from_us = gap.after_us, until_us
        for reading in instants.take(keep_last=until_us < gap.before_us):
            if stream.essentials and reading.values.keys() <= WEATHER_AGE_S.keys():
                opening = {signal: value for signal, value in opening.items() if signal not in reading.values}
                items.append(reading)
                continue
            items += _hole(after_us, reading.time_us, least_us, why)
            items.append(reading._replace(values=opening | reading.values))
            after_us, opening = reading.time_us, {}
        gap.holds_values = gap.holds_values or after_us > gap.after_us
        gap.after_us = after_us
        yield items
    yield [*_hole(gap.after_us, gap.before_us, least_us, why)] if stream.essentials else []


def _hole(after_us: int, before_us: int, least_us: float, why: str) -> list[Rejection]:
    if before_us - after_us <= least_us:
        return []
    span = f"from {iso_time(after_us)} to {iso_time(before_us)}"
    return [Rejection("gap", f"no sample came over OPC UA {span}, and {why}")]
