"""The compiled loop: everything that happens once per sample."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Field, Floats, Nested, Record, Records, View, as_array, record_type
from twin.base.compiled import compiled, inlined
from twin.base.units import DAY_US, RAD_S_PER_RPM, SECOND_US
from twin.control.esm_governor import GOVERNOR, RAIN_PLAN, Governor, current_rain_mm_h, govern, planned_speed
from twin.control.excitation import EXCITATION, LockIn, demodulate
from twin.control.piesc import SEEKER, Seeker, seek
from twin.control.probing import PAPER_PERIOD_S, PROBE, SETTLE_S, Probe, follow
from twin.control.seeker import CYCLE, SLOPES, Cycle, Slopes, demodulate_power
from twin.control.trial import SETTLE_US, is_tried
from twin.erosion.exposure import ACCOUNT, Account, add_damage, compare_speeds, headline_damage
from twin.physics.air import air_density_kg_m3
from twin.stream.blocks import BLOCK, BLOCK_US, BLOCKS_PER_DAY, SUMS, add_to_block
from twin.stream.ledger import LEDGER, Ledger, advance, believable_weather, meter_only
from twin.stream.operating import NEAR_RATED_POWER, State, classify, fault
from twin.stream.production import PRODUCTION, Production, add_production
from twin.stream.reading import Reading
from twin.stream.rotor_speed import held_speed_rad_s
from twin.stream.screening import OBSERVER, Screen, close_block
from twin.stream.sensor_faults import (
    WATCH,
    Trouble,
    Watch,
    held_pressure_pa,
    is_frozen,
    living_temperature_k,
    living_wind_m_s,
    note_trouble,
)
from twin.stream.wind_estimator import ESTIMATOR, estimate

# What the daily refresh hands to every sample of the next day.
BELIEF = record_type(
    day=np.int64,
    **dict.fromkeys(("alpha", "cp_loss_pct", "tsr_setpoint", "anchor_tsr", "clean_tsr", "tried_tsr"), np.float64),
)
MEMORY = record_type(
    ledger=LEDGER,
    estimator=ESTIMATOR,
    watch=WATCH,
    block=SUMS,
    blocks=(BLOCK, BLOCKS_PER_DAY),
    observer=OBSERVER,
    governor=GOVERNOR,
    account=ACCOUNT,
    production=PRODUCTION,
    belief=BELIEF,
    probe=PROBE,
    excitation=EXCITATION,
    seeker=SEEKER,
    cycle=CYCLE,
    slopes=SLOPES,
)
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


class Daily(View):
    day = Field(int)
    alpha = Field(float)
    cp_loss_pct = Field(float)
    tsr_setpoint = Field(float)
    anchor_tsr = Field(float)
    clean_tsr = Field(float)
    tried_tsr = Field(float)


class Memory(View):
    ledger = Nested(Ledger)
    watch = Nested(Watch)
    blocks = Field(as_array)
    observer = Nested(Screen)
    governor = Nested(Governor)
    account = Nested(Account)
    production = Nested(Production)
    belief = Nested(Daily)
    probe = Nested(Probe)
    excitation = Nested(LockIn)
    seeker = Nested(Seeker)
    cycle = Nested(Cycle)
    slopes = Nested(Slopes)

    def empty_blocks(self) -> None:
        self._block_bytes[:] = 0

    @cached_property
    def _block_bytes(self) -> np.ndarray:
        return self.blocks.view(np.uint8)


class Tables(NamedTuple):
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


class Told(NamedTuple):
    """What others say of the weather. Each has a row per sample, or one for all."""

    outlooks: Records
    modelled: Records


@compiled
def run(tables: Tables, memories: Records, samples: Records, told: Told, results: Records, start: int) -> int:
    """Step samples from `start`, and give the index of the first one left.

    It stops ahead of a sample that opens a new day, that finds the icing flag changed, or that opens a block
    under an active learner: those need Python. Where no result is wanted, `results` can be one row for all.
    """
    return _run(tables, memories[0], samples, told, results, start)


@inlined
def _run(tables: Tables, memory: Record, samples: Records, told: Told, results: Records, start: int) -> int:
    machine, ledger, icing = tables.machine[0], memory.ledger, memory.observer.ice.on
    for index in range(start, len(samples)):
        sample, result = samples[index], results[min(index, len(results) - 1)]
        result.time_us = sample.time_us
        state = fault(machine, sample, max(ledger.last_time_us, memory.watch.frozen_us or -1), ledger.logs_speed)
        if not state and is_frozen(machine, memory.watch, sample, ledger.interval_s):
            state = State.FROZEN.value
        if state:
            _reject(ledger, memory.watch, sample, result, state)
            continue
        if sample.time_us // BLOCK_US != memory.block.index:
            close_block(machine, memory.observer, memory.watch, memory.block, memory.blocks)
            memory.block.index = sample.time_us // BLOCK_US
            if sample.time_us // DAY_US != memory.belief.day or memory.observer.ice.on != icing or _is_active(tables):
                return index
        result.opens_second = sample.time_us // SECOND_US != ledger.last_time_us // SECOND_US
        outlook = told.outlooks[min(index, len(told.outlooks) - 1)]
        modelled = told.modelled[min(index, len(told.modelled) - 1)]
        _step(tables, memory, _read(machine, memory, sample, outlook, modelled), result)
    return len(samples)


@inlined
def _reject(ledger: Record, watch: Record, sample: Record, result: Record, state: int) -> None:
    ledger.counts[state] += 1
    if state == State.MISSING_VALUE.value:
        meter_only(ledger, sample)
        if not math.isnan(sample.power_w):
            note_trouble(watch, Trouble.MISSING_ROTOR_SPEED.value, sample.time_us, sample.time_us, ledger.interval_s)
    result.state, result.esm_active, result.opens_second = state, False, False
    result.wind_estimate_m_s = result.tsr = result.cp = result.alpha = result.cp_loss_pct = math.nan
    result.damage = result.tsr_setpoint = result.rotor_speed_limit_rpm = math.nan


@inlined
def _read(machine: Record, memory: Record, sample: Record, outlook: Record, modelled: Record) -> Reading:
    ledger, watch = memory.ledger, memory.watch
    span_s, unbroken = advance(ledger, sample)
    ledger.logs_speed = not math.isnan(sample.rotor_speed_rad_s)
    speed_rad_s = sample.rotor_speed_rad_s if ledger.logs_speed else held_speed_rad_s(machine, sample.power_w)
    pitch_deg = sample.pitch_deg - machine.fine_pitch_deg - memory.observer.pitch_zero_deg
    state = classify(machine, sample, speed_rad_s, pitch_deg, ledger.last_state == State.STOPPED.value)
    ledger.counts[state] += 1
    ledger.last_state = state
    wind_m_s = living_wind_m_s(machine, watch, sample, span_s, ledger.wind_samples > 0)
    ledger.wind_samples += not math.isnan(sample.wind_speed_m_s)
    temperature_k, pressure_pa, direction_deg, rain_mm_h = believable_weather(ledger, sample)
    temperature_k = living_temperature_k(watch, sample, temperature_k, span_s)
    pressure_pa = held_pressure_pa(watch, sample.time_us, pressure_pa)
    # Only where it never had its own: the two differ, and each change between them would be a step.
    if watch.temperature_k == 0 and not math.isnan(modelled.temperature_k):
        temperature_k, memory.account.modelled_air = modelled.temperature_k, True
    if watch.pressure_pa == 0 and not math.isnan(modelled.pressure_pa):
        pressure_pa, memory.account.modelled_air = modelled.pressure_pa, True
    rain_mm_h = current_rain_mm_h(memory.governor, sample.time_us, rain_mm_h, ledger.interval_s)
    if math.isnan(pitch_deg) and sample.power_w < NEAR_RATED_POWER * machine.rated_power_w:
        pitch_deg = memory.observer.usual_pitch_deg
    return Reading(
        sample.time_us,
        span_s,
        unbroken,
        state,
        speed_rad_s,
        ledger.logs_speed,
        sample.power_w,
        pitch_deg,
        not math.isnan(sample.pitch_deg),
        air_density_kg_m3(temperature_k, pressure_pa, machine.usual_pressure_pa),
        temperature_k,
        pressure_pa,
        wind_m_s,
        math.isnan(wind_m_s) and not math.isnan(sample.wind_speed_m_s),
        direction_deg,
        modelled.rain_mm_h if math.isnan(rain_mm_h) else rain_mm_h,
        math.isnan(rain_mm_h) and not math.isnan(modelled.rain_mm_h),
        outlook.ahead_mm_h,
        outlook.foreseen_mm_h,
    )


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
    wind_m_s = _best_wind_m_s(machine, reading, memory.estimator.clean_wind_m_s)
    add_production(memory.production, reading, estimate_m_s, wind_m_s)
    add_damage(machine, memory.account, reading, wind_m_s, tables.log_damage_rate)
    if governor.limit < 1 or reading.rain_mm_h > 0:
        speeds = governor.limit, planned_speed(tables.esm_plans[RAIN_PLAN], wind_m_s, reading.rain_mm_h)
        compare_speeds(machine, memory.account, reading, wind_m_s, speeds, (tables.log_damage_rate, tables.power_w))
    steered = governor.limit < 1
    active = govern(machine, tables.rules[0], governor, reading, wind_m_s, tables.esm_plans)
    memory.account.esm_s += reading.span_s * active
    if _is_active(tables):
        _probe(tables, memory, reading, wind_m_s, allowed=not (active or memory.observer.ice.on))
    add_to_block(memory.block, reading, memory.estimator.clean_wind_m_s, steered or active or memory.probe.on)
    result.state, result.wind_estimate_m_s = reading.state, estimate_m_s
    result.tsr = reading.speed_rad_s * machine.radius_m / estimate_m_s
    result.alpha, result.cp_loss_pct = memory.belief.alpha, memory.belief.cp_loss_pct
    result.damage, result.esm_active, result.probing = headline_damage(memory.account), active, memory.probe.on
    result.tsr_setpoint = memory.belief.tsr_setpoint
    if tables.schedule[0].block_us > 0:
        result.tsr_setpoint = _trial_tsr(tables.schedule[0], memory, reading)
    if memory.probe.on:
        result.tsr_setpoint = memory.probe.tsr * memory.belief.clean_tsr / machine.tsr_opt
    result.rotor_speed_limit_rpm = governor.limit * machine.rated_speed_rad_s / RAD_S_PER_RPM


@inlined
def _trial_tsr(schedule: Record, memory: Record, reading: Reading) -> float:
    """For the next interval, which is the one that the advice can still change."""
    belief, time_us = memory.belief, reading.time_us
    if belief.tried_tsr != belief.clean_tsr and (
        is_tried(schedule, time_us) or is_tried(schedule, time_us - SETTLE_US)
    ):
        memory.block.tried_s += reading.span_s
    is_next = is_tried(schedule, time_us + int(memory.ledger.interval_s * SECOND_US))
    return float(belief.tried_tsr if is_next else belief.clean_tsr)


@inlined
def _is_active(tables: Tables) -> bool:
    return tables.period_s > 0


@inlined
def _probe(tables: Tables, memory: Record, reading: Reading, wind_m_s: float, allowed: bool) -> None:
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


@inlined
def _best_wind_m_s(machine: Record, reading: Reading, estimate_m_s: float) -> float:
    """The estimate, else the anemometer, else the least wind that the turbine's state implies."""
    if not math.isnan(estimate_m_s):
        return estimate_m_s
    if not math.isnan(reading.wind_m_s):
        return reading.wind_m_s
    return 0.0 if reading.state == State.STOPPED.value else float(machine.rated_wind_m_s)
