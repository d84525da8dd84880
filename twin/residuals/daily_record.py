"""This module turns a day's valid blocks into a table, and packs the part of it that a turbine's neighbours read."""

from base64 import b64decode, b64encode
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from twin.base.arrays import Floats, Records, known_or
from twin.residuals.signatures import POINTS
from twin.stream.blocks import BLOCKS_PER_DAY, BlockStatus
from twin.stream.icing import ICING_K
from twin.stream.machine import Machine
from twin.stream.wind_estimator import table_position

WEEK_DAYS = 7
LEAST_BLOCKS = 3  # for a day to count
# The columns that neighbours read. LEVEL is the wind that the clean rotor needs for the power, and RATIO the measured
# wind over that, both in points. The load runs from 0, where the rotor leaves its least speed, to 100 at rated power.
LEVEL, RATIO, LOAD_PCT, DIRECTION_DEG, SHARED_COLUMNS = range(5)
# The turbine's own. The first three are the signatures of the block's operating point, and the power is of rated.
LIFT, DRAG, THIN_AIR, POWER, TEMPERATURE_K, PRESSURE_PA, COLUMNS = range(SHARED_COLUMNS, SHARED_COLUMNS + 7)
# A record has one more column: the day of the turbine's latest work that may have changed its power, if there is any.
WORK_DAY, RECORD_COLUMNS = range(SHARED_COLUMNS, SHARED_COLUMNS + 2)
LEVEL_WIND_M_S = 7.0  # at which the level is zero
# Of rated. Well above its best λ, drag costs a rotor twice as much and lost lift nothing, so no load counts there.
LEAST_POWER_RANGE = (0.06, 0.3)
_LEARNED = BlockStatus.LEARNED.value
_STEPS_PER_UNIT, _MISSING = 20, -32768  # as the shared columns are stored
_WORK_MARK = "@"  # which base 64 does not use


def valid_blocks(blocks: Records, is_iced: bool) -> np.ndarray:
    """Tells which blocks passed the screening. Ice grows before it shows, so an iced day keeps no cold ones."""
    valid: np.ndarray = (blocks["power"] > 0) & (blocks["status"] == _LEARNED)
    return valid & ~(blocks["temperature_k"] < ICING_K) if is_iced else valid


def shared_tables(blocks: Records, valid: np.ndarray, machine: Machine) -> Floats:
    """Gives the shared columns over [day, column, slot] from blocks over [day, slot], with NaN where none is valid."""
    tables = np.empty((len(blocks), SHARED_COLUMNS, BLOCKS_PER_DAY))
    clean_m_s = np.where(valid, blocks["clean_wind_m_s"].astype(float), np.nan)
    least_m_s = machine.min_speed_rad_s * machine.radius_m / machine.tsr_opt
    least_power = min(max(0.8 * (least_m_s / machine.rated_wind_m_s) ** 3, LEAST_POWER_RANGE[0]), LEAST_POWER_RANGE[1])
    tables[:, LEVEL] = POINTS * np.log(clean_m_s / LEVEL_WIND_M_S)
    tables[:, RATIO] = POINTS * np.log(blocks["wind_m_s"] / clean_m_s)
    tables[:, LOAD_PCT] = 100 * (np.where(valid, blocks["power"], np.nan) - least_power) / (1 - least_power)
    direction_deg = np.where(valid, blocks["direction_deg"], np.nan)
    tables[:, DIRECTION_DEG] = direction_deg - 360 * np.floor(direction_deg / 360)
    # Rounded as they are stored, so that a turbine and its neighbours see the same numbers.
    steps: Floats = np.rint(_STEPS_PER_UNIT * tables).clip(_MISSING + 1, -_MISSING - 1)
    return (steps / _STEPS_PER_UNIT).astype(np.float32)


