"""This module draws the site of a simulated turbine. Each seed gives one like La Haute Borne, but not the same."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

POINT = 0.01 / 3  # of wind, for a point of Cp


class Wake(NamedTuple):
    """A `Wake` is one neighbour's wake, as a Gaussian over the wind's direction."""

    direction_deg: float
    width_deg: float
    deficit: float  # of the wind over the rotor, straight behind the neighbour


@dataclass(frozen=True)
class Site:
    """A `Site` holds the wakes, and how strongly each effect disturbs the nacelle's anemometer.

    Sizes without a unit are shares of the wind that the anemometer reads.
    """

    prevailing_deg: float
    wakes: tuple[Wake, ...]
    slope_deg: float  # where the ground rises most
    slope: float
    per_kelvin: float
    per_pressure: float  # for a relative change in pressure
    convection: float
    foliage: float
    foliage_peak_day: float
    air_masses: float
    regimes: float
    eddies: float


def draw_site(random: np.random.Generator) -> Site:
    def about(size: float, spread: float = 0.2) -> float:
        return size * random.lognormal(-(spread**2) / 2, spread)

    def bearing_deg() -> float:
        return random.uniform(0, 360)

    return Site(
        prevailing_deg=random.normal(220, 30),
        wakes=tuple(Wake(bearing_deg(), about(11), about(0.15, 0.3)) for _ in range(random.integers(2, 5))),
        slope_deg=bearing_deg(),
        slope=about(0.8 * POINT, 0.3),
        per_kelvin=about(0.37 * POINT),
        per_pressure=about(-150 * POINT, 0.4),
        convection=about(6.5 * POINT, 0.25),
        foliage=about(0.6 * POINT, 0.3),
        foliage_peak_day=random.normal(70, 40),
        air_masses=about(3.4 * POINT, 0.15),
        regimes=about(1.6 * POINT),
        eddies=about(3.9 * POINT, 0.15),
    )
