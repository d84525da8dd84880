"""bladetwin rebuild, forget and ack"""

import shlex
from typing import Annotated, Any

import typer

from bladetwin.cli.options import Config, Json, Model, TurbineName, moment_us, settings_from
from twin.base.errors import InputError, OperationError


def rebuild(
    turbines: Annotated[list[str] | None, typer.Argument(metavar="[TURBINE]...", help="[default: all]")] = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="Leave what came before this as it is.")] = None,
    drop: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="FROM UNTIL", help="First set aside the samples from FROM to just before UNTIL."),
    ] = None,
    config: Config = None,
    model: Model = None,
    as_json: Json = False,
    drop_damaged: Annotated[
        bool, typer.Option("--drop-damaged", help="First check the stored data, and cut out what is damaged.")
    ] = False,
) -> None:
    """Step the journal again under today's settings, also while the daemon runs.

    \b
    Examples:
      bladetwin rebuild -c twin.toml
      bladetwin rebuild T07 --drop 2024-06-01 2024-06-03 -c twin.toml
      bladetwin rebuild T07 --drop-damaged -c twin.toml
    """
    from bladetwin.cli import terminal
    from bladetwin.jobs import commands
    from bladetwin.journal.rebuilding import Rebuild

    settings = settings_from(config, model)
    since_us = None if since is None else moment_us("--since", since, settings)
    drop_us = drop and (moment_us("--drop", drop[0], settings), moment_us("--drop", drop[1], settings))
    if drop_us and drop_us[0] >= drop_us[1]:
        raise InputError("--drop takes FROM and then a later UNTIL, which is not included")
    with terminal.working("Rebuilding"):
        wanted = Rebuild(since_us, drop_us, drop_damaged)
        rebuilt = commands.rebuild(settings, list(dict.fromkeys(turbines or [])), wanted)
    if as_json:
        terminal.show_json({"turbines": rebuilt})
    else:
        _show_rebuilt(rebuilt, has_dropped=drop is not None)
    if stopped := [outcome["stopped"] for outcome in rebuilt.values() if "stopped" in outcome]:
        raise OperationError("\n".join(stopped))


def _show_rebuilt(rebuilt: dict[str, Any], has_dropped: bool) -> None:
    from bladetwin.cli import terminal

    for name, outcome in rebuilt.items():
        done = f"{name} cannot be rebuilt yet." if "stopped" in outcome else f"Rebuilt {name} from its journal."
        dropped = f" Samples set aside: {outcome['dropped']:,}" + "".join(f", in {f}" for f in outcome["set_aside"])
        terminal.say(done + dropped * has_dropped)
        for note in outcome["notes"] + _way_back(outcome) * bool(outcome["dropped"]):
            terminal.say(f"  {note}")
    if not rebuilt:
        terminal.say("No turbine has sent a sample yet, so there is no journal to rebuild from.")


def _way_back(outcome: dict[str, Any]) -> list[str]:
    file = next(iter(outcome["set_aside"]), outcome["archive"])
    return [f"To bring it back: bladetwin replay {shlex.quote(file)} --save-state"] if file else []


def forget(turbine: TurbineName, config: Config = None, model: Model = None, as_json: Json = False) -> None:
    """Remove a turbine and clear its alerts, also while the daemon runs. All of it is set aside first.

    \b
    Example:
      bladetwin forget TO1 -c twin.toml
    """
    from bladetwin.cli import terminal
    from bladetwin.jobs import commands

    with terminal.working("Setting aside"):
        outcome = commands.forget(settings_from(config, model), turbine)
    if as_json:
        terminal.show_json(outcome)
        return
    terminal.say(f"Forgot {turbine}. InfluxDB keeps its points. If it sends again, it starts afresh.")
    for line in [f"Set aside: {file}" for file in (*outcome["set_aside"], outcome["archive"])] + _way_back(outcome):
        terminal.say(f"  {line}")


def ack(
    turbine: TurbineName,
    kind: Annotated[str, typer.Argument(metavar="KIND", help="Such as blade_degradation.")],
    config: Config = None,
    model: Model = None,
    as_json: Json = False,
) -> None:
    """Acknowledge an open alert. It leaves the open ones, and is cleared as usual when it ends.

    \b
    Example:
      bladetwin ack T07 anemometer_shift -c twin.toml
    """
    from bladetwin.cli import terminal
    from bladetwin.jobs import commands

    outcome = commands.acknowledge(settings_from(config, model), turbine, kind)
    if as_json:
        terminal.show_json(outcome)
    else:
        terminal.say(f"Acknowledged {kind} on {turbine}: {outcome['message']}")
