"""bladetwin backup and restore"""

from pathlib import Path
from typing import Annotated

import typer

from bladetwin.cli.options import Config, Json, Model, settings_from

File = Annotated[Path, typer.Argument(metavar="FILE", help="The backup.")]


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
    _warn(outcome["notes"])
    if as_json:
        terminal.show_json(outcome)
    else:
        terminal.say(f"Backed {settings.state_dir} up to {file} ({outcome['bytes'] / 1e6:,.1f} MB).")


def restore(
    file: File,
    force: Annotated[bool, typer.Option("--force", help="Replace a state that is there.")] = False,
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
    _warn(outcome["notes"])
    if as_json:
        terminal.show_json(outcome)
        return
    newest = max(filter(None, outcome["last_times"].values()), default="none")
    terminal.say(f"Restored {settings.state_dir}. Turbines: {len(outcome['last_times']):,}. Newest sample: {newest}.")
    terminal.say("Send or replay what came after that, and it is stepped in its place.")
    if outcome["kept"]:
        terminal.say(f"What it replaced is kept as {outcome['kept']}, which can be restored in turn.")
    else:
        terminal.say("If the original still runs on the same broker, give this copy its own [mqtt] client_id.")


def _warn(notes: list[str]) -> None:
    from bladetwin.cli import terminal

    for note in notes:
        terminal.hint(f"warning: {note} Check the disk that it came from.")
