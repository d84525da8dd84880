"""This module reads CSV and its relatives, streamed in blocks of whole lines."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import islice

import polars as pl

from adapters.tables.containers import ByteSource
from adapters.tables.header import SEARCH_ROWS, Header, find_header
from adapters.tables.table import BROKEN, MAX_COLUMNS, STRETCHES, HeaderScore, Table, empty_frame
from adapters.tables.text import code_page, decode, is_unicode, marked_encoding
from twin.base.errors import InputError

BLOCK_BYTES, SAMPLE_BYTES = 16 * 2**20, 3 * 2**20
MAX_LINE_BYTES = 2**20
_CONTROLS = bytes([*range(9), *range(14, 27), *range(28, 32)])
_WIDE = ("utf-16", "utf-32", "utf16", "utf32")  # a seek could land inside a character
DELIMITERS = (",", ";", "\t", "|", " ")


def delimited_table(source: ByteSource, score: HeaderScore) -> Table:
    """Finds a text file's encoding, delimiter and header, and gives it as a table."""
    guessed = source.encoding is None and not is_unicode(raw := source.head(MAX_LINE_BYTES))
    if guessed and (encoding := code_page(raw, lambda text: _known_names(text, score))):
        source, guessed = replace(source, encoding=encoding), False
    head = b"".join(islice(text_blocks(source, MAX_LINE_BYTES), 2))  # a last line without its end is a block of its own
    if len(head[:4096].translate(None, _CONTROLS)) < 0.95 * len(head[:4096]):
        raise InputError(f"{source.name}: is neither text nor a format that bladetwin reads")
    lines = head.decode().split("\n", SEARCH_ROWS)[:SEARCH_ROWS]
    headers = {mark: find_header([_cells(line, mark) for line in lines], score) for mark in DELIMITERS}
    found = {mark: header for mark, header in headers.items() if header and (mark != " " or _fits(header, lines))}
    if not found:
        raise InputError(f"{source.name}: " + ("has no header row" if head.strip() else "is empty"))
    delimiter = max(found, key=lambda mark: (found[mark].score, mark != " ", found[mark].width))
    header = found[delimiter]
    if len(header.columns) > MAX_COLUMNS:
        raise InputError(f"{source.name}: has {len(header.columns):,} columns, and the limit is {MAX_COLUMNS:,}")
    return Table(
        source.name,
        header.columns,
        header.units,
        partial(_batches, source, header, delimiter),
        "\n".join(lines[: header.row]),
        delimiter,
        guessed,
        first_row=header.first_data_row + 1,
        spread=partial(_spread, source, header, delimiter),
    )


def _known_names(text: str, score: HeaderScore) -> int:
    """Scores the header's names that are known only by their letters beyond ASCII."""
    rows = [re.split(r"[,;\t|]", line) for line in text.splitlines()[:SEARCH_ROWS] if not line.isascii()][:20]
    return max([0, *(score(row) - score([re.sub(r"[^ -~]", " ", cell) for cell in row]) for row in rows)])


def _fits(header: Header, lines: list[str]) -> bool:
    """Tells whether spaces split the data as they do the header. They split any title into words too."""
    return [len(line.split()) for line in lines[header.first_data_row :][:1]] in ([], [len(header.columns)])


def text_blocks(source: ByteSource, size: int = BLOCK_BYTES) -> Iterator[bytes]:
    """Yields UTF-8 with LF line ends, cut after whole lines. Only the last block may lack its line end."""
    rest = b""
    for block in _narrow_blocks(source, size):
        data = rest + block
        cut = _last_line_end(data)
        data, rest = data[:cut], data[cut:]
        if len(rest) > MAX_LINE_BYTES or _has_long_line(data):
            raise InputError(f"{source.name}: has a line longer than the limit of {MAX_LINE_BYTES:,} bytes")
        if data:
            yield _clean(data)
    if rest.strip(b"\x1a\x00 \r"):
        yield _clean(rest)


def _narrow_blocks(source: ByteSource, size: int) -> Iterator[bytes]:
    """Gives the blocks in an encoding where a line end is one byte."""
    encoding = marked_encoding(source.head(256)) or source.encoding
    if encoding is None:
        return source.blocks(size)
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    return (decoder.decode(block).encode() for block in source.blocks(size))


