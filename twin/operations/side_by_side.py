"""This module predicts a turbine's power from one reference's, hour by hour, and keeps what that leaves.

    power = curve(reference's power) + sensitivity × (wakes + air + month) + step(reference's power) + noise

The wakes depend on the direction, and on that with the hour, the temperature and the load, as stability does. Each four
weeks have an offset of their own, so that drift or wear is not learned as a response to the season. The step is
free, and is what the work changed. The fit is a ridge regression with Huber's weights. No anemometer enters it.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import block_diag

from twin.base.arrays import Floats, known_or
from twin.operations.meter_record import MeterRecord
from twin.operations.possible_power import NOISE_FLOOR, USUAL_SENSITIVITY, wind_sensitivity
from twin.residuals.daily_record import WEEK_DAYS
from twin.residuals.northing import Vanes, unit_vectors
from twin.residuals.regression import nonzero, put_sectors, sector_precision
from twin.stream.blocks import BLOCKS_PER_DAY
from twin.stream.icing import ICING_C

POWER_KNOTS = np.array([0, 0.04, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85, 0.95, 1.02])  # of rated
SECTORS, BROAD_SECTORS, OFFSET_DAYS = 36, 12, 28
# The priors' precisions, against an hour's noise. An hour scatters by about 15 %, so a wake may be as large as that,
# its change with the air a third of it, and an offset about 1 %.
FREE, WAKE, AIR, WAKE_WITH_AIR, OFFSET = 1e-3, 1.0, 4.0, 10.0, 300.0
WEAR_OFFSETS = 3.0  # how far the offsets may wander in the year before, against their own size
HUBER_SDS, WILD_DAY_SDS, FITS = 1.345, 4.0, 4
LEAST_ESM_POWER = 0.005  # of rated; less is the noise of a mode that was advised and not followed
_SD_PER_MAD, _SLOTS_PER_HOUR = 1.48, BLOCKS_PER_DAY // 24


class FreeRunning(NamedTuple):
    """This is a turbine's free running over [slot] in some days. All else is NaN."""

    power: Floats  # of rated
    wind_m_s: Floats
    direction_deg: Floats
    temperature_c: Floats

    @classmethod
    def of(cls, record: MeterRecord, first_day: int, days: int, is_reference: bool) -> Self:
        """Leaves out stops, curtailment and the erosion-safe mode, and a reference's cold hours on days with ice.

        Ice is detected with the anemometer. So the tested turbine's is left to the fit, as days that stand out.
        """
        rows = record.rows(first_day, first_day + days)
        is_free = ~(
            rows.is_halted | rows.beside(rows.is_capped) | (rows.curtailed_s > 0) | (rows.esm_power > LEAST_ESM_POWER)
        )
        if is_reference:
            day = rows.slot // BLOCKS_PER_DAY
            is_free &= ~(np.isin(day, day[rows.is_iced > 0]) & ~(rows.temperature_c >= ICING_C))
        table = np.full((len(cls._fields), days * BLOCKS_PER_DAY), np.nan, np.float32)
        table[:, rows.slot[is_free] - first_day * BLOCKS_PER_DAY] = [getattr(rows, n)[is_free] for n in cls._fields]
        return cls(*table)


class PairHours(NamedTuple):
    """These are the hours in which a turbine and a reference both ran freely. Powers are of the turbine's rated."""

    day: np.ndarray  # since the work, which is day 0
    weight: Floats  # the share of the hour, less for an outlier
    predicted: Floats  # without the work
    residual: Floats
    wind_m_s: Floats  # the reference's


