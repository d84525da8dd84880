"""This module gives the air's density by the ideal gas law, ρ = p / (R·T), and the standard atmosphere."""

import math

from twin.base.compiled import inlined

DRY_AIR_J_KG_K = 287.05
STANDARD_TEMPERATURE_K = 288.15


def standard_pressure_pa(elevation_m: float) -> float:
    """Gives the pressure of the International Standard Atmosphere, which is valid up to 11 km."""
    return float(101_325 * (1 - 2.25577e-5 * elevation_m) ** 5.25588)


def standard_density_kg_m3(elevation_m: float) -> float:
    return standard_pressure_pa(elevation_m) / (DRY_AIR_J_KG_K * (STANDARD_TEMPERATURE_K - 0.0065 * elevation_m))


@inlined
def air_density_kg_m3(temperature_k: float, pressure_pa: float, usual_pressure_pa: float) -> float:
    """Gives the density of dry air. A missing temperature is 15 °C, and a missing pressure the usual one."""
    pressure_pa = usual_pressure_pa if math.isnan(pressure_pa) else pressure_pa
    temperature_k = STANDARD_TEMPERATURE_K if math.isnan(temperature_k) else temperature_k
    return pressure_pa / (DRY_AIR_J_KG_K * temperature_k)
