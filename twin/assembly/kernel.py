"""This module is the compiled loop, which calls each part's per-sample work in turn.

All that the loop remembers is one nested record, the `Memory`. Each part declares its own piece of that as a `View`.
"""

import math
from typing import NamedTuple

import numpy as np

from twin.base.arrays import ArrayField, Floats, Nested, Record, Records, View, record_type
from twin.base.compiled import compiled, inlined
from twin.base.units import DAY_US, RAD_S_PER_RPM, SECOND_US
from twin.control.esm_governor import RAIN_PLAN, Governor, govern, planned_speed
from twin.control.excitation import LockIn, demodulate
from twin.control.piesc import Seeker, seek
from twin.control.probing import PAPER_PERIOD_S, SETTLE_S, Probe, follow
from twin.control.seeker import Cycle, Slopes, demodulate_power
from twin.control.trial import trial_tsr
from twin.erosion.exposure import Account, add_damage, compare_speeds, headline_damage
from twin.stream.blocks import BLOCK, BLOCK_US, BLOCKS_PER_DAY, SUMS, add_to_block
from twin.stream.daily_values import DailyValues
from twin.stream.frozen_signals import is_logger_frozen
from twin.stream.ledger import Ledger
from twin.stream.meter import Meter, add_first_sample, add_to_meter, add_unplaced
from twin.stream.operating import State, rejection_of
from twin.stream.production import Production, add_production
from twin.stream.reading import Reading, count_rejected, read_sample
from twin.stream.screening import Screening, close_block
from twin.stream.sensor_faults import SensorFlags
from twin.stream.wind_estimator import ESTIMATOR, best_wind_m_s, estimate

STATE_FIELDS = ("wind_estimate_m_s", "tsr", "cp", "alpha", "cp_loss_pct", "damage")
ADVICE_FIELDS = ("tsr_setpoint", "esm_active", "rotor_speed_limit_rpm")
RESULT = record_type(
    time_us=np.int64,
    **dict.fromkeys(STATE_FIELDS, np.float64),
    tsr_setpoint=np.float64,
    rotor_speed_limit_rpm=np.float64,
    esm_active=np.bool_,
    probing=np.bool_,
    state=np.uint8,
    opens_second=np.bool_,  # the first good sample of its second
)


class Memory(View):
    """The memory is all that the compiled loop carries from one sample to the next."""

    ledger = Nested(Ledger)
    estimator = ArrayField((), ESTIMATOR)
    sensors = Nested(SensorFlags)
    block = ArrayField((), SUMS)  # that is being gathered
    blocks = ArrayField(BLOCKS_PER_DAY, BLOCK)  # of today
    screening = Nested(Screening)
    governor = Nested(Governor)
    account = Nested(Account)
    production = Nested(Production)
    meter = Nested(Meter)
    daily = Nested(DailyValues)
    probe = Nested(Probe)
    excitation = Nested(LockIn)
    seeker = Nested(Seeker)
    cycle = Nested(Cycle)
    slopes = Nested(Slopes)

    @classmethod
    def new(cls, clean_tsr: float) -> "Memory":
        """Gives the memory of a twin that has seen no sample."""
        memory = cls(np.zeros(1, cls.dtype))
        memory.ledger.last_time_us = memory.daily.day = -1
        memory.governor.limit = memory.governor.target = 1.0
        memory.screening.tracked_tsr = clean_tsr
        memory.screening.curve_log_speed = memory.screening.curve_pitch_deg = np.nan
        return memory

    def start_day(self, today: int) -> None:
        """Empties what is gathered for each day."""
        self.blocks.view(np.uint8)[:] = 0  # far quicker than field by field
        self.screening.ice.today = self.screening.ice.on
        self.production.empty_day()
        self.meter.empty_day()
        self.daily.day, self.daily.anchor_tsr = today, self.screening.tracked_tsr


class Tables(NamedTuple):
    """The tables are all that the compiled loop looks up and does not change."""

    machine: Records
    rules: Records
    clean_load: Floats
    worn_load: Floats
    log_damage_rate: Floats
    power_w: Floats
    esm_plans: Floats
    excitation_loads: Floats  # empty unless that learner runs
    period_s: int  # of the probe; 0 under the passive learner
    schedule: Records  # of the trial


class OutsideWeather(NamedTuple):
    """This is what nowcasts and a weather model say of the weather. Each has a row per sample, or one for all."""

    outlooks: Records
    modelled: Records


@compiled
def run(
    tables: Tables, memory: Records, samples: Records, weather: OutsideWeather, results: Records, start: int
) -> int:
    """Steps the samples from `start` on, and gives the index of the first one that is left.

    It stops ahead of a sample that opens a new day, that finds the icing flag changed, or that opens a block
    under an active learner: those need Python. Where no result is wanted, `results` can be one row for all.
    """
    return _run(tables, memory[0], samples, weather, results, start)


