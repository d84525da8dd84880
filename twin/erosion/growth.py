"""This module grows wear after the incubation period, by a fit to Visbech et al. (2024, §2.3 and 2.4).

Wear is counted in points, each of which costs 1 % of lift over drag until the boundary layer trips at the nose.
"""

from dataclasses import dataclass, replace

import numpy as np

from twin.base.arrays import Floats
from twin.physics.blade import Blade

# Visbech et al. 2024, §2.3 and 2.4: early transition soon costs 35 to 50 %, and deep erosion slowly takes that to 65.
# The wear at which it gets there is a fit to his loss of energy in year 10.
KNEE_PCT, MOST_TIP_LOSS_PCT, MOST_WEAR = 40.0, 65.0, 240.0
_WEAR, _LOSS_PCT = (0.0, KNEE_PCT, MOST_WEAR), (0.0, KNEE_PCT, MOST_TIP_LOSS_PCT)
TIP_LOSSES_PCT = np.array([0, 10, 20, 30, KNEE_PCT, 42, 45, 50, 57, MOST_TIP_LOSS_PCT])
# In the delamination CFD at 4° to 8°, lift is lost in step with the drag that is added: 18 % of the loss on an airfoil
# whose best lift over drag is 174. On one with this much, the same damage would be half lost lift.
EVEN_GLIDE = 38.3
# The tip's wear at a damage of 1, 2 and so on. With 2.5 years of incubation, this fit gives his 3, 15 and 45 % in
# years 3, 5 and 10.
FIRST_WEAR, LATER_WEAR = 15.0, 32.5
_PERIODS, _GROWN = (0.0, 1.0, 1 + (MOST_WEAR - FIRST_WEAR) / LATER_WEAR), (0.0, FIRST_WEAR, MOST_WEAR)


@dataclass(frozen=True)
class Growth:
    """A growth converts between damage, in incubation periods, and the tip's loss of lift over drag."""

    tip_loss_pct: float = FIRST_WEAR  # in the first incubation period after erosion starts; it sets the whole pace

    def loss_pct(self, damage: Floats) -> Floats:
        return tip_loss_pct(self.tip_loss_pct / FIRST_WEAR * (damage - 1))

    def damage(self, loss_pct: Floats) -> Floats:
        return 1 + periods_for(np.interp(loss_pct, _LOSS_PCT, _WEAR)) * FIRST_WEAR / self.tip_loss_pct


def tip_loss_pct(periods: Floats) -> Floats:
    """Gives the tip's loss of lift over drag, this many incubation periods after erosion started."""
    return np.interp(np.interp(periods, _PERIODS, _GROWN), _WEAR, _LOSS_PCT)


def periods_for(wear: Floats | float) -> Floats:
    """Gives the incubation periods that erosion takes to reach this wear.

    Past the knee, a loss says little of the wear. That is at least as large, so this also bounds a loss's periods.
    """
    return np.asarray(np.interp(wear, _GROWN, _PERIODS))


def eroded(blade: Blade, tip_loss_pct: float) -> Blade:
    """Gives the blade with this loss at its tip. The wear falls with the cube of the radius toward the root."""
    wear = np.interp(tip_loss_pct, _LOSS_PCT, _WEAR) * (blade.radius_m / blade.tip_radius_m) ** 3
    loss = np.interp(wear, _WEAR, _LOSS_PCT)[:, None] / 100
    outer = np.searchsorted(blade.radius_m, 0.9 * blade.tip_radius_m)
    lift_factor = 1 - loss / (1 + (blade.lift[outer] / np.maximum(blade.drag[outer], 1e-3)).max() / EVEN_GLIDE)
    return replace(blade, lift=blade.lift * lift_factor, drag=blade.drag * lift_factor / (1 - loss))
