"""This module has the choices that shape one twin, besides its turbine."""

from dataclasses import dataclass, field
from typing import Final, Literal

from twin.condition.erosion_link import CoatingFacts
from twin.control.esm_strategies import Strategy
from twin.control.excitation import Model
from twin.control.prices import Prices
from twin.control.probing import EXCITED_PERIOD_S, PAPER_PERIOD_S, SLOW_PERIOD_S, Method, Tuning
from twin.control.trial import TrialOptions
from twin.physics.climate import Climate
from twin.physics.coating import Coating
from twin.physics.damage import DropEffects
from twin.stream.nowcast import NowcastOptions

AUTO: Final = "auto"  # the budget that pays best


@dataclass(frozen=True)
class EsmOptions:
    """These set the erosion-safe mode's strategy, its budget and its governor."""

    strategy: Strategy = Strategy.WIND_AND_RAIN
    aep_budget_pct: float | Literal["auto"] = 1.0
    hold_s: float = 300.0  # how long the mode outlasts its need
    slew_rpm_s: float = 0.05
    without_rain_data: bool = False  # use the wind-only mode on a turbine that has never had any
    min_rotor_speed_rpm: float | None = None  # the mode never asks for less


@dataclass(frozen=True)
class LearningOptions:
    """These choose the learner, and how an active one probes."""

    method: Method = Method.PASSIVE
    model: Model = Model.PATH
    excitation_pct: float = 8.0  # the sine's amplitude on generator power, of rated power
    dither_tsr: float | None = None
    tuning: Tuning = Tuning.SLOW
    budget_mwh: float | None = None  # of one campaign of excitation

    @property
    def is_as_in_paper(self) -> bool:
        return self.tuning is Tuning.PAPER

    @property
    def period_s(self) -> int:
        if self.is_as_in_paper:
            return PAPER_PERIOD_S
        return EXCITED_PERIOD_S if self.method is Method.EXCITATION else SLOW_PERIOD_S

    @property
    def dither(self) -> float:
        """The amplitude of the sine on the set-point, which is 0 where the sine is on the power."""
        if self.is_as_in_paper and self.method is Method.EXCITATION:
            return 0.0
        return self.dither_tsr or (0.3 if self.is_as_in_paper else 0.6)


@dataclass(frozen=True)
class Options:
    """These are all of a twin's options. Their repr is stored, so a field's name and place must not change."""

    baseline_days: int = 60
    learning: LearningOptions = field(default_factory=LearningOptions)
    elevation_m: float = 0.0  # sets the air pressure where none is logged
    esm: EsmOptions = field(default_factory=EsmOptions)
    nowcast: NowcastOptions = field(default_factory=NowcastOptions)
    climate: Climate = field(default_factory=Climate)
    coating: Coating = field(default_factory=Coating)
    effects: DropEffects = field(default_factory=DropEffects)
    prices: Prices = field(default_factory=Prices)
    observed_incubation_years: float | None = None  # at the tip, without the erosion-safe mode
    trial: TrialOptions | None = None
    commissioned_day: int | None = None

    @property
    def coating_facts(self) -> CoatingFacts:
        years = self.observed_incubation_years, self.prices.horizon_years
        return CoatingFacts(self.commissioned_day, *years, self.climate.yearly_damage_cv)

    @property
    def steers_by_condition(self) -> bool:
        """Whether the compiled loop itself needs each day's condition, for a trial or an active learner."""
        return self.trial is not None or self.learning.method is not Method.PASSIVE
