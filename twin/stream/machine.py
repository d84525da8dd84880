"""The turbine's constants, as one record that compiled code reads."""

import numpy as np

from twin.base.arrays import Field, Records, View, record_type
from twin.physics.air import standard_pressure_pa
from twin.physics.turbine import Turbine

_FROM_DATASHEET = (
    "radius_m",
    "area_m2",
    "efficiency",
    "inertia_kg_m2",
    "rated_power_w",
    "min_speed_rad_s",
    "rated_speed_rad_s",
    "fine_pitch_deg",
)
MACHINE = record_type(**dict.fromkeys((*_FROM_DATASHEET, "rated_wind_m_s", "tsr_opt", "usual_pressure_pa"), np.float64))


class Machine(View):
    # NumPy's floats, so that sums with the blocks' single precision are done in double.
    radius_m = Field(np.float64)
    min_speed_rad_s = Field(np.float64)
    rated_speed_rad_s = Field(np.float64)
    rated_wind_m_s = Field(np.float64)
    tsr_opt = Field(np.float64)
    usual_pressure_pa = Field(np.float64)


def machine_record(turbine: Turbine, elevation_m: float) -> Records:
    record = np.zeros(1, MACHINE)
    for name in _FROM_DATASHEET:
        record[name] = getattr(turbine.datasheet, name)
    record["rated_wind_m_s"] = turbine.rated_wind_m_s
    record["tsr_opt"] = turbine.table.clean.tsr_opt
    record["usual_pressure_pa"] = standard_pressure_pa(elevation_m)
    return record
