"""This module meters every ten minutes of the day, whatever the turbine was doing.

The blocks are for learning, and keep only steady running. The meter is for the energy accounts, and keeps all.
"""

import math

import numpy as np

from twin.base.arrays import ArrayField, Record, View, record_type
from twin.base.compiled import inlined
from twin.base.units import DAY_US
from twin.stream.blocks import BLOCK_US, BLOCKS_PER_DAY
from twin.stream.operating import State
from twin.stream.reading import Reading

LATER_DAYS = 400
SLOT_SUMS = record_type(
    covered_s=np.float32,
    stopped_s=np.float32,
    starting_s=np.float32,
    curtailed_s=np.float32,
    wind_s=np.float32,  # with a measured wind
    energy_j=np.float64,
    esm_j=np.float64,  # given up for the erosion-safe mode
    wind=np.float64,  # summed over its time
    # The latest.
    density_kg_m3=np.float32,
    direction_deg=np.float32,
    temperature_k=np.float32,
    is_iced=np.bool_,
    is_flagged=np.bool_,
)


class Meter(View):
    """The meter has today's sums. Together with the unplaced energy, they hold all that the ledger has counted."""

    slots = ArrayField(BLOCKS_PER_DAY, SLOT_SUMS)
    # By the days since today. It is that of rows without a rotor speed, which have no state and never begin a day.
    unplaced_j = ArrayField(LATER_DAYS)

    def empty_day(self) -> None:
        self.slots.view(np.uint8)[:] = 0
        self.unplaced_j = 0.0


@inlined
def add_to_meter(meter: Record, reading: Reading, esm_j: float, is_iced: bool) -> None:
    """Adds a good sample to its ten minutes."""
    sums, span_s = meter.slots[reading.time_us // BLOCK_US % BLOCKS_PER_DAY], reading.span_s
    sums.covered_s += span_s
    sums.energy_j += span_s * reading.power_w
    sums.esm_j += esm_j
    if reading.state == State.STOPPED.value:
        sums.stopped_s += span_s
    elif reading.state == State.STARTING.value:
        sums.starting_s += span_s
    elif reading.state == State.CURTAILED.value:
        sums.curtailed_s += span_s
    if not math.isnan(reading.wind_m_s):
        sums.wind_s += span_s
        sums.wind += span_s * reading.wind_m_s
    sums.density_kg_m3, sums.direction_deg = reading.density_kg_m3, reading.direction_deg
    sums.temperature_k, sums.is_iced = reading.temperature_k, is_iced
    sums.is_flagged = reading.is_flagged


@inlined
def add_first_sample(meter: Record, ledger: Record, reading: Reading) -> None:
    """Adds the record's first sample, whose span only this second one shows."""
    energy_j = ledger.first_power_w * reading.span_s
    if ledger.first_time_us // DAY_US != reading.time_us // DAY_US:
        meter.unplaced_j[0] += energy_j
        return
    sums = meter.slots[ledger.first_time_us // BLOCK_US % BLOCKS_PER_DAY]
    sums.covered_s += reading.span_s
    sums.energy_j += energy_j


@inlined
def add_unplaced(meter: Record, days_ahead: int, energy_j: float) -> None:
    meter.unplaced_j[min(max(days_ahead, 0), LATER_DAYS - 1)] += energy_j