def _last_line_end(data: bytes) -> int:
    """Gives the place just past the last line end that is outside quotes."""
    cut = data.rfind(b"\n") + 1 or data.rfind(b"\r") + 1
    if b'"' in data and data.count(b'"', 0, cut) % 2:
        opening = data.rfind(b'"', 0, cut)
        if cut - opening < 10_000:  # farther back, it is a stray quote
            return data.rfind(b"\n", 0, opening) + 1 or cut
    return cut


def _has_long_line(data: bytes) -> bool:
    starts = range(0, len(data) - MAX_LINE_BYTES, MAX_LINE_BYTES // 2)
    return any(max(data.find(end, at, at + MAX_LINE_BYTES) for end in (b"\n", b"\r")) < 0 for at in starts)


def _clean(data: bytes) -> bytes:
    return data if data.isascii() and b"\r" not in data else decode(data).encode()


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.lstrip("# ").split() if line.startswith("#") else line.split()
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _spread(source: ByteSource, header: Header, delimiter: str, chosen: list[int]) -> pl.DataFrame:
    """Gives stretches from all over the file, or only its beginning if it cannot be sought in."""
    size = min(max(SAMPLE_BYTES, 20_000 * len(header.columns)), 4 * SAMPLE_BYTES)
    is_wide = (marked_encoding(source.head(256)) or source.encoding or "").lower().replace("_", "-").startswith(_WIDE)
    if source.path is None or source.packed_bytes <= size or is_wide:
        blocks = list(islice(text_blocks(source, size), 1))
    else:
        blocks = [b"".join(islice(text_blocks(source, size // STRETCHES), 1))]
        with source.open() as file:
            for stretch in range(1, STRETCHES):
                file.seek(stretch * source.packed_bytes // STRETCHES)
                lines = decode(file.read(size // STRETCHES), source.encoding).partition("\n")[2]
                blocks.append(lines[: lines.rfind("\n") + 1].encode())
    frames = list(_frames(blocks, header, delimiter, chosen))
    return pl.concat(frames) if frames else empty_frame(chosen)


def _batches(source: ByteSource, header: Header, delimiter: str, chosen: list[int]) -> Iterator[pl.DataFrame]:
    """Yields the file's blocks. A thread unpacks and splits the next one while the caller works on this one."""
    frames = _frames(text_blocks(source), header, delimiter, chosen)
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, frames, None)
        while (frame := coming.result()) is not None:
            coming = thread.submit(next, frames, None)
            yield frame


def _frames(blocks: Iterable[bytes], header: Header, delimiter: str, chosen: list[int]) -> Iterator[pl.DataFrame]:
    width, skip = len(header.columns), header.first_data_row
    for block in blocks:
        if skip:
            lines = block.split(b"\n", skip)
            block, skip = (lines[skip], 0) if len(lines) > skip else (b"", skip + 1 - len(lines))
        if delimiter == " ":
            block = re.sub(rb"[ \t]+", b" ", re.sub(rb"(?m)^[ \t]+|[ \t]+$", b"", block))
        if block.strip():
            frame = _parse(block, delimiter, width, chosen)
            cut_off = not block.endswith(b"\n") and len(_cells(block.decode(), delimiter)) < width
            overflow = pl.col(str(width)).str.strip_chars().str.len_bytes().fill_null(0) > 0
            yield frame.select(*map(str, chosen), (overflow | cut_off).alias(BROKEN))


def _parse(block: bytes, delimiter: str, width: int, chosen: list[int]) -> pl.DataFrame:
    """Reads a block's cells as text, with one column to spare that catches rows with too many cells."""
    read = partial(
        pl.read_csv,
        separator=delimiter,
        columns=[str(column) for column in sorted({*chosen, width})],
        infer_schema=False,
        truncate_ragged_lines=True,
        comment_prefix="# ",
    )
    names = delimiter.join(map(str, range(width + 1))).encode() + b"\n"
    if b'"' not in block:
        return read(names + block, quote_char=None)
    block = re.sub(rb"(%s) +(?=\")" % re.escape(delimiter.encode()), rb"\1", block)
    try:
        if block.count(b'"') % 2 == 0:
            return read(names + block)
    except pl.exceptions.ComputeError:
        pass
    # A stray quote must not swallow the lines after it, so read each line on its own.
    rows = ((_cells(line, delimiter) + [""] * (width + 1))[: width + 1] for line in block.decode().split("\n"))
    return pl.DataFrame(rows, schema=dict.fromkeys(map(str, range(width + 1)), pl.String), orient="row")
