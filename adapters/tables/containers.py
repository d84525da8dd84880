"""This module gives a file as streams of bytes that can be opened more than once, whatever it is packed in."""

import gzip
import shutil
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple, cast
from uuid import uuid4

from adapters.tables.text import read_bytes
from twin.base.errors import InputError

MAX_UNPACKED_BYTES = 200 * 10**9
MAX_PACKING_RATIO = 500  # SCADA packs about tenfold; deflate's own ceiling is about a thousandfold
RATIO_FROM_BYTES = 50 * 10**6
MAX_MEMBERS = 10_000
_NOT_DATA = (".pdf", ".md", ".doc", ".docx", ".png", ".jpg", ".html", ".xml", ".kmz", ".toml")


@dataclass(frozen=True)
class ByteSource:
    """A `ByteSource` is a file or a member of an archive, which is unpacked within bounds as it is read."""

    name: str  # for messages
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    packed_bytes: int
    path: Path | None = None  # where it lies unpacked, if it does
    encoding: str | None = None  # of text that has no byte-order mark

    def blocks(self, size: int) -> Iterator[bytes]:
        total = 0
        try:
            with self.open() as file:
                while block := file.read(size):
                    total += len(block)
                    if self.path is None:
                        _check_unpacked(self.name, total, self.packed_bytes)
                    yield block
        except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
            raise InputError(f"{self.name}: cannot be read: {error}") from error

    def head(self, size: int) -> bytes:
        return next(self.blocks(size), b"")


class File(NamedTuple):
    """A `File` is a path that can be read more than once, with the name that messages give it."""

    path: Path
    name: str  # for messages


def seekable(path: Path, folder: Path) -> File:
    """Gives the path as a `File`. Standard input, which is "-", and other pipes are first copied into the folder."""
    if str(path) != "-" and not path.is_fifo():
        return File(path, str(path))
    copy = folder / f"{uuid4().hex}.piped"
    with copy.open("wb") as target, nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as pipe:
        shutil.copyfileobj(pipe, target)
    return File(copy, "standard input" if str(path) == "-" else str(path))


def sources(path: Path, name: str | None = None) -> list[ByteSource]:
    """Gives the file itself, or the files that it holds. The content decides, not the ending."""
    name, magic = name or str(path), read_bytes(path, 4)
    size = path.stat().st_size
    if magic.startswith(b"\x1f\x8b"):
        return [ByteSource(name, lambda: cast(IO[bytes], gzip.open(path)), size)]
    if magic == b"PK\x03\x04" and (members := _members(path, name)) is not None:
        return members
    return [ByteSource(name, lambda: path.open("rb"), size, path)]


def _members(path: Path, name: str) -> list[ByteSource] | None:
    """Gives a zip file's data files, or None for a workbook, which is a zip file too."""
    try:
        with zipfile.ZipFile(path) as archive:
            entries = archive.infolist()
    except zipfile.BadZipFile as error:
        raise InputError(f"{name}: the zip file is damaged or cut off") from error
    if len(entries) > MAX_MEMBERS:
        raise InputError(f"{name}: holds {len(entries):,} files, and the limit is {MAX_MEMBERS:,}")
    _check_unpacked(name, sum(entry.file_size for entry in entries), path.stat().st_size)
    if any(entry.filename.startswith("xl/workbook") for entry in entries):
        return None
    data = [entry for entry in entries if not entry.is_dir() and _is_data(PurePosixPath(entry.filename))]
    if not data:
        raise InputError(f"{name}: holds no data file")
    return [
        ByteSource(f"{name}:{entry.filename}", partial(_open_member, path, entry.filename), entry.compress_size)
        for entry in data
    ]


def _is_data(member: PurePosixPath) -> bool:
    hidden = any(part.startswith((".", "__MACOSX")) for part in member.parts)
    about = member.stem.lower() in ("readme", "license", "licence")
    return not (hidden or about or member.suffix.lower() in _NOT_DATA)


@contextmanager
def _open_member(path: Path, member: str) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive, archive.open(member) as file:
        yield file


def _check_unpacked(name: str, unpacked_bytes: int, packed_bytes: int) -> None:
    if unpacked_bytes > min(MAX_UNPACKED_BYTES, max(MAX_PACKING_RATIO * packed_bytes, RATIO_FROM_BYTES)):
        raise InputError(
            f"{name}: unpacks to more than {MAX_PACKING_RATIO} times its size, or to more than "
            f"{MAX_UNPACKED_BYTES // 10**9} GB. If it really is data, unpack it first."
        )
