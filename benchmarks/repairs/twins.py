"""This module keeps real twins of a simulated farm. They take its samples only when a policy looks at one."""

from collections.abc import Iterator, Mapping

from benchmarks.repairs import accounts
from benchmarks.repairs.farms import SimulatedFarm
from benchmarks.repairs.futures import SEASON_STARTS_US, SEASONS
from twin.base.arrays import Floats
from twin.base.events import Change
from twin.control.options import EsmOptions, Options
from twin.control.prices import Prices
from twin.physics.climate import Climate
from twin.residuals.daily_record import RECORD_COLUMNS, stacked, unpack_records
from twin.residuals.neighbours import Neighbours
from twin.stream.samples import Samples
from twin.twin import TurbineTwin


def options_for(farm: SimulatedFarm) -> Options:
    """Gives what an owner would set. That has the site's wind, and the rain is left for the twins to learn."""
    prices = Prices(accounts.ENERGY_PER_MWH, accounts.REPAIR, horizon_years=farm.first_age_years + SEASONS)
    climate, esm = Climate(farm.climate.weibull_scale_m_s), EsmOptions(aep_budget_pct=0)
    return Options(commissioned_day=farm.commissioned_day, prices=prices, esm=esm, climate=climate)


class SeasonRecords:
    """`SeasonRecords` holds the farm's daily records, which a first pass over each season makes, as in a replay."""

    def __init__(self, farm: SimulatedFarm, options: Options) -> None:
        self._recorders = {name: TurbineTwin(farm.turbine, options) for name in farm.names}
        self._tables: dict[str, dict[int, Floats]] = {name: {} for name in farm.names}
        for recorder in self._recorders.values():
            recorder.monitor.only_records = True

    def add(self, name: str, samples: Samples) -> None:
        if days := self._recorders[name].step(samples).days:
            tables = unpack_records([day["record"] for day in days])
            self._tables[name] |= zip((day["day"] for day in days), tables, strict=True)

    def names(self) -> list[str]:
        return list(self._tables)

    def tables(self, name: str, first_day: int, days: int) -> Floats:
        return stacked(self._tables[name], first_day, days, RECORD_COLUMNS)


class FarmTwins(Mapping[str, TurbineTwin]):
    """`FarmTwins` gives each turbine's twin, which has seen all seasons that are over and knows of their repairs."""

    def __init__(self, farm: SimulatedFarm, options: Options | None = None) -> None:
        self._farm, self._options = farm, options or options_for(farm)
        self._twins: dict[str, TurbineTwin] = {}
        self.seasons_seen = 0

    def __getitem__(self, name: str) -> TurbineTwin:
        if not self._twins:
            self._start()
        while self.seasons_seen < self._farm.season:
            self._step(self.seasons_seen)
            self.seasons_seen += 1
        return self._twins[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._farm.names)

    def __len__(self) -> int:
        return len(self._farm.names)

    def _start(self) -> None:
        farm = self._farm
        self._records = SeasonRecords(farm, self._options)
        for name in farm.names:
            self._twins[name] = twin = TurbineTwin(farm.turbine, self._options)
            twin.monitor.learner.neighbours = Neighbours(name, self._records, lambda _: farm.positions_m)
            self._records.add(name, lead_in := farm.lead_in(name))
            twin.step(lead_in)

    def _step(self, season: int) -> None:
        samples = {name: self._farm.samples(name, season) for name in self._twins}
        for name in self._twins:
            self._records.add(name, samples[name])
        for name, twin in self._twins.items():
            if (name, season) in self._farm.repairs:
                twin.record(Change.REPAIR, SEASON_STARTS_US[season])
            twin.step(samples[name])
