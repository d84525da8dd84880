"""This module runs one simulated farm season by season, and keeps the accounts of what a policy does to it."""

from typing import Any, NamedTuple

from benchmarks.repairs import accounts
from benchmarks.repairs.futures import FIRST_COAT, SEASON_STARTS_US, SEASONS, farm_future, nrel5mw
from replay.simulator.erosion import reaches_laminate, tip_class
from replay.simulator.inspector import inspect_blades
from replay.simulator.steady_control import energy_loss_pct
from twin.base.units import DAY_S, DAY_US, YEAR_S
from twin.stream.samples import Samples


class BladeTruth(NamedTuple):
    """A `BladeTruth` is the true state of one turbine's blades."""

    aep_loss_pct: float  # against new blades, in the winds of all ten years
    remaining_life_years: float  # until a tip first shows erosion, at the mean dose of the ten years
    is_laminate_reached: bool
    tip_class: float


class SimulatedFarm:
    """A `SimulatedFarm` stands on 1 June of a season, where a policy may inspect and repair before it is advanced."""

    def __init__(self, seed: int, count: int = 4, is_harsh: bool = False) -> None:
        self.seed, self.turbine, self.futures = seed, nrel5mw(), farm_future(seed, count, is_harsh)
        self.names, self.identity = list(self.futures), (seed, count, is_harsh)
        self.season = 0
        self.repairs: set[tuple[str, int]] = set()  # the turbine and the season
        self.inspections: set[tuple[str, int]] = set()
        self.observations: list[Any] = []  # what a policy notes on its way
        scenario, diameter_m = self.futures[self.names[0]].scenario, self.turbine.datasheet.rotor_diameter_m
        self.climate, self.first_age_years = scenario.climate, scenario.wear_by_rain.coating_age_years
        self.commissioned_day = SEASON_STARTS_US[0] // DAY_US - round(self.first_age_years * YEAR_S / DAY_S)
        self.positions_m = {
            name: (east * diameter_m, north * diameter_m)
            for name, (east, north) in zip(self.names, scenario.place.positions_d, strict=True)
        }

    @property
    def time_us(self) -> int:
        return SEASON_STARTS_US[self.season]

    def advance(self) -> None:
        self._check_running()
        self.season += 1

    def repair(self, name: str) -> None:
        """Gives a turbine a new coat, which is drawn again about its batch."""
        self._check_running(name)
        self.repairs.add((name, self.season))

    def findings(self, name: str) -> list[dict[str, Any]]:
        """Inspects a turbine, and gives the rows of the contractor's table. A season has one inspection at most.

        It is dated 31 May, which is the last day that a twin has seen, and comes before the season's repairs.
        """
        self._check_running(name)
        self.inspections.add((name, self.season))
        future, day = self.futures[name], self.time_us // DAY_US - 1
        classes = future.classes(self._coat(name, self.season - 1), 12 * self.season)
        return inspect_blades(name, self.turbine.blade, classes, day, self.seed, future.scenario.number)

    def truth(self, name: str) -> BladeTruth:
        future, coat, month = self.futures[name], self._coat(name, self.season), 12 * self.season
        classes, rotor = future.classes(coat, month), future.aerodynamics
        return BladeTruth(
            energy_loss_pct(self.turbine, rotor.curve(classes), rotor.new_curve, future.all_running_steps),
            future.coats[coat].remaining_life_years(future.dose_m(coat, month), future.dose_per_year_m),
            reaches_laminate(classes),
            tip_class(classes),
        )

    def samples(self, name: str, season: int) -> Samples:
        """Gives a turbine's samples of a season that is over."""
        if not 0 <= season < self.season:
            raise ValueError(f"season {season} is not over")
        return self.futures[name].samples(self._coat(name, season), season)

    def lead_in(self, name: str) -> Samples:
        """Gives a few dry samples of the day before the first season, so that a twin has a day to count from."""
        rows = self.futures[name].samples(FIRST_COAT, 0).rows[:3].copy()
        rows["time_us"] -= DAY_US
        rows["rain_mm_h"] = 0
        return Samples(rows)

    def earnings(self) -> float:
        """Gives the present value of all that was done so far, against never repairing."""
        saved = sum(
            future.saved_value(self._coat(name, season), season)
            for name, future in self.futures.items()
            for season in range(self.season)
        )
        repairs = sum(self.futures[name].repair_cost(self._coat(name, at - 1), at) for name, at in sorted(self.repairs))
        campaigns = sum(accounts.present_value(accounts.CAMPAIGN, at) for at in {at for _, at in self.repairs})
        inspections = sum(accounts.present_value(accounts.INSPECTION, at) for _, at in sorted(self.inspections))
        return saved - repairs - campaigns - inspections

    def _coat(self, name: str, season: int) -> int:
        return max((at for each, at in self.repairs if each == name and at <= season), default=FIRST_COAT)

    def _check_running(self, name: str | None = None) -> None:
        if self.season == SEASONS:
            raise ValueError("the farm has run its last season")
        if name is not None and name not in self.futures:
            raise KeyError(name)
