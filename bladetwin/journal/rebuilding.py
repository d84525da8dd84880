"""This module prepares the reprocessing that a person asks for with `rebuild`."""

from typing import NamedTuple

from adapters.store import DamagedInput
from bladetwin.journal.processor import StreamProcessor
from bladetwin.journal.turbine_journal import TurbineJournal
from bladetwin.settings import Settings
from twin.base.errors import InputError
from twin.base.units import iso_time


class Rebuild(NamedTuple):
    """A rebuild says from when a turbine is to be stepped again, and what is to be removed first."""

    since_us: int | None
    drop_us: tuple[int, int] | None  # from, and until just before
    drop_damaged: bool = False

    @property
    def removes(self) -> bool:
        return self.drop_us is not None or self.drop_damaged


def start_us(journal: TurbineJournal, settings: Settings, rebuild: Rebuild) -> int:
    """Gives the time from which a turbine would be stepped. It raises if that would mix two baselines."""
    change, since_us = journal.change_under(settings), rebuild.since_us
    if change and journal.progress.inherited_us is not None and (since_us is None or journal.rotor_change(settings)):
        raise InputError(f"{journal.name}: {change}. {journal.ways_out(settings)}")
    if since_us is not None and journal.rotor_change(settings):
        raise InputError(f"{journal.name}: {change}. Two baselines must not be mixed, so leave out --since.")
    if not rebuild.removes or (change and since_us is None):
        return since_us or 0
    # Whatever has been removed is owed reprocessing already.
    owed_us = journal.progress.reprocess_from_us
    owed_us = journal.stream.last_us + 1 if owed_us is None else owed_us
    return owed_us if since_us is None else min(since_us, owed_us)


def cut_out(processor: StreamProcessor, damaged: list[DamagedInput]) -> None:
    """Gives up damaged input, so that the turbine can be stepped again without it."""
    journal, progress = processor.journal, processor.journal.progress
    for damage in damaged:
        journal.tables.remove_damage(damage.id)
        if damage.what == "totals":
            progress.untotalled_us = max(progress.untotalled_us, damage.last_us or -1)
        elif damage.what == "samples" and damage.first_us is not None and damage.last_us is not None:
            journal.downsampled.remove_totals(damage.first_us, damage.last_us)
        processor.invalidate(damage.first_us or 0)
    if damaged and journal.tables.inherited_state() is None:
        progress.inherited_us = None
    journal.damaged = journal.tables.damage()
    journal.save()


def begin(processor: StreamProcessor, settings: Settings, rebuild: Rebuild) -> list[str]:
    """Invalidates the past, which the processor then steps again, and gives what the user must know."""
    journal, progress = processor.journal, processor.journal.progress
    from_us, keep_last = start_us(journal, settings, rebuild), journal.rotor_change(settings) is None
    journal.settings = settings
    processor.adopt_settings(from_us, keep_last)
    processor.notice_farm_settings()
    checkpoint, notes = journal.checkpoints.last_valid(journal.events, from_us - 1), []
    if checkpoint is not None and rebuild.since_us is not None:
        notes.append(f"It is stepped from its last checkpoint before then, at {iso_time(checkpoint.offset_us)}.")
    if checkpoint is None and progress.inherited_us is not None:
        notes.append(
            f"It has no journal before {iso_time(progress.inherited_us)}, as its state comes from a store of format 1. "
            f"That part stays as it was. To redo it, `bladetwin forget {journal.name}` and replay its history with "
            "--save-state."
        )
    if progress.horizon_us > max(checkpoint.offset_us if checkpoint else -1, progress.inherited_us or -1):
        notes.append(f"{means_note(journal)} InfluxDB keeps what it has for that time.")
    return notes


def means_note(journal: TurbineJournal) -> str:
    """Says what it means to step the downsampled part of this journal again."""
    progress = journal.progress
    horizon = iso_time(progress.horizon_us + 1)
    note = f"Before {horizon} the journal has only 10-minute means, which stand in for samples"
    if progress.has_untotalled_means:
        return (
            f"{note}. Those before {iso_time(progress.untotalled_us + 1)} lack their samples' totals, so where the "
            "samples were faster, they understate the coating's damage."
        )
    return f"{note}. That can move the loss within its noise, and leaves the damage and the other totals as they were."
