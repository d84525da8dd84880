"""This module is the extremum seeker for real wind, which finds the set-point of most energy with no rotor model.

The set-point swings slowly enough for the wake to follow. In each cycle, the power's answer in phase with the rotor's
speed is the energy's slope. Near the peak that slope falls in a straight line, so each cycle says where the peak is.
"""

import math
from typing import NamedTuple

import numpy as np

from twin.base.arrays import ArrayField, Field, Floats, Record, View
from twin.base.compiled import inlined
from twin.base.units import SECOND_US
from twin.control.probing import SLOW_PERIOD_S, phase_rad
from twin.stream.reading import Reading

POWER, SPEED, TIME = range(3)
BIN_TSR, BINS = 0.25, 64
LEAST_CYCLES = 4
LEAST_RESPONSE = 0.2  # of the swing that was asked for: below it, the controller is not applying the dither
PRIOR_SD_TSR = 1.5
CURVATURE_SD = 0.3  # how far off the table's curvature can be, which counts against what was measured far from the peak
# Cp falls faster toward stall, so a swinging rotor does best a little higher than a steady one: by this times the
# squared dither. It is 0.1 for clean blades and 0.3 for those that have lost lift.
SKEW_PER_TSR = 0.18
LAG_TSR = 0.05  # a wake that lags rewards speeding up, which puts the peak 0.03 to 0.08 high at this period
BIAS_SD_TSR = 0.06  # what those two leave
SHARPENING = 4  # blades that have lost lift peak higher and more sharply: the curvature grows as this power of the peak


class Cycle(View):
    """These are the sums of the dither's open cycle and of its last whole one, over [signal, (1, sine, cosine)]."""

    index = Field(int)
    sums = ArrayField((3, 3))
    density = Field(float)
    ended = ArrayField((3, 3))
    ended_with = ArrayField(3)  # its set-point, dither and air density
    is_fresh = Field(bool)
    next_tsr = Field(float)  # these take effect with the next cycle
    next_dither = Field(float)


class Peak(NamedTuple):
    """A peak is the set-point that gives the most energy, with its standard deviation."""

    tsr: float
    sd: float
    log_load: float  # of Cp/λ³ there, which needs no wind speed and is the same under any controller


def steepness(peak_tsr: float, clean_tsr: float, curvature: float) -> float:
    """Gives how fast the slope of the energy's logarithm falls with the set-point."""
    return curvature / clean_tsr**2 * max(peak_tsr / clean_tsr, 1.0) ** SHARPENING


@inlined
def demodulate_power(cycle: Record, probe: Record, reading: Reading, is_settled: bool) -> None:
    """Adds a sample's power and speed to the open cycle. As a cycle ends, the next set-point takes effect."""
    # From where the sine passes zero: otherwise gusts tie a cycle's answer to the mean that it is divided by.
    index = reading.time_us // (SLOW_PERIOD_S * SECOND_US)
    if index != cycle.index:
        is_whole = cycle.sums[TIME, 0] > 0.95 * SLOW_PERIOD_S
        if is_whole:
            cycle.is_fresh = True
            cycle.ended_with[0], cycle.ended_with[1], cycle.ended_with[2] = probe.tsr, probe.dither, cycle.density
        for signal in range(3):
            for carrier in range(3):
                if is_whole:
                    cycle.ended[signal, carrier] = cycle.sums[signal, carrier]
                cycle.sums[signal, carrier] = 0.0
        cycle.index, probe.tsr, probe.dither = index, cycle.next_tsr, cycle.next_dither
    if not is_settled:
        return
    phase, span_s, cycle.density = phase_rad(reading.time_us, SLOW_PERIOD_S), reading.span_s, reading.density_kg_m3
    carriers = (span_s, span_s * math.sin(phase), span_s * math.cos(phase))
    values = (probe.rotor_w, probe.speed_rad_s, 1.0)
    for signal in range(3):
        for carrier in range(3):
            cycle.sums[signal, carrier] += values[signal] * carriers[carrier]


class Slopes(View):
    """The slopes are the energy's, as a campaign's cycles have measured them at each set-point."""

    # By set-point, weighted by the squared dither: 1, the set-point, the load's logarithm, and the power's two answers.
    bins = ArrayField((BINS, 5))
    cycles = Field(float)
    speed = ArrayField(2)  # the speed's answers, over what was asked for
    power = ArrayField(2)
    power_squares = ArrayField((2, 2))

    def add(self, cycle: Cycle, radius_m: float) -> None:
        (tsr, dither, density_kg_m3), sums = cycle.ended_with.tolist(), cycle.ended
        means = sums[:TIME, 0] / sums[TIME, 0]
        if (means <= 0).any():
            return
        power, speed = 2 * (sums[:TIME, 1:] / means[:, None] - sums[TIME, 1:]) / sums[TIME, 0]
        load = means[POWER] / (0.5 * density_kg_m3 * math.pi * radius_m**5 * means[SPEED] ** 3)
        tsr -= SKEW_PER_TSR * dither**2 + LAG_TSR
        self.bins[min(int(tsr / BIN_TSR), BINS - 1)] += dither**2 * np.array([1, tsr, math.log(load), *power / dither])
        self.speed += speed * tsr / dither
        self.power += power
        self.power_squares += np.outer(power, power)
        self.cycles += 1

    @property
    def response(self) -> float:
        """The share of the dither that shows in the rotor's speed."""
        return float(np.hypot(*self.speed) / max(self.cycles, 1))

    def peak(self, clean_tsr: float, curvature: float) -> Peak | None:
        """Gives the peak that the slopes point to, or None before the rotor has answered enough cycles.

        `curvature` is that of the energy's logarithm over the set-point's, on clean blades.
        """
        if self.cycles < LEAST_CYCLES or self.response < LEAST_RESPONSE:
            return None
        along = self.speed / np.hypot(*self.speed)
        weight, *sums = self.bins[self.bins[:, 0] > 0].T
        tsr, log_load, slope = sums[0] / weight, sums[1] / weight, along @ sums[2:] / weight
        best = float(np.average(tsr, weights=weight))
        per_tsr = steepness(best, clean_tsr, curvature) * min(self.response, 1.0) ** 2
        noise, peaks = self._noise(along) / (weight * per_tsr**2), tsr + slope / per_tsr
        for _ in range(6):
            shares = 1 / (noise + len(tsr) * (CURVATURE_SD * (tsr - best)) ** 2 + 1e-6)
            precision = shares.sum() + 1 / PRIOR_SD_TSR**2
            best = float((shares @ peaks + clean_tsr / PRIOR_SD_TSR**2) / precision)
        sd = math.sqrt(1 / precision + BIAS_SD_TSR**2)
        return Peak(best, sd, float(np.average(log_load - 3 * np.log(best / tsr), weights=shares)))

    def _noise(self, along: Floats) -> float:
        """Gives the variance that the wind adds to a cycle's answer. It shows out of phase too, unlike the slope."""
        across, cycles = np.array([-along[1], along[0]]), self.cycles
        squares = across @ self.power_squares @ across - (across @ self.power) ** 2 / cycles
        return float(max(squares, 0) / (cycles - 3))
