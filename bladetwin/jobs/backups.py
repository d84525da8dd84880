"""This module does `backup` and `restore`. Both check the copy alike, so a backup that succeeds can be restored."""

from pathlib import Path
from typing import Any

from adapters.store import Locked, Store, back_up, restore
from bladetwin.daemon.clock import file_stamp
from bladetwin.daemon.recovery import recover
from bladetwin.journal.damaged_input import explanation, statement
from bladetwin.journal.progress import Progress
from bladetwin.journal.set_aside import CONTENTS, FOLDER
from bladetwin.settings import Settings
from twin.base.errors import OperationError
from twin.base.units import iso_time
from twin.state import saving


def make_backup(settings: Settings, file: Path) -> dict[str, Any]:
    check = _Check(is_of_the_state=True)
    back_up(settings.state_dir, file, check)
    return {"file": str(file), "bytes": file.stat().st_size, "notes": check.notes}


def restore_backup(settings: Settings, file: Path, force: bool) -> dict[str, Any]:
    check, kept = _Check(is_of_the_state=False), settings.state_dir / FOLDER / f"state-{file_stamp()}"
    try:
        replaced = restore(settings.state_dir, file, kept, force, check)
    except Locked:
        raise OperationError(f"bladetwin is running on {settings.state_dir}. Stop it first, then restore.") from None
    kept_file = str(kept / "bladetwin.sqlite") if replaced else None
    return {"last_times": check.last_times, "kept": kept_file, "notes": check.notes}


class _Check:
    """This check reads every value of a copy. It recovers what can be worked out again, and refuses damaged input."""

    def __init__(self, is_of_the_state: bool) -> None:
        self._in_words = explanation if is_of_the_state else statement
        self.notes: list[str] = []
        self.last_times: dict[str, str | None] = {}

    def __call__(self, copy: Store) -> None:
        self.notes = recover(copy, None)[1]
        with (copy := copy.afresh()).transaction(write=False):
            if copy.document(CONTENTS) is not None:
                raise OperationError("it holds only what was set aside, which `replay --save-state` brings back")
            damaged = {name: copy.turbine_tables(name).damage() for name in copy.turbines()}
            if found := [self._in_words(name, damage) for name, damage in damaged.items() if damage]:
                raise OperationError(" ".join(found[:3]))
            for name in damaged:
                self._note_last_time(copy, name)

    def _note_last_time(self, copy: Store, name: str) -> None:
        tables = copy.turbine_tables(name)
        progress, inherited = Progress.load(tables), tables.inherited_state()
        if progress is None or progress.admitted:
            horizon_us = saving.last_time_us(inherited) if inherited else -1
            last_us = max(copy.journal.of(name).last_us, progress.horizon_us if progress else horizon_us)
            self.last_times[name] = iso_time(last_us) if last_us >= 0 else None
