"""This module simulates what only fast logging shows: turbulence at the hub and over the disc, and dynamic inflow."""

import math

import numpy as np

from twin.base.arrays import Floats, Record, record_type
from twin.base.compiled import bilinear, inlined
from twin.physics import bem
from twin.physics.blade import Blade
from twin.physics.rotor_table import PITCH_DEG, TSR, pitch_weights, tsr_weights
from twin.stream.wind_estimator import INVERSE_TSR, TABLE_PITCH_DEG, solve_inverse_tsr, table_position

LENGTH_M, COHERENCE_DECAY = 340.2, 12.0  # IEC 61400-1, above 60 m
STRETCH_S, OVERLAP_S = 2**14, 2**11
PROMPT_SHARE = 0.6  # Øye's k
# The induced speed: its slow part, and what the blades meet.
WAKE = record_type(slow_m_s=np.float64, induced_m_s=np.float64)


class Turbulence:
    """This draws Kaimal's spectrum at the hub, with a variance of 1, and its disc mean under IEC's coherence."""

    def __init__(self, random: np.random.Generator, radius_m: float, wind_m_s: float) -> None:
        self._random = random
        hertz = np.fft.rfftfreq(STRETCH_S)
        spectrum = (1 + 6 * hertz * LENGTH_M / wind_m_s) ** (-5 / 3) * (hertz > 0)
        per_m = COHERENCE_DECAY * np.hypot(hertz / wind_m_s, 0.12 / LENGTH_M)[:, None]
        radii = (np.arange(64) + 0.5) / 64
        # How far apart a point of the disc is from its centre, and two points from each other.
        chords = radii * (np.arccos(radii) - radii * np.sqrt(1 - radii**2))
        with_hub = np.exp(-per_m * radius_m * radii) @ (radii / radii.sum())
        within = np.exp(-per_m * 2 * radius_m * radii) @ (chords / chords.sum())
        size = STRETCH_S * np.sqrt(spectrum / (4 * spectrum.sum()))
        apart_from_hub = np.sqrt(np.maximum(within - with_hub**2, 0))
        self._mix = size * np.array([[np.ones_like(size), np.zeros_like(size)], [with_hub, apart_from_hub]])
        self._tail = self._stretch()[:, :OVERLAP_S]  # it fades into the next stretch
        self._seconds, self._first_s = np.zeros((2, 0)), 0

    def at(self, time_s: Floats) -> Floats:
        """Gives the turbulence as [step, (hub, disc)]. Times may only go forward from call to call."""
        while self._first_s + self._seconds.shape[1] <= time_s[-1] + 1:
            stretch, angle = self._stretch(), np.linspace(0, np.pi / 2, OVERLAP_S)
            stretch[:, :OVERLAP_S] = np.cos(angle) * self._tail + np.sin(angle) * stretch[:, :OVERLAP_S]
            passed = min(max(int(time_s[0]) - self._first_s, 0), self._seconds.shape[1])
            self._seconds = np.hstack([self._seconds[:, passed:], stretch[:, :-OVERLAP_S]])
            self._tail, self._first_s = stretch[:, -OVERLAP_S:], self._first_s + passed
        second, fraction = np.divmod(time_s - self._first_s, 1)
        before, after = self._seconds[:, second.astype(int)], self._seconds[:, second.astype(int) + 1]
        return np.ascontiguousarray((before + fraction * (after - before)).T)

    def _stretch(self) -> Floats:
        real, imaginary = self._random.standard_normal((2, 2, self._mix.shape[-1]))
        return np.fft.irfft((self._mix * (real + 1j * imaginary)).sum(axis=1), STRETCH_S)


def disc_table(blade: Blade) -> Floats:
    """Gives the air's speed through the disc over the tip's speed, on the axes of a load table."""
    induction = bem.solve(blade, TSR[:, None], PITCH_DEG).axial_induction
    areas = np.diff(blade.edges_m**2)
    through = 1 - tsr_weights(1 / INVERSE_TSR) @ (induction @ (areas / areas.sum())) @ pitch_weights(TABLE_PITCH_DEG).T
    return np.ascontiguousarray(np.maximum.accumulate(through.T * INVERSE_TSR, axis=1))


@inlined
def lag_wake(
    wake: Record, disc: Floats, radius_m: float, wind_m_s: float, tip_m_s: float, pitch_deg: float, step_s: float
) -> float:
    """Steps Øye's two filters, and gives the steady wind in which the blades would meet the same air as now."""
    down, across = table_position(pitch_deg, wind_m_s / tip_m_s)
    steady_m_s = wind_m_s - tip_m_s * bilinear(disc, down, across)
    if wake.induced_m_s == 0:
        wake.slow_m_s = wake.induced_m_s = steady_m_s
    slow_s = 1.1 * radius_m / max(wind_m_s - 1.3 * steady_m_s, 0.35 * wind_m_s, 0.1)
    wake.slow_m_s += (steady_m_s - wake.slow_m_s) * -math.expm1(-step_s / slow_s)
    wanted_m_s = PROMPT_SHARE * steady_m_s + (1 - PROMPT_SHARE) * wake.slow_m_s
    wake.induced_m_s += (wanted_m_s - wake.induced_m_s) * -math.expm1(-step_s / (0.26 * slow_s))
    return tip_m_s * solve_inverse_tsr(disc, pitch_deg, 0.0, (wind_m_s - wake.induced_m_s) / tip_m_s)
