"""What was taken from a file and why, what was not found, and what was left out."""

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


def described(part: Partition) -> dict[str, Any]:
    columns = {
        signal: {
            "name": column.name,
            "unit": (column.unit or own_unit(signal)).label if signal in UNITS else None,
            "why": column.why,
        }
        for signal, column in part.columns.items()
    }
    left_out = dict(list(part.recognition.left_out.items())[:MOST_LISTED])
    return {
        "file": part.file,
        "columns": columns,
        "not_found": {s: COSTS[s] for s in absent(part)},
        "left_out": left_out,
    }


def absent(part: Partition) -> list[str]:
    return [s for s in COSTS if s not in part.columns and not (s in SPEEDS and part.speed_signal)]


def doubts(history: History) -> list[str]:
    """What someone who knows the export should confirm."""
    notes = [note for part in history.parts[:1] + history.parts[-1:] for note in _doubts(part)]
    for signal in ("power", "wind_speed", "pitch"):
        files = {part.columns[signal].name: part.file for part in reversed(history.parts) if signal in part.columns}
        if len(files) > 1:
            (name, file), (other_name, other_file) = list(files.items())[:2]
            notes.append(
                f'The {spoken(signal)} is "{name}" in {file}, and "{other_name}" in {other_file}. If those are not '
                "the same sensor, the changeover can look like a change of the blades."
            )
    return list(dict.fromkeys(notes))


def _doubts(part: Partition) -> list[str]:
    found, notes = part.recognition, []
    if guessed := [f'"{c.name}" as the {spoken(s)}' for s, c in part.columns.items() if c.why.startswith(BY_VALUES)]:
        notes.append(f"{part.file}: by their values alone, it took {', '.join(guessed)}. [columns] overrules that.")
    for signal, names in found.questions.items():
        notes.append(
            f"{part.file}: which is the {spoken(signal)}, {_either(names)}? They fit equally, so none was taken. "
            f'Set [columns.{signal}] name = "{names[0]}", or give init --column "{signal}={names[0]}".'
        )
    for signal in (signal for signal in absent(part) if signal in found.unsure):
        names = found.unsure[signal]
        notes.append(
            f"{part.file}: no column clearly behaves as the {spoken(signal)}. Is it {_either(names)}? Then set "
            f'[columns.{signal}] name = "{names[0]}", or give init --column "{signal}={names[0]}".'
        )
    if is_shaft_power(name := part.columns["power"].name):
        notes.append(f'{part.file}: "{name}" is the shaft\'s power, so [turbine] efficiency was taken off it.')
    return notes


def _either(names: list[str]) -> str:
    quoted = [f'"{name}"' for name in names[:6]] + ["another"] * (len(names) > 6)
    return quoted[0] if len(quoted) == 1 else f"{', '.join(quoted[:-1])} or {quoted[-1]}"