@inlined
def _run(
    tables: Tables, memory: Record, samples: Records, weather: OutsideWeather, results: Records, start: int
) -> int:
    machine, ledger, was_iced = tables.machine[0], memory.ledger, memory.screening.ice.on
    for index in range(start, len(samples)):
        sample, result = samples[index], results[min(index, len(results) - 1)]
        result.time_us = sample.time_us
        last_us = max(ledger.last_time_us, memory.sensors.frozen_us or -1)
        state = rejection_of(machine, sample, last_us, ledger.logs_speed)
        if not state and is_logger_frozen(machine, memory.sensors, sample, ledger.interval_s):
            state = State.FROZEN.value
        if state:
            energy_j = count_rejected(ledger, memory.sensors, sample, state)
            add_unplaced(memory.meter, sample.time_us // DAY_US - memory.daily.day, energy_j)
            _blank(result, state)
            continue
        if sample.time_us // BLOCK_US != memory.block.index:
            close_block(machine, memory.screening, memory.sensors, memory.block, memory.blocks)
            memory.block.index = sample.time_us // BLOCK_US
            is_new_day = sample.time_us // DAY_US != memory.daily.day
            if is_new_day or memory.screening.ice.on != was_iced or tables.period_s > 0:
                return index
        result.opens_second = sample.time_us // SECOND_US != ledger.last_time_us // SECOND_US
        outlook = weather.outlooks[min(index, len(weather.outlooks) - 1)]
        modelled = weather.modelled[min(index, len(weather.modelled) - 1)]
        is_second = ledger.last_time_us >= 0 and ledger.steps_s[0] == 0
        reading = read_sample(machine, memory, sample, outlook, modelled)
        if is_second:
            add_first_sample(memory.meter, ledger, reading)
        _step(tables, memory, reading, result)
    return len(samples)


@inlined
def _blank(result: Record, state: int) -> None:
    result.state, result.esm_active, result.opens_second = state, False, False
    result.wind_estimate_m_s = result.tsr = result.cp = result.alpha = result.cp_loss_pct = math.nan
    result.damage = result.tsr_setpoint = result.rotor_speed_limit_rpm = math.nan


@inlined
def _step(tables: Tables, memory: Record, reading: Reading, result: Record) -> None:
    machine, governor = tables.machine[0], memory.governor
    result.cp = estimate(machine, memory.estimator, reading, tables.worn_load, tables.clean_load)
    estimate_m_s = memory.estimator.wind_m_s
    if estimate_m_s > 0:
        memory.ledger.estimate_samples += 1
        memory.ledger.estimate_sum_m_s += estimate_m_s
    # The mode's plans are for the clean rotor, so they go by the wind that it needs. A day's record then does not
    # depend on the condition, which depends on the neighbours' records.
    wind_m_s = best_wind_m_s(machine, reading, memory.estimator.clean_wind_m_s)
    add_production(memory.production, reading, estimate_m_s, wind_m_s)

    add_damage(machine, memory.account, reading, wind_m_s, tables.log_damage_rate)
    was_limited, spent_j = governor.limit < 1, memory.account.spent_energy_j
    if was_limited or reading.rain_mm_h > 0:
        speeds = governor.limit, planned_speed(tables.esm_plans[RAIN_PLAN], wind_m_s, reading.rain_mm_h)
        compare_speeds(machine, memory.account, reading, wind_m_s, speeds, (tables.log_damage_rate, tables.power_w))
    is_limited = govern(machine, tables.rules[0], governor, reading, wind_m_s, tables.esm_plans)
    add_to_meter(memory.meter, reading, memory.account.spent_energy_j - spent_j, memory.screening.ice.on)
    memory.account.esm_s += reading.span_s * is_limited
    if tables.period_s > 0:
        _probe(tables, memory, reading, wind_m_s, allowed=not (is_limited or memory.screening.ice.on))
    add_to_block(memory.block, reading, memory.estimator.clean_wind_m_s, was_limited or is_limited or memory.probe.on)

    result.state, result.wind_estimate_m_s = reading.state, estimate_m_s
    result.tsr = reading.speed_rad_s * machine.radius_m / estimate_m_s
    result.alpha, result.cp_loss_pct = memory.daily.alpha, memory.daily.cp_loss_pct
    result.damage, result.esm_active, result.probing = headline_damage(memory.account), is_limited, memory.probe.on
    result.tsr_setpoint = memory.daily.tsr_setpoint
    if tables.schedule[0].block_us > 0:
        result.tsr_setpoint = trial_tsr(tables.schedule[0], memory, reading)
    if memory.probe.on:
        result.tsr_setpoint = memory.probe.tsr * memory.daily.clean_tsr / machine.tsr_opt
    result.rotor_speed_limit_rpm = governor.limit * machine.rated_speed_rad_s / RAD_S_PER_RPM


@inlined
def _probe(tables: Tables, memory: Record, reading: Reading, wind_m_s: float, allowed: bool) -> None:
    """Steps whichever active learner runs: excitation, the slow seeker, or the paper's seeker."""
    machine = tables.machine[0]
    is_settled = follow(machine, memory.probe, reading, wind_m_s, allowed, tables.period_s)
    if len(tables.excitation_loads) > 0:
        if is_settled:
            demodulate(machine, memory.excitation, memory.probe, reading, tables.excitation_loads, tables.period_s)
    elif tables.period_s != PAPER_PERIOD_S:
        demodulate_power(memory.cycle, memory.probe, reading, memory.probe.on_s > SETTLE_S)
    elif is_settled:
        seek(machine, memory.seeker, memory.probe, reading)
    else:
        memory.seeker.running = False
