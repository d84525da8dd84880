"""This module does `rebuild`, `forget` and `ack`: through the daemon if one runs, and else as the store's owner."""

import logging
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from adapters.scratch import scratch_folder
from adapters.store import ChecksumError, Command, Corrupt, Locked, Store
from bladetwin.daemon.clock import now_us
from bladetwin.daemon.commands import carry_out, drop_abandoned_commands
from bladetwin.daemon.logs import configure_logs
from bladetwin.daemon.owner import StoreOwner
from bladetwin.daemon.recovery import RECOVER, with_recovery
from bladetwin.journal.damaged_input import explanation
from bladetwin.journal.progress import Progress
from bladetwin.journal.rebuilding import Rebuild
from bladetwin.journal.set_aside import FOLDER
from bladetwin.settings import Settings
from twin.base.errors import InputError, OperationError

PATIENCE_S, POLL_S = 120.0, 0.05
T = TypeVar("T")


def rebuild(settings: Settings, turbines: list[str], wanted: Rebuild) -> dict[str, Any]:
    """Has these turbines reprocessed, and waits for that. One that is stopped for damage says so as `stopped`."""
    if wanted.drop_damaged:  # a backup may have found damage that the owner has not yet met
        _recover(settings, turbines or None)
    models = {"settings": settings.shareable(), "folder": str(Path.cwd())}
    answers = _give(settings, {"do": "rebuild", "turbines": turbines, **wanted._asdict(), **models})["turbines"]
    while waiting := recovering(settings, partial(_still_reprocessing, settings, answers)):
        _as_owner(settings, partial(_bring_up_to_date, waiting))
    for answer in answers.values():
        del answer["rewinds"]
    return {name: _with_paths(answer, settings) for name, answer in answers.items()}


def forget(settings: Settings, turbine: str) -> dict[str, Any]:
    return _with_paths(_give(settings, {"do": "forget", "turbine": turbine}), settings)


def acknowledge(settings: Settings, turbine: str, kind: str) -> dict[str, Any]:
    return _give(settings, {"do": "ack", "turbine": turbine, "kind": kind})


def recovering(settings: Settings, work: Callable[[], T], is_repeatable: bool = True) -> T:
    """Does work that opens the store. If that meets a damaged value, the owner recovers it, and it starts again."""
    met = set[str]()
    while True:
        try:
            return work()
        except ChecksumError as damaged:
            if str(damaged) in met:
                raise Corrupt(settings.state_dir, damaged) from damaged
            met.add(str(damaged))
            _recover(settings, [] if damaged.turbine is None else [damaged.turbine])
            if not is_repeatable:
                raise OperationError(f"{damaged}. The state has been mended: run the command again.") from damaged


def _with_paths(answer: dict[str, Any], settings: Settings) -> dict[str, Any]:
    folder, archive = settings.state_dir / FOLDER, answer["archive"]
    files = [str(folder / name) for name in answer["set_aside"]]
    return answer | {"set_aside": files, "archive": archive and str(folder / archive)}


def _recover(settings: Settings, turbines: list[str] | None) -> None:
    """Has the store's owner check and recover these turbines, or with None all of them."""
    _give(settings, {"do": RECOVER, "turbines": turbines})  # whichever process owns the store says what it found


def _give(settings: Settings, command: Command) -> dict[str, Any]:
    """Queues a command and gives its answer. It goes through the store, so it is carried out once, whoever stops."""
    with Store(settings.state_dir, owner=False) as store, scratch_folder(settings.state_dir) as sign_of_life:
        with store.transaction():
            number = store.commands.add(command, sign_of_life)
        try:
            answer = _await_answer(settings, store, number)
        finally:
            with suppress(OperationError), store.transaction():  # or else the owner finds it abandoned
                store.commands.withdraw(number)
    if "error" in answer:
        raise (OperationError if answer["is_failure"] else InputError)(answer["error"])
    return answer


def _await_answer(settings: Settings, store: Store, number: int) -> dict[str, Any]:
    waited_s = 0.0  # for another process, and so not while this one compiles as the owner
    while True:
        with store.transaction(write=False):
            if (answer := store.commands.answer_to(number)) is not None:
                return answer
            command = store.commands.pending().get(number)
        if command is None or waited_s > PATIENCE_S:
            raise OperationError(
                f"the process that holds {settings.state_dir} has not taken the order, so nothing was changed. "
                "It may be a replay, a restore, or a daemon from before an upgrade. Try again when it has ended."
            )
        began_s = time.monotonic()
        if not _as_owner(settings, partial(_answer, number)) and not command.get("is_begun"):
            waited_s += time.monotonic() - began_s


def _answer(number: int, owner: StoreOwner) -> None:
    drop_abandoned_commands(owner)
    with owner.store.transaction(write=False):
        command = owner.store.commands.pending().get(number)
    if command is not None and command["do"] == "ack" and (member := owner.fleet.find(command["turbine"])):
        _bring_up_to_date([member.name], owner)
        with owner.transaction(now_us()):
            if not member.processor.is_stopped:
                member.alerts.reconcile(member.twin)
            owner.announce(member)
    for _ in carry_out(owner, number, command) if command is not None else ():
        pass


def _as_owner(settings: Settings, work: Callable[[StoreOwner], None]) -> bool:
    """Does the work unless another process owns the store, and gives whether it did."""
    configure_logs(logging.ERROR)  # the daemon's log is not a command's output
    try:
        store = Store(settings.state_dir, owner=True)
    except Locked:
        time.sleep(POLL_S)
        return False

    def attempt(recovered: Store, notes: list[str]) -> list[str]:
        work(StoreOwner(settings, recovered))
        return notes

    with store:
        notes = with_recovery(attempt, store)
    _tell(notes)
    return True


def _bring_up_to_date(turbines: list[str], owner: StoreOwner) -> None:
    for member in filter(None, map(owner.fleet.find, turbines)):
        with owner.transaction(now_us()):
            member.processor.bring_up_to_date(lambda: owner.reporter.close(now_us()))


def _still_reprocessing(settings: Settings, answers: dict[str, Any]) -> list[str]:
    waiting = []
    with Store(settings.state_dir, owner=False) as store, store.transaction(write=False):
        for name, answer in answers.items():
            tables = store.turbine_tables(name)
            if damaged := tables.damage():
                answer["stopped"] = explanation(name, damaged)
            elif (progress := Progress.load(tables)) and progress.reprocessings == answer["rewinds"]:
                waiting.append(name)
    return waiting


def _tell(notes: list[str]) -> None:
    for note in notes:
        print(f"warning: {note}", file=sys.stderr)
