"""This module holds the turbine's constants as one record, which compiled code can read."""

import numpy as np

from twin.base.arrays import Field, Records, View
from twin.physics.air import standard_pressure_pa
from twin.physics.turbine import Turbine


class Machine(View):
    """These are the turbine's constants. They are NumPy's floats, so that sums with single precision are in double."""

    radius_m = Field(np.float64)
    area_m2 = Field(np.float64)
    efficiency = Field(np.float64)
    inertia_kg_m2 = Field(np.float64)
    rated_power_w = Field(np.float64)
    min_speed_rad_s = Field(np.float64)
    rated_speed_rad_s = Field(np.float64)
    fine_pitch_deg = Field(np.float64)
    rated_wind_m_s = Field(np.float64)
    tsr_opt = Field(np.float64)
    usual_pressure_pa = Field(np.float64)


def machine_record(turbine: Turbine, elevation_m: float) -> Records:
    """Gives an array that holds this turbine's `Machine`."""
    from_datasheet = [getattr(turbine.datasheet, name) for name in list(Machine.dtype.names or ())[:-3]]
    derived = turbine.rated_wind_m_s, turbine.table.clean.tsr_opt, standard_pressure_pa(elevation_m)
    return np.array([(*from_datasheet, *derived)], Machine.dtype)
