"""This module finds which columns of a wide table belong to which turbine."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import TypeAlias

from adapters.scada.names import KEYS, OTHER, SPEEDS, bracketed, is_statistic, meant, recognise, squash, words
from adapters.signals import UNITS, find_unit
from adapters.tables import Table

Groups: TypeAlias = dict[str, dict[int, str]]  # for each turbine, its columns' names without its own
Meaning: TypeAlias = Callable[[str], str | None]
OWN_SIGNALS = {"power", "pitch", "curtailed", *SPEEDS}  # which no two turbines share
_SEPARATOR = re.compile(r"[\s_.:/|\\-]+")
_TOKEN = re.compile(r"[^\W\d_]*\d+|[^\W\d_]+")
_COUNTER = re.compile(r"\s*\(\d+\)$")  # some exports number their columns
_NO_TURBINE = re.compile(r"(?i)(?:l|ph(?:ase?)?|gen|blade|sensor)\W?\d|\d+m|total|sum|farm|park|measured|actual")
MOST_TOKENS, MOST_TRIES = 3, 4


def titled_turbine(preamble: str) -> str | None:
    """Gives the turbine that is named above the header, as Greenbyte does it."""
    found = re.search(r"^\W*Turbine:[ \t,;]*([^,;\n]*[^\s,;\"])", preamble, re.MULTILINE)
    return found[1] if found else None


def named_by_file(table: Table) -> Table:
    """Adds the file's or the sheet's name to the columns, if that names the signal and they only the turbines."""
    title = re.split(r":|, sheet ", PurePath(table.name.replace("\\", "/")).name)[-1]
    title = re.sub(r"(?i)(\.(csv|tsv|txt|dat|parquet|xlsx?|jsonl?|gz))+$", "", title)
    others = [name for name in table.columns[1:] if meant(name) not in KEYS]
    if meant(title) in (None, OTHER, *KEYS) or any(map(meant, others)) or len({_pattern(name) for name in others}) != 1:
        return table
    is_value = len(others) == 1 and not re.search(r"\d", others[0])
    renamed = {name: title if is_value else f"{name} {title}" for name in others}
    return replace(table, columns=[renamed.get(name, name) for name in table.columns])


def groupings(table: Table, named: dict[str, str]) -> Iterator[tuple[Groups, bool]]:
    """Yields ways to split the table into turbines, the likeliest first, and whether the names make each certain."""
    if "power" in {named.get(name) for name in table.columns}:
        return
    if groups := _by_affix(table, lambda name: named.get(name) or recognise(name)[0]):
        yield groups, True
    else:
        yield from _by_template(table, lambda name: named.get(name) or meant(name))


def narrowed(table: Table, own: dict[int, str], grouped: set[int], named: dict[str, str]) -> Table:
    """Gives the table as if it held one turbine. Columns of no turbine, such as a mast's temperature, are shared."""
    barred = {None, OTHER, "turbine", *OWN_SIGNALS, *(named.get(name) or meant(name) for name in own.values())}
    shared = {
        number: name
        for number, name in enumerate(table.columns)
        if number not in grouped and (named.get(name) or recognise(name)[0]) not in barred
    }
    return replace(table, columns=[own.get(n) or shared.get(n, "") for n in range(len(table.columns))])


def _by_affix(table: Table, signal_of: Meaning) -> Groups:
    """Groups the columns by a turbine's name that stands before or after the known name of a signal."""
    splits = {n: list(_splits(column)) for n, column in enumerate(table.columns) if signal_of(column) is None}
    signals = _affixes(splits.values(), signal_of)
    turbines = _turbines(signals, set(map(signal_of, table.columns)))
    if len(turbines) == 1 and not re.search(r"\d", turbines[0]):
        return {}  # a word such as "Measured", not a turbine
    if not any("power" in signals[name] for name in turbines) and "power" in map(meant, table.columns):
        return {}
    groups: Groups = {name: {} for name in turbines}
    for number, each in splits.items():
        if own := [(affix, rest) for affix, rest in each if affix in signals]:
            affix, rest = max(own, key=lambda split: len(split[0]))
            groups.get(affix, {})[number] = rest
    short = {name: re.split(r"[\\|]+", name)[-1] if "\\" in name else name for name in groups}  # a historian's path
    if len(set(short.values())) == len(short):
        return {short[name]: own for name, own in groups.items()}
    return {name.strip("\\").replace("\\", "/"): own for name, own in groups.items()}


def _affixes(splits: Iterable[list[tuple[str, str]]], signal_of: Meaning) -> dict[str, set[str | None]]:
    """Gives the prefixes and suffixes that may name turbines, with their signals.

    In "T01 Converter Power", beside "T01 Wind", the converter is part of the signal's name.
    """
    signals: dict[str, set[str | None]] = defaultdict(set)
    for each in splits:
        for affix, rest in [(affix, rest) for affix, rest in each if signal_of(rest)][:1]:
            is_numbered = affix[-1].isdigit() or affix.lower() == "est"  # which is also French for east
            if not (is_statistic(affix) or _has_mean(affix)) and (is_numbered or meant(f"{affix} {rest}") != OTHER):
                signals[affix].add(signal_of(rest))
    for name in [name for name in signals if not name[-1].isdigit()]:
        shorter = [affix for affix, _ in _splits(name) if affix in signals and affix[-1].isdigit()]
        if shorter and len(signals[name]) == 1:
            signals[shorter[0]] |= signals.pop(name)
    return dict(signals)


