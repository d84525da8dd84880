"""This module describes a blade, cut into the elements that the BEM solver works on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from twin.base.arrays import Floats
from twin.base.errors import InputError

WORN_FROM_R = 0.7  # wear scales lift and drag on the outer 30 % (Heine 2025, §3.3)
ATTACK_DEG = np.concatenate([np.arange(-180, -30, 5.0), np.arange(-30, 40, 0.5), np.arange(40, 181, 5.0)])
INNER_ELEMENTS, OUTER_ELEMENTS = 20, 16


class Polar(NamedTuple):
    """A polar is an airfoil's lift and drag coefficients over the angle of attack."""

    attack_deg: Floats
    lift: Floats
    drag: Floats


@dataclass(frozen=True, eq=False)
class Blade:
    """A blade has a chord, a twist and a polar for each of its elements."""

    edges_m: Floats  # from the hub to the tip, one more than there are elements
    chord_m: Floats
    twist_deg: Floats
    lift: Floats  # [element, ATTACK_DEG]
    drag: Floats
    count: int = 3
    # As the rotor stands on its tower. The defaults are a flat one in uniform wind.
    wind_factor: float = 1.0  # the wind that it meets, over the hub's
    cone_deg: float = 0.0

    @classmethod
    def from_stations(
        cls, radius_m: Floats, chord_m: Floats, twist_deg: Floats, polars: Sequence[Polar], count: int = 3
    ) -> Self:
        """Interpolates a blade that is given at stations, the first at the hub and the last at the tip."""
        _check_stations(radius_m, chord_m, twist_deg, polars)
        edges_m = _element_edges_m(radius_m[0], radius_m[-1])
        centres_m = (edges_m[1:] + edges_m[:-1]) / 2
        weights = np.array([np.interp(centres_m, radius_m, unit) for unit in np.eye(len(radius_m))]).T
        lift = np.array([np.interp(ATTACK_DEG, polar.attack_deg, polar.lift) for polar in polars])
        drag = np.array([np.interp(ATTACK_DEG, polar.attack_deg, polar.drag) for polar in polars])
        return cls(edges_m, weights @ chord_m, weights @ twist_deg, weights @ lift, weights @ drag, count)

    @property
    def radius_m(self) -> Floats:
        return (self.edges_m[1:] + self.edges_m[:-1]) / 2

    @property
    def tip_radius_m(self) -> float:
        return float(self.edges_m[-1])

    @property
    def wearing(self) -> np.ndarray:
        """Tells which elements wear."""
        return self.radius_m > WORN_FROM_R * self.tip_radius_m

    def worn(self, lift_factor: float, drag_factor: float) -> Self:
        """Gives the blade with the lift and drag of its outer 30 % scaled (Heine 2025, §3.3)."""
        wearing = self.wearing[:, None]
        lift, drag = np.where(wearing, lift_factor, 1.0), np.where(wearing, drag_factor, 1.0)
        return replace(self, lift=self.lift * lift, drag=self.drag * drag)

    def resized(self, tip_radius_m: float) -> Self:
        """Gives the same shape at another size, which has the same Cp and Ct."""
        scale = tip_radius_m / self.tip_radius_m
        return replace(self, edges_m=self.edges_m * scale, chord_m=self.chord_m * scale)

    def retuned(self, tsr_scale: float) -> Self:
        """Gives the blade redesigned for `tsr_scale` times its tip-speed ratio.

        On an optimal rotor the chord goes with 1/λ² and the inflow angle with 1/λ (Betz), so the angle of attack is
        kept by turning each element through the change in that angle.
        """
        design_tsr = 7.5
        local_tsr = design_tsr * self.radius_m / self.tip_radius_m
        turn_deg = np.degrees(2 / 3 * (np.arctan(1 / (local_tsr * tsr_scale)) - np.arctan(1 / local_tsr)))
        return replace(self, chord_m=self.chord_m / tsr_scale**2, twist_deg=self.twist_deg + turn_deg)


def _element_edges_m(hub_m: float, tip_m: float) -> Floats:
    """Gives edges of which one falls where wear starts. They close up toward the tip, where the load drops fast."""
    worn_m = WORN_FROM_R * tip_m
    outer = worn_m + (tip_m - worn_m) * np.sin(np.linspace(0, np.pi / 2, OUTER_ELEMENTS + 1))
    return np.concatenate([np.linspace(hub_m, worn_m, INNER_ELEMENTS + 1)[:-1], outer])


def _check_stations(radius_m: Floats, chord_m: Floats, twist_deg: Floats, polars: Sequence[Polar]) -> None:
    numbers = [radius_m, chord_m, twist_deg, *(column for polar in polars for column in polar)]
    if not all(np.isfinite(column).all() for column in numbers):
        raise InputError("the blade holds a value that is not a finite number")
    if len(radius_m) < 3 or np.any(np.diff(radius_m) <= 0):
        raise InputError("a blade needs three stations or more, at rising radii")
    if not 0 < radius_m[0] < 0.3 * radius_m[-1]:
        raise InputError(
            f"the blade starts at {radius_m[0]:.1f} m on a rotor of radius {radius_m[-1]:.1f} m. "
            "Check rotor_diameter_m against the blade's length."
        )
    if np.any(chord_m < 0):
        raise InputError("a chord is negative")
    if any(len(polar.attack_deg) < 2 or np.any(np.diff(polar.attack_deg) < 0) for polar in polars):
        raise InputError("a polar needs two rows or more, at rising angles of attack")
