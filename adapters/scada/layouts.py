"""Which columns of a table belong to which turbine."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from adapters.scada.columns import SPEEDS, Choice, Column, find_columns, is_other_quantity, listing, recognise
from adapters.scada.options import ReadOptions
from adapters.tables import Table
from twin.errors import InputError

_SEPARATOR = re.compile(r"[\s_.:/|\\-]+")


def turbine_columns(table: Table, options: ReadOptions) -> dict[str, dict[str, Column]]:
    """By turbine. Unless the columns carry turbines' names, there is one entry, for rows that name none."""
    if groups := _by_affix(table, options):
        return {name: _required(part, options) for name, part in groups.items()}
    return {options.turbine or titled_turbine(table.preamble) or options.default_turbine: _required(table, options)}


def titled_turbine(preamble: str) -> str | None:
    """As Greenbyte names it above the header."""
    found = re.search(r"^\W*Turbine:[ \t,;]*([^,;\n]*[^\s,;\"])", preamble, re.MULTILINE)
    return found[1] if found else None


def _by_affix(table: Table, options: ReadOptions) -> dict[str, Table]:
    """For each name that stands before or after signals' names, the table as if it held only that turbine."""
    named = {choice.name: signal for signal, choice in options.columns.items() if choice.name}

    def signal_of(name: str) -> str | None:
        return named.get(name) or recognise(name)[0]

    if "power" in map(signal_of, table.columns):
        return {}
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    for number, column in enumerate(table.columns):
        split = next(((affix, rest) for affix, rest in _splits(column) if signal_of(rest)), None)
        if split is not None and signal_of(column) is None:
            groups[split[0]][number] = split[1]
    signals = {name: set(map(signal_of, group.values())) for name, group in groups.items()}
    powered = [name for name in groups if "power" in signals[name]]
    if with_speed := {_pattern(name) for name in powered if not signals[name].isdisjoint(SPEEDS)}:
        # One without a speed must be named like the others, or it may be the farm's total.
        turbines = [name for name in powered if _pattern(name) in with_speed]
    elif find_columns(table, options.columns, SPEEDS):
        return {}  # a single speed means a single turbine
    else:
        turbines = [name for name in powered if not is_other_quantity(name) or re.search(r"\d$", name)]
        turbines = [name for name in turbines if re.search(r"\d", name)] or [
            name for name in turbines if "wind_speed" in signals[name]
        ]
    if len(turbines) == 1 and not re.search(r"\d", turbines[0]):
        return {}  # a word such as "Measured", not a turbine
    return {name: _narrowed(table, groups[name], signals[name]) for name in turbines}


def _pattern(name: str) -> str:
    return re.sub(r"\d+", "0", name)


def _splits(column: str) -> Iterator[tuple[str, str]]:
    """Prefixes, shortest first, and then suffixes."""
    separators = [found for found in _SEPARATOR.finditer(column[:200]) if found.start()]
    yield from ((column[: found.start()], column[found.end() :]) for found in separators)
    yield from (
        (column[found.end() :], column[: found.start()]) for found in reversed(separators) if column[found.end() :]
    )


def _narrowed(table: Table, own: dict[int, str], own_signals: set[str | None]) -> Table:
    """Columns without a turbine's name, such as the time or a mast's temperature, are shared."""
    shared = {
        n: name for n, name in enumerate(table.columns) if recognise(name)[0] not in {None, "turbine", *own_signals}
    }
    return replace(table, columns=[(shared | own).get(number, "") for number in range(len(table.columns))])


def _required(table: Table, options: ReadOptions) -> dict[str, Column]:
    columns = find_columns(table, options.columns)
    named_generator = options.columns.get("generator_speed", Choice()).name
    if "rotor_speed" in columns and "generator_speed" in columns:
        del columns["rotor_speed" if named_generator else "generator_speed"]
    for signal, instead in (("time", "date"), ("power", "power")):
        if signal not in columns and instead not in columns:
            raise InputError(
                f"{table.name}: no column looks like the {signal.replace('_', ' ')}. {listing(table)} "
                f'Name it in the settings: [columns.{signal}] name = "…"'
            )
    return columns
