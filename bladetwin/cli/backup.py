"""This module defines `bladetwin backup` and `bladetwin restore`, which copy the state to a file and back."""

from pathlib import Path
from typing import Annotated, Any

from bladetwin.cli.options import Config, Json, Model, settings_from
from bladetwin.cli.parameters import argument, flag

File = Annotated[Path, argument("FILE", "The backup.")]


def backup(file: File, config: Config = None, model: Model = None, as_json: Json = False) -> None:
    """Copy the state to one file, as it stands at one moment, and check it. It works while the daemon runs.

    \b
    Example:
      bladetwin backup twin-backup.sqlite -c twin.toml
    """
    from bladetwin.cli import terminal
    from bladetwin.jobs.backups import make_backup

    settings = settings_from(config, model)
    with terminal.working("Copying and checking"):
        outcome = make_backup(settings, file)
    _show(outcome, [f"Backed {settings.state_dir} up to {file} ({outcome['bytes'] / 1e6:,.1f} MB)."], as_json)


def restore(
    file: File,
    force: Annotated[bool, flag("--force", "Replace a state that is there.")] = False,
    config: Config = None,
    model: Model = None,
    as_json: Json = False,
) -> None:
    """Check a backup, and make it the state. What it replaces is kept. Stop the daemon first.

    \b
    Example:
      bladetwin restore twin-backup.sqlite --force -c twin.toml
    """
    from bladetwin.cli import terminal
    from bladetwin.jobs.backups import restore_backup

    settings = settings_from(config, model)
    with terminal.working("Checking"):
        outcome = restore_backup(settings, file, force)
    newest = max(filter(None, outcome["last_times"].values()), default="none")
    lines = [
        f"Restored {settings.state_dir}. Turbines: {len(outcome['last_times']):,}. Newest sample: {newest}.",
        "Send or replay what came after that, and it is stepped in its place.",
        f"What it replaced is kept as {outcome['kept']}, which can be restored in turn."
        if outcome["kept"]
        else "If the original still runs on the same broker, give this copy its own [mqtt] client_id.",
    ]
    _show(outcome, lines, as_json)


def _show(outcome: dict[str, Any], lines: list[str], as_json: bool) -> None:
    from bladetwin.cli import terminal

    for note in outcome["notes"]:
        terminal.hint(f"warning: {note} Check the disk that it came from.")
    terminal.show_outcome(outcome, lines, as_json)
