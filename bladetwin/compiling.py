"""Telling the user why the first run is slow."""

import sys
from collections.abc import Callable
from functools import cache

from numba.core import event

MESSAGE = "Compiling the twin. This takes up to half a minute, and only once."


class _Announcer(event.Listener):  # type: ignore[misc]
    say: Callable[[str], object] | None = None
    said = False

    def on_start(self, _: object) -> None:
        if not self.said and self.say is not None:
            self.said = True
            self.say(MESSAGE)

    def on_end(self, _: object) -> None:
        pass


@cache
def _announcer() -> _Announcer:
    event.register("numba:compile", announcer := _Announcer())
    return announcer


def announce_compiling(say: Callable[[str], object] = lambda text: print(text, file=sys.stderr)) -> None:
    """numba raises the event only when its cache has nothing."""
    _announcer().say = say
