"""This module defines `bladetwin run`, which starts the daemon."""

import gc
import signal
import sys

from bladetwin.cli.options import Config, Model, settings_from
from bladetwin.stopping import on_stop


def run(config: Config = None, model: Model = None) -> None:
    """Run the daemon: samples in over MQTT or OPC UA; advice, alerts and InfluxDB points out.

    It stops cleanly on SIGTERM or Ctrl-C, and carries on from its state.

    \b
    Examples:
      bladetwin run -c twin.toml
      BLADETWIN_MQTT__URL=mqtt://broker:1883 bladetwin run --model nrel5mw
    """
    on_stop(lambda _: sys.exit(0))  # until it is connected, there is nothing to finish
    import asyncio

    import structlog

    from adapters.store import Store
    from adapters.waiting import DetachedThreads
    from bladetwin.compiling import announce_compiling
    from bladetwin.daemon.logs import configure_logs
    from bladetwin.daemon.service import Daemon, notifiers_of
    from bladetwin.daemon.warm_up import warm_up_settings

    async def serve(daemon: Daemon) -> None:
        loop, stop = asyncio.get_running_loop(), asyncio.Event()
        loop.set_default_executor(DetachedThreads())
        on_stop(lambda _: loop.call_soon_threadsafe(stop.set))
        signal.signal(signal.SIGINT, lambda *_: loop.call_soon_threadsafe(stop.set))
        await daemon.run(stop)

    settings = settings_from(config, model)
    configure_logs()
    announce_compiling(structlog.get_logger().info)
    notifiers_of(settings)  # a wrong URL should not wait for the compiler
    warm_up_settings(settings)
    with Store(settings.state_dir, owner=True) as store:
        daemon = Daemon(settings, store)
        gc.freeze()  # a collection would otherwise go through all of numba and SciPy, and hold up the advice
        gc.set_threshold(2000, 10, 100)  # each then takes about a millisecond
        structlog.get_logger().info("Started", state=str(store.path), turbines=len(daemon.core.fleet.members))
        asyncio.run(serve(daemon))
