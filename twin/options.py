"""The choices that shape one twin, besides its turbine."""

from dataclasses import dataclass, field

from twin.erosion.climate import Climate
from twin.erosion.coating import Coating
from twin.erosion.damage import DropEffects
from twin.erosion.strategies import Strategy


@dataclass(frozen=True)
class EsmOptions:
    strategy: Strategy = Strategy.WIND_AND_RAIN
    aep_budget_pct: float = 1.0
    hold_s: float = 300.0  # how long the mode outlasts its need
    slew_rpm_s: float = 0.05


@dataclass(frozen=True)
class Options:
    baseline_days: int = 60
    elevation_m: float = 0.0  # sets the air pressure where none is logged
    esm: EsmOptions = field(default_factory=EsmOptions)
    climate: Climate = field(default_factory=Climate)
    coating: Coating = field(default_factory=Coating)
    effects: DropEffects = field(default_factory=DropEffects)
