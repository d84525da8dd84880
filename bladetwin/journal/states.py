"""This module names the states of a turbine in the daemon, and the triggers that move it between them.

A turbine has two states at once, as it can be behind with new rows while its past is reprocessed. A trigger that a
state's row does not list leaves that state as it is.
"""

from enum import Enum, auto


class Present(Enum):
    """This says what becomes of a turbine's new rows."""

    LIVE = auto()  # its twin steps them at once
    CATCHING_UP = auto()  # they wait for the scheduler, and a copy of the sample loop advises meanwhile
    STOPPED = auto()  # they are only journalled, as some of its stored input is damaged


class Past(Enum):
    """This says whether the live twin is what the journal would give."""

    CURRENT = auto()
    STALE = auto()  # the past has changed
    REPROCESSING = auto()  # a second twin is stepping through it
    OVERTAKEN = auto()  # it has changed again behind that twin, which runs on so that steady late data cannot starve it


class Trigger(Enum):
    """A trigger is what can happen to a turbine."""

    BACKLOG = auto()  # a delivery would hold up other turbines
    DRAINED = auto()  # no row waits any more
    DAMAGE = auto()  # stored input has failed its checksum
    CHANGE = auto()  # in the past, which no second twin has yet reached
    CHANGE_BEHIND = auto()  # in what the second twin has stepped
    NEW_PREMISES = auto()  # other settings or recorded work, with which a second twin must start
    BEGIN = auto()
    FINISH = auto()  # the second twin has taken the live one's place


PRESENT = {
    Present.LIVE: {Trigger.BACKLOG: Present.CATCHING_UP, Trigger.DAMAGE: Present.STOPPED},
    Present.CATCHING_UP: {Trigger.DRAINED: Present.LIVE, Trigger.DAMAGE: Present.STOPPED},
    Present.STOPPED: {Trigger.FINISH: Present.LIVE},
}
PAST = {
    Past.CURRENT: {Trigger.CHANGE: Past.STALE},
    Past.STALE: {Trigger.BEGIN: Past.REPROCESSING},
    Past.REPROCESSING: {
        Trigger.CHANGE_BEHIND: Past.OVERTAKEN,
        Trigger.NEW_PREMISES: Past.STALE,
        Trigger.FINISH: Past.CURRENT,
    },
    Past.OVERTAKEN: {Trigger.NEW_PREMISES: Past.STALE, Trigger.FINISH: Past.STALE},
}
