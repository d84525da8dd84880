"""This module describes a turbine: its datasheet, its blade, and the rotor table solved for that blade."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import brentq

from twin.base.compiled import clamp
from twin.base.errors import InputError
from twin.base.units import RAD_S_PER_RPM, STANDARD_DENSITY_KG_M3
from twin.physics import bem
from twin.physics.blade import Blade
from twin.physics.rotor_table import RotorTable

DESIGN_TSR_RANGE = (6.0, 11.0)
TURBULENT_GAIN = 1.03  # a published power curve is for about 10 % turbulence, which adds three times its square
DRAG_FACTOR_RANGE = (0.5, 8.0)


@dataclass(frozen=True)
class Datasheet:
    """A datasheet has what a maker states of a turbine. It refuses figures that no real turbine has."""

    rotor_diameter_m: float
    hub_height_m: float
    rated_power_kw: float
    min_rotor_speed_rpm: float
    rated_rotor_speed_rpm: float
    inertia_kg_m2: float
    efficiency: float = 0.944  # electrical over aerodynamic power
    cut_in_m_s: float = 3.0
    cut_out_m_s: float = 25.0
    fine_pitch_deg: float = 0.0
    # The air in front of the outer airfoil, here NACA 64-618 (Barfknecht 2024, Table 3.4).
    nose_radius_per_chord: float = 0.0215
    nose_exponent: float = 1.0494
    tilt_deg: float = 5.0
    cone_deg: float = 2.5
    shear_exponent: float = 0.2  # as in IEC 61400-1
    air_density_kg_m3: float = STANDARD_DENSITY_KG_M3  # for steady curves; a twin takes each sample's

    def __post_init__(self) -> None:
        if self.min_rotor_speed_rpm > self.rated_rotor_speed_rpm:
            raise InputError(
                f"min_rotor_speed_rpm ({self.min_rotor_speed_rpm:g}) is above "
                f"rated_rotor_speed_rpm ({self.rated_rotor_speed_rpm:g})"
            )
        if not 25 <= self.tip_speed_m_s <= 130:
            raise InputError(
                f"rotor_diameter_m and rated_rotor_speed_rpm give a tip speed of {self.tip_speed_m_s:.0f} m/s, "
                "but turbines run at 50 to 110. Give the rotor's diameter and the rotor's speed, not the generator's."
            )
        if not 60 <= (loading := self.rated_power_w / self.area_m2) <= 1200:
            raise InputError(
                f"rated_power_kw and rotor_diameter_m give {loading:,.1f} W per m² of rotor, "
                "but turbines have 150 to 600. Give the power in kW and the diameter in m."
            )

    @property
    def radius_m(self) -> float:
        return self.rotor_diameter_m / 2

    @property
    def area_m2(self) -> float:
        return math.pi * self.radius_m**2

    @property
    def rated_power_w(self) -> float:
        return self.rated_power_kw * 1e3

    @property
    def min_speed_rad_s(self) -> float:
        return self.min_rotor_speed_rpm * RAD_S_PER_RPM

    @property
    def rated_speed_rad_s(self) -> float:
        return self.rated_rotor_speed_rpm * RAD_S_PER_RPM

    @property
    def tip_speed_m_s(self) -> float:
        return self.rated_speed_rad_s * self.radius_m

    def rated_wind_m_s(self, cp: float) -> float:
        """Gives the wind in which a rotor with this Cp makes rated power."""
        wind_power_w = self.rated_power_w / (self.efficiency * cp)
        return math.cbrt(2 * wind_power_w / (self.air_density_kg_m3 * self.area_m2))


def typical_inertia_kg_m2(rotor_diameter_m: float) -> float:
    """Gives a rotor's inertia by a power law through the NREL 5 MW and the IEA 15 MW."""
    return float(4.37e7 * (rotor_diameter_m / 126) ** 3.2)


@dataclass(frozen=True, eq=False)
class Turbine:
    """A turbine is all that the models know of one type. Caches key on its identity."""

    datasheet: Datasheet
    blade: Blade
    table: RotorTable
    generic: bool = False  # the blade is a reference design that was scaled to the datasheet

    @classmethod
    def from_blade(cls, datasheet: Datasheet, blade: Blade) -> Self:
        return cls(datasheet, blade, RotorTable.solve(blade))

    @classmethod
    def from_datasheet(
        cls,
        datasheet: Datasheet,
        reference: "Turbine",
        design_tsr: float | None = None,
        power_coefficient: float | None = None,
    ) -> Self:
        """Scales a reference rotor. By default its best tip-speed ratio scales with that at rated wind."""
        reference_tsr = reference.table.clean.tsr_opt
        if design_tsr is None:
            rated_tsr = datasheet.tip_speed_m_s / datasheet.rated_wind_m_s(reference.table.clean.cp_max)
            scale = rated_tsr * reference.rated_wind_m_s / reference.datasheet.tip_speed_m_s
            design_tsr = clamp(reference_tsr * scale, *DESIGN_TSR_RANGE)
        blade = reference.blade.resized(datasheet.radius_m).retuned(design_tsr / reference_tsr)
        if power_coefficient is not None:
            blade = _with_drag_for(blade, power_coefficient, datasheet.efficiency * TURBULENT_GAIN)
        return cls(datasheet, blade, RotorTable.solve(blade), generic=True)

    def installed(self) -> Self:
        """Takes a flat rotor to the one that stands on the tower: tilted, coned and in sheared wind."""
        sheet = self.datasheet
        factor = bem.wind_factor(sheet.tilt_deg, sheet.shear_exponent, sheet.radius_m / sheet.hub_height_m)
        blade = replace(self.blade, wind_factor=factor, cone_deg=sheet.cone_deg)
        return replace(self, blade=blade, table=self.table.installed_as(blade))

    @property
    def rated_wind_m_s(self) -> float:
        return self.datasheet.rated_wind_m_s(self.table.clean.cp_max)


def _with_drag_for(blade: Blade, power_coefficient: float, published_per_cp: float) -> Blade:
    """Scales the blade's drag until it has this published power coefficient.

    The reference's polars are those of a wind tunnel. What a real rotor makes less is put down to drag.
    """

    def published(drag_factor: float) -> float:
        cp = bem.solve(replace(blade, drag=drag_factor * blade.drag), np.arange(4, 13, 0.1), np.zeros(1)).cp
        return published_per_cp * float(cp.sum(axis=-1).max())

    most, least = map(published, DRAG_FACTOR_RANGE)
    if not least <= power_coefficient <= most:
        raise InputError(
            f"power_coefficient is {power_coefficient:g}, but this rotor can have {least:.2f} to {most:.2f}. "
            "Give the highest electrical one on its power curve, and check efficiency."
        )
    factor = brentq(lambda each: published(each) - power_coefficient, *DRAG_FACTOR_RANGE, xtol=1e-3)
    return replace(blade, drag=factor * blade.drag)