def farm_direction_deg(turbines: list[FreeRunning]) -> Floats:
    """Gives each hour's direction from these turbines' vanes, which are held to each other week by week."""
    directions_deg, vanes, weeks = np.array([each.direction_deg for each in turbines]), Vanes(), []
    for _ in turbines[1:]:
        vanes.add_vane()
    for week in np.hsplit(directions_deg, directions_deg.shape[1] // (WEEK_DAYS * BLOCKS_PER_DAY)):
        vanes.follow(vectors := unit_vectors(week))
        weeks.append(vanes.hourly_direction_deg(vectors))
    return np.concatenate(weeks)


def compare(own: FreeRunning, reference: FreeRunning, direction_deg: Floats, days_before: int) -> PairHours:
    """Fits the pair, whose slots begin so many days before the work."""
    both = ~np.isnan(own.power + reference.power)
    counts = both.reshape(-1, _SLOTS_PER_HOUR).sum(axis=1)
    hours = np.flatnonzero(counts)

    def hourly(values: Floats) -> Floats:
        return np.asarray(np.where(both, values, 0).reshape(-1, _SLOTS_PER_HOUR).sum(axis=1)[hours] / counts[hours])

    power, other, day = hourly(own.power), hourly(reference.power), hours // 24 - days_before
    sensitivity = wind_sensitivity(other)
    curve = np.array([np.interp(other, POWER_KNOTS, unit) for unit in np.eye(len(POWER_KNOTS))]).T
    wakes, wake_prior = _wakes_and_air(other, direction_deg[hours], hourly(reference.temperature_c), hours % 24)
    offsets = np.eye(int(np.ptp(day // OFFSET_DAYS)) + 1)[day // OFFSET_DAYS - day[0] // OFFSET_DAYS]
    features = np.hstack([curve, sensitivity[:, None] * np.hstack([wakes, offsets]), curve * (day >= 0)[:, None]])
    free = FREE * np.eye(len(POWER_KNOTS))
    prior = block_diag(free, wake_prior, _offset_prior(day[0] // OFFSET_DAYS, offsets.shape[1]), free)

    share, scatter = counts[hours] / counts.max(), sensitivity + NOISE_FLOOR
    weight = share
    for _ in range(FITS):
        scaled = features * (roots := np.sqrt(weight / scatter / USUAL_SENSITIVITY))[:, None]
        coefficients = np.linalg.solve(scaled.T @ scaled + prior, scaled.T @ (roots * (power - other)))
        weight = share * _robust_weights((power - other - features @ coefficients) / scatter, day, share)
    kept = curve.shape[1] + wakes.shape[1]
    predicted = other + features[:, :kept] @ coefficients[:kept]
    return PairHours(day, weight, predicted, power - predicted, hourly(reference.wind_m_s))


def _wakes_and_air(
    power: Floats, direction_deg: Floats, temperature_c: Floats, hour: np.ndarray
) -> tuple[Floats, Floats]:
    """Gives the features of the wind's difference between two turbines, over [hour, feature], and their prior."""
    sectors, broad = np.zeros((len(power), SECTORS)), np.zeros((len(power), BROAD_SECTORS))
    put_sectors(sectors, direction_deg)
    put_sectors(broad, direction_deg)
    angle = 2 * np.pi * (hour + 0.5) / 24
    is_known = ~np.isnan(temperature_c)
    warmth = known_or(temperature_c - temperature_c[is_known].sum() / max(is_known.sum(), 1)) / 10
    air = [np.cos(angle), np.sin(angle), warmth, warmth * np.cos(angle), warmth * np.sin(angle)]
    with_wakes = [*air[:4], 3 * power - 1]
    features = np.hstack([sectors, np.array(air).T, *(broad * each[:, None] for each in with_wakes)])
    broad_priors = [WAKE_WITH_AIR * sector_precision(BROAD_SECTORS)] * len(with_wakes)
    return features, block_diag(WAKE * sector_precision(SECTORS), AIR * np.eye(len(air)), *broad_priors)


def _offset_prior(first: int, count: int) -> Floats:
    """Gives the precision of the offsets, from this one on. Before the work they also wander, as blades wear."""
    years = np.maximum(-(first + np.arange(count) + 0.5), 0) * OFFSET_DAYS / 365
    return OFFSET * np.linalg.inv(np.eye(count) + WEAR_OFFSETS**2 * np.minimum.outer(years, years))


def _robust_weights(errors: Floats, day: np.ndarray, share: Floats) -> Floats:
    """Gives Huber's weights, and none to a day that stands far out, as one with ice or an unmarked limit does."""
    sd = nonzero(_SD_PER_MAD * np.median(np.abs(errors)))
    place = np.unique(day, return_inverse=True)[1]
    hours = np.bincount(place, share)
    # The weather of a day does not average out, so a part of one scatters only a little more than a whole one.
    scores = np.abs(np.bincount(place, share * errors)) / hours / np.sqrt(1 + hours.max() / 4 / hours)
    is_usual = scores <= WILD_DAY_SDS * _SD_PER_MAD * np.median(scores) + 1e-9
    return np.asarray(is_usual[place] * np.minimum(HUBER_SDS * sd / nonzero(np.abs(errors)), 1))
