"""This module puts the twins of a farm together. Their blades are compared in `residuals`, from daily records."""

from collections import defaultdict
from collections.abc import Iterable
from statistics import median
from typing import Any

from twin.base.intervals import Interval, interval_json
from twin.erosion.observations import CoatingObservations
from twin.erosion.wear_rate import Peers, peers_of
from twin.physics.turbine import Datasheet
from twin.twin import TurbineTwin


def coating_peers(twins: Iterable[tuple[str, TurbineTwin]]) -> dict[str, Peers]:
    """Gives, by name, what each turbine can learn from those of its type, which are taken to have its coating."""
    types = defaultdict[Datasheet, dict[str, CoatingObservations]](dict)
    for name, twin in twins:
        if twin.memory.account.rain_known:
            types[twin.turbine.datasheet][name] = twin.esm_planner.observations()
    peers: dict[str, Peers] = {}
    for alike in types.values():
        observed = tuple(each for each in alike.values() if each.inspected or each.lost)
        if observed and len(alike) > 1:
            peers |= dict.fromkeys(alike, peers_of(observed))
    return peers


def farm_summary(summaries: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """Gives the loss that the turbines share, from their summaries.

    Each turbine's posterior has that loss. They all rest on the same weather, so their median is no surer than one.
    """
    shared = [list(each["shared_cp_loss_pct"].values()) for each in summaries if each["shared_cp_loss_pct"]]
    return {"cp_loss_pct": interval_json(Interval(*map(median, zip(*shared, strict=True))) if shared else None)}
