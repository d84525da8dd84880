"""This package is the command line. Commands import the numerical stack only when they run, so --help is quick."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from bladetwin.cli import (
    assess,
    backup,
    bridge,
    demo,
    esm,
    farm,
    init,
    journal,
    plan,
    record,
    replay,
    rotor,
    run,
    simulate,
    status,
    uplift,
)
from bladetwin.stopping import on_stop
from twin.base.errors import InputError, OperationError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    demo.demo,
    init.init,
    replay.replay,
    run.run,
    status.status,
    plan.plan,
    uplift.uplift,
    journal.rebuild,
    journal.forget,
    journal.ack,
    backup.backup,
    backup.restore,
    simulate.simulate,
    rotor.rotor,
    esm.esm,
    assess.assess,
    assess.surrogate,
    farm.farm,
):
    app.command()(command)
app.add_typer(record.app, name="record")
app.add_typer(bridge.app, name="bridge")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"bladetwin {version('bladetwin')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """A digital twin that watches wind turbine blades for leading-edge wear."""


def main() -> None:
    """Runs the command line. It exits with 2 for bad input, and with 1 for any other failure."""
    # The matrices are small: more threads only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Loading numba and SciPy makes a great many objects and no garbage, so collect seldom, and not at all at exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy console has no λ
    # Unwinding removes the scratch files, which can be many gigabytes.
    on_stop(lambda number: sys.exit(128 + number))
    try:
        app(prog_name="bladetwin")
    except (InputError, OperationError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
