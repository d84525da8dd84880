"""This module says in words what is damaged of a turbine's stored input."""

import shlex

from adapters.store import DamagedInput
from twin.base.units import iso_time


def listed(damaged: list[DamagedInput]) -> str:
    """Gives words such as "the samples from 2024-01-05T00:00:00Z to 2024-01-12T02:30:00Z"."""
    words = list(dict.fromkeys(map(_described, damaged)))
    return "; ".join(words if len(words) <= 3 else [*words[:3], f"and {len(words) - 3} more"])


def statement(turbine: str, damaged: list[DamagedInput]) -> str:
    return f"{turbine}'s stored data is damaged, and fails its checksum: {listed(damaged)}."


def explanation(turbine: str, damaged: list[DamagedInput]) -> str:
    """Gives the statement with the ways out."""
    return (
        f"{statement(turbine, damaged)} Restore a backup, or cut that out with "
        f"`bladetwin rebuild {shlex.quote(turbine)} --drop-damaged`, and then send, replay or record it again."
    )


def _described(damage: DamagedInput) -> str:
    _, what, first_us, last_us = damage
    if first_us is None or last_us is None:
        return "some recent samples" if what == "samples" else f"the {what}"
    span = f"at {iso_time(first_us)}" if first_us == last_us else f"from {iso_time(first_us)} to {iso_time(last_us)}"
    return f"the {what} {span}"
