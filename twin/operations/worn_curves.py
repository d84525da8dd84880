"""This module gives the curves of power and thrust with which an eroded rotor enters a wake model."""

from typing import NamedTuple, Self

import numpy as np

from twin.base.arrays import Floats
from twin.erosion.element_losses import ErodedRotor
from twin.erosion.growth import visbech_glide_loss_pct
from twin.physics import bem
from twin.physics.steady import WIND_M_S

REPAIRED_AT_TIP_LOSS_PCT = 45.0  # Visbech's in year 10, at which he ranks repairs


class WornCurves(NamedTuple):
    """These are one rotor's power and thrust coefficient over WIND_M_S, under the clean rotor's control."""

    power_w: Floats
    ct: Floats

    @classmethod
    def of(cls, rotor: ErodedRotor, classes: Floats) -> Self:
        """Gives those for classes over [blade, element]. Where the pitch holds the power, the thrust is as when new."""
        sheet, clean, power_w = rotor.turbine.datasheet, rotor.clean, rotor.power_w(classes)
        unheld = (clean.power_w > 0) & (power_w < sheet.rated_power_w)
        tsr, ct = clean.speed_rad_s[unheld] * sheet.radius_m / WIND_M_S[unheld], clean.ct.copy()
        solved = [bem.solve(rotor.blade_at(blade), tsr, clean.least_pitch_deg[unheld]) for blade in classes]
        ct[unheld] = np.mean([each.ct.sum(axis=-1) for each in solved], axis=0)
        return cls(power_w, ct)

    @classmethod
    def with_tip_loss(cls, rotor: ErodedRotor, tip_loss_pct: float) -> Self:
        return cls.of(rotor, visbech_classes(rotor, tip_loss_pct))


def visbech_classes(rotor: ErodedRotor, tip_loss_pct: float) -> Floats:
    """Gives the classes over [1, element] of blades that lose so much lift over drag at their tips."""
    return rotor.classes_with_glide_loss(visbech_glide_loss_pct(tip_loss_pct, rotor.radius_r))[None]