def own_tables(blocks: Records, shared: Floats, machine: Machine, signatures: Floats) -> Floats:
    """Gives all columns, from the blocks and their shared ones. Those of a block whose LEVEL is NaN mean nothing."""
    tables = np.empty((len(blocks), COLUMNS, BLOCKS_PER_DAY), np.float32)
    tables[:, :SHARED_COLUMNS] = shared
    with np.errstate(invalid="ignore", divide="ignore"):
        inverse_tsr = blocks["clean_wind_m_s"] / (blocks["speed_rad_s"] * machine.radius_m)
    down, across = table_position(blocks["pitch_deg"], inverse_tsr)  # type: ignore[arg-type]
    cells = _nearest(down, signatures.shape[1]) * signatures.shape[2] + _nearest(across, signatures.shape[2])
    tables[:, LIFT : THIN_AIR + 1] = signatures.reshape(len(signatures), -1).take(cells, axis=1).swapaxes(0, 1)
    for place, name in ((POWER, "power"), (TEMPERATURE_K, "temperature_k"), (PRESSURE_PA, "pressure_pa")):
        tables[:, place] = blocks[name]
    return tables


def stacked(tables: Mapping[int, Floats], first_day: int, days: int, columns: int = COLUMNS) -> Floats:
    """Gives some days' tables as one, over [day, column, slot]. A day that is missing is NaN."""
    stack = np.full((days, columns, BLOCKS_PER_DAY), np.nan, np.float32)
    for place in range(days):
        if (table := tables.get(first_day + place)) is not None:
            stack[place] = table[:columns]
    return stack


def pack_records(tables: Floats) -> list[str]:
    """Gives each day of `shared_tables` as text: a row of the valid slots and then the columns, as 16-bit integers."""
    steps = np.rint(_STEPS_PER_UNIT * tables)
    rows = np.empty((len(tables), 1 + SHARED_COLUMNS, BLOCKS_PER_DAY), "<i2")
    rows[:, 0], rows[:, 1:] = np.arange(BLOCKS_PER_DAY), known_or(steps, _MISSING)
    valid = rows[:, 1 + LEVEL] != _MISSING
    kept, ends = rows.swapaxes(0, 1)[:, valid], valid.sum(axis=1).cumsum().tolist()
    return [b64encode(kept[:, start:end].tobytes()).decode() for start, end in pairwise([0, *ends])]


def with_work_day(record: str, work_day: int | None) -> str:
    """Gives a packed record with its WORK_DAY."""
    return record if work_day is None else f"{record}{_WORK_MARK}{work_day}"


def unpack_records(records: Sequence[str]) -> Floats:
    """Gives some days' RECORD_COLUMNS over [day, column, slot]."""
    parts = [record.partition(_WORK_MARK) for record in records]
    days = [np.frombuffer(b64decode(packed), "<i2").reshape(1 + SHARED_COLUMNS, -1) for packed, _, _ in parts]
    rows, places = np.concatenate(days, axis=1), np.repeat(np.arange(len(days)), [day.shape[1] for day in days])
    tables = np.full((RECORD_COLUMNS, len(days) * BLOCKS_PER_DAY), np.nan, np.float32)
    values = np.where(rows[1:] == _MISSING, np.nan, rows[1:] / _STEPS_PER_UNIT)
    tables[:SHARED_COLUMNS, places * BLOCKS_PER_DAY + rows[0]] = values
    tables[WORK_DAY] = np.repeat([float(work_day or "nan") for _, _, work_day in parts], BLOCKS_PER_DAY)
    return np.ascontiguousarray(tables.reshape(RECORD_COLUMNS, len(days), -1).swapaxes(0, 1))


def record_in(entry: Mapping[str, Any]) -> str:
    """Gives the record in a day's entry of the daily history. Format 2 kept it in a list, and format 1 kept none."""
    return str(entry["record"] if "record" in entry else entry.get("testimony", [""])[0])


def _nearest(position: Floats | float, size: int) -> np.ndarray:
    return np.rint(np.fmin(np.fmax(position, 0), size - 1)).astype(np.intp)
