"""This module carries out `rebuild`, `forget` and `ack`, in whichever process owns the store.

A command is carried out in steps, between which a daemon goes on with its live work. Whatever it removes is copied
first, and the last step both completes that copy and removes the original, so no sample can fall between the two. Each
step that changes anything first checks that the process which gave the command is still waiting.
"""

from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import structlog

from adapters.store import ChecksumError, Command, Corrupt
from bladetwin.daemon.alert_readers import DAEMON
from bladetwin.daemon.clock import file_stamp, now_us
from bladetwin.daemon.fleet import FleetMember
from bladetwin.daemon.owner import StoreOwner
from bladetwin.daemon.recovery import RECOVER
from bladetwin.daemon.warm_up import warm_up_settings
from bladetwin.journal import rebuilding
from bladetwin.journal.cursor import NEVER_US
from bladetwin.journal.damaged_input import listed
from bladetwin.journal.set_aside import Removal, SetAside
from bladetwin.settings import Settings
from twin.base.errors import InputError, OperationError
from twin.base.units import iso_time

# A step may yield slow work that makes the next one quick. A daemon does it in another thread, and a command skips it.
Steps: TypeAlias = Generator[Callable[[], None] | None, None, None]
TRIES_IN_PIECES = 2  # late data that keeps changing what was copied must not hold a command up for ever
log = structlog.get_logger()


class _Withdrawn(Exception):
    """The process that gave the command has died or given up."""


class _NotSetAside(OperationError):
    """The files could not be written, which is no fault of the store."""


def no_such_turbine(path: Path, name: str, known: list[str]) -> InputError:
    return InputError(f'{path} has no turbine "{name}". It has: {", ".join(sorted(known)) or "none yet"}.')


def drop_abandoned_commands(owner: StoreOwner) -> None:
    with owner.store.transaction(write=False):
        abandoned = owner.store.commands.abandoned()
    for number, command in abandoned.items():
        with owner.store.transaction():
            owner.store.commands.withdraw(number)
        if command is not None:
            log.warning("Dropped an order, as its command has ended", **_logged(command))


def carry_out(owner: StoreOwner, number: int, command: Command) -> Steps:
    """Carries out a command, and yields between its steps. It is checked first, so a refusal changes nothing."""
    log.info("Carrying out an order", **_logged(command))
    if command["do"] == RECOVER:
        raise ChecksumError("a value that a command has read")
    execution = _Execution(owner, number, command)
    try:
        yield from {"rebuild": execution.rebuild, "forget": execution.forget, "ack": execution.ack}[command["do"]]()
    except (InputError, _NotSetAside) as error:
        log.warning("Refused an order", reason=str(error), **_logged(command))
        with owner.store.transaction():
            owner.store.commands.answer(number, {"error": str(error), "is_failure": isinstance(error, _NotSetAside)})
    except _Withdrawn:
        log.warning("Left an order undone, as its command has ended", **_logged(command))


