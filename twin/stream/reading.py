"""One good sample, checked and completed, as the per-sample models read it."""

from typing import NamedTuple


class Reading(NamedTuple):
    """What is unknown is NaN."""

    time_us: int
    span_s: float  # the time that it stands for
    unbroken: bool  # it follows the previous sample without a gap
    state: int
    speed_rad_s: float
    speed_logged: bool
    power_w: float
    pitch_deg: float  # above fine pitch; assumed below rated power where it is not logged
    pitch_logged: bool
    density_kg_m3: float
    temperature_k: float
    pressure_pa: float
    wind_m_s: float  # measured
    wind_dead: bool
    direction_deg: float
    rain_mm_h: float
    rain_modelled: bool  # it is a weather model's
    ahead_mm_h: float  # the heaviest rain that a fresh nowcast expects soon
    foreseen_mm_h: float  # what a nowcast said of this moment
