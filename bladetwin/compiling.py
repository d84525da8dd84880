"""This module tells the user why the first run is slow, and makes it safe to stop while compiled code loads."""

import signal
import sys
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

from numba.core import event

from bladetwin.stopping import stop_signals

MESSAGE = "Compiling the twin. This takes up to a minute, and only once."


class _Announcer(event.Listener):  # type: ignore[misc]
    """An `_Announcer` gives the message once, when numba first starts to compile."""

    say: Callable[[str], object] | None = None
    said = False

    def on_start(self, _: object) -> None:
        if not self.said and self.say is not None:
            self.said = True
            self.say(MESSAGE)

    def on_end(self, _: object) -> None:
        pass


class _SignalDeferrer(event.Listener):  # type: ignore[misc]
    """A `_SignalDeferrer` holds signals back while numba works, as an exception can corrupt LLVM's memory."""

    def __init__(self) -> None:
        self._depth = 0
        self._handlers: dict[int, Any] = {}
        self._waiting: list[int] = []

    def on_start(self, _: object) -> None:
        if threading.current_thread() is threading.main_thread():
            self._depth += 1
            if self._depth == 1:
                stops = (signal.SIGINT, *stop_signals())
                self._handlers = {stop: signal.signal(stop, lambda got, _: self._waiting.append(got)) for stop in stops}

    def on_end(self, _: object) -> None:
        if threading.current_thread() is threading.main_thread() and self._depth:
            self._depth -= 1
            if self._depth == 0:
                for stop, handler in self._handlers.items():
                    signal.signal(stop, handler)
                waiting, self._waiting = self._waiting, []
                if waiting:
                    signal.raise_signal(waiting[0])


@cache
def _announcer() -> _Announcer:
    event.register("numba:compiler_lock", _SignalDeferrer())
    event.register("numba:compile", announcer := _Announcer())
    return announcer


def announce_compiling(say: Callable[[str], object] = lambda text: print(text, file=sys.stderr)) -> None:
    """Has `say` tell the user if numba starts to compile, which it does only when its cache lacks the code."""
    _announcer().say = say
