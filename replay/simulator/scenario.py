"""This module describes what happens to the simulated turbine, and how well its sensors see it."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Self

import numpy as np

from replay.simulator.erosion import WearByRain
from replay.simulator.farm import Place
from twin.base.arrays import Floats
from twin.base.units import DAY_S
from twin.physics.climate import Climate

# The lift and drag factors that each kind of wear ends at (Heine 2025; Kumar and Rotea 2024).
WEAR = {
    "clean": (1.0, 1.0),
    "p400": (0.9, 1.5),
    "p40": (0.9, 2.0),
    "severe": (0.7, 2.0),
    "contaminated": (0.7, 2.5),
    "eroded": (0.5, 4.0),
    "lift-only": (0.7, 1.0),
    "drag-only": (1.0, 2.0),
}
ICED = (0.6, 6.0)


class Control(StrEnum):
    """A `Control` is a kind of torque controller."""

    TORQUE_LAW = "k-omega2"
    TSR_TRACKING = "wse-tsr"


class Conditions(StrEnum):
    """`Conditions` says how hard the simulated weather makes the twin's work."""

    KIND = "kind"  # the anemometer sees the rotor's wind, with a little noise
    FIELD = "field"  # as hard as La Haute Borne


@dataclass(frozen=True)
class Sensors:
    """`Sensors` holds the sensors' noise and faults. Sizes are relative, unless the name gives a unit."""

    anemometer_noise: float = 0.02
    anemometer_correlation_s: float = 3600.0
    anemometer_drift_per_year: float = 0.0
    anemometer_jump: float = 0.0
    anemometer_jump_day: float = 150.0
    power_noise: float = 0.01
    speed_noise: float = 0.001
    pitch_noise_deg: float = 0.05
    anemometer_offset_drift_m_s: float = 0.0  # in a year
    anemometer_offset_jump_m_s: float = 0.0  # on anemometer_jump_day

    def scaled(self, noise: float) -> Self:
        """Gives these sensors with all noise times a factor. The faults stay as they are."""
        names = ("anemometer_noise", "power_noise", "speed_noise", "pitch_noise_deg")
        return replace(self, **{name: noise * getattr(self, name) for name in names})


@dataclass(frozen=True)
class Scenario:
    """A `Scenario` holds everything that decides a simulated run, apart from the turbine and the advice."""

    start_time_us: int = 1_704_067_200_000_000  # 2024-01-01
    days: float = 365.0
    interval_s: float = 600.0
    seed: int = 0
    lift_factor: float = 1.0
    drag_factor: float = 1.0
    wear_start_day: float = 60.0
    wear_days: float = 180.0
    repair_day: float | None = None
    ice_days: tuple[float, float] | None = None  # from, until
    control: Control = Control.TORQUE_LAW
    steady_wind_m_s: float | None = None
    turbulence: float = 0.1
    wake_lags: bool = True  # where it is logged fast; the papers' wakes follow at once
    climate: Climate = Climate()  # noqa: RUF009 (frozen)
    sensors: Sensors = Sensors()
    weather: Conditions = Conditions.KIND
    place: Place | None = None  # in a farm, all of whose turbines have the same seed
    wear_by_rain: WearByRain | None = None  # instead of the lift and drag factors

    @property
    def samples_total(self) -> int:
        return round(self.days * DAY_S / self.interval_s)

    @property
    def number(self) -> int:
        """The turbine's number in its farm, from 0."""
        return 0 if self.place is None else self.place.number

    def without_faults(self) -> Self:
        """Gives the same scenario without wear, repair, ice, or the anemometer's faults. Rain still erodes."""
        faults = [name for name in vars(self.sensors) if ("drift" in name or "jump" in name) and "day" not in name]
        sensors = replace(self.sensors, **dict.fromkeys(faults, 0.0))
        return replace(self, lift_factor=1.0, drag_factor=1.0, repair_day=None, ice_days=None, sensors=sensors)

    def own_random(self) -> np.random.Generator:
        """Gives a generator for what no other turbine of the farm shares."""
        return np.random.default_rng(self.seed if self.place is None else [self.seed, self.place.number + 1, 1])

    def wear(self, day: Floats | float) -> Floats:
        """Gives how far the wear has come on a day, from 0 to 1."""
        progress = np.clip((day - self.wear_start_day) / max(self.wear_days, 1e-9), 0, 1)
        if self.wear_days == 0:
            progress = np.where(day >= self.wear_start_day, 1.0, 0.0)
        return np.where(day >= (np.inf if self.repair_day is None else self.repair_day), 0.0, progress)

    def factors(self, wear: Floats | float) -> tuple[float, float]:
        """Gives the lift and drag factors at a stage of wear."""
        return float(1 + wear * (self.lift_factor - 1)), float(1 + wear * (self.drag_factor - 1))

    def ice(self, day: Floats) -> Floats:
        """Gives the ice on the blades, from 0 to 1. It grows over six hours and is shed at once."""
        if self.ice_days is None:
            return np.zeros_like(day)
        return np.asarray(np.clip((day - self.ice_days[0]) * 4, 0, 1) * (day < self.ice_days[1]))
