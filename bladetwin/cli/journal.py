"""This module defines `bladetwin rebuild`, `forget` and `ack`, which change the state of stored turbines."""

import shlex
from collections.abc import Iterator
from typing import Annotated, Any

from bladetwin.cli.options import Config, Json, Model, TurbineName, moment_us, settings_from
from bladetwin.cli.parameters import argument, flag, option
from twin.base.errors import InputError, OperationError


def rebuild(
    turbines: Annotated[list[str] | None, argument("[TURBINE]...", "[default: all]")] = None,
    since: Annotated[str | None, option("TIME", "Leave what came before this as it is.")] = None,
    drop: Annotated[
        tuple[str, str] | None, option("FROM UNTIL", "First set aside the samples from FROM to just before UNTIL.")
    ] = None,
    config: Config = None,
    model: Model = None,
    as_json: Json = False,
    drop_damaged: Annotated[
        bool, flag("--drop-damaged", "First check the stored data, and cut out what is damaged.")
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
    terminal.show_outcome({"turbines": rebuilt}, _rebuilt_lines(rebuilt, has_dropped=drop is not None), as_json)
    if stopped := [outcome["stopped"] for outcome in rebuilt.values() if "stopped" in outcome]:
        raise OperationError("\n".join(stopped))


def _rebuilt_lines(rebuilt: dict[str, Any], has_dropped: bool) -> Iterator[str]:
    for name, outcome in rebuilt.items():
        done = f"{name} cannot be rebuilt yet." if "stopped" in outcome else f"Rebuilt {name} from its journal."
        dropped = f" Samples set aside: {outcome['dropped']:,}" + "".join(f", in {f}" for f in outcome["set_aside"])
        yield done + dropped if has_dropped else done
        yield from (f"  {note}" for note in outcome["notes"])
        if outcome["dropped"]:
            yield from _way_back(outcome)
    if not rebuilt:
        yield "No turbine has sent a sample yet, so there is no journal to rebuild from."


def _way_back(outcome: dict[str, Any]) -> list[str]:
    """Gives the line that says how to bring back what was set aside, if anything was."""
    file = next(iter(outcome["set_aside"]), outcome["archive"])
    return [f"  To bring it back: bladetwin replay {shlex.quote(file)} --save-state"] if file else []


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
    done = f"Forgot {turbine}. InfluxDB keeps its points. If it sends again, it starts afresh."
    set_aside = [f"  Set aside: {file}" for file in (*outcome["set_aside"], outcome["archive"])]
    terminal.show_outcome(outcome, [done, *set_aside, *_way_back(outcome)], as_json)


def ack(
    turbine: TurbineName,
    kind: Annotated[str, argument("KIND", "Such as blade_degradation.")],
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
    terminal.show_outcome(outcome, [f"Acknowledged {kind} on {turbine}: {outcome['message']}"], as_json)
