"""Carrying out `rebuild`, `forget` and `ack`, in whichever process owns the store.

An order is carried out in steps, between which a daemon goes on with its live work. Whatever it removes is copied
first, and the last step both completes that copy and removes the original, so no sample can fall between the two.
Each step that changes anything first checks that the command is still waiting.
"""

from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import structlog

from adapters.store import Corrupt, Damaged, Order
from bladetwin.daemon.alert_readers import DAEMON
from bladetwin.daemon.clock import file_stamp, now_us
from bladetwin.daemon.fleet import FleetMember
from bladetwin.daemon.mending import MEND
from bladetwin.daemon.owner import Owner
from bladetwin.daemon.warm_up import warm_up_settings
from bladetwin.journal import rebuilding
from bladetwin.journal.damage import listed
from bladetwin.journal.fold import NEVER_US
from bladetwin.journal.set_aside import Removal, SetAside
from bladetwin.settings import Settings
from twin.base.errors import InputError, OperationError
from twin.base.units import iso_time

# A step may yield slow work that makes the next one quick. A daemon does it in another thread, and a command skips it.
Steps: TypeAlias = Generator[Callable[[], None] | None, None, None]
TRIES_IN_PIECES = 2  # late data that keeps changing what was copied must not hold an order up for ever
log = structlog.get_logger()


class _Withdrawn(Exception):
    """The command has died or given up."""


class _NotSetAside(OperationError):
    """The files could not be written, which is no fault of the store."""


def no_such_turbine(path: Path, name: str, known: list[str]) -> InputError:
    return InputError(f'{path} has no turbine "{name}". It has: {", ".join(sorted(known)) or "none yet"}.')


def drop_abandoned_orders(owner: Owner) -> None:
    with owner.store.transaction(write=False):
        abandoned = owner.store.orders.abandoned()
    for number, order in abandoned.items():
        with owner.store.transaction():
            owner.store.orders.withdraw(number)
        if order is not None:
            log.warning("Dropped an order, as its command has ended", **_logged(order))


def carry_out(owner: Owner, number: int, order: Order) -> Steps:
    """Yields between its steps. An order is checked before it changes anything, so a refusal is only an answer."""
    log.info("Carrying out an order", **_logged(order))
    if order["do"] == MEND:
        raise Damaged("a value that a command has read")
    execution = _Execution(owner, number, order)
    try:
        yield from {"rebuild": execution.rebuild, "forget": execution.forget, "ack": execution.ack}[order["do"]]()
    except (InputError, _NotSetAside) as error:
        log.warning("Refused an order", reason=str(error), **_logged(order))
        with owner.store.transaction():
            owner.store.orders.answer(number, {"error": str(error), "is_failure": isinstance(error, _NotSetAside)})
    except _Withdrawn:
        log.warning("Left an order undone, as its command has ended", **_logged(order))


