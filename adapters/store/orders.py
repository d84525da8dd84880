"""What a command asks of the daemon that owns the store, and the daemon's answer.

An order lasts only as long as its command. The command holds a scratch folder beside the store, and the order names it.
"""

import json
import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from adapters.scratch import is_in_use, share_liveness

Order: TypeAlias = dict[str, Any]


class Orders:
    """Its methods run inside the store's transactions."""

    def __init__(self, database: sqlite3.Connection, folder: Path) -> None:
        self._database, self._folder = database, folder

    def leave(self, order: Order, scratch: Path) -> int:
        share_liveness(scratch)
        body = json.dumps(order | {"held_by": scratch.name})
        return self._database.execute("INSERT INTO orders (body) VALUES (?)", (body,)).lastrowid or 0

    def pending(self) -> dict[int, Order]:
        """Gives the unanswered orders whose commands are alive, oldest first."""
        return {n: order for n, order, is_answered in self._all() if not is_answered and self._is_awaited(order)}

    def abandoned(self) -> dict[int, Order | None]:
        """Gives the orders whose commands have died. One that was carried out first is given as None."""
        return {n: None if answered else order for n, order, answered in self._all() if not self._is_awaited(order)}

    def revise(self, number: int, order: Order) -> None:
        """Notes how far the work on it has come."""
        self._database.execute("UPDATE orders SET body = ? WHERE id = ?", (json.dumps(order), number))

    def answer(self, number: int, answer: dict[str, Any]) -> None:
        self._database.execute("UPDATE orders SET answer = ? WHERE id = ?", (json.dumps(answer), number))

    def answer_to(self, number: int) -> dict[str, Any] | None:
        row = self._database.execute("SELECT answer FROM orders WHERE id = ?", (number,)).fetchone()
        return json.loads(row[0]) if row and row[0] else None

    def withdraw(self, number: int) -> None:
        self._database.execute("DELETE FROM orders WHERE id = ?", (number,))

    def _all(self) -> list[tuple[int, Order, bool]]:
        orders = []
        for number, body, answer in self._database.execute("SELECT id, body, answer FROM orders ORDER BY id"):
            order = {}
            with suppress(ValueError, TypeError):  # one that cannot be read names no command
                order = dict(json.loads(body))
            orders.append((number, order, answer is not None))
        return orders

    def _is_awaited(self, order: Order) -> bool:
        return "held_by" in order and is_in_use(self._folder / order["held_by"])
