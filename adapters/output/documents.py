"""This module makes folders, and writes JSON and reports."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from adapters.scratch import scratch_folder
from twin.base.errors import InputError


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as a folder: {error.strerror}") from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a temporary path, whose file replaces `path` atomically. After a failure, the old file is still there."""
    with scratch_folder(path.parent, path.name) as folder:
        yield (temporary := folder / "draft")
        temporary.replace(path)


def to_json(document: Any, indent: int | None = None) -> str:
    """Gives strict JSON: a NaN or an infinity is an error, as many readers refuse them."""
    return json.dumps(document, indent=indent, allow_nan=False)


def write_report(folder: Path, summary: Any, html: str) -> None:
    """Writes summary.json and report.html into a folder."""
    make_folder(folder)
    (folder / "summary.json").write_text(to_json(summary, indent=2) + "\n", encoding="utf-8")
    (folder / "report.html").write_text(html, encoding="utf-8")


def write_json_lines(path: Path, documents: Iterable[Any]) -> None:
    path.write_text("".join(to_json(document) + "\n" for document in documents), encoding="utf-8")
