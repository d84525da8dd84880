"""The signals that ask a command to stop."""

import signal
from collections.abc import Callable


def stop_signals() -> list[signal.Signals]:
    """Gives SIGTERM, and the SIGHUP of a closed terminal unless the system has none or `nohup` ignores it."""
    hang_up = getattr(signal, "SIGHUP", None)
    return [signal.SIGTERM] + ([] if hang_up is None or signal.getsignal(hang_up) is signal.SIG_IGN else [hang_up])


def on_stop(handle: Callable[[int], object]) -> None:
    for number in stop_signals():
        signal.signal(number, lambda got, _: handle(got))
