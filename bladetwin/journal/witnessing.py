"""The farm as a cache of the turbines' diaries, as each twin is of its journal."""

from collections import deque
from collections.abc import Iterator
from hashlib import blake2b
from operator import ne
from typing import Any

from adapters.store import HEAD, NO_DAY, Store
from bladetwin.settings import Settings
from twin.farm import storing
from twin.farm.farm import Farm
from twin.farm.witness import Witness

KEPT, CHECKPOINT_DAYS = 5, 120


class Witnessing:
    """Its methods, and each step of `work`, run inside the store's transactions."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self._store, self._commons = store, store.commons
        self.adopt(settings)

    def adopt(self, settings: Settings) -> None:
        self._is_wanted, self.positions = settings.farm.neighbours, settings.positions()
        self._basis = blake2b(
            ascii((storing.VERSION, self._is_wanted, sorted(self.positions.items()))).encode()
        ).hexdigest()
        self._farm: Farm | None = None
        self.witnesses: dict[str, Witness] | None = None  # until it has first been through

    @property
    def is_due(self) -> bool:
        return self.witnesses is None or self._commons.changed_day < NO_DAY

    def days_owed(self) -> int:
        """At a start."""
        return len(self._commons.days_after(self._last_checkpoint_day())) if self._is_on() else 0

    def settle(self) -> dict[str, Witness]:
        if self.is_due:
            deque(self.work(), maxlen=0)
        return self.witnesses or {}

    def truth(self, unsaved: dict[str, tuple[int, list[dict[str, Any]]]]) -> dict[str, Witness]:
        """For a process that writes nothing. `unsaved` has each turbine's true days from some day on."""
        if not self._is_on():
            return {}
        true = {name: {entry["day"]: entry.get("testimony") for entry in days} for name, (_, days) in unsaved.items()}

        def stored_and_true(day: int) -> tuple[dict[str, Any], dict[str, Any]]:
            stored = self._testimonies(day)
            told = {
                name: true[name].get(day) if day >= first else stored.get(name) for name, (first, _) in unsaved.items()
            }
            return stored, {name: each for name, each in told.items() if each is not None}

        days = sorted({*self._commons.days_after(-1), *(day for each in true.values() for day in each)})
        doubted = [day for day in days if day >= min((first for first, _ in unsaved.values()), default=NO_DAY)]
        before_day = next((day for day in doubted if ne(*stored_and_true(day))), NO_DAY)
        deque(self._load(farm := Farm(self.positions), before_day), maxlen=0)
        for day in [day for day in days if day > farm.day]:
            deque(farm.step(day, stored_and_true(day)[1]), maxlen=0)
        return farm.witnesses()

    def work(self) -> Iterator[object]:
        """One pass, in small pieces. What changes meanwhile is left to the next."""
        commons, farm, self._farm = self._commons, self._farm, None
        is_true, commons.changed_day = farm is not None and farm.day < commons.changed_day, NO_DAY
        basis = self._basis
        if not self._is_on():
            self.witnesses = {}
            return
        if farm is None or not is_true:
            yield from self._load(farm := Farm(self.positions))
        saved_day, days = self._last_checkpoint_day(), commons.days_after(farm.day)
        for day in days:
            # One comes before the last day, to which more turbines may yet add.
            # They come closer toward the end, so that going back costs in proportion to how far it goes.
            is_due = day - max(saved_day, days[0]) > min(CHECKPOINT_DAYS, 3 * (days[-1] - day))
            if farm.day > saved_day and (day == days[-1] or is_due):
                saved_day = farm.day
                yield from self._save(farm)
            yield from farm.step(day, self._testimonies(day))
            if basis != self._basis:
                return
        self._farm, self.witnesses = farm, farm.witnesses()

    def _testimonies(self, day: int) -> dict[str, Any]:
        """Format 1 kept none."""
        return {name: entry["testimony"] for name, entry in self._commons.entries(day).items() if "testimony" in entry}

    def _is_on(self) -> bool:
        return self._is_wanted and len(self._store.turbines()) > 1

    def _last_checkpoint_day(self, before_day: int = NO_DAY) -> int:
        days = [day for day in reversed(self._commons.checkpoint_days()) if day < before_day]
        return next((day for day in days if self._commons.part(day, HEAD)["basis"] == self._basis), -1)

    def _load(self, farm: Farm, before_day: int = NO_DAY) -> Iterator[None]:
        if (day := self._last_checkpoint_day(before_day)) < 0:
            return
        head = self._commons.part(day, HEAD)
        farm.day, farm.recent = day, {past: {} for past in head["recent_days"]}
        for name in head["names"]:
            if (part := self._commons.part(day, name)) is None:  # it has just been spoiled
                farm.day, farm.recent, farm.members, farm.words, farm.review_days = -1, {}, {}, {}, {}
                yield from self._load(farm, day)
                return
            storing.unpack_member(farm, name, part)
            yield

    def _save(self, farm: Farm) -> Iterator[None]:
        commons = self._commons
        for name, part in storing.pack_members(farm):
            if commons.changed_day <= farm.day or farm.positions != self.positions:
                return
            commons.save_part(farm.day, name, part)
            yield
        if commons.changed_day > farm.day and farm.positions == self.positions:
            days = [day for day in commons.checkpoint_days() if commons.part(day, HEAD)["basis"] == self._basis]
            head = {"basis": self._basis, "names": list(farm.members), "recent_days": list(farm.recent)}
            commons.save_part(farm.day, HEAD, head)
            commons.keep_checkpoints(_thinned(sorted({*days, farm.day})))


def _thinned(days: list[int]) -> list[int]:
    """So that the gaps grow with age, and going back costs in proportion to how far it goes."""
    if len(days) > KEPT:
        gaps = [(after - before) / (days[-1] - before) for before, after in zip(days, days[2:], strict=False)]
        del days[gaps.index(min(gaps)) + 1]
    return days
