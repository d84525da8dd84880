"""This module grows erosion after the incubation period, by a fit to Visbech et al. (2024, §2.3 and 2.4).

Erosion is counted as mass loss, which adds up, and is then read as a class. The mass loss is in Visbech's points: on
his V80, each costs about 1 % of lift over drag until the boundary layer trips at the nose. It falls toward the root
as a power of the radius.
"""

import numpy as np

from twin.base.arrays import Floats
from twin.erosion.element_losses import DEEPEST_CLASS
from twin.physics.delamination import SIZE_NAMES, WORST_CLASS, sizes_of

# The tip's mass loss in the first incubation period after erosion starts, and in each later one. With 2.5 years of
# incubation, this fit gives his losses of 3, 15 and 45 % in years 3, 5 and 10, and his loss of energy.
FIRST_MASS_LOSS, LATER_MASS_LOSS = 12.0, 44.0
VISBECH_EXPONENT, VISBECH_GROWTH_PCT = 3.0, 15.0  # the latter is the loss at the end of that first period
# Early transition soon costs him 35 to 50 %, and deep erosion slowly takes that to 65. The mass loss at which it gets
# there is a fit to his loss of energy in year 10.
_MASS_LOSS, _GLIDE_LOSS_PCT = (0.0, 40.0, 310.0), (0.0, 40.0, 65.0)
_CLASSES = np.arange(WORST_CLASS + 1.0)
# A class's mass loss goes with its depth. The factor is a fit, by which his V80 has those 45 % in year 10.
_MASS_LOSS_OF_CLASS = 260 * sizes_of(_CLASSES)[:, SIZE_NAMES.index("depth_pct")]


def tip_mass_loss(periods: Floats | float) -> Floats:
    """Gives the tip's mass loss, this many incubation periods after erosion started."""
    return np.asarray(FIRST_MASS_LOSS * np.clip(periods, 0, 1) + LATER_MASS_LOSS * np.maximum(periods - 1, 0))


def periods_for(mass_loss: Floats | float) -> Floats:
    """Gives the incubation periods that erosion takes to reach this mass loss at the tip."""
    first = np.minimum(mass_loss, FIRST_MASS_LOSS)
    return np.asarray(first / FIRST_MASS_LOSS + (mass_loss - first) / LATER_MASS_LOSS)


def classes_at(mass_loss: Floats) -> Floats:
    """Gives the class that erosion grows to with this mass loss."""
    return np.asarray(np.minimum(np.interp(mass_loss, _MASS_LOSS_OF_CLASS, _CLASSES), DEEPEST_CLASS))


def mass_loss_at(classes: Floats) -> Floats:
    return np.asarray(np.interp(classes, _CLASSES, _MASS_LOSS_OF_CLASS))


def visbech_glide_loss_pct(tip_loss_pct: float, radius_r: Floats) -> Floats:
    """Gives the loss of lift over drag along a blade that has this loss at its tip, as Visbech spreads it."""
    at_tip = np.interp(tip_loss_pct, _GLIDE_LOSS_PCT, _MASS_LOSS)
    return np.interp(at_tip * radius_r**VISBECH_EXPONENT, _MASS_LOSS, _GLIDE_LOSS_PCT)
