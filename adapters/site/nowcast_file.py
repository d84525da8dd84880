"""This module reads a file of nowcasts."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from adapters.signals import Rejection, json_items, parse_nowcast, tidy_name
from adapters.tables import read_text
from twin.base.errors import InputError
from twin.stream.nowcast import Nowcast


def read_nowcasts(path: Path, encoding: str | None = None) -> list[tuple[str | None, Nowcast]]:
    """Reads JSON Lines or a JSON array of nowcast messages, each with a `turbine` unless it is for all."""
    found = []
    for place, text in _documents(read_text(path, encoding)):
        try:
            for item in json_items(text.encode()):
                found += [(_turbine(item), nowcast) for nowcast in parse_nowcast(item)]
        except Rejection as error:
            raise InputError(f"{path}, {place}: {error}. Each line must hold one nowcast as JSON.") from None
    if not found:
        raise InputError(f"{path}: holds no nowcast")
    return found


def _documents(text: str) -> list[tuple[str, str]]:
    if text.lstrip().startswith("["):
        with suppress(ValueError, RecursionError):  # or else each line is an array
            return [(f"entry {number}", json.dumps(item)) for number, item in enumerate(json.loads(text), start=1)]
    return [(f"line {number}", line) for number, line in enumerate(text.split("\n"), start=1) if line.strip()]


def _turbine(item: dict[str, Any]) -> str | None:
    return None if item.get("turbine") is None else tidy_name(str(item["turbine"]))
