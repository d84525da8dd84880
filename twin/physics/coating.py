"""This module gives how much water a leading-edge coating takes before it starts to erode.

It has Barfknecht's (2024) averaged law, H = coefficient / V^exponent (Eq. 4.4, 4.5), and his drop-size law (Eq. 4.6 to
4.8).
"""

from dataclasses import dataclass

import numpy as np

from twin.base.arrays import Floats
from twin.base.errors import InputError


@dataclass(frozen=True)
class Coating:
    """A coating is the coefficients of both laws. The defaults are one polyurethane, tested by Bech et al. (2022)."""

    # The averaged law, H = coefficient / V^exponent (Barfknecht 2024, Eq. 4.4, 4.5).
    coefficient: float = 3.4860e20
    exponent: float = 9.5774
    # The drop-size law: H at 100 m/s and the exponent each follow a softsign in diameter (Eq. 4.6 to 4.8).
    h100_middle_m: float = 21.7
    h100_swing_m: float = -17.1
    h100_diameter_mm: float = 2.3
    exponent_middle: float = 8.9
    exponent_swing: float = -3.1
    exponent_diameter_mm: float = 2.1

    def __post_init__(self) -> None:
        if abs(self.h100_swing_m) >= self.h100_middle_m:
            raise InputError(
                "[coating] h100_swing_m must be smaller in size than h100_middle_m, or some drops need no water"
            )

    def averaged_allowance_m(self, impact_m_s: Floats) -> Floats:
        """Gives the column of water that ends the incubation period, whatever the drops' size (Eq. 4.4, 4.5)."""
        return self.coefficient / impact_m_s**self.exponent

    def allowance_m(self, impact_m_s: Floats, diameter_mm: Floats) -> Floats:
        """Gives the column of water that ends the incubation period, for drops of this size (Eq. 4.6 to 4.8)."""
        h100_m = self.h100_middle_m + self.h100_swing_m * _softsign(diameter_mm - self.h100_diameter_mm)
        exponent = self.exponent_middle + self.exponent_swing * _softsign(diameter_mm - self.exponent_diameter_mm)
        return h100_m * (100 / impact_m_s) ** exponent


def _softsign(value: Floats) -> Floats:
    return np.asarray(value / (1 + np.abs(value)))
