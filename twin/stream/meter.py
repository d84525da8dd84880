"""This module meters every ten minutes of the day, whatever the turbine was doing.

The blocks are for learning, and keep only steady running. The meter is for the energy accounts, and keeps all.
"""

import math

from twin.base.arrays import ArrayField, Record, View
from twin.base.compiled import inlined
from twin.base.units import DAY_US, ZERO_CELSIUS_K
from twin.stream.blocks import BLOCK_US, BLOCKS_PER_DAY
from twin.stream.operating import State
from twin.stream.reading import Reading

LATER_DAYS = 400
# The meter's rows. The first four are seconds, and the next three are summed over time. The others are the latest.
COVERED, STOPPED, STARTING, CURTAILED, ENERGY_J, ESM_J, WIND, DIRECTION_DEG, TEMPERATURE_C, IS_ICED, IS_FLAGGED = range(
    11
)
WIND_S, DENSITY_KG_M3, ROWS = range(11, 14)  # the seconds with a measured wind, and the latest air


class Meter(View):
    """The meter has today's sums. Together with the unplaced energy, they hold all that the ledger has counted."""

    slots = ArrayField((ROWS, BLOCKS_PER_DAY))
    # By the days since today. It is that of rows without a rotor speed, which have no state and never begin a day.
    unplaced_j = ArrayField(LATER_DAYS)

    def empty_day(self) -> None:
        self.slots = self.unplaced_j = 0.0


@inlined
def add_to_meter(meter: Record, reading: Reading, esm_j: float, is_iced: bool) -> None:
    """Adds a good sample to its ten minutes."""
    slots, at, span_s = meter.slots, reading.time_us // BLOCK_US % BLOCKS_PER_DAY, reading.span_s
    slots[COVERED, at] += span_s
    slots[ENERGY_J, at] += span_s * reading.power_w
    slots[ESM_J, at] += esm_j
    if reading.state == State.STOPPED.value:
        slots[STOPPED, at] += span_s
    elif reading.state == State.STARTING.value:
        slots[STARTING, at] += span_s
    elif reading.state == State.CURTAILED.value:
        slots[CURTAILED, at] += span_s
    if not math.isnan(reading.wind_m_s):
        slots[WIND_S, at] += span_s
        slots[WIND, at] += span_s * reading.wind_m_s
    slots[DENSITY_KG_M3, at], slots[DIRECTION_DEG, at] = reading.density_kg_m3, reading.direction_deg
    slots[TEMPERATURE_C, at] = reading.temperature_k - ZERO_CELSIUS_K
    slots[IS_ICED, at], slots[IS_FLAGGED, at] = is_iced, reading.is_flagged


@inlined
def add_first_sample(meter: Record, ledger: Record, reading: Reading) -> None:
    """Adds the record's first sample, whose span only this second one shows."""
    energy_j = ledger.first_power_w * reading.span_s
    if ledger.first_time_us // DAY_US != reading.time_us // DAY_US:
        meter.unplaced_j[0] += energy_j
        return
    at = ledger.first_time_us // BLOCK_US % BLOCKS_PER_DAY
    meter.slots[COVERED, at] += reading.span_s
    meter.slots[ENERGY_J, at] += energy_j


@inlined
def add_unplaced(meter: Record, days_ahead: int, energy_j: float) -> None:
    meter.unplaced_j[min(max(days_ahead, 0), LATER_DAYS - 1)] += energy_j
