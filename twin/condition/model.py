"""This module is the state-space model. Its time step is a week, and all is in points.

With w the turbine's own wear, s the wear that the farm shares, g and o its anemometer's gain and offset, and r the gain
of its references' anemometers, a week's residuals are

    ratio[bin]   = signature[bin] · (w + s) + g + o / wind[bin] + level + season + air + weather + noise
    by the ratio = signature · w            + g + o / wind − r  + level + season       + weather + noise
    by the power = signature · w                                + level + season       + weather + noise

A lone turbine lacks the last two rows, and is otherwise the same. Wear has three parts: lost lift, added drag, and an
even loss that neither describes. The signatures come from the rotor's table, and tell the first two apart.

    w, s      local linear trends: each walks, and follows a rate that lasts for years
    g, o, r   random walks
    weather   first-order autoregressions, in all bins together, in each bin, and in each of the farm's residuals
    level, season, air   constants: an offset for each row, a yearly wave, and the answer to temperature and pressure

Sudden and large changes of w, s, g and o are change points, which `change_points` adds. `work` has what recorded work
does to the state. The erosion since the baseline that an inspection shows is one more observation of w + s, and the
growth that the rain should bring is one of their rates. The loss of Cp is w + s, and that against the farm is w.
"""

import math
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.condition.kalman import Gaussian
from twin.condition.parameters import Parameters
from twin.residuals import wind_ratio as column
from twin.residuals.fit import Fit, Noise
from twin.residuals.history import Weeks
from twin.residuals.signatures import POINTS
from twin.residuals.wind_ratio import BINS, PARTIAL_LOAD_BINS

YEAR_WEEKS, QUARTER_WEEKS = 365.25 / 7, 13
RATIO_ROWS = slice(BINS)
BY_RATIO, BY_POWER, ROWS = range(BINS, BINS + 3)

# The causes come first, as a change point can move them. Each wear is lift, drag and even.
OWN_WEAR, SHARED_WEAR, WEAR = slice(0, 3), slice(3, 6), slice(0, 6)
GAIN, OFFSET, REFERENCES_GAIN, WAKES, CAUSES = range(6, 11)
OWN_RATE, SHARED_RATE, REPAIR_STEP = range(CAUSES, CAUSES + 3)
TUNED = slice(REPAIR_STEP + 1, REPAIR_STEP + 4)  # the part of its own wear that washes, upgrades and corrections made
EARLIER = slice(TUNED.stop, TUNED.stop + 4)  # its own wear at the start of each of the last four quarters
LEVELS = slice(EARLIER.stop, EARLIER.stop + ROWS)
FARM_LEVELS = slice(LEVELS.start + BY_RATIO, LEVELS.stop)
WEATHER = slice(LEVELS.stop, LEVELS.stop + ROWS + 1)  # each row's, and then that of all bins together
SEASON = slice(WEATHER.stop, WEATHER.stop + 8)  # two phases of: all bins, their tilt, and the farm's two residuals
AIR = slice(SEASON.stop, SEASON.stop + 7)
STATES = AIR.stop

UNKNOWN_SD_POINTS = 100.0  # of a level
LEAST_LEVEL_WEEKS = 3  # for their median to outvote one
_TILT = np.clip((np.arange(BINS) - 2) / 2, -1, 1.2)
_NEIGHBOURING_BINS = 0.5 ** np.abs(np.subtract.outer(np.arange(BINS), np.arange(BINS)))
_SEASON_ROWS = np.zeros((ROWS, 4))
_SEASON_ROWS[RATIO_ROWS, 0], _SEASON_ROWS[RATIO_ROWS, 1], _SEASON_ROWS[BINS:, 2:] = 1, _TILT, np.eye(2)
_FIXED = np.zeros((ROWS, STATES))
_FIXED[:, LEVELS], _FIXED[:, WEATHER.start : WEATHER.stop - 1] = np.eye(ROWS), np.eye(ROWS)
_FIXED[RATIO_ROWS, WEATHER.stop - 1] = _FIXED[:BY_POWER, GAIN] = _FIXED[BY_POWER, WAKES] = 1
_FIXED[BY_RATIO, REFERENCES_GAIN] = -1


class Observations(NamedTuple):
    """These are residuals, with their observation matrix and measurement noise. Each field leads with the week."""

    values: Floats  # [row]
    matrix: Floats  # [row, state]; zero where there is no residual
    covariance: Floats  # [row, row]

    def last(self) -> "Observations":
        return Observations(*(part[-1:] for part in self))

    def a_day_later(self) -> "Observations":
        """Takes those up to each day's end to those up to each day's start, of which the first has nothing."""
        return Observations(*(np.concatenate([none, part[:-1]]) for none, part in zip(NOTHING, self, strict=True)))