class _Execution:
    def __init__(self, owner: Owner, number: int, order: Order) -> None:
        self._owner, self._number, self._order = owner, number, order

    def rebuild(self) -> Steps:
        """The order brings the models' settings, as a daemon's own may be older."""
        owner, order = self._owner, self._order
        given = Settings.model_validate(order["settings"], context={"folder": order["folder"]})
        settings = owner.settings.with_models_of(given)
        rebuild = rebuilding.Rebuild(order["since_us"], order["drop_us"], order["drop_damaged"])
        yield partial(_warm_up, settings)
        units = [self._unit(name) for name in order["turbines"]] or list(owner.fleet.units.values())
        settings.positions()
        for unit in units:
            rebuilding.start_us(unit.record, settings, rebuild)
        removed = order.setdefault("removed", {})  # it is stored, so that a new owner carries on from there
        for unit in (unit for unit in units if rebuild.removes and unit.name not in removed):
            first_us, until_us = rebuild.drop_us or (0, 0)
            removal = Removal(first_us, until_us - 1, all_damage=rebuild.drop_damaged)
            yield from self._set_aside(unit, removal, partial(self._drop, unit, removal))
        self._commit(partial(self._begin_rebuild, units, settings, rebuild))

    def forget(self) -> Steps:
        unit = self._unit(self._order["turbine"])

        def remove(files: dict[str, Any]) -> None:
            self._owner.forget(unit, now_us())
            self._answer({"turbine": unit.name} | files)

        yield from self._set_aside(unit, Removal.of_turbine(), remove)

    def ack(self) -> Steps:
        name, kind = self._order["turbine"], self._order["kind"]
        unit = None if name == DAEMON else self._unit(name)
        books = unit.alerts.books if unit else (self._owner.books.alerts,)
        if (book := next((book for book in books if kind in book.open), None)) is None:
            opened = ", ".join(sorted(each for book in books for each in book.open)) or "none"
            raise InputError(f'{name} has no open alert of the kind "{kind}". Its open alerts: {opened}.')

        def acknowledge() -> None:
            book.acknowledged.add(kind)
            (unit.alerts if unit else self._owner.books).save()
            self._answer({"turbine": name, "kind": kind, "message": book.open[kind].message})

        self._commit(acknowledge)
        yield None

    def _drop(self, unit: FleetMember, removal: Removal, files: dict[str, Any]) -> None:
        damage = removal.damage_in(unit.record)
        rebuilding.cut_out(unit.keeper, damage)
        notes = [f"The damage was cut out: {listed(damage)}. Send, replay or record that again."] * bool(damage)
        dropped = self._owner.drop(unit, removal.first_us, removal.last_us)
        self._order["removed"][unit.name] = {"dropped": dropped, "notes": notes} | files
        self._owner.store.orders.revise(self._number, self._order)

    def _begin_rebuild(self, units: list[FleetMember], settings: Settings, rebuild: rebuilding.Rebuild) -> None:
        owner, answers = self._owner, {}
        for unit in units:
            answer = self._order["removed"].get(
                unit.name, {"dropped": 0, "set_aside": [], "archive": None, "notes": []}
            )
            notes, unit.is_urgent = answer["notes"] + rebuilding.begin(unit.keeper, settings, rebuild), True
            answers[unit.name] = answer | {"notes": notes, "rewinds": unit.record.progress.rewinds}
        if not self._order["turbines"]:
            owner.fleet.settings = settings
        owner.latest_settings = settings
        self._answer({"turbines": answers})

    def _set_aside(self, unit: FleetMember, removal: Removal, remove: Callable[[dict[str, Any]], None]) -> Steps:
        """Copies, and then removes. It starts again if the turbine's past changes behind the copy."""
        owner, tries = self._owner, 0
        self._commit(lambda: owner.store.orders.revise(self._number, self._order | {"is_begun": True}))
        self._order["is_begun"], owner.is_setting_aside = True, True
        try:
            while not (yield from self._try_to_set_aside(unit, removal, remove, in_pieces=tries < TRIES_IN_PIECES)):
                tries += 1
        finally:
            owner.is_setting_aside = False

    def _try_to_set_aside(
        self, unit: FleetMember, removal: Removal, remove: Callable[[dict[str, Any]], None], in_pieces: bool
    ) -> Generator[Callable[[], None] | None, None, bool]:
        store, keeper = self._owner.store, unit.keeper
        with ExitStack() as stack:
            with _writing_files(unit.name):
                aside = stack.enter_context(SetAside(unit.record, removal, file_stamp()))
            while in_pieces:
                keeper.entered_us = NEVER_US
                with _writing_files(unit.name), store.transaction(write=False):
                    in_pieces = aside.copy_piece()
                yield None if in_pieces else aside.flush
                if keeper.entered_us <= aside.copied_us:
                    return False
            if self._unit(unit.name) is not unit:
                raise InputError(f"{unit.name} has started afresh meanwhile. Try again.")
            with _writing_files(unit.name), store.transaction(write=False):
                aside.finish()
            # Only their names, as the command may reach the state_dir by another path.
            files = {"set_aside": [file.name for file in aside.files], "archive": aside.archive and aside.archive.name}
            with self._owner.transaction(now_us()):
                is_awaited = self._number in store.orders.pending()
                # `record` adds events without asking the owner.
                if is_done := is_awaited and unit.record.shelf.events() == aside.events:
                    remove(files)
            if not is_done:
                aside.discard()
        if not is_awaited:
            raise _Withdrawn
        if is_done:
            log.info("Set aside", turbine=unit.name, **files)
        return is_done

    def _commit(self, change: Callable[[], None]) -> None:
        with self._owner.transaction(now_us()):
            if is_awaited := self._number in self._owner.store.orders.pending():
                change()
        if not is_awaited:
            raise _Withdrawn

    def _answer(self, answer: dict[str, Any]) -> None:
        self._owner.store.orders.answer(self._number, answer)

    def _unit(self, name: str) -> FleetMember:
        if (unit := self._owner.fleet.find(name)) is None:
            raise no_such_turbine(self._owner.store.path, name, list(self._owner.fleet.units))
        return unit


@contextmanager
def _writing_files(turbine: str) -> Iterator[None]:
    try:
        yield
    except (Damaged, Corrupt):
        raise
    except (OperationError, OSError) as error:
        raise _NotSetAside(f"{turbine}'s data cannot be set aside, so it was not removed: {error}") from error


def _warm_up(settings: Settings) -> None:
    with suppress(InputError):  # the order's own checks say what is wrong
        warm_up_settings(settings)


def _logged(order: Order) -> dict[str, Any]:
    logged = {key: order[key] for key in ("do", "turbine", "turbines", "kind", "drop_damaged") if order.get(key)}
    return logged | ({"drop": list(map(iso_time, order["drop_us"]))} if order.get("drop_us") else {})
