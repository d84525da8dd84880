"""This module packs a day of the meter for the daily history, and reads a turbine's whole record back from that."""

from base64 import b64decode, b64encode
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from twin.base.arrays import Floats, Records, bin_sums
from twin.base.units import JOULES_PER_MWH, STANDARD_DENSITY_KG_M3
from twin.stream.blocks import BLOCK_S, BLOCKS_PER_DAY
from twin.stream.meter import COVERED, DENSITY_KG_M3, ENERGY_J, ESM_J, WIND, WIND_S, Meter
from twin.stream.operating import RATED_POWER

# A controller holds a limit to about 1 %, and free power moves by 15 % from one row to the next. So it stays this level
# for this many rows only by rare chance.
CAP_TOLERANCE, CAP_ROWS, LEAST_CAP = 0.01, 4, 0.03
CAP_SLOTS = BLOCKS_PER_DAY // 2  # for which a limit is taken to hold either side of where it showed
LULL_SLOTS = 18  # three hours, after which a power below the limit is the weather's doing and not a gust's
# The stored steps in one unit of each of the meter's first rows, which are the columns of `MeterRows`.
_STEPS = np.array([1, 1, 1, 1, 10_000, 10_000, 100, 1, 2, 1, 1], np.float32)[:, None]
_MISSING = -32768
_NO_DAY = np.zeros((len(_STEPS), BLOCKS_PER_DAY), "<i2").tobytes()


def metered_day(meter: Meter, rated_power_w: float) -> dict[str, Any]:
    """Gives the keys of a day's entry that come from the meter.

    `produced_mwh` has pairs of days ahead and energy, since rows without a rotor speed can belong to later days.
    """
    slots, unplaced_j = meter.slots, meter.unplaced_j
    steps = slots[: len(_STEPS)] * _STEPS
    with np.errstate(invalid="ignore", divide="ignore"):
        steps[ENERGY_J : ESM_J + 1] /= rated_power_w * slots[COVERED]
        steps[WIND] *= np.cbrt(slots[DENSITY_KG_M3] / STANDARD_DENSITY_KG_M3) / slots[WIND_S]
    packed = np.fmax(np.rint(steps), _MISSING).astype("<i2").tobytes()  # fmax takes NaN for the lesser
    produced_j = {day: unplaced_j[day] for day in unplaced_j.nonzero()[0].tolist()}
    produced_j[0] = unplaced_j[0] + slots[ENERGY_J].sum()
    produced_mwh = [[day, float(each / JOULES_PER_MWH)] for day, each in produced_j.items()]
    return {"meter": b64encode(packed).decode(), "produced_mwh": produced_mwh}


class MeterRecord(NamedTuple):
    """A meter record has a row for every ten minutes of a turbine's days, as they are stored."""

    first_day: int
    steps: Records  # [column, slot]
    produced_mwh: Floats  # [day]
    rated_power_w: float

    @classmethod
    def of(cls, days: Sequence[Mapping[str, Any]], rated_power_w: float) -> Self:
        """Reads a daily history. A day that an earlier release ended has its energy, and nothing of its hours."""
        first_day = days[0]["day"] if days else 0
        energies = zip(days, _produced_mwh(days), strict=True)
        places = [(entry["day"] - first_day + ahead, mwh) for entry, each in energies for ahead, mwh in each]
        produced_mwh = bin_sums(np.array([day for day, _ in places], int), [mwh for _, mwh in places])
        packed = {entry["day"] - first_day: entry.get("meter") for entry in days}
        data = b"".join(b64decode(text) if (text := packed.get(day)) else _NO_DAY for day in range(len(produced_mwh)))
        steps = np.frombuffer(data, "<i2").reshape(-1, len(_STEPS), BLOCKS_PER_DAY).swapaxes(0, 1)
        return cls(first_day, steps.reshape(len(_STEPS), -1), produced_mwh, rated_power_w)

    @property
    def end_day(self) -> int:
        return self.first_day + len(self.produced_mwh)

    def rows(self, first_day: int = 0, end_day: int = 10**6) -> "MeterRows":
        """Gives the rows of these days that had a sample."""
        start, end = (max(day - self.first_day, 0) * BLOCKS_PER_DAY for day in (first_day, end_day))
        places = start + np.flatnonzero(self.steps[COVERED, start:end])
        steps = self.steps.take(places, axis=1)
        values = steps / _STEPS
        values[steps == _MISSING] = np.nan
        return MeterRows(self.first_day * BLOCKS_PER_DAY + places, *values)


