"""This module tests whether values behave as a signal must. The tests fit any size of turbine, and err toward no.

`load` is the power over its own top. Columns are rows of one sample, with NaN for what is missing.
"""

import math
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats

LEAST_ROWS, LEAST_IN_A_BAND = 60, 8
# Power rises with the cube of the wind. Low-load losses and a nacelle anemometer make that 2.1 to 4.5.
EXPONENTS, LEAST_UPPER_EXPONENT = (1.8, 5.5), 1.75
MOST_WIND_SCATTER = 0.2  # of the wind at one power. A nacelle anemometer has 0.02 to 0.1, and a weather model 0.25
WINDS_AT_HALF_LOAD = (3.5, 45.0)  # up to km/h
ROTOR_RPM, GENERATOR_RPM = (0.4, 60.0), (150.0, 2500.0)  # the first from rad/s
STEP = 1.1  # the ratio of powers between neighbouring bands, in the search for spikes


def quantile(values: Floats, share: float, least: int = LEAST_IN_A_BAND) -> float:
    """Gives the quantile of the finite values, or NaN, which fails every comparison, if there are too few to judge."""
    values = values[np.isfinite(values)]
    if len(values) < least:
        return math.nan
    place = round(share * (len(values) - 1))
    return float(np.partition(values, place)[place])


def median(values: Floats) -> float:
    return quantile(values, 0.5)


def scatter(values: Floats) -> float:
    """Gives a standard deviation that outliers do not move, from the median absolute deviation."""
    return 1.48 * median(np.abs(values - median(values)))


def share_of(condition: np.ndarray, among: np.ndarray) -> float:
    """Gives the share of the rows `among` that meet the condition, or NaN if there are too few."""
    return float(condition[among].mean()) if among.sum() >= LEAST_IN_A_BAND else math.nan


def spike_limit(power: Floats) -> float:
    """Gives the level above which a power is a spike.

    True powers become rarer gradually or end at a plateau, and spikes lie beyond a cliff.
    """
    producing = power[np.isfinite(power) & (power > 0)]
    if len(producing) < LEAST_ROWS:
        return math.inf
    start = quantile(producing, 0.9) / STEP**3
    counts = np.histogram(producing, start * STEP ** np.arange(40))[0]
    for band in range(4, len(counts)):
        if counts[band] < 0.15 * counts[band - 4 : band].min() + 0.5:
            return float(start * STEP ** (band + 0.5))
    return math.inf


def is_negated(power: Floats) -> bool:
    """Tells whether the power's sign is reversed. A turbine draws at most a few percent of what it makes."""
    return bool(quantile(power, 0.1) < -5 * abs(quantile(power, 0.98)) and median(power) < 0)


def load_of(power: Floats) -> Floats | None:
    """Gives the power as a share of its own top, or None if these values cannot be a power."""
    power = -power if is_negated(power) else power
    power = np.where(power < spike_limit(power), power, np.nan)
    if not (top := quantile(power[power > 0], 0.99, LEAST_ROWS)) > 0:
        return None
    load = power / top
    return load if -0.12 < quantile(load, 0.01) < 0.3 and len(np.unique(load[load > 0])) > 20 else None


def wind_scatter(load: Floats, wind: Floats) -> float:
    """Gives the wind's relative scatter about the power curve, or infinity if the two make no such curve."""
    rising = (load > 0.05) & (load < 0.75) & (wind > 0)
    if rising.sum() < LEAST_ROWS:
        return math.inf
    x, y = np.log(load[rising]), np.log(wind[rising])
    slope, upper = _slope(x, y), x > median(x)
    # A straight line that misses zero, as between two temperatures, is as steep at its foot but not further up.
    if not (EXPONENTS[0] * slope < 1 < EXPONENTS[1] * slope and LEAST_UPPER_EXPONENT * _slope(x[upper], y[upper]) < 1):
        return math.inf
    at_half, at_top = math.exp(median(y - slope * (x - math.log(0.5)))), wind[load > 0.9]
    goes_on = not quantile(at_top, 0.9) < 1.05 * quantile(at_top, 0.1)  # as a rotor's speed does not
    residuals = y - slope * x
    spread = scatter(residuals)
    calm_side = median(residuals) - quantile(residuals, 0.16)  # curtailment scatters only to the windy side
    is_close = spread < MOST_WIND_SCATTER and min(spread, calm_side) < 0.75 * scatter(y)
    return spread if is_close and goes_on and WINDS_AT_HALF_LOAD[0] < at_half < WINDS_AT_HALF_LOAD[1] else math.inf


