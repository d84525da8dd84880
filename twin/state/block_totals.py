"""This module keeps what the samples of a 10-minute block add to a twin's totals: counts, energy, rain and damage.

Damage rises steeply with the rain and the tip speed, so a block's means do far less of it than its samples did. When
samples give way to their means, these totals are kept beside them, and count in the place of what the means would add.

The damage is kept as seconds of exposure at one of the block's own samples. Under the same coating that gives the
damage back exactly, and under another it scales as the damage at that sample does.
"""

from typing import Any

import numpy as np

from twin.assembly.parts import TwinParts
from twin.base.arrays import Floats, Records
from twin.erosion.exposure import LEAST_WET_MM_H, Account
from twin.physics.damage import HEADLINE, RADII_R, damage_table
from twin.stream.blocks import BLOCK_US
from twin.stream.ledger import Ledger
from twin.stream.machine import machine_record
from twin.stream.operating import FIRST_BAD
from twin.stream.rotor_speed import normal_speed
from twin.stream.samples import Samples

_LEDGER_SUMS = ("counts", "ignored", "energy_j", "covered_s", "wind_samples", "estimate_samples", "estimate_sum_m_s")
_HEADLINE_DAMAGES = ("done_damage", "normal_damage", "advised_damage", "perfect_damage", "avoided_damage")
_ACCOUNT_SUMS = (
    *("damage", *_HEADLINE_DAMAGES, "rain_known_s", "modelled_s", "moments", "rain_mm", "esm_s", "nowcast_scores"),
    *("spent_energy_j", "advised_energy_j", "perfect_energy_j"),
)
_TIMING = ("last_time_us", "steps_s", "interval_s")  # of the ledger, as the block's last sample left it
_CONDITIONS = ("wind_m_s", "speed", "rain_mm_h")  # of the sample that stands for its damage; the speed is of rated
TOTALS = np.dtype(
    [
        ("time_us", np.int64),  # of the block's first sample, which its row of means has too
        ("end_us", np.int64),  # of its last
        *((name, Ledger.dtype[name]) for name in (*_LEDGER_SUMS, *_TIMING)),
        *((name, Account.dtype[name]) for name in _ACCOUNT_SUMS),
        *((name, np.float64) for name in _CONDITIONS),
    ]
)


def running_totals(twin: TwinParts) -> Records:
    """Gives one row with the twin's sums as they stand."""
    totals = np.zeros(1, TOTALS)
    for part, names in (("ledger", (*_LEDGER_SUMS, *_TIMING)), ("account", _ACCOUNT_SUMS)):
        for name in names:
            totals[name] = twin.memory.rows[part][name]
    return totals


def added_since(before: Records, twin: TwinParts, samples: Samples, results: Records) -> Records:
    """Gives one row with what these samples added. They lie in one block, and the twin has just stepped them."""
    totals = running_totals(twin)
    for name in (*_LEDGER_SUMS, *_ACCOUNT_SUMS):
        totals[name] -= before[name]
    totals["time_us"], totals["end_us"] = samples.rows["time_us"][[0, -1]]
    if totals["rain_mm"][0] > 0:
        mean_mm_h = float(3600 * totals["rain_mm"][0] / totals["rain_known_s"][0])
        totals[list(_CONDITIONS)] = _typical_conditions(twin, samples, results, mean_mm_h)
    return totals