NOTHING = Observations(np.zeros((1, ROWS)), np.zeros((1, ROWS, STATES)), np.eye(ROWS)[None])


class StateSpace:
    """The state space has one site's transition, process noise and observation matrix.

    They come from the parameters, and from the noise that was measured there.
    """

    def __init__(self, parameters: Parameters, fit: Fit, noise: Noise) -> None:
        self.parameters, self.fit, self._noise = parameters, fit, noise
        self.path = np.array([parameters.lift_share, 1 - parameters.lift_share, 0.0])
        self._weekly = np.zeros((ROWS, ROWS))
        self._common_slow = max(noise.common_slow, parameters.common_weather_share * noise.common)
        self._local_slow = np.maximum(noise.local_slow, parameters.local_weather_share * noise.local)
        self._weekly[RATIO_ROWS, RATIO_ROWS] = noise.common + np.diag(noise.local)
        self._weekly[BINS:, BINS:] = noise.farm
        farm_slow = np.maximum(noise.farm_slow, parameters.least_farm_weather_share * noise.farm.diagonal())
        self.farm_slow = farm_slow

        kept, stationary = np.ones(STATES), np.zeros((STATES, STATES))
        weather, common = stationary[WEATHER, WEATHER], self._common_slow
        weather[RATIO_ROWS, RATIO_ROWS] = np.sqrt(np.outer(self._local_slow, self._local_slow)) * _NEIGHBOURING_BINS
        weather[BINS:, BINS:] = np.diag([*farm_slow, common])
        kept[WEATHER] = math.exp(-1 / parameters.weather_weeks)
        kept[WEATHER.start + BINS : WEATHER.start + ROWS] = math.exp(-1 / parameters.farm_weather_weeks)
        kept[[OWN_RATE, SHARED_RATE]] = math.exp(-1 / parameters.rate_weeks)
        stationary[OWN_RATE, OWN_RATE] = parameters.own_rate_sd_points_per_year**2
        stationary[SHARED_RATE, SHARED_RATE] = parameters.shared_rate_sd_points_per_year**2

        # During the baseline the blades are clean by definition, so they neither walk nor follow their rates.
        self.baseline_transition, self.transition = np.diag(kept), np.diag(kept)
        self.transition[OWN_WEAR, OWN_RATE] = self.transition[SHARED_WEAR, SHARED_RATE] = self.path / YEAR_WEEKS
        self.baseline_process_noise = (1 - np.outer(kept, kept)) * stationary + self._anemometer_walk() / YEAR_WEEKS
        self.process_noise = self.baseline_process_noise.copy()
        self.process_noise[OWN_WEAR, OWN_WEAR] = self.wear(parameters.own_walk_points_per_year) / YEAR_WEEKS
        self.process_noise[SHARED_WEAR, SHARED_WEAR] = self.wear(parameters.shared_walk_points_per_year) / YEAR_WEEKS

        seasons = parameters.season_share * np.array([common, 0, *farm_slow])
        seasons[1] = parameters.tilt_season_share * self._local_slow[PARTIAL_LOAD_BINS].mean()
        air_sds = [parameters.warmth_sd_points_per_10_k, parameters.warmth_sd_points_per_10_k / 2]
        air_sds += [parameters.pressure_sd_points_per_pct, parameters.frost_sd_points, parameters.thin_air_sd_points]
        self.first_covariance = stationary
        self.first_covariance[LEVELS, LEVELS] = UNKNOWN_SD_POINTS**2 * np.eye(ROWS)
        self.first_covariance[SEASON, SEASON] = np.diag(np.tile(seasons, 2))
        self.first_covariance[AIR, AIR] = np.diag([*air_sds, *[parameters.unlogged_air_sd_points] * 2]) ** 2

    def wear(self, sd_points: float) -> Floats:
        """Gives the covariance of wear whose sum has this size. It lies along Heine's path, give or take its shape."""
        return np.asarray(sd_points**2 * (np.outer(self.path, self.path) + (np.eye(3) - 1 / 3) / 4))

    def first_state(self, baseline: Weeks) -> Gaussian:
        """Gives the state before the first week. A level starts near its median in the baseline, if that has one.

        Otherwise the first week would set the level however far out it lay, as when a record begins with ice.
        """
        mean, covariance = np.zeros(STATES), self.first_covariance.copy()
        observations = self.observations(baseline)
        for row, state in enumerate(range(LEVELS.start, LEVELS.stop)):
            if len(values := observations.values[observations.matrix[:, row, state] > 0, row]) >= LEAST_LEVEL_WEEKS:
                mean[state], covariance[state, state] = np.median(values), self.parameters.level_sd_points**2
        return Gaussian(mean, covariance)

    def sizes(self) -> dict[str, float]:
        """Gives standard deviations of the turbine's own ratio, as shares of the wind.

        They are of what passes within a week and of the weather that outlasts one, in all bins together and in each,
        and of the pattern over direction.
        """
        variances = {
            "common_daily": self._noise.common,
            "common_fast": self._common_slow,
            "local_daily": self._noise.local[PARTIAL_LOAD_BINS].mean(),
            "local_fast": self._local_slow[PARTIAL_LOAD_BINS].mean(),
            "direction": self.fit.ratio_coefficients[0, column.SECTOR].var(),
        }
        sds = {name: math.sqrt(variance) / POINTS for name, variance in variances.items()}
        return sds | {"blocks_per_draw": column.HALF_DAY_BLOCKS}

    def observations(self, weeks: Weeks) -> Observations:
        """Gives these weeks' residuals, each with its row of the observation matrix and its noise."""
        residuals, means = self.fit.residuals(weeks), weeks.ratio.astype(float)
        matrix = _FIXED[None].repeat(len(means), axis=0)
        signatures = means[..., column.LIFT : column.EVEN + 1]
        matrix[:, RATIO_ROWS, OWN_WEAR] = signatures * self.fit.steepness[:, None]
        matrix[:, RATIO_ROWS, SHARED_WEAR] = matrix[:, RATIO_ROWS, OWN_WEAR]
        matrix[:, RATIO_ROWS, OFFSET] = means[..., column.OFFSET]

        # The pairs are compared in the middle of partial load, so those bins stand for them.
        days = weeks.ratio_days[:, 1:3, None].astype(float)
        shares = days / np.maximum(total := days.sum(axis=1, keepdims=True), 1e-9)
        matrix[:, BY_POWER, OWN_WEAR] = (shares * signatures[:, 1:3]).sum(axis=1) + (total[:, 0] == 0)
        matrix[:, BY_RATIO, OWN_WEAR] = matrix[:, BY_POWER, OWN_WEAR]
        matrix[:, BY_RATIO, OFFSET] = 1

        angles = [2 * math.pi * week / YEAR_WEEKS for week in weeks.number.tolist()]
        phases = np.array([(math.cos(angle), math.sin(angle)) for angle in angles]).reshape(-1, 2)
        matrix[:, :, SEASON] = (phases[:, None, :, None] * _SEASON_ROWS[:, None]).reshape(-1, ROWS, 8)
        winter = 0.95 * phases[:, :1] + 0.3 * phases[:, 1:]  # the air is coldest, or warmest, in late January
        air = matrix[:, RATIO_ROWS, AIR]
        air[..., 0], air[..., 1] = means[..., column.WARMTH], means[..., column.WARMTH] * _TILT
        air[..., 2], air[..., 3] = means[..., column.PRESSURE], means[..., column.FREEZING]
        air[..., 4] = means[..., column.THIN_AIR] * winter
        air[..., 5:] = means[..., column.NO_TEMPERATURE : column.NO_PRESSURE + 1]

        factors = np.column_stack([residuals.ratio_variance, residuals.farm_variance, residuals.farm_variance])
        is_known = np.isfinite(factors)
        sds = np.sqrt(np.where(is_known, factors, 0))
        covariance = self._weekly * sds[:, :, None] * sds[:, None] + ~is_known[:, None] * np.eye(ROWS)
        values = np.concatenate([residuals.ratio, residuals.farm], axis=1) * is_known
        return Observations(values, matrix * is_known[..., None], covariance)

    def _anemometer_walk(self) -> Floats:
        """Gives the covariance that a year adds. The median of the references walks half as far as one of them."""
        parameters, walk = self.parameters, np.zeros((STATES, STATES))
        walk[np.ix_(*[[GAIN, REFERENCES_GAIN]] * 2)] = parameters.common_gain_walk_points_per_year**2
        own = parameters.gain_walk_points_per_year**2
        walk[GAIN, GAIN] += own
        walk[OFFSET, OFFSET] += parameters.offset_walk_points_per_year**2
        walk[REFERENCES_GAIN, REFERENCES_GAIN] += own / 4
        return walk
