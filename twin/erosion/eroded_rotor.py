"""This module gives what a turbine makes at each level of erosion, under the clean rotor's control."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.erosion.growth import TIP_LOSSES_PCT, eroded
from twin.physics.climate import Climate
from twin.physics.power_curves import RotorSurfaces, best_curves, curves_under
from twin.physics.steady import WIND_EDGES_M_S
from twin.physics.turbine import Turbine


class ErodedRotor(NamedTuple):
    """An eroded rotor has a power curve, a thrust curve and a loss of Cp for each of TIP_LOSSES_PCT."""

    power_w: Floats  # [WIND_M_S, TIP_LOSSES_PCT]
    ct: Floats
    cp_loss_pct: Floats  # over TIP_LOSSES_PCT, at the clean rotor's best λ

    def aep_loss_pct(self, climate: Climate) -> Floats:
        """Gives the loss of annual energy over TIP_LOSSES_PCT."""
        mean_w = climate.wind_shares(WIND_EDGES_M_S) @ self.power_w
        return np.asarray(100 * (1 - mean_w / mean_w[0]))


@lru_cache(maxsize=32)
def eroded_rotor(turbine: Turbine) -> ErodedRotor:
    rotors = [RotorSurfaces.of([eroded(turbine.blade, loss)]) for loss in TIP_LOSSES_PCT]
    new = best_curves(turbine.datasheet, rotors[0])
    curves = [curves_under(turbine.datasheet, rotor, new.speed_rad_s, new.least_pitch_deg) for rotor in rotors]
    cp = np.array([rotor.curve.at(turbine.table.clean.tsr_opt) for rotor in rotors])
    power_w, ct = (np.array([getattr(each, name) for each in curves]).T for name in ("power_w", "ct"))
    return ErodedRotor(power_w, ct, 100 * (1 - cp / cp[0]))
