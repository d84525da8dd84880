"""Leaving an event in the store, for its twin to take."""

from typing import Any

from adapters.store import Store
from bladetwin.daemon.fleet import Fleet
from bladetwin.events import apply_event
from bladetwin.settings import Settings
from twin.errors import InputError


def leave_event(settings: Settings, turbine: str, event: dict[str, Any]) -> tuple[int, int]:
    """Store it for the twin to take. Gives the day that it counts from, and the day that the twin has reached."""
    with Store(settings.state_dir, owner=False) as store:
        with store.transaction(write=False):
            units = Fleet(settings, store).units
        if turbine not in units:
            raise InputError(f'{store.path} has no turbine "{turbine}". It has: {", ".join(units) or "none yet"}.')
        day = apply_event(units[turbine].twin, event)
        with store.transaction():
            store.leave_event(turbine, event)
    return day, units[turbine].twin.today