def _slope(x: Floats, y: Floats) -> float:
    """Gives the slope along the curve's calm side, which curtailment leaves alone."""
    low, high = x <= quantile(x, 0.3), x >= quantile(x, 0.7)
    span = median(x[high]) - median(x[low])
    return (quantile(y[high], 0.35) - quantile(y[low], 0.35)) / span if span > 0.25 else math.nan


def top_speed(load: Floats, speed: Floats) -> float:
    """Gives the level at which the speed holds, if it rises with the power and then does so, or else NaN."""
    low, middle, high = (speed[(load > a) & (load < b)] for a, b in ((0.02, 0.1), (0.2, 0.3), (0.8, 1.2)))
    top = median(high) if len(np.unique(speed[load > 0])) >= 12 else math.nan
    holds = scatter(high) < 0.025 * top and quantile(speed, 0.95) < 1.15 * top and scatter(middle) < 0.12 * top
    return top if holds and 0.35 * top < median(low) < 0.92 * top and median(middle) >= 0.98 * median(low) else math.nan


def is_pitch(load: Floats, wind: Floats | None, pitch: Floats) -> bool:
    """Tells whether the values rest in partial load, and climb in strong wind or when the turbine is parked."""
    partial = pitch[(load > 0.15) & (load < 0.6)]
    rest = resting_pitch(load, pitch)
    is_resting = -6 < rest < 8 and median(partial) < rest + 1.5 and _rests(load, pitch)
    if not (is_resting and len(np.unique(pitch[np.isfinite(pitch)])) >= 12 and quantile(pitch, 0.99) < 125):
        return False
    is_parked = 45 < quantile(pitch[load <= 0], 0.97) < 100
    if wind is None:
        return is_parked and not quantile(pitch[load > 0.97], 0.9) < rest + 2
    strong = (load > 0.9) & (wind > 1.4 * median(wind[(load > 0.4) & (load < 0.6)]))
    if is_parked:
        return not quantile(pitch[strong], 0.9) < rest + 2
    return quantile(pitch[strong], 0.9) > rest + 6 and correlation(wind[strong], pitch[strong]) > 0.7


def _rests(load: Floats, pitch: Floats) -> bool:
    return not median(pitch[(load > 0.4) & (load < 0.6)]) > median(pitch[(load > 0.1) & (load < 0.25)]) + 1


def _share_explained(load: Floats, values: Floats) -> float:
    """Gives the share of the values' variance that the band of the load explains."""
    known = np.isfinite(load + values)
    low, high = quantile(values[known], 0.02), quantile(values[known], 0.98)
    if not high > low:
        return math.nan
    values, bands = values[known].clip(low, high), np.digitize(load[known], [0.01, 0.1, 0.25, 0.5, 0.9])
    means = np.bincount(bands, values) / np.maximum(np.bincount(bands), 1)
    return float(means[bands].var() / values.var())


def is_varied(load: Floats) -> bool:
    """Tells whether the record has enough light and strong wind for a column's behaviour to show."""
    return min((load[load > 0] < 0.25).sum(), (load > 0.4).sum()) >= LEAST_ROWS and quantile(load[load > 0], 0.1) < 0.15


def might_be(signal: str, load: Floats, values: Floats) -> bool:
    """Tells whether the values are enough like the signal to ask about, though not to take the column."""
    if signal == "pitch":
        partial = values[(load > 0.15) & (load < 0.6)]
        is_resting = -10 < median(partial) < 10 and scatter(partial) < 1.5 and _rests(load, values)
        return is_resting and quantile(values, 1) > quantile(values, 0) + 5
    if signal == "wind_direction":
        low, high = quantile(values, 0.002), quantile(values, 0.998)
        return low >= 0 and low + 60 < high <= 361 and high > 180 and _share_explained(load, values) < 0.4
    least, most = (2, 50) if signal == "wind_speed" else (0.4, GENERATOR_RPM[1])
    return correlation(load, values) > 0.6 and least < median(values[load > 0.1]) < most