class _Execution:
    """An execution is one command under way."""

    def __init__(self, owner: StoreOwner, number: int, command: Command) -> None:
        self._owner, self._number, self._command = owner, number, command

    def rebuild(self) -> Steps:
        """Removes what is to go, and begins reprocessing. The command brings settings, as a daemon's may be older."""
        owner, command = self._owner, self._command
        given = Settings.model_validate(command["settings"], context={"folder": command["folder"]})
        settings = owner.settings.with_models_of(given)
        rebuild = rebuilding.Rebuild(command["since_us"], command["drop_us"], command["drop_damaged"])
        yield partial(_warm_up, settings)
        members = [self._member(name) for name in command["turbines"]] or list(owner.fleet.members.values())
        settings.positions()
        for member in members:
            rebuilding.start_us(member.journal, settings, rebuild)
        removed = command.setdefault("removed", {})  # it is stored, so that a new owner carries on from there
        for member in (member for member in members if rebuild.removes and member.name not in removed):
            first_us, until_us = rebuild.drop_us or (0, 0)
            removal = Removal(first_us, until_us - 1, all_damage=rebuild.drop_damaged)
            yield from self._set_aside(member, removal, partial(self._drop, member, removal))
        self._commit(partial(self._begin_rebuild, members, settings, rebuild))

    def forget(self) -> Steps:
        member = self._member(self._command["turbine"])

        def remove(files: dict[str, Any]) -> None:
            self._owner.forget(member, now_us())
            self._answer({"turbine": member.name} | files)

        yield from self._set_aside(member, Removal.of_turbine(), remove)

    def ack(self) -> Steps:
        name, kind = self._command["turbine"], self._command["kind"]
        member = None if name == DAEMON else self._member(name)
        alert_logs = member.alerts.logs if member else (self._owner.reporter.alerts,)
        if (alert_log := next((alert_log for alert_log in alert_logs if kind in alert_log.open), None)) is None:
            opened = ", ".join(sorted(each for alert_log in alert_logs for each in alert_log.open)) or "none"
            raise InputError(f'{name} has no open alert of the kind "{kind}". Its open alerts: {opened}.')

        def acknowledge() -> None:
            alert_log.acknowledged.add(kind)
            (member.alerts if member else self._owner.reporter).save()
            self._answer({"turbine": name, "kind": kind, "message": alert_log.open[kind].message})

        self._commit(acknowledge)
        yield None

    def _drop(self, member: FleetMember, removal: Removal, files: dict[str, Any]) -> None:
        damage = removal.damage_in(member.journal)
        rebuilding.cut_out(member.processor, damage)
        notes = [f"The damage was cut out: {listed(damage)}. Send, replay or record that again."] * bool(damage)
        dropped = self._owner.drop(member, removal.first_us, removal.last_us)
        self._command["removed"][member.name] = {"dropped": dropped, "notes": notes} | files
        self._owner.store.commands.revise(self._number, self._command)

    def _begin_rebuild(self, members: list[FleetMember], settings: Settings, rebuild: rebuilding.Rebuild) -> None:
        owner, answers = self._owner, {}
        for member in members:
            answer = self._command["removed"].get(
                member.name, {"dropped": 0, "set_aside": [], "archive": None, "notes": []}
            )
            notes, member.is_urgent = answer["notes"] + rebuilding.begin(member.processor, settings, rebuild), True
            answers[member.name] = answer | {"notes": notes, "rewinds": member.journal.progress.reprocessings}
        if not self._command["turbines"]:
            owner.fleet.settings = settings
        owner.latest_settings = settings
        self._answer({"turbines": answers})

    def _set_aside(self, member: FleetMember, removal: Removal, remove: Callable[[dict[str, Any]], None]) -> Steps:
        """Copies, and then removes. It starts again if the turbine's past changes behind the copy."""
        owner, tries = self._owner, 0
        self._commit(lambda: owner.store.commands.revise(self._number, self._command | {"is_begun": True}))
        self._command["is_begun"], owner.is_setting_aside = True, True
        try:
            while not (yield from self._try_to_set_aside(member, removal, remove, in_pieces=tries < TRIES_IN_PIECES)):
                tries += 1
        finally:
            owner.is_setting_aside = False

    def _try_to_set_aside(
        self, member: FleetMember, removal: Removal, remove: Callable[[dict[str, Any]], None], in_pieces: bool
    ) -> Generator[Callable[[], None] | None, None, bool]:
        store, processor = self._owner.store, member.processor
        with ExitStack() as stack:
            with _writing_files(member.name):
                aside = stack.enter_context(SetAside(member.journal, removal, file_stamp()))
            while in_pieces:
                processor.entered_us = NEVER_US
                with _writing_files(member.name), store.transaction(write=False):
                    in_pieces = aside.copy_piece()
                yield None if in_pieces else aside.flush
                if processor.entered_us <= aside.copied_us:
                    return False
            if self._member(member.name) is not member:
                raise InputError(f"{member.name} has started afresh meanwhile. Try again.")
            with _writing_files(member.name), store.transaction(write=False):
                aside.finish()
            # Only their names, as the command may reach the state_dir by another path.
            files = {"set_aside": [file.name for file in aside.files], "archive": aside.archive and aside.archive.name}
            with self._owner.transaction(now_us()):
                is_awaited = self._number in store.commands.pending()
                # `record` adds events without asking the owner.
                if is_done := is_awaited and member.journal.tables.events() == aside.events:
                    remove(files)
            if not is_done:
                aside.discard()
        if not is_awaited:
            raise _Withdrawn
        if is_done:
            log.info("Set aside", turbine=member.name, **files)
        return is_done

    def _commit(self, change: Callable[[], None]) -> None:
        with self._owner.transaction(now_us()):
            if is_awaited := self._number in self._owner.store.commands.pending():
                change()
        if not is_awaited:
            raise _Withdrawn

    def _answer(self, answer: dict[str, Any]) -> None:
        self._owner.store.commands.answer(self._number, answer)

    def _member(self, name: str) -> FleetMember:
        if (member := self._owner.fleet.find(name)) is None:
            raise no_such_turbine(self._owner.store.path, name, list(self._owner.fleet.members))
        return member


@contextmanager
def _writing_files(turbine: str) -> Iterator[None]:
    try:
        yield
    except (ChecksumError, Corrupt):
        raise
    except (OperationError, OSError) as error:
        raise _NotSetAside(f"{turbine}'s data cannot be set aside, so it was not removed: {error}") from error


def _warm_up(settings: Settings) -> None:
    with suppress(InputError):  # the command's own checks say what is wrong
        warm_up_settings(settings)


def _logged(command: Command) -> dict[str, Any]:
    logged = {key: command[key] for key in ("do", "turbine", "turbines", "kind", "drop_damaged") if command.get(key)}
    return logged | ({"drop": list(map(iso_time, command["drop_us"]))} if command.get("drop_us") else {})
