"""Where offline work meets the daemon's world: its store, and InfluxDB."""

import asyncio
from typing import Any, Self

from adapters import lineprotocol
from adapters.store import Store
from bladetwin.daemon.books import Books
from bladetwin.daemon.clock import Backoff
from bladetwin.daemon.fleet import Fleet
from bladetwin.events import apply_event
from bladetwin.settings import Settings
from replay.history import Run
from twin.errors import InputError, OperationError
from twin.twin import Output, Twin

PUBLISH_TRIES = 6
PUBLISH_ROWS = 2500


def read_store(settings: Settings, with_diary: bool) -> tuple[list[Run], dict[str, Any]]:
    """One consistent view of the twins and of the daemon's own records."""
    with Store(settings.state_dir, owner=False) as store, store.transaction(write=False):
        fleet = Fleet(settings, store)
        fleet.take_events(remove=False)
        runs = [fleet.run_of(unit, with_diary) for unit in fleet.units.values()]
        return runs, Books(settings, store).summary() | {"quarantine": store.quarantine()}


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


class StateSaver:
    """A replay that carries on from the stored twins, and stores them again."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def __enter__(self) -> Self:
        self._store = Store(self._settings.state_dir, owner=True)
        try:
            with self._store.transaction(write=False):
                self._fleet = Fleet(self._settings, self._store)
        except BaseException:
            self._store.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._store.__exit__()

    def twin_for(self, name: str) -> Twin:
        return self._fleet.unit(name).twin

    def save(self, runs: list[Run]) -> None:
        with self._store.transaction():
            for unit in self._fleet.take_events(remove=True):
                self._fleet.save(unit)
            for run in runs:
                self._store.add_to_diary(run.name, run.diary)
                self._fleet.save(self._fleet.unit(run.name))
                run.diary = self._store.diary(run.name)


class Publisher:
    """Sends a replay's results to InfluxDB as they come. A failure ends the replay, which is safe to repeat."""

    def __init__(self, settings: Settings) -> None:
        from adapters.influx import InfluxWriter

        if (target := settings.influx.target()) is None:
            raise InputError("--publish needs an [influx] section with a url in the settings")
        self._runner, self._writer = asyncio.Runner(), InfluxWriter(target)

    def __enter__(self) -> Self:
        self._runner.run(self._writer.__aenter__())
        return self

    def __exit__(self, *_: object) -> None:
        with self._runner:
            self._runner.run(self._writer.__aexit__())

    def send(self, name: str, output: Output) -> None:
        for start in range(0, len(output.results), PUBLISH_ROWS):
            self._runner.run(self._write(lineprotocol.sample_lines(name, output.results[start : start + PUBLISH_ROWS])))
        alerts = [lineprotocol.alert_line(name, alert) for alert in output.alerts]
        self._runner.run(self._write(lineprotocol.refresh_lines(name, output) + alerts))

    async def _write(self, lines: list[str]) -> None:
        from adapters.influx import SinkDown

        backoff = Backoff(longest_s=10)
        while lines:
            try:
                if refused := await self._writer.write([line.encode() for line in lines]):
                    raise OperationError(f"InfluxDB refused {len(refused):,} points: {refused[0].reason}")
                return
            except SinkDown as error:
                if error.needs_a_person or backoff.failures + 1 >= PUBLISH_TRIES:
                    raise
                await asyncio.sleep(max(error.retry_after_s or 0, backoff.next_wait_s()))
