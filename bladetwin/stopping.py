"""This module handles the signals that ask a command to stop."""

import signal
from collections.abc import Callable


def stop_signals() -> list[signal.Signals]:
    """Gives SIGTERM, and the SIGHUP of a closed terminal unless the system has none or `nohup` ignores it."""
    hang_up = getattr(signal, "SIGHUP", None)
    is_heard = hang_up is not None and signal.getsignal(hang_up) is not signal.SIG_IGN
    return [signal.SIGTERM, signal.SIGHUP] if is_heard else [signal.SIGTERM]


def on_stop(handle: Callable[[int], object]) -> None:
    """Has `handle` called with the number of any stop signal that comes."""
    for number in stop_signals():
        signal.signal(number, lambda got, _: handle(got))