def block_totals(parts: Records, twin: TwinParts) -> Records:
    """Joins the rows of `added_since` that share a block, and turns their damage into seconds of exposure."""
    starts = np.flatnonzero(np.diff(parts["time_us"] // BLOCK_US, prepend=-1))
    ends = np.append(starts[1:], len(parts))
    totals = parts[ends - 1]
    totals["time_us"] = parts["time_us"][starts]
    for name in (*_LEDGER_SUMS, *_ACCOUNT_SUMS):
        totals[name] = np.add.reduceat(parts[name], starts)
    for place in np.flatnonzero(ends - starts > 1):
        own = parts[starts[place] : ends[place]]
        totals[list(_CONDITIONS)][place] = own[list(_CONDITIONS)][own["done_damage"].argmax()]
    return _with_damage_times(totals, 1 / _damage_rates_per_s(totals, twin))


def count_instead(totals: Records, before: Records, twin: TwinParts) -> None:
    """Puts these blocks' totals in the place of what their means have just added, all within one day."""
    totals = _with_damage_times(totals, _damage_rates_per_s(totals, twin))
    # Where the samples had no rain data, the means may since have got some from a weather model.
    is_rain_known = bool(totals["rain_known_s"].any())
    for part, names in (("ledger", _LEDGER_SUMS), ("account", _ACCOUNT_SUMS if is_rain_known else ())):
        for name in names:
            twin.memory.rows[part][name] = before[name] + totals[name].sum(axis=0)
    twin.memory.account.rain_known |= is_rain_known


def resume_timing(totals: Records, twin: TwinParts) -> None:
    """Lets the sample after these blocks stand for its own interval, and not for the ten minutes since their means."""
    if totals["last_time_us"][-1] >= totals["time_us"][-1]:
        for name in _TIMING:
            twin.memory.rows["ledger"][name] = totals[name][-1]


def pack_totals(totals: Records) -> dict[str, Any]:
    """Gives named columns that JSON can hold. Those that are zero throughout, as on a dry day, are left out."""
    return {name: totals[name].tolist() for name in TOTALS.names or () if name == "time_us" or totals[name].any()}


def unpack_totals(packed: dict[str, Any] | None) -> Records:
    totals = np.zeros(len(packed["time_us"]) if packed else 0, TOTALS)
    for name, values in (packed or {}).items():
        totals[name] = values
    return totals


def _typical_conditions(twin: TwinParts, samples: Samples, results: Records, mean_mm_h: float) -> tuple[float, ...]:
    """Gives those of the sample by which half of the damage was done, which favours each as much as it did damage."""
    good = np.flatnonzero((results["state"] < FIRST_BAD) & np.isfinite(results["damage"]))
    damage, sheet = results["damage"][good], twin.turbine.datasheet
    place = good[min(int(damage.searchsorted((damage[0] + damage[-1]) / 2)), len(good) - 1)]
    sample, winds_m_s = samples.rows[place], (results["wind_estimate_m_s"][place], twin.turbine.rated_wind_m_s)
    wind_m_s = next(each for each in (winds_m_s[0], sample["wind_speed_m_s"], winds_m_s[1]) if each >= 0)
    speed = sample["rotor_speed_rad_s"] / sheet.rated_speed_rad_s
    if np.isnan(speed):
        speed = normal_speed(machine_record(twin.turbine, 0.0).view(np.recarray)[0], wind_m_s)
    return wind_m_s, speed, sample["rain_mm_h"] if sample["rain_mm_h"] > 0 else max(mean_mm_h, LEAST_WET_MM_H)


def _damage_rates_per_s(totals: Records, twin: TwinParts) -> Floats:
    """Gives the rate at each block's conditions, over [block, RADII_R]. It is 1 for a dry block."""
    rates = np.ones((len(totals), len(RADII_R)))
    if (is_wet := totals["rain_mm_h"] > 0).any():
        table, wet = damage_table(twin.turbine, twin.options.coating, twin.options.effects), totals[is_wet]
        for radius in range(len(RADII_R)):
            rates[is_wet, radius] = table.rate_per_s(wet["wind_m_s"], wet["speed"], wet["rain_mm_h"], radius)
    return rates


def _with_damage_times(totals: Records, factors: Floats) -> Records:
    scaled = totals.copy()
    scaled["damage"] *= factors
    for name in _HEADLINE_DAMAGES:
        scaled[name] *= factors[:, HEADLINE]
    return scaled
