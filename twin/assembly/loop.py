"""This module runs the compiled loop from Python, and builds the tables that it looks up."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from twin.assembly import kernel
from twin.assembly.kernel import Memory, Tables
from twin.base.arrays import Records
from twin.base.units import DAY_US
from twin.control.esm_governor import RULES
from twin.control.esm_planner import EsmPlanner
from twin.control.excitation import load_tables
from twin.control.options import Options
from twin.control.probing import Method
from twin.control.trial import SCHEDULE
from twin.physics.damage import RADII_R, damage_table
from twin.physics.turbine import Turbine
from twin.stream.machine import machine_record
from twin.stream.modelled_weather import NOT_MODELLED, Hours
from twin.stream.nowcast import MINUTE_US, NowcastBuffer
from twin.stream.samples import Samples
from twin.stream.wind_estimator import load_table


@dataclass(eq=False)
class SampleLoop:
    """The sample loop is the fast side of a twin. A copy of it can advise and check samples, but learns nothing."""

    turbine: Turbine
    options: Options
    memory: Memory
    tables: Tables
    esm_planner: EsmPlanner
    nowcasts: NowcastBuffer
    weather: Hours | None = None  # it belongs to the site, and is not part of the state
    estimator_wear: tuple[float, float] = (1.0, 1.0)  # the lift and drag factors of the wind estimator's table

    def run(self, samples: Samples, results: Records) -> Iterator[tuple[int, int]]:
        """Fills in the results, and yields the index and the time of each sample ahead of which Python is needed."""
        rows = np.ascontiguousarray(samples.rows)
        modelled = NOT_MODELLED if self.weather is None else self.weather.at(rows["time_us"])
        if not self.tables.power_w.size and self._meets_rain(rows, modelled):
            self.follow_esm_plans()
        index, weather = 0, kernel.OutsideWeather(self.nowcasts.outlook(rows["time_us"]), modelled)
        while (index := kernel.run(self.tables, self.memory.rows, rows, weather, results, index)) < len(rows):
            yield index, int(rows["time_us"][index])
        self.nowcasts.forget_before(self.memory.ledger.last_time_us)

    def copy(self, takes_any_time: bool = False) -> Self:
        """Gives a loop with a memory of its own. With `takes_any_time`, it takes samples from before the last."""
        memory = Memory(self.memory.rows.copy())
        if takes_any_time:
            memory.ledger.last_time_us, memory.sensors.frozen_us = -1, 0
        return replace(self, memory=memory, nowcasts=copy(self.nowcasts))

    def preview(self, samples: Samples) -> Records:
        """Steps a copy through these samples without ending any day, and gives their results."""
        results = np.zeros(len(samples), kernel.RESULT)
        for _, time_us in self.run(samples, results):
            self.memory.daily.day = time_us // DAY_US
        return results

    def try_out(self, samples: Samples) -> Records:
        """Gives the results that these samples would have, from whatever time they are, and changes nothing."""
        return self.copy(takes_any_time=True).preview(samples)

    def expect_rotor_speed(self) -> None:
        """Takes note that the source logs a rotor speed, so that even a first sample without one is a bad value."""
        self.memory.ledger.logs_speed = True

    def follow_esm_plans(self) -> None:
        """Hands the loop the tables of erosion, and the plans that the erosion-safe mode now follows."""
        damage = damage_table(self.turbine, self.options.coating, self.options.effects)
        plans = self.esm_planner.speeds()
        self.tables = self.tables._replace(log_damage_rate=damage.log_rate, power_w=damage.power_w, esm_plans=plans)

    def forget_esm_plans(self) -> None:
        """Has the plans looked up again with the next samples."""
        self.tables = self.tables._replace(power_w=np.empty((0, 0)))

    def tabulate(self, wear: tuple[float, float], unless_within: tuple[float, float] = (0.0, 0.0)) -> None:
        """Gives the wind estimator the table of a rotor with these lift and drag factors."""
        if any(abs(new - old) > near for new, old, near in zip(wear, self.estimator_wear, unless_within, strict=True)):
            self.estimator_wear = wear
            self.tables = self.tables._replace(worn_load=load_table(self.turbine.table.cp_surface(*wear)))

    def _meets_rain(self, rows: Records, modelled: Records) -> bool:
        if self.esm_planner.is_needed or self.memory.governor.had_rain_data or len(self.nowcasts.forecasts):
            return True
        return any((each["rain_mm_h"] >= 0).any() for each in (rows, modelled))


@lru_cache(maxsize=32)
def dry_tables(turbine: Turbine, options: Options) -> Tables:
    """Gives the tables without those of erosion, which take a second to build and which many records never need."""
    esm, learning, trial = options.esm, options.learning, options.trial
    slew_per_s = esm.slew_rpm_s / turbine.datasheet.rated_rotor_speed_rpm
    clean_load, is_exciting = load_table(turbine.table.cp_surface()), learning.method is Method.EXCITATION
    return Tables(
        machine=machine_record(turbine, options.elevation_m),
        rules=np.array([(esm.hold_s, slew_per_s, esm.without_rain_data)], RULES),
        clean_load=clean_load,
        worn_load=clean_load,
        log_damage_rate=np.empty((len(RADII_R), 0, 0, 0)),
        power_w=np.empty((0, 0)),
        esm_plans=np.empty((2, 0, 0)),
        excitation_loads=load_tables(turbine.table, learning.model) if is_exciting else np.empty((0, 0, 0)),
        period_s=0 if learning.method is Method.PASSIVE else learning.period_s,
        schedule=np.array([(0, 0) if trial is None else (trial.block_minutes * MINUTE_US, trial.seed)], SCHEDULE),
    )