class MeterRows(NamedTuple):
    """These are the ten-minute rows that had a sample, in time order. What is unknown is NaN."""

    slot: np.ndarray  # counted from 1970
    covered_s: Floats  # more than ten minutes, where the logger is slower
    stopped_s: Floats
    starting_s: Floats
    curtailed_s: Floats  # by its pitch, a flag or a status log
    power: Floats  # of rated
    esm_power: Floats  # of rated, given up for the erosion-safe mode
    wind_m_s: Floats  # for air of standard density
    direction_deg: Floats
    temperature_c: Floats
    is_iced: Floats  # 1 or 0
    is_flagged: Floats  # likewise, as held back

    @property
    def is_halted(self) -> np.ndarray:
        """Whether the turbine stood or started in each row, or in the next, as a stop begins within a row."""
        is_halted = (self.stopped_s > 0) | (self.starting_s > 0)
        is_halted[:-1] |= (self.stopped_s[1:] > 0) & (np.diff(self.slot) * BLOCK_S <= 1.5 * self.covered_s[1:])
        return np.asarray(is_halted)

    @property
    def is_capped(self) -> np.ndarray:
        """Whether the power stands at a limit below rated. A limit that has shown is also found in lone rows nearby."""
        power, places = self.power, np.arange(len(self.power))
        if len(power) < CAP_ROWS:
            return np.zeros(len(power), bool)
        is_level = _is_near(power[1:], power[:-1]) & (power[1:] > LEAST_CAP) & (power[1:] < RATED_POWER)
        is_shown = np.append(False, lasting(is_level, CAP_ROWS - 1))
        earlier = np.maximum.accumulate(np.where(is_shown, places, -1))
        later = np.minimum.accumulate(np.where(is_shown, places, len(places))[::-1])[::-1]
        is_capped = is_shown.copy()
        for shown in (earlier.clip(0), later.clip(0, len(places) - 1)):
            is_close = np.abs(self.slot - self.slot[shown]) < CAP_SLOTS
            is_capped |= is_shown[shown] & is_close & _is_near(power, power[shown])
        return is_capped

    def beside(self, is_capped: np.ndarray) -> np.ndarray:
        """Tells which rows are at a limit, or within three hours of one.

        While a limit holds, only the lulls stay below it. Those rows would understate the turbine's usual power.
        """
        slots = self.slot[is_capped]
        return np.asarray(slots.searchsorted(self.slot - LULL_SLOTS) < slots.searchsorted(self.slot + LULL_SLOTS))


def lasting(holds: np.ndarray, least: int) -> np.ndarray:
    """Keeps the runs of at least so many true values."""
    runs = run_numbers(holds)
    return np.asarray(holds & (np.bincount(runs)[runs] >= least))


def run_numbers(holds: np.ndarray) -> np.ndarray:
    """Numbers the runs of like values, from 0."""
    return np.diff(holds, prepend=holds[:1]).cumsum()


def _is_near(power: Floats, level: Floats) -> np.ndarray:
    return np.asarray(np.abs(power - level) <= CAP_TOLERANCE * level)


def _produced_mwh(days: Sequence[Mapping[str, Any]]) -> list[list[list[Any]]]:
    """Gives for each entry the energy by the days since its own."""
    totals_mwh = [0.0, *(entry["energy_mwh"] for entry in days)]
    return [
        entry.get("produced_mwh", [[0, after - before]])
        for entry, before, after in zip(days, totals_mwh, totals_mwh[1:], strict=False)
    ]
