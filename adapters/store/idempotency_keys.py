"""This module remembers which messages were stored lately, so that one which a source sends again counts once."""

import sqlite3
from collections import deque
from hashlib import blake2b

from adapters.signals import Arrival
from adapters.store.checksums import IDEMPOTENCY_KEYS

KEPT = 30_000  # well beyond any window of unacknowledged messages, and under MQTT's 65,535 packet ids
DIGEST_BYTES = 8


class IdempotencyKeys:
    """These are digests of the latest messages' keys, in the store and in memory."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._rows: deque[tuple[int, bytes]] = deque(IDEMPOTENCY_KEYS.rows(database, "ORDER BY id"))
        self._known = {digest for _, digests in self._rows for digest in _split(digests)}
        self._count = sum(len(digests) for _, digests in self._rows) // DIGEST_BYTES

    def new_among(self, arrivals: list[Arrival]) -> list[Arrival]:
        """Notes and gives the arrivals that were not seen before. Call it in the transaction that stores them."""
        fresh, digests = [], []
        for arrival in arrivals:
            if arrival.idempotency_key is not None:
                digest = blake2b(arrival.idempotency_key, digest_size=DIGEST_BYTES).digest()
                if arrival.again and digest in self._known:
                    continue
                self._known.add(digest)
                digests.append(digest)
            fresh.append(arrival)
        if digests:
            self._note(b"".join(digests))
        return fresh

    def forget(self) -> None:
        """Forgets all keys, as the source starts afresh and may use them again."""
        self._database.execute("DELETE FROM receipts")
        self._rows, self._known, self._count = deque(), set(), 0

    def _note(self, digests: bytes) -> None:
        row = IDEMPOTENCY_KEYS.put(self._database, digests)
        self._rows.append((row, digests))
        self._count += len(digests) // DIGEST_BYTES
        while self._count > KEPT:
            row, digests = self._rows.popleft()
            self._count -= len(digests) // DIGEST_BYTES
            self._known.difference_update(_split(digests))
            self._database.execute("DELETE FROM receipts WHERE id = ?", (row,))


def _split(digests: bytes) -> list[bytes]:
    return [digests[start : start + DIGEST_BYTES] for start in range(0, len(digests), DIGEST_BYTES)]
