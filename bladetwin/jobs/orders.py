"""`rebuild`, `forget` and `ack`: through the daemon if one runs, and else as the store's owner."""

import logging
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from adapters.scratch import scratch_folder
from adapters.store import Corrupt, Damaged, Locked, Order, Store
from bladetwin.daemon.clock import now_us
from bladetwin.daemon.logs import configure_logs
from bladetwin.daemon.mending import MEND, once_mended
from bladetwin.daemon.orders import carry_out, drop_abandoned_orders
from bladetwin.daemon.owner import Owner
from bladetwin.journal.damage import explanation
from bladetwin.journal.rebuilding import Rebuild
from bladetwin.journal.set_aside import FOLDER
from bladetwin.settings import Settings
from twin.base.errors import InputError, OperationError

PATIENCE_S, POLL_S = 120.0, 0.05
T = TypeVar("T")


def rebuild(settings: Settings, turbines: list[str], wanted: Rebuild) -> dict[str, Any]:
    """Returns when the twins have been stepped again. One that is stopped for damage says so as `stopped`."""
    if wanted.drop_damaged:  # a backup may have found damage that the owner has not yet met
        _mend(settings, turbines or None)
    models = {"settings": settings.shareable(), "folder": str(Path.cwd())}
    answers = _give(settings, {"do": "rebuild", "turbines": turbines, **wanted._asdict(), **models})["turbines"]
    while waiting := with_mending(settings, partial(_still_rewinding, settings, answers)):
        _as_owner(settings, partial(_settle, waiting))
    for answer in answers.values():
        del answer["rewinds"]
    return {name: _with_paths(answer, settings) for name, answer in answers.items()}


def forget(settings: Settings, turbine: str) -> dict[str, Any]:
    return _with_paths(_give(settings, {"do": "forget", "turbine": turbine}), settings)


def acknowledge(settings: Settings, turbine: str, kind: str) -> dict[str, Any]:
    return _give(settings, {"do": "ack", "turbine": turbine, "kind": kind})


def with_mending(settings: Settings, work: Callable[[], T], is_repeatable: bool = True) -> T:
    """Does work that opens the store. If that meets a damaged value, the owner mends the store, and it starts again."""
    met = set[str]()
    while True:
        try:
            return work()
        except Damaged as damaged:
            if str(damaged) in met:
                raise Corrupt(settings.state_dir, damaged) from damaged
            met.add(str(damaged))
            _mend(settings, [] if damaged.turbine is None else [damaged.turbine])
            if not is_repeatable:
                raise OperationError(f"{damaged}. The state has been mended: run the command again.") from damaged


def _with_paths(answer: dict[str, Any], settings: Settings) -> dict[str, Any]:
    folder, archive = settings.state_dir / FOLDER, answer["archive"]
    files = [str(folder / name) for name in answer["set_aside"]]
    return answer | {"set_aside": files, "archive": archive and str(folder / archive)}


def _mend(settings: Settings, turbines: list[str] | None) -> None:
    """Has the store's owner check and mend these turbines, or with None all of them."""
    _give(settings, {"do": MEND, "turbines": turbines})  # whichever process owns the store says what it found


def _give(settings: Settings, order: Order) -> dict[str, Any]:
    """The order goes through the store in any case, so that it is carried out once, whoever starts or stops."""
    with Store(settings.state_dir, owner=False) as store, scratch_folder(settings.state_dir) as sign_of_life:
        with store.transaction():
            number = store.orders.leave(order, sign_of_life)
        try:
            answer = _await_answer(settings, store, number)
        finally:
            with suppress(OperationError), store.transaction():  # or else the owner finds it abandoned
                store.orders.withdraw(number)
    if "error" in answer:
        raise (OperationError if answer["is_failure"] else InputError)(answer["error"])
    return answer


def _await_answer(settings: Settings, store: Store, number: int) -> dict[str, Any]:
    waited_s = 0.0  # for another process, and so not while this one compiles as the owner
    while True:
        with store.transaction(write=False):
            if (answer := store.orders.answer_to(number)) is not None:
                return answer
            order = store.orders.pending().get(number)
        if order is None or waited_s > PATIENCE_S:
            raise OperationError(
                f"the process that holds {settings.state_dir} has not taken the order, so nothing was changed. "
                "It may be a replay, a restore, or a daemon from before an upgrade. Try again when it has ended."
            )
        began_s = time.monotonic()
        if not _as_owner(settings, partial(_answer, number)) and not order.get("is_begun"):
            waited_s += time.monotonic() - began_s


def _answer(number: int, owner: Owner) -> None:
    drop_abandoned_orders(owner)
    with owner.store.transaction(write=False):
        order = owner.store.orders.pending().get(number)
    if order is not None and order["do"] == "ack" and (unit := owner.fleet.find(order["turbine"])):
        _settle([unit.name], owner)
        with owner.transaction(now_us()):
            if not unit.keeper.is_stopped:
                unit.alerts.reconcile(unit.twin)
            owner.announce(unit)
    for _ in carry_out(owner, number, order) if order is not None else ():
        pass


def _as_owner(settings: Settings, work: Callable[[Owner], None]) -> bool:
    """Does the work unless another process owns the store, and gives whether it did."""
    configure_logs(logging.ERROR)  # the daemon's log is not a command's output
    try:
        store = Store(settings.state_dir, owner=True)
    except Locked:
        time.sleep(POLL_S)
        return False

    def attempt(mended: Store, notes: list[str]) -> list[str]:
        work(Owner(settings, mended))
        return notes

    with store:
        notes = once_mended(attempt, store)
    _tell(notes)
    return True


def _settle(turbines: list[str], owner: Owner) -> None:
    for unit in filter(None, map(owner.fleet.find, turbines)):
        with owner.transaction(now_us()):
            unit.keeper.settle(lambda: owner.books.close(now_us()))


def _still_rewinding(settings: Settings, answers: dict[str, Any]) -> list[str]:
    waiting = []
    with Store(settings.state_dir, owner=False) as store, store.transaction(write=False):
        for name, answer in answers.items():
            if damage := store.shelf(name).damage():
                answer["stopped"] = explanation(name, damage)
            elif (store.shelf(name).document("progress") or {}).get("rewinds") == answer["rewinds"]:
                waiting.append(name)
    return waiting


def _tell(notes: list[str]) -> None:
    for note in notes:
        print(f"warning: {note}", file=sys.stderr)
