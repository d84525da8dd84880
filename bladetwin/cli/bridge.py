"""This module defines `bladetwin bridge`, which connects a turbine controller to the broker."""

import sys
from typing import Annotated, Literal

import typer

from bladetwin.cli.options import Config, Model, moment_us, settings_from
from bladetwin.cli.parameters import option
from bladetwin.stopping import on_stop
from twin.base.errors import InputError

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Stand between a controller and the broker.")


@app.command()
def rosco(
    config: Config = None,
    model: Model = None,
    listen: Annotated[str, option("ADDRESS", "ROSCO's ZMQ_CommAddress.")] = "tcp://127.0.0.1:5555",
    follow: Annotated[
        Literal["limit", "tsr", "torque-gain"],
        typer.Option(help="Besides the speed limit: tsr needs VS_TSRopt = 12, and torque-gain VS_TSRopt = 4."),
    ] = "limit",
    turbine: Annotated[str | None, option("NAME", "[default: T01, T02 and so on, by ZMQ_ID]")] = None,
    start: Annotated[
        str | None, option("TIME", 'With [advice] clock = "data": its time 0. [default: a day ago]')
    ] = None,
) -> None:
    """Serve ROSCO's ZeroMQ interface with the daemon's advice. It is for simulators and research turbines.

    \b
    Examples:
      bladetwin bridge rosco -c twin.toml
      bladetwin bridge rosco --model nrel5mw --follow tsr --listen tcp://127.0.0.1:5556
    """
    import asyncio
    from contextlib import suppress

    from adapters.signals import name_problem
    from bladetwin.daemon.clock import now_us
    from bladetwin.daemon.logs import configure_logs
    from bladetwin.jobs.bridge import Bridge, Follow
    from twin.base.units import DAY_US

    settings = settings_from(config, model)
    if turbine is not None and (problem := name_problem(turbine)):
        raise InputError(f"the turbine's name {problem}")
    start_us = None
    if settings.advice.clock == "data":
        start_us = now_us() - DAY_US if start is None else moment_us("--start", start, settings)
    elif start is not None:
        raise InputError('--start needs [advice] clock = "data", in the daemon\'s settings too')
    configure_logs()
    on_stop(lambda _: sys.exit(0))
    address = listen if "://" in listen else f"tcp://{listen}"
    with suppress(KeyboardInterrupt):
        asyncio.run(Bridge(settings, Follow(follow), turbine, start_us).run(address))
