"""This module describes a column that was taken for a signal, and finds one by its name alone."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from adapters.scada.names import OTHER, SIGNALS, bracketed, is_mean, meant, recognise, split_unit, squash
from adapters.signals import UNITS, Unit, find_unit, require_unit
from adapters.tables import Table
from twin.base.errors import InputError

BY_SETTING, BY_NAME, BY_WORD, BY_VALUES = "the settings name it", "its name", "a word in its name", "its values: "
AMONG_LOOK_ALIKES = "its values, among columns of like names"
AS_BEFORE = "as in an earlier export with the same header"
ESSENTIAL = ("power", "wind_speed", "rotor_speed")  # a doubt about these is never passed over


@dataclass(frozen=True)
class Choice:
    """A `Choice` holds what the settings say of one signal."""

    name: str | None = None
    unit: str | None = None
    ignore: bool = False
    sign: int | None = None


class Column(NamedTuple):
    """A `Column` is a table's column that was taken for a signal, with its unit and the reason."""

    number: int
    name: str
    unit: Unit | None = None  # None where nothing names one
    why: str = BY_NAME
    sign: int = 1
    is_total: bool = False  # a meter's reading, which only rises


class Unsettled(InputError):
    """An `Unsettled` is a refusal that one key of `[columns.SIGNAL]` settles, given one of its `values`."""

    signal = key = ""
    values: Sequence[str | int] = ()
    is_evident = False  # the first value is right, and nothing in the file says otherwise

    def settled_by(self, signal: str, key: str, values: Sequence[str | int], is_evident: bool = False) -> "Unsettled":
        self.signal, self.key, self.values, self.is_evident = signal, key, values, is_evident
        return self


def clock_column(columns: Mapping[str, Column]) -> Column:
    """Gives the time's column, or the date's where there is no other."""
    return columns.get("time") or columns["date"]


def spoken(signal: str) -> str:
    """Gives a signal's name as a message spells it."""
    return signal.replace("_", " ")


def label(table: Table, number: int) -> str:
    """Gives what `name` in the settings must be to choose the column."""
    name = table.columns[number]
    return name if name and table.columns.index(name) == number else f"column {number + 1}"


def listing(table: Table) -> str:
    """Gives a sentence that lists the table's first columns, for a refusal."""
    names = [f'"{label(table, number)[:40]}"' for number in range(min(len(table.columns), 26))]
    return f"Its columns are {', '.join(names[:25])}{', …' if len(names) > 25 else '.'}"


def question(table: Table, signal: str, numbers: Sequence[int]) -> Unsettled:
    """Gives the refusal that asks which of these columns is the signal."""
    names = [label(table, number) for number in numbers]
    quoted = [f'"{name}"' for name in names[:6]]
    return Unsettled(
        f"{table.name}: {', '.join(quoted[:-1])} and {quoted[-1]} could {'both' if len(names) == 2 else 'all'} be the "
        f'{spoken(signal)}. Choose one: [columns.{signal}] name = "{names[0]}"'
    ).settled_by(signal, "name", names)


def header_score(choices: Mapping[str, Choice], cells: Sequence[str]) -> int:
    """Scores how much a row looks like a SCADA header.

    Known names count double. Hints count only among several cells, since any title has such words.
    """
    named = {"tag", "value"} | {squash(choice.name) for choice in choices.values() if choice.name}
    cells = [cell for cell in cells[:2000] if cell]
    known = {recognise(cell)[0] or squash(cell) for cell in cells if recognise(cell)[0] or squash(cell) in named}
    hinted = {meant(cell) for cell in cells if len(cells) > 1} - {None, OTHER}
    return len(known) + len(known | hinted)


def find_columns(table: Table, choices: Mapping[str, Choice], signals: Sequence[str] = SIGNALS) -> dict[str, Column]:
    """Gives the columns, by signal, that the settings name or that have a known name."""
    found = {}
    for signal in signals:
        choice = choices.get(signal, Choice())
        if choice.ignore:
            continue
        if choice.name is not None and (number := named(table, choice.name)) is not None:
            found[signal] = column_of(table, signal, number, choice, BY_SETTING)
        elif choice.name:
            raise absent(table, signal, choice.name)
        elif numbers := best_known(table, signal):
            if len(numbers) > 1 and signal in ESSENTIAL:
                raise question(table, signal, numbers)
            found[signal] = column_of(table, signal, numbers[0], choice, BY_NAME)
    return found


def named(table: Table, name: str) -> int | None:
    """Gives the number of the column that a name in the settings means, or None."""
    if name in table.columns:
        return table.columns.index(name)
    if squash(name) and squash(name) in (squashed := [squash(column) for column in table.columns]):
        return squashed.index(squash(name))
    place = re.fullmatch(r"column (\d{1,5})", name)
    return int(place[1]) - 1 if place and 0 < int(place[1]) <= len(table.columns) else None


def absent(table: Table, signal: str, name: str) -> InputError:
    """Gives the refusal for a column that the settings name and the table lacks."""
    return InputError(f'{table.name}: has no column "{name}", which [columns.{signal}] names. {listing(table)}')


def known(table: Table, signal: str) -> dict[int, int]:
    """Gives the columns that have one of the signal's known names, with their ranks."""
    ranks = {number: recognise(name)[1] for number, name in enumerate(table.columns) if recognise(name)[0] == signal}
    if signal == "air_pressure" and "patv" not in map(squash, table.columns):
        # Outside SDWPF's exports, SP is more often a set-point.
        return {number: rank for number, rank in ranks.items() if squash(table.columns[number]) != "sp"}
    return ranks


def best_known(table: Table, signal: str) -> list[int]:
    """Gives the columns that have the most preferred of the signal's known names."""
    ranks = known(table, signal)
    return means_first(table, [number for number, rank in ranks.items() if rank == min(ranks.values())])


def means_first(table: Table, numbers: list[int]) -> list[int]:
    """Keeps the columns that are called means, if any is, and of equal names only the first."""
    numbers = [number for number in numbers if is_mean(table.columns[number])] or numbers
    return sorted({squash(table.columns[number]): number for number in reversed(numbers)}.values())


def column_of(table: Table, signal: str, number: int, choice: Choice, why: str) -> Column:
    """Gives the column as that signal, with its unit. It refuses a unit that is not known."""
    name = table.columns[number] if why == BY_NAME else label(table, number)
    return Column(number, name, _unit(table, signal, number, choice), why, choice.sign or 1)


def _unit(table: Table, signal: str, number: int, choice: Choice) -> Unit | None:
    if signal not in UNITS:
        return None
    if choice.unit:
        return require_unit(signal, choice.unit)
    name = table.columns[number]
    if stated := foreign_unit(table, signal, number):
        raise Unsettled(
            f'{table.name}: column "{name}" is in "{stated}", which is not a known unit. Set [columns.{signal}] unit.'
        ).settled_by(signal, "unit", list(dict.fromkeys(unit.label for unit in UNITS[signal].values())))
    return split_unit(signal, name)[1] or find_unit(signal, table.units[number])


def foreign_unit(table: Table, signal: str, number: int) -> str:
    """Gives the unit that the column states if that is no unit of the signal, and otherwise ""."""
    name, stated = table.columns[number], table.units[number]
    if signal not in UNITS or split_unit(signal, name)[1] or find_unit(signal, stated):
        return ""
    if not recognise(name)[0]:
        stated = bracketed(name) or stated
    # Letters of a lost code page say nothing, and the values are checked in any case.
    return stated if squash(stated) and stated.isascii() and not is_mean(stated) else ""
