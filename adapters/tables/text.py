"""This module turns bytes into text. It is the one place that settles a file's encoding and line ends."""

import codecs
from collections.abc import Callable
from pathlib import Path

from twin.base.errors import InputError

# UTF-32's mark begins with UTF-16's, so it goes first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_CODE_PAGES = ("cp1252", "gb18030", "cp932", "cp1251", "cp1250", "cp1254", "cp1253", "cp949", "big5", "cp850", "cp866")


def read_bytes(path: Path, limit: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(limit)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except ValueError as error:  # a name that one file gives for another
        raise InputError(f"{str(path)!r} cannot be the name of a file") from error


def read_text(path: Path, encoding: str | None = None) -> str:
    return decode(read_bytes(path), encoding)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("as-windows-1252", _as_windows_1252)


def decode(data: bytes, encoding: str | None = None) -> str:
    """Gives text with LF line ends. Unless an encoding is marked or given, what is not UTF-8 is Windows-1252."""
    encoding = marked_encoding(data) or encoding
    text = data.decode(encoding, errors="replace") if encoding else data.decode("utf-8", errors="as-windows-1252")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def marked_encoding(data: bytes) -> str | None:
    """Gives the encoding that a byte-order mark gives away, or the zero in every other byte of UTF-16."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > 0.4 * len(head) > 0:
            return encoding
    return None


def code_page(data: bytes, known_names: Callable[[str], int]) -> str | None:
    """Gives another code page than Windows-1252, if more of the header's words make sense in it.

    A guess from the frequencies of letters would need far more text.
    """
    scores = {page: known_names(data[:100_000].decode(page, errors="replace")) for page in _CODE_PAGES}
    best = max(scores, key=lambda page: scores[page])
    return None if best == _CODE_PAGES[0] else best


def is_unicode(data: bytes) -> bool:
    try:
        codecs.getincrementaldecoder(marked_encoding(data) or "utf-8")().decode(data)
    except UnicodeError:
        return False
    return True
