"""Stepping a turbine's journal again on a person's word."""

from typing import NamedTuple

from adapters.store import Damage
from bladetwin.journal.keeper import Keeper
from bladetwin.journal.record import Record
from bladetwin.settings import Settings
from twin.base.errors import InputError
from twin.base.units import iso_time


class Rebuild(NamedTuple):
    since_us: int | None
    drop_us: tuple[int, int] | None  # from, and until just before
    drop_damaged: bool = False

    @property
    def removes(self) -> bool:
        return self.drop_us is not None or self.drop_damaged


def start_us(record: Record, settings: Settings, rebuild: Rebuild) -> int:
    """The time from which it would be stepped. Raises if that would leave a twin of two minds."""
    change, since_us = record.change_under(settings), rebuild.since_us
    if change and record.progress.inherited_us is not None and (since_us is None or record.rotor_change(settings)):
        raise InputError(f"{record.name}: {change}. {record.ways_out(settings)}")
    if since_us is not None and record.rotor_change(settings):
        raise InputError(f"{record.name}: {change}. Two baselines must not be mixed, so leave out --since.")
    if not rebuild.removes or (change and since_us is None):
        return since_us or 0
    # Whatever has been removed is owed a rewind already.
    owed_us = record.stream.last_us + 1 if record.progress.redo_us is None else record.progress.redo_us
    return owed_us if since_us is None else min(since_us, owed_us)


def cut_out(keeper: Keeper, damages: list[Damage]) -> None:
    """Gives up damaged input, so that the turbine can be stepped again without it."""
    record, progress = keeper.record, keeper.record.progress
    for damage in damages:
        record.shelf.remove_damage(damage.id)
        if damage.what == "totals":
            progress.untotalled_us = max(progress.untotalled_us, damage.last_us or -1)
        elif damage.what == "samples" and damage.first_us is not None and damage.last_us is not None:
            record.downsampled.remove_totals(damage.first_us, damage.last_us)
            progress.cut_out_us.append([damage.first_us, damage.last_us])
        keeper.spoil(damage.first_us or 0)
    if damages and record.shelf.inherited_state() is None:
        progress.inherited_us = None
    record.damage = record.shelf.damage()
    record.save()


def begin(keeper: Keeper, settings: Settings, rebuild: Rebuild) -> list[str]:
    """Leaves the stepping to the keeper's rewind. Gives what the user must know."""
    record, progress = keeper.record, keeper.record.progress
    from_us, keep_last = start_us(record, settings, rebuild), record.rotor_change(settings) is None
    record.settings = settings
    keeper.adopt_settings(from_us, keep_last)
    keeper.notice_farm_settings()
    mark, notes = record.checkpoints.last_true(record.recorded, from_us - 1), []
    if mark is not None and rebuild.since_us is not None:
        notes.append(f"It is stepped from its last checkpoint before then, at {iso_time(mark.through_us)}.")
    if mark is None and progress.inherited_us is not None:
        notes.append(
            f"It has no journal before {iso_time(progress.inherited_us)}, as its state comes from a store of format 1. "
            f"That part stays as it was. To redo it, `bladetwin forget {record.name}` and replay its history with "
            "--save-state."
        )
    if progress.floor_us > max(mark.through_us if mark else -1, progress.inherited_us or -1):
        notes.append(f"{means_note(record)} InfluxDB keeps what it has for that time.")
    return notes


def means_note(record: Record) -> str:
    """Says what it means to step the downsampled part of this journal again."""
    progress = record.progress
    note = f"Before {iso_time(progress.floor_us + 1)} the journal has only 10-minute means, which stand in for samples"
    if progress.untotalled_us > (progress.inherited_us or -1):
        return (
            f"{note}. Those before {iso_time(progress.untotalled_us + 1)} lack their samples' totals, so where the "
            "samples were faster, they understate the coating's damage."
        )
    return f"{note}. That can move the loss within its noise, and leaves the damage and the other totals as they were."
