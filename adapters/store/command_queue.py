"""This module queues the commands that other processes give the store's owner, with the owner's answers.

A command lasts only as long as the process that gave it. That process holds a scratch folder, which the command names.
"""

import json
import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from adapters.scratch import is_in_use, share_liveness

Command: TypeAlias = dict[str, Any]


class CommandQueue:
    """This is the table of commands that wait, or whose answers do."""

    def __init__(self, database: sqlite3.Connection, folder: Path) -> None:
        self._database, self._folder = database, folder

    def add(self, command: Command, scratch: Path) -> int:
        share_liveness(scratch)
        body = json.dumps(command | {"held_by": scratch.name})
        return self._database.execute("INSERT INTO orders (body) VALUES (?)", (body,)).lastrowid or 0

    def pending(self) -> dict[int, Command]:
        """Gives the unanswered commands whose processes are alive, oldest first."""
        return {n: command for n, command, is_answered in self._all() if not is_answered and self._is_awaited(command)}

    def abandoned(self) -> dict[int, Command | None]:
        """Gives the commands whose processes have died. One that was carried out first is given as None."""
        return {
            n: None if answered else command for n, command, answered in self._all() if not self._is_awaited(command)
        }

    def revise(self, number: int, command: Command) -> None:
        """Notes how far the work on a command has come."""
        self._database.execute("UPDATE orders SET body = ? WHERE id = ?", (json.dumps(command), number))

    def answer(self, number: int, answer: dict[str, Any]) -> None:
        self._database.execute("UPDATE orders SET answer = ? WHERE id = ?", (json.dumps(answer), number))

    def answer_to(self, number: int) -> dict[str, Any] | None:
        row = self._database.execute("SELECT answer FROM orders WHERE id = ?", (number,)).fetchone()
        return json.loads(row[0]) if row and row[0] else None

    def withdraw(self, number: int) -> None:
        self._database.execute("DELETE FROM orders WHERE id = ?", (number,))

    def _all(self) -> list[tuple[int, Command, bool]]:
        commands = []
        for number, body, answer in self._database.execute("SELECT id, body, answer FROM orders ORDER BY id"):
            command = {}
            with suppress(ValueError, TypeError):  # one that cannot be read names no command
                command = dict(json.loads(body))
            commands.append((number, command, answer is not None))
        return commands

    def _is_awaited(self, command: Command) -> bool:
        return "held_by" in command and is_in_use(self._folder / command["held_by"])
