"""`replay --save-state`."""

from typing import Self

from adapters.store import Store
from bladetwin.daemon.fleet import Fleet
from bladetwin.settings import Settings
from replay.run import Run
from twin.twin import Twin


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
