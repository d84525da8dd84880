"""This module weighs a set-point's gain in energy against the erosion that a faster tip adds."""

from typing import NamedTuple

import numpy as np

from twin.base.arrays import Floats
from twin.control.costs import LifetimeCosts
from twin.physics.climate import Climate
from twin.physics.damage import TIP, DamageTable
from twin.physics.steady import WIND_EDGES_M_S, WIND_M_S, normal_speed_rad_s, power_curves_w, producing

TRIED_RISE_TSR = 0.5  # about as far as a set-point moves


class SetPointValue(NamedTuple):
    """A set-point's value is what it wins and what its erosion costs, against the clean set-point."""

    costs: LifetimeCosts
    damage: DamageTable
    climate: Climate

    def gain_mwh(self, cp: Floats, tsr: float) -> Floats:
        """Gives the yearly gain of rotors with these Cp curves."""
        turbine = self.costs.state.cases.rotor.turbine
        moved_w, kept_w = (power_curves_w(turbine.datasheet, cp, each, WIND_M_S) for each in (tsr, self._clean_tsr))
        return self.costs.winds.mwh(moved_w - kept_w)

    def damage_share(self, tsr: float) -> float:
        """Gives the tip's damage at this set-point, over that at the clean one."""
        return self._tip_damage(tsr) / self._tip_damage(self._clean_tsr)

    def erosion_mwh(self, tsr: float) -> float:
        """Gives the expected yearly cost of that damage, in lost energy and in repairs."""
        shares = (1 - self.costs.state.spared_share) * np.array([1, self.damage_share(tsr)])
        kept_mwh, moved_mwh = self.costs.mwh_per_year(shares).mean(axis=-1)
        return float(moved_mwh - kept_mwh)

    def erosion_pct_per_tsr(self) -> float:
        """Gives the gain in Cp that one more unit of λ must bring to pay for its erosion.

        A gain of Cp counts only in the winds in which the controller can follow the set-point.
        """
        turbine, tsr = self.costs.state.cases.rotor.turbine, self._clean_tsr + TRIED_RISE_TSR
        sheet = turbine.datasheet
        follows = normal_speed_rad_s(sheet, tsr, WIND_M_S) > normal_speed_rad_s(sheet, self._clean_tsr, WIND_M_S)
        tracked_mwh = self.costs.winds.mwh(self.costs.state.cases.rotor.clean.power_w * follows)
        return max(100 * self.erosion_mwh(tsr) / max(float(tracked_mwh), 1e-9) / TRIED_RISE_TSR, 0.0)

    @property
    def _clean_tsr(self) -> float:
        return self.costs.state.cases.rotor.turbine.table.clean.tsr_opt

    def _tip_damage(self, tsr: float) -> float:
        """Gives the tip's damage in the site's typical rain, on a scale of its own."""
        sheet = self.costs.state.cases.rotor.turbine.datasheet
        speed = normal_speed_rad_s(sheet, tsr, WIND_M_S) / sheet.rated_speed_rad_s
        rate_per_s = self.damage.rate_per_s(WIND_M_S, speed, np.exp(self.climate.rain_log_mean), TIP)
        return float(rate_per_s @ (self.climate.wet.wind_shares(WIND_EDGES_M_S) * producing(sheet, WIND_M_S)))
