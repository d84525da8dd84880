"""This module places a turbine in a farm: it shares the weather, but has its own wakes, local flow and sensor errors.

The sizes are those that La Haute Borne's turbines show against each other.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from replay.simulator.atmosphere import Atmosphere, season
from replay.simulator.random_series import HOUR_S, RandomSeries
from replay.simulator.site import POINT, Site, Wake
from twin.base.arrays import Floats
from twin.base.units import DAY_S

SPACING_D = (4.5, 7.0)  # in rotor diameters, along a row and between rows
THRUST, WAKE_GROWTH, FARTHEST_WAKE_D = 0.8, 0.06, 16.0


@dataclass(frozen=True)
class Place:
    """A `Place` is one turbine's number in a farm, with the positions of all."""

    number: int
    positions_d: tuple[tuple[float, float], ...]  # of the whole farm: east and north, in rotor diameters

    def wakes(self) -> tuple[Wake, ...]:
        """Gives the wakes that the neighbours cast on this turbine, with Jensen's (1983) deficit."""
        east, north = self.positions_d[self.number]
        wakes = []
        for other_east, other_north in self.positions_d:
            if 0 < (apart_d := math.dist((other_east, other_north), (east, north))) < FARTHEST_WAKE_D:
                width_d = 1 + 2 * WAKE_GROWTH * apart_d
                bearing_deg = math.degrees(math.atan2(other_east - east, other_north - north))
                spread_deg = math.degrees(math.atan2(0.45 * width_d, apart_d)) + 2
                wakes.append(Wake(bearing_deg, spread_deg, (1 - math.sqrt(1 - THRUST)) / width_d**2))
        return tuple(wakes)


def places(count: int, seed: int) -> list[Place]:
    """Lays out a farm in rows, none of which is quite straight."""
    random, in_row = np.random.default_rng([seed, count]), math.ceil(math.sqrt(2 * count))
    grid = np.column_stack(np.divmod(np.arange(count), in_row)[::-1]) * SPACING_D + random.normal(0, 0.4, (count, 2))
    turned = (grid @ [1, 1j]) * np.exp(1j * random.uniform(0, np.pi))
    positions_d = tuple(zip(turned.real.tolist(), turned.imag.tolist(), strict=True))
    return [Place(number, positions_d) for number in range(count)]


def own_site(site: Site, place: Place, random: np.random.Generator) -> Site:
    """Gives one turbine's variant of the farm's site. Anemometers of one make respond alike, but not quite."""
    names = ("per_kelvin", "convection", "foliage")
    responses = {name: getattr(site, name) * random.lognormal(0, 0.15) for name in names}
    return replace(site, wakes=place.wakes(), slope_deg=random.uniform(0, 360), eddies=2 * site.eddies, **responses)


def local_flow(
    air: Atmosphere, time_s: Floats, own: RandomSeries, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Gives a turbine's wind over the farm's, and a further gain that only its anemometer has.

    Stable air follows the terrain most.
    """
    angle = np.radians(air.direction_deg)
    ground = sum(random.normal(0, 7 / turns) * np.cos(turns * angle + random.uniform(0, 7)) for turns in (1, 2, 3))
    stable = 1 - 0.4 * air.convection + 0.4 * own.levels(20 * DAY_S, 2 * DAY_S)
    slow = 1.3 * own.levels(30 * DAY_S, 3 * DAY_S) + random.normal(0, 1.3) * season(time_s, random.uniform(0, 365))
    passing = 4.5 * own.levels(DAY_S, 3 * HOUR_S)
    points = ground * stable + slow + passing + 9 * own.red_noise(HOUR_S) + 11 * own.white_noise()
    read = 2.0 * own.levels(DAY_S, 3 * HOUR_S) + 0.7 * own.levels(30 * DAY_S, 3 * DAY_S) - 0.15 * (slow + passing)
    return np.exp(POINT * points), np.exp(POINT * read)


def vane_error_deg(own: RandomSeries, random: np.random.Generator) -> Floats:
    """Gives the northing error of the wind direction: an offset, a drift, rare jumps and noise."""
    return np.asarray(random.normal(0, 12) + 5 * own.random_walk() + 20 * own.jumps(0.3) + 3 * own.white_noise())
