"""What happens after the incubation period: an assumed growth of the loss of lift over drag."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from twin.arrays import Floats
from twin.rotor.blade import Blade

MOST_TIP_LOSS_PCT = 65.0  # Visbech et al. 2024
LIFT_SHARE = 0.18  # of a loss of lift over drag is lost lift, as in the delamination CFD at 4° to 8°
# In natural logarithms of damage: how far off the rain model, no model, and an inspection can be.
MODEL_SD, UNKNOWN_SD, INSPECTION_SD = 1.0, 2.0, 0.3
LEAST_DAMAGE = 0.01


@dataclass(frozen=True)
class Growth:
    # Points of tip loss for each further incubation period. With 2.5 years of incubation this gives
    # Visbech's 3, 15 and 45 % in years 3, 5 and 10.
    tip_loss_pct: float = 15.0

    def loss_pct(self, damage: Floats) -> Floats:
        return np.asarray(np.clip(self.tip_loss_pct * (damage - 1), 0, MOST_TIP_LOSS_PCT))

    def damage(self, loss_pct: float) -> float:
        return 1 + loss_pct / self.tip_loss_pct


def eroded(blade: Blade, tip_loss_pct: float) -> Blade:
    """The loss falls with the cube of the radius toward the root."""
    loss = (tip_loss_pct / 100 * (blade.radius_m / blade.tip_radius_m) ** 3)[:, None]
    lift_factor = 1 - LIFT_SHARE * loss
    return replace(blade, lift=blade.lift * lift_factor, drag=blade.drag * lift_factor / (1 - loss))


def damage_after_inspection(modelled: float, tip_loss_pct: float) -> float:
    """Bayes' rule on the logarithm of the damage. `modelled` is NaN where the rain is unknown."""
    mean, sd = (0.0, UNKNOWN_SD) if math.isnan(modelled) else (math.log(max(modelled, LEAST_DAMAGE)), MODEL_SD)
    if tip_loss_pct <= 0:  # a sound edge says only that the damage is below 1
        below = math.exp(mean + sd * ndtri(max(ndtr(-mean / sd), 1e-12) / 2))
        return below if math.isnan(modelled) else min(below, modelled)
    weight = sd**2 / (sd**2 + INSPECTION_SD**2)
    return max(math.exp(mean + weight * (math.log(Growth().damage(tip_loss_pct)) - mean)), 1.0)