def resting_pitch(load: Floats, pitch: Floats) -> float:
    """Gives the pitch in partial load."""
    return quantile(pitch[(load > 0.15) & (load < 0.6)], 0.3)


def correlation(first: Floats, second: Floats) -> float:
    """Gives the rank correlation, or NaN where there is too little to judge."""
    both = np.isfinite(first + second)
    if both.sum() < LEAST_IN_A_BAND or np.ptp(first[both]) == 0 or np.ptp(second[both]) == 0:
        return math.nan
    ranks = [np.searchsorted(np.sort(each[both]), each[both]) for each in (first, second)]
    return float(np.asarray(np.corrcoef(ranks))[0, 1])


class Motion(NamedTuple):
    """A `Motion` describes how a column moves from one row to the next."""

    steps: Floats
    roughness: float  # a usual step over the column's range

    @classmethod
    def of(cls, values: Floats, follows: np.ndarray) -> "Motion":
        steps, span = np.diff(values)[follows], quantile(values, 0.95) - quantile(values, 0.05)
        steps = steps[np.isfinite(steps)]
        return cls(steps, float(np.minimum(np.abs(steps), span).mean() / span) if span > 0 and len(steps) else math.nan)

    @property
    def is_running_total(self) -> bool:
        rises = (self.steps > 0).sum()
        return bool(rises >= 20 and (self.steps < 0).sum() <= 0.02 * rises and len(np.unique(self.steps.round(6))) > 8)


def is_air_temperature(load: Floats, values: Floats, follows: np.ndarray) -> bool:
    """Tells whether the values are slow, within the weather's range, and not warmed by the load."""
    celsius = values - 273.15 * (median(values) > 200)
    low, high, motion = quantile(celsius, 0.05), quantile(celsius, 0.95), Motion.of(values, follows)
    is_weather = -45 < low < 28 and 3 < high - low < 65 and high < 48 and len(np.unique(values[values > -273])) > 7
    is_wind = 0 <= quantile(values, 0.005) < 2 and median(values) < 12 and correlation(load, values) > 0.2
    drifts = motion.roughness < 0.06 and _falls_too(motion)
    return is_weather and not is_wind and drifts and _share_explained(load, values) < 0.35


def is_air_pressure(values: Floats, follows: np.ndarray) -> bool:
    """Tells whether the values are a pressure in hPa or Pa. A grid's voltage may be as large, but is rougher."""
    hpa, motion = values / (100 if median(values) > 5000 else 1), Motion.of(values, follows)
    span = quantile(hpa, 0.95) - quantile(hpa, 0.05)
    return 780 < median(hpa) < 1050 and 2 < span < 60 and motion.roughness < 0.03 and _falls_too(motion)


def is_direction(load: Floats, values: Floats, follows: np.ndarray) -> bool:
    """Tells whether the values cover much of a turn or two, slowly and whatever the load."""
    low, high, motion = quantile(values, 0.002), quantile(values, 0.998), Motion.of(values, follows)
    turns_deg = np.abs((motion.steps + 180) % 360 - 180)
    is_round = (-1 < low < 130 and 270 < high <= 361) or (low >= -181 and low < -150 and 150 < high <= 181)
    is_unwound = -720 < low < 0 and 360 < high < 800 and share_of(np.abs(motion.steps) > 90, turns_deg >= 0) < 0.03
    has_no_rest = share_of(np.abs(values - median(values)) < 1, np.isfinite(values)) < 0.3
    is_vane = abs(median(values)) < 20 and scatter(values) < 25  # one on the nacelle stays near zero
    drifts = median(turns_deg) < 15 and _falls_too(motion)
    return (is_round or is_unwound) and drifts and has_no_rest and not is_vane and _share_explained(load, values) < 0.4


def _falls_too(motion: Motion) -> bool:
    """Tells whether it falls about as often as it rises, unlike a counter or an hour of the day."""
    return 0.3 < share_of(motion.steps < 0, motion.steps != 0) < 0.7
