"""This module tells the user which columns were taken from a file and why, and which were not found or left out."""

from typing import Any

from adapters.scada.columns import BY_VALUES, spoken
from adapters.scada.history import History, Partition
from adapters.scada.names import SPEEDS, is_shaft_power
from adapters.signals import UNITS, own_unit

MOST_LISTED = 40
COSTS = {
    "wind_speed": "nothing can be learned of the blades",
    "rotor_speed": "the controller's speed is assumed, which widens the interval",
    "pitch": "curtailment can pass for a loss, and the wind above rated is unknown",
    "air_temperature": "the seasons' density and ice are not allowed for, unless --weather gives it",
    "air_pressure": "that of the site's height is assumed, unless --weather gives it",
    "wind_direction": "wakes are not allowed for, and neighbours tell a blade from an anemometer less well",
    "rain": "the coating's damage is unknown, unless --rain or --weather gives it",
}


def described(partition: Partition) -> dict[str, Any]:
    """Gives the account of one file's columns, as the summary shows it."""
    columns = {
        signal: {
            "name": column.name,
            "unit": (column.unit or own_unit(signal)).label if signal in UNITS else None,
            "why": column.why,
        }
        for signal, column in partition.columns.items()
    }
    not_found = {signal: COSTS[signal] for signal in _not_found(partition)}
    left_out = dict(list(partition.recognition.left_out.items())[:MOST_LISTED])
    return {"file": partition.file, "columns": columns, "not_found": not_found, "left_out": left_out}


def _not_found(partition: Partition) -> list[str]:
    return [s for s in COSTS if s not in partition.columns and not (s in SPEEDS and partition.speed_signal)]


def doubts(history: History) -> list[str]:
    """Gives the choices that someone who knows the export should confirm."""
    notes = [note for partition in history.partitions[:1] + history.partitions[-1:] for note in _doubts(partition)]
    for signal in ("power", "wind_speed", "pitch"):
        files = {
            each.columns[signal].name: each.file for each in reversed(history.partitions) if signal in each.columns
        }
        if len(files) > 1:
            (name, file), (other_name, other_file) = list(files.items())[:2]
            notes.append(
                f'The {spoken(signal)} is "{name}" in {file}, and "{other_name}" in {other_file}. If those are not '
                "the same sensor, the changeover can look like a change of the blades."
            )
    return list(dict.fromkeys(notes))


def _doubts(partition: Partition) -> list[str]:
    found, notes = partition.recognition, []
    guessed = [f'"{c.name}" as the {spoken(s)}' for s, c in partition.columns.items() if c.why.startswith(BY_VALUES)]
    if guessed:
        notes.append(f"by their values alone, it took {', '.join(guessed)}. [columns] overrules that.")
    for signal, names in found.questions.items():
        asked = f"which is the {spoken(signal)}, {_either(names)}? They fit equally, so none was taken."
        notes.append(f"{asked} Set {_naming(signal, names[0])}")
    for signal in _not_found(partition):
        if names := found.unsure.get(signal, []):
            asked = f"no column clearly behaves as the {spoken(signal)}. Is it {_either(names)}?"
            notes.append(f"{asked} Then set {_naming(signal, names[0])}")
    if is_shaft_power(name := partition.columns["power"].name):
        notes.append(f'"{name}" is the shaft\'s power, so [turbine] efficiency was taken off it.')
    return [f"{partition.file}: {note}" for note in notes]


def _naming(signal: str, name: str) -> str:
    return f'[columns.{signal}] name = "{name}", or give init --column "{signal}={name}".'


def _either(names: list[str]) -> str:
    quoted = [f'"{name}"' for name in names[:6]] + (["another"] if len(names) > 6 else [])
    return quoted[0] if len(quoted) == 1 else f"{', '.join(quoted[:-1])} or {quoted[-1]}"
