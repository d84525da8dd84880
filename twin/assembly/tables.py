"""Building what the compiled loop looks up."""

from functools import lru_cache

import numpy as np

from twin.assembly.kernel import Tables
from twin.base.arrays import Floats
from twin.control.esm_front import EFFORTS, Ladder, distinct
from twin.control.esm_governor import RULES
from twin.control.esm_strategies import Planner, Strategy
from twin.control.excitation import load_tables
from twin.control.options import Options
from twin.control.probing import Method
from twin.control.trial import SCHEDULE
from twin.physics.climate import Climate
from twin.physics.damage import RADII_R, DamageTable, damage_table
from twin.physics.turbine import Turbine
from twin.stream.machine import machine_record
from twin.stream.nowcast import MINUTE_US
from twin.stream.wind_estimator import load_table


@lru_cache(maxsize=32)
def dry_tables(turbine: Turbine, options: Options) -> Tables:
    """Without erosion, whose tables take a second to build and which many records never need."""
    rules = np.zeros(1, RULES)
    rules["hold_s"] = options.esm.hold_s
    rules["slew_per_s"] = options.esm.slew_rpm_s / turbine.datasheet.rated_rotor_speed_rpm
    rules["without_rain_data"] = options.esm.without_rain_data
    clean_load, trial = load_table(turbine.table.cp_surface()), options.trial
    learning, exciting = options.learning, options.learning.method is Method.EXCITATION
    return Tables(
        machine=machine_record(turbine, options.elevation_m),
        rules=rules,
        clean_load=clean_load,
        worn_load=clean_load,
        log_damage_rate=np.empty((len(RADII_R), 0, 0, 0)),
        power_w=np.empty((0, 0)),
        esm_plans=np.empty((2, 0, 0)),
        excitation_loads=load_tables(turbine.table, learning.model) if exciting else np.empty((0, 0, 0)),
        period_s=0 if learning.method is Method.PASSIVE else learning.period_s,
        schedule=np.array([(0, 0) if trial is None else (trial.block_minutes * MINUTE_US, trial.seed)], SCHEDULE),
    )


def wet_tables(tables: Tables, turbine: Turbine, options: Options, speeds: Floats) -> Tables:
    """With erosion, and the plans that the mode follows."""
    damage = damage_table(turbine, options.coating, options.effects)
    return tables._replace(log_damage_rate=damage.log_rate, power_w=damage.power_w, esm_plans=speeds)


def ladders(turbine: Turbine, options: Options) -> tuple[Ladder, Ladder]:
    """For known rain, and for unknown."""
    table = damage_table(turbine, options.coating, options.effects)
    return _ladders(turbine, table, options.climate, options.esm.strategy)


@lru_cache(maxsize=16)
def _ladders(turbine: Turbine, table: DamageTable, climate: Climate, strategy: Strategy) -> tuple[Ladder, Ladder]:
    planner = Planner(turbine, table, climate)
    seeing = distinct([planner.at_effort(strategy, effort) for effort in EFFORTS])
    blind = distinct([planner.blind(effort) for effort in EFFORTS])
    return Ladder(planner, seeing), Ladder(planner, blind, in_all_weather=True)
