"""This module reads a file or a frame of nowcasts."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from adapters.signals import Rejection, json_items, parse_nowcast, tidy_name
from adapters.tables import NamedRows, read_text
from twin.base.errors import InputError
from twin.stream.nowcast import Nowcast


def read_nowcasts(source: Path | NamedRows, encoding: str | None = None) -> list[tuple[str | None, Nowcast]]:
    """Reads JSON Lines or a JSON array of nowcast messages, each with a `turbine` unless it is for all."""
    if isinstance(source, Path):
        documents, form = _documents(read_text(source, encoding)), "Each line must hold one nowcast as JSON."
    else:
        documents, form = _rows(source), "Each row must hold one nowcast."
    found = []
    for place, text in documents:
        try:
            for item in json_items(text.encode()):
                found += [(_turbine(item), nowcast) for nowcast in parse_nowcast(item)]
        except Rejection as error:
            raise InputError(f"{source}, {place}: {error}. {form}") from None
    if not found:
        raise InputError(f"{source}: holds no nowcast")
    return found


def _documents(text: str) -> list[tuple[str, str]]:
    if text.lstrip().startswith("["):
        with suppress(ValueError, RecursionError):  # or else each line is an array
            return [(f"entry {number}", json.dumps(item)) for number, item in enumerate(json.loads(text), start=1)]
    return [(f"line {number}", line) for number, line in enumerate(text.split("\n"), start=1) if line.strip()]


def _rows(frame: NamedRows) -> list[tuple[str, str]]:
    """Gives each row as a message. An index of times, which is called time, says when it was issued."""
    items = [{"issued": row["time"]} | row if "time" in row else row for row in frame.rows]
    return [(f"row {number}", json.dumps(item)) for number, item in enumerate(items, start=1)]


def _turbine(item: dict[str, Any]) -> str | None:
    return None if item.get("turbine") is None else tidy_name(str(item["turbine"]))
