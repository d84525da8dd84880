"""This module puts the twins of a farm together. Their blades are compared in `residuals`, from daily records."""

from collections import defaultdict
from collections.abc import Iterable
from statistics import median
from typing import Any

from twin.base.intervals import Interval, interval_json
from twin.erosion.observations import Inspections
from twin.erosion.wear_rate import Peers, peers_of
from twin.physics.turbine import Datasheet
from twin.twin import TurbineTwin


def coating_peers(twins: Iterable[tuple[str, TurbineTwin]]) -> dict[str, Peers]:
    """Gives, by name, what each turbine can learn from those of its type, which may have its coating."""
    types = defaultdict[Datasheet, dict[str, Inspections | None]](dict)
    for name, twin in twins:
        has_evidence = twin.erosion.has_own_evidence
        inspections = twin.erosion.evidence(twin.esm_planner.usual_exposure()).inspections if has_evidence else None
        types[twin.turbine.datasheet][name] = inspections
    peers: dict[str, Peers] = {}
    for alike in types.values():
        if (found := peers_of(tuple(each for each in alike.values() if each and each.found))) is not None:
            peers |= dict.fromkeys(alike, found)
    return peers


def farm_summary(summaries: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """Gives the loss that the turbines share, from their summaries.

    Each turbine's posterior has that loss. They all rest on the same weather, so their median is no surer than one.
    """
    shared = [list(each["shared_cp_loss_pct"].values()) for each in summaries if each["shared_cp_loss_pct"]]
    return {"cp_loss_pct": interval_json(Interval(*map(median, zip(*shared, strict=True))) if shared else None)}
