"""This module works out the settings for a SCADA export. What the data settles beyond doubt is written into them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from adapters.scada import (
    AMONG_LOOK_ALIKES,
    BY_VALUES,
    History,
    Partition,
    Unsettled,
    check_partition,
    check_sign,
    check_size,
    described,
    doubts,
)
from adapters.tables import Table
from bladetwin.jobs.gathering import gathered
from bladetwin.jobs.init_datasheet import GIVEN, Ask, Given, asked, figures, other_type, values_of
from bladetwin.settings import settings_from_data
from bladetwin.settings.template import Figures
from bladetwin.settings.turbine import datasheet_of
from replay.proposal import Proposal, by_type, contradictions, propose

NO_SPEED = "No rotor speed is logged, so the twin will run on the speed that the controller would hold at each power."
READING = ("columns", "files", "time", "status")  # the sections on how files are read
MOST_TRIES = 8


@dataclass(frozen=True)
class Found:
    """A `Found` holds what an export shows of its turbines, and the settings by which to read it."""

    turbines: list[str]
    interval_s: float
    inputs: list[dict[str, Any]]
    datasheets: dict[str | None, Figures]  # the default, and those of turbines that differ
    reading: dict[str, Any]
    warnings: dict[str, list[str]]
    notes: list[str]


def with_key(reading: dict[str, Any], signal: str, key: str, value: Any) -> dict[str, Any]:
    """Gives the sections on reading files, with one key of [columns.SIGNAL] set."""
    columns = reading.get("columns", {})
    return reading | {"columns": columns | {signal: columns.get(signal, {}) | {key: value}}}


def examine(
    files: Sequence[Path | Table],
    reading: dict[str, Any],
    given: Given,
    ask: Ask,
    choose: Callable[[Unsettled], str | None],
) -> Found:
    """Reads the files, and tries again with more settings for as long as a refusal can be settled.

    `choose` answers what only the user can settle, or gives None to let the refusal stand.
    """
    notes, ask = [], cache(ask)
    for tries in range(MOST_TRIES + 1):
        try:
            found = _examine(files, reading, given, ask)
            break
        except Unsettled as doubt:
            is_set = doubt.key in reading.get("columns", {}).get(doubt.signal, {})
            if is_set or tries == MOST_TRIES or not all(isinstance(each, Table) or each.is_file() for each in files):
                raise
            if (value := doubt.values[0] if doubt.is_evident else choose(doubt)) is None:
                raise
            reading = with_key(reading, doubt.signal, doubt.key, value)
            if doubt.is_evident:
                cause = str(doubt).partition("\n")[0].partition(" Set [")[0]
                notes.append(f"{cause} So [columns.{doubt.signal}] {doubt.key} = {value} was written.")
    return replace(found, notes=notes + found.notes)


def _examine(files: Sequence[Path | Table], reading: dict[str, Any], given: Given, ask: Ask) -> Found:
    logs: list[Any] = []
    with gathered(files, settings_from_data(reading, None).read_options(), logs=logs) as histories:
        partitions = [partition for history in histories.values() for partition in history.partitions]
        for partition in partitions:
            check_sign(partition)
        usual, *others = by_type(list(histories.values()))
        proposal = propose(usual)
        diameter = asked(ask, "Rotor diameter in m", given.rotor_diameter_m, round(proposal.rough_diameter_m))
        diameter_m, origin = diameter
        longest = max(
            (partition for history in usual for partition in history.partitions),
            key=lambda partition: partition.power_rows,
        )
        check_size(longest, diameter_m if origin == GIVEN else None)
        datasheets: dict[str | None, Figures] = {None: figures(proposal, diameter, given, ask)}
        warnings = _checked(usual, datasheets[None])
        notes = [note for history in histories.values() for note in history.notes + doubts(history)]
        for members in others:
            own = propose(members)
            sheet = other_type(own, proposal, datasheets[None])
            datasheets |= {history.turbine: sheet for history in members}
            warnings |= _checked(members, sheet)
            notes.append(_difference(members, own, proposal))
        if proposal.speeds_rpm is None:
            notes.append(NO_SPEED)
        if proposal.spikes:
            notes.append(f"{proposal.spikes:,} spikes of the power were left out of this.")
        notes += [f"{log.name} is a status log, which replay will use." for log in logs]
        for signal, name in _found_by_values(partitions).items():
            reading = with_key(reading, signal, "name", name)
        inputs = list(map(described, partitions))
    warnings = {name: each for name, each in warnings.items() if each}
    return Found(list(histories), proposal.interval_s, inputs, datasheets, reading, warnings, [*dict.fromkeys(notes)])


def _checked(histories: list[History], sheet: Figures) -> dict[str, list[str]]:
    """Checks the histories against a datasheet, and gives each turbine's warnings."""
    values = values_of(sheet)
    for partition in (partition for history in histories for partition in history.partitions):
        check_partition(partition, datasheet_of(values), values.get("gear_ratio", 1.0))
    return contradictions(histories, datasheet_of(values))


def _difference(members: list[History], own: Proposal, usual: Proposal) -> str:
    names = [history.turbine for history in members]
    return (
        f"The turbines differ: {', '.join(names)} at {own.rated_power_kw:,g} kW or at another speed, and the rest at "
        f"{usual.rated_power_kw:,g} kW. Check [turbines.{names[0]}], which was written for that."
    )


def _found_by_values(partitions: list[Partition]) -> dict[str, str]:
    """Gives the columns that their values identified. They are written down, as a calm month may not show them."""
    return {
        signal: column.name
        for signal, column in partitions[0].columns.items()
        if column.why.startswith((BY_VALUES, AMONG_LOOK_ALIKES))
        and all(
            signal in partition.columns and partition.columns[signal].name == column.name for partition in partitions
        )
    }
