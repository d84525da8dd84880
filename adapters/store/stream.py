"""This module reads and writes one turbine's part of the journal."""

from dataclasses import dataclass
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from adapters.signals import ROW, overlaid, rows_from
from adapters.store.checksums import LOOSE, SEALED
from adapters.store.chunks import CHUNK_ROWS, Chunk, Chunks
from twin.base.arrays import Records
from twin.stream.samples import LAST_TIME_US

MOST_LOOSE_ROWS = 16 * CHUNK_ROWS  # beyond that, sealing cannot wait for a quiet moment


@dataclass
class LooseIds:
    """This is the last id of the loose rows. Ids rise by the number of rows, so differences count the rows between."""

    last: int


class Stream:
    """A stream is one turbine's samples in time order: compressed chunks, and loose rows that are not yet in one.

    Raw and downsampled rows may alternate. Loose rows are raw, and later than every downsampled one.
    """

    def __init__(self, chunks: Chunks, ids: LooseIds, turbine: str) -> None:
        self._chunks, self._ids, self._turbine = chunks, ids, turbine
        self._loose = bytearray()  # in time order; they overrule the chunks
        self.loose_id: int | None = None  # the first row of journal_loose that is still needed
        self._sealed_us = self.last_us = self._last_sealed_us()
        self.downsampled_us = self._last_sealed_us("AND raw_bytes = 0")  # no later row is downsampled

    @property
    def loose_rows(self) -> int:
        return len(self._loose) // ROW.itemsize

    @property
    def first_us(self) -> int | None:
        sealed_us = [] if (chunk := self._chunk_reaching(0)) is None else [chunk.first_us]
        return min(sealed_us + rows_from(self._loose[: ROW.itemsize])["time_us"].tolist(), default=None)

    def put(self, rows: Records) -> None:
        """Stores raw rows for good, in the place of any with the same time. They are in time order."""
        self._ids.last += len(rows)
        LOOSE.put(self._chunks.database, self._ids.last, self._turbine, len(rows), body := rows.tobytes())
        self.loose_id, first_us = self.loose_id or self._ids.last, int(rows["time_us"][0])
        if first_us > self.last_us:
            self._loose += body
            self.last_us = int(rows["time_us"][-1])
        else:
            self.overlay(rows)
        if self.loose_rows > MOST_LOOSE_ROWS or first_us <= self.downsampled_us:
            self.seal()

    def overlay(self, rows: Records, loose_id: int | None = None) -> None:
        """Takes in rows that are in journal_loose already."""
        start = int(np.frombuffer(self._loose, ROW)["time_us"].searchsorted(rows["time_us"].min())) * ROW.itemsize
        self._loose[start:] = overlaid(rows_from(self._loose[start:]), rows).tobytes()
        self.last_us, self.loose_id = max(self.last_us, int(rows["time_us"].max())), self.loose_id or loose_id

    def put_sealed(self, rows: Records) -> None:
        """Stores raw rows straight into chunks, which is quicker for many at once. None may be loose."""
        self._write(rows, raw=True)

    def put_downsampled(self, rows: Records) -> None:
        """Stores rows that count toward no limit. They are in time order."""
        self.downsampled_us = max(self.downsampled_us, int(rows["time_us"][-1]))
        if self._loose and rows_from(self._loose[: ROW.itemsize])["time_us"][0] <= self.downsampled_us:
            self.seal()
        self._write(rows, raw=False)

    def is_downsampled(self, time_us: int) -> bool:
        """Tells of which kind the row at this time is."""
        chunk = self._chunk_reaching(time_us) if time_us <= self.downsampled_us else None
        return chunk is not None and not chunk.is_raw

    def after(self, time_us: int) -> Records:
        """Gives the next rows, about a chunk at most and all of one kind, or none at the end."""
        chunk = self._chunk_reaching(time_us + 1) if time_us < self._sealed_us else None
        loose = _between(rows_from(self._loose), time_us + 1, self.last_us if chunk is None else chunk.last_us)
        if chunk is None:
            return loose[: 2 * CHUNK_ROWS]
        sealed = _between(self._chunks.read(self._turbine, chunk), time_us + 1, chunk.last_us)
        return overlaid(sealed, loose)[: 2 * CHUNK_ROWS]

    def at(self, time_us: NDArray[np.int64]) -> tuple[NDArray[np.bool_], Records]:
        """Tells which of these rising times have a row, and gives those rows."""
        known, parts, start = np.zeros(len(time_us), bool), [b""], 0
        while start < len(time_us) and len(rows := self.after(int(time_us[start]) - 1)):
            end = int(time_us.searchsorted(rows["time_us"][-1], side="right"))
            places = rows["time_us"].searchsorted(time_us[start:end])
            known[start:end] = rows["time_us"][places] == time_us[start:end]
            parts.append(rows.take(places[known[start:end]]).tobytes())
            start = end
        return known, rows_from(b"".join(parts))

    def has_rows(self, first_us: NDArray[np.int64], last_us: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Tells for each of these rising spans whether any row lies in it."""
        found, start = np.zeros(len(first_us), bool), 0
        while start < len(first_us) and len(times_us := self.after(int(first_us[start]) - 1)["time_us"]):
            end = int(first_us.searchsorted(times_us[-1], side="right"))
            found[start:end] = times_us[times_us.searchsorted(first_us[start:end])] <= last_us[start:end]
            start = end
        return found

    def oldest_raw_span_us(self, size_bytes: float, most_chunks: int) -> tuple[int, int, int] | None:
        """Gives the oldest unbroken run of sealed raw rows of about this size, if there is one.

        That is its first and last time, and the time of the next downsampled row.
        """
        if not (oldest := self._chunks.find(self._turbine, "AND raw_bytes > 0 ORDER BY last_us LIMIT 1")):
            return None
        clauses = "AND last_us >= ? ORDER BY last_us LIMIT ?"
        following = self._chunks.find(self._turbine, clauses, oldest[0].last_us, most_chunks + 1)
        run = list(takewhile(lambda chunk: chunk.is_raw, following[:most_chunks]))
        sizes = np.cumsum([chunk.raw_bytes for chunk in run])
        last = run[min(int(sizes.searchsorted(size_bytes)), len(run) - 1)]
        next_us = next((chunk.first_us for chunk in following if not chunk.is_raw), LAST_TIME_US)
        return run[0].first_us, last.last_us, next_us

    def remove(self, first_us: int, last_us: int) -> tuple[int, int, int]:
        """Removes the rows from the first time to the last, and gives how many went, and their first and last times."""
        self.seal()
        removed, ends_us = 0, list[int]()
        for chunk in self._chunks.find(self._turbine, "AND last_us >= ? AND first_us <= ?", first_us, last_us):
            kept = []
            if chunk.first_us < first_us or last_us < chunk.last_us:
                rows = self._chunks.read(self._turbine, chunk)
                kept = [_between(rows, chunk.first_us, first_us - 1), _between(rows, last_us + 1, chunk.last_us)]
                gone_us = _between(rows, first_us, last_us)["time_us"].tolist()
                removed, ends_us = removed + len(gone_us), ends_us + gone_us[:1] + gone_us[-1:]
            else:
                removed += self._chunks.one("SELECT count FROM journal WHERE id = ?", chunk.id)
                ends_us += [chunk.first_us, chunk.last_us]
            self._chunks.remove(chunk)
            for part in kept:
                self._chunks.add(self._turbine, part, chunk.is_raw)
        self._sealed_us = self.last_us = self._last_sealed_us()
        self.downsampled_us = min(self.downsampled_us, self._sealed_us)
        return removed, min(ends_us, default=-1), max(ends_us, default=-1)

    def seal(self) -> None:
        """Moves the loose rows into chunks."""
        if self._loose:
            self._write(rows_from(self._loose), raw=True)
            SEALED.put(self._chunks.database, self._turbine, self._ids.last)
            self._loose, self.loose_id = bytearray(), None

    def _write(self, rows: Records, raw: bool) -> None:
        """Writes each row into the chunk of its kind that reaches its time, or else a small one just before it."""
        while len(rows):
            first_us = int(rows["time_us"][0])
            reaching = self._chunk_reaching(first_us)
            if reaching is not None and reaching.is_raw == raw:
                joined, until_us = [reaching], reaching.last_us
            elif reaching is not None and reaching.first_us <= first_us:
                self._split(reaching, first_us)
                continue
            else:
                joined = self._small_before(first_us, raw)
                until_us = reaching.first_us - 1 if reaching else LAST_TIME_US
            part, rows = np.split(rows, [rows["time_us"].searchsorted(until_us, side="right")])
            for chunk in joined:
                part = overlaid(self._chunks.read(self._turbine, chunk), part)
                self._chunks.remove(chunk)
            self._chunks.add(self._turbine, part, raw)
        self._sealed_us = self._last_sealed_us()
        self.last_us = max(self.last_us, self._sealed_us)

    def _split(self, chunk: Chunk, time_us: int) -> None:
        """Makes way for a row of the other kind at this time."""
        rows = self._chunks.read(self._turbine, chunk)
        self._chunks.remove(chunk)
        for part in (_between(rows, chunk.first_us, time_us - 1), _between(rows, time_us + 1, chunk.last_us)):
            self._chunks.add(self._turbine, part, chunk.is_raw)

    def _small_before(self, time_us: int, raw: bool) -> list[Chunk]:
        return [
            chunk
            for chunk in self._chunks.find(self._turbine, "AND last_us < ? ORDER BY last_us DESC LIMIT 1", time_us)
            if chunk.is_raw == raw
            and self._chunks.one("SELECT count FROM journal WHERE id = ?", chunk.id) < CHUNK_ROWS // 2
        ]

    def _chunk_reaching(self, time_us: int) -> Chunk | None:
        return next(iter(self._chunks.find(self._turbine, "AND last_us >= ? ORDER BY last_us LIMIT 1", time_us)), None)

    def _last_sealed_us(self, condition: str = "") -> int:
        last = self._chunks.find(self._turbine, f"{condition} ORDER BY last_us DESC LIMIT 1")
        return last[0].last_us if last else -1


def _between(rows: Records, first_us: int, last_us: int) -> Records:
    start, end = rows["time_us"].searchsorted([first_us, last_us + 1])
    return rows[start:end]
