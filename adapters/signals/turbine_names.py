"""This module tidies, matches and checks turbines' names, which are always handled as text."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

MAX_NAME_LENGTH = 100


def tidy_name(name: str) -> str | None:
    """Gives one spelling for the several that files have of a name, or None if nothing is left of it."""
    name = re.sub(r"\x1b\[[\d;]*m", "", name).rstrip("\0")  # a terminal's colours, and a fixed width's padding
    return " ".join(unicodedata.normalize("NFC", name).split()) or None


def matching(name: str, known: Collection[str]) -> str | None:
    """Gives the known turbine that a side file means, or None unless there is exactly one.

    Case, punctuation and leading zeros do not count, and a bare number will do.
    """
    if name in known:
        return name
    plain = _plain(name)
    found = [each for each in known if _plain(each) == plain]
    if not found and plain.isdecimal():
        found = [each for each in known if re.findall(r"\d+", _plain(each)) == [plain]]
    return found[0] if len(found) == 1 else None


@lru_cache(maxsize=4096)
def _plain(name: str) -> str:
    return " ".join(part.lstrip("0") or "0" for part in re.findall(r"[^\W\d_]+|\d+", name.casefold()))


def name_problem(name: str) -> str | None:
    """Says why the outputs cannot carry this name, or gives None if they can."""
    if not name.strip():
        return "is empty"
    if len(name) > MAX_NAME_LENGTH:
        return f"is longer than {MAX_NAME_LENGTH} characters"
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        return "holds a control character"
    if "\\" in name:  # InfluxDB's versions disagree on how it is escaped
        return "holds a backslash"
    return None