def _has_mean(name: str) -> bool:
    return not {"avg", "mean", "average", "ave", "ava"}.isdisjoint(words(name))


def _turbines(signals: dict[str, set[str | None]], outside: set[str | None]) -> list[str]:
    """Gives those of the names that are turbines, judged by their signals. `outside` has the signals of no name."""
    powered = [name for name in signals if "power" in signals[name]]
    if not powered and "power" not in outside:  # one signal of a file for each
        numbered = [name for name in signals if re.search(r"\d", name) and not _NO_TURBINE.fullmatch(name)]
        return [name for name in numbered if signals[name] - set(KEYS)]
    if "power" in outside:  # then that must be the farm's total
        whole = [name for name in powered if signals[name] & {"wind_speed", *SPEEDS}]
        if len(whole) < 2 or not outside.isdisjoint(SPEEDS):
            return []
    if with_speed := {_pattern(name) for name in powered if not signals[name].isdisjoint(SPEEDS)}:
        # One without a speed must be named like the others, or it may be the farm's total.
        return [name for name in powered if _pattern(name) in with_speed]
    if not outside.isdisjoint(SPEEDS):
        return []  # a single speed means a single turbine
    shares_wind = "wind_speed" in outside and all(map(str.isdigit, powered))
    if not any("wind_speed" in signals[name] for name in powered) and ("turbine" in outside or shares_wind):
        return []  # one turbine's numbered sensors
    powered = [name for name in powered if not _NO_TURBINE.fullmatch(name)]
    return [name for name in powered if re.search(r"\d", name)] or [n for n in powered if "wind_speed" in signals[n]]


def _by_template(table: Table, signal_of: Meaning) -> Iterator[tuple[Groups, bool]]:
    """Groups the columns by the piece in which otherwise equal names differ, which is taken as the turbine."""
    templates: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
    for number, column in enumerate(table.columns):
        name = _COUNTER.sub("", column[:200])
        tokens = list(_TOKEN.finditer(name))[:16]
        for first, token in enumerate(tokens):
            for last in tokens[first : first + MOST_TOKENS]:
                start, end = token.start(), last.end()
                templates[name[:start], name[end:]].setdefault(name[start:end], number)
    rests = {key: _rest(*key) for key, ids in templates.items() if len(ids) > 1}
    usable = {key: ids for key, rest in rests.items() if rest and len(ids := _ids(templates[key])) > 1}
    meanings = set(map(signal_of, table.columns))
    anchor = "power" if "power" in meanings else None
    sets = {tuple(ids) for key, ids in usable.items() if anchor in (None, signal_of(rests[key]))}
    found = [_assigned(set(ids), usable, rests) for ids in sorted(sets, key=lambda ids: (-len(ids), ids))[:20]]
    found.sort(key=lambda g: (-sum(map(len, g.values())), all(map(str.isdigit, g)), len("".join(g))))
    for groups in found[:MOST_TRIES]:
        grouped = {number for own in groups.values() for number in own}
        outside = {signal_of(name) for number, name in enumerate(table.columns) if number not in grouped}
        signals = {name: set(map(signal_of, own.values())) - {None, OTHER} for name, own in groups.items()}
        if len(turbines := _turbines(signals, outside)) > 1 and (anchor or len(meanings - {None, OTHER, *KEYS}) == 1):
            yield {name: groups[name] for name in turbines}, True
        elif anchor is None and len(grouped) >= 2 * len(groups):
            yield groups, False


def _ids(ids: dict[str, int]) -> dict[str, int]:
    return {name: number for name, number in ids.items() if meant(name) is None and not _has_mean(name)}


def _rest(before: str, after: str) -> str:
    marks = " _.:/|\\-"
    return f"{before.strip(marks)} {after.strip(marks)}".strip() if squash(before + after) else ""


def _assigned(
    ids: set[str], templates: dict[tuple[str, str], dict[str, int]], rests: dict[tuple[str, str], str]
) -> Groups:
    groups: Groups = defaultdict(dict)
    done = set()
    for key in sorted(templates, key=lambda key: -len(ids & templates[key].keys())):
        for name, number in templates[key].items():
            if name in ids and number not in done:
                groups[name][number] = rests[key]
                done.add(number)
    return {name: dict(sorted(own.items())) for name, own in groups.items()}


def _pattern(name: str) -> str:
    return re.sub(r"\d+", "0", name)


def _splits(column: str) -> Iterable[tuple[str, str]]:
    """Yields each way to split a name into an affix and the rest: prefixes, the shortest first, and then suffixes."""
    stated = bracketed(column)
    unit = column[column.rfind(stated) - 1 :] if any(find_unit(signal, stated) for signal in UNITS) else ""
    separators = [found for found in _SEPARATOR.finditer(column[:200]) if found.start()]
    for found in separators:
        if (rest := column[found.end() :]) != unit:
            yield column[: found.start()], rest
    bare = column.removesuffix(unit).rstrip()  # the unit belongs to the signal
    for found in reversed(separators):
        if suffix := bare[found.end() :]:
            yield suffix, f"{column[: found.start()]} {unit}".rstrip()
