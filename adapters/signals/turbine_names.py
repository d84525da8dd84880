"""Turbine names. A name is always handled as text; these are the few that no output can carry."""

import unicodedata

MAX_NAME_LENGTH = 100


def tidy_name(name: str) -> str | None:
    """As files spell one name in several ways. None if nothing is left."""
    return " ".join(unicodedata.normalize("NFC", name).split()) or None


def name_problem(name: str) -> str | None:
    if not name.strip():
        return "is empty"
    if len(name) > MAX_NAME_LENGTH:
        return f"is longer than {MAX_NAME_LENGTH} characters"
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        return "holds a control character"
    if "\\" in name:  # InfluxDB's versions disagree on how it is escaped
        return "holds a backslash"
    return None
