"""This module defines the sections that shape the models. A key that is None takes its model's default."""

from collections.abc import Callable
from datetime import date
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, ValidationError, WrapValidator

from bladetwin.settings.base import RelativePath, Section
from twin.base.errors import InputError
from twin.control.esm_strategies import Strategy
from twin.control.excitation import Model
from twin.control.options import LearningOptions
from twin.control.prices import Prices
from twin.control.probing import Method, Tuning
from twin.physics.climate import Climate
from twin.stream.nowcast import Reducer

Percentage = Annotated[float, Field(ge=0, le=100)]


def _budget(value: object, check: Callable[[object], object]) -> object:
    try:
        return check(value.strip().lower() if isinstance(value, str) else value)
    except ValidationError:
        raise ValueError('should be a percentage from 0 to 100, or "auto"') from None


def _no_number(value: object) -> object:
    if isinstance(value, int | float):
        raise ValueError("should be a date, such as 2015-06-30")
    return value


class LearningSettings(Section):
    """[learning] sets the baseline, and how the twin learns the rotor's state."""

    baseline_days: int = Field(60, ge=1, le=730)
    method: Method | None = None
    model: Model | None = None
    excitation_pct: float | None = Field(None, ge=1, le=15)
    dither_tsr: float | None = Field(None, ge=0.05, le=0.6)
    tuning: Tuning | None = None
    budget_mwh: float | None = Field(None, gt=0)

    def options(self) -> LearningOptions:
        """Gives the options. Only Heine's probe has a sine on the power, so to size that sine selects his tuning."""
        is_heines = self.method is Method.EXCITATION and self.excitation_pct is not None
        tuning = self.tuning or (Tuning.PAPER if is_heines else Tuning.SLOW)
        return LearningOptions(**self.given("baseline_days", "tuning"), tuning=tuning)


class TrialSettings(Section):
    """[trial] turns on a toggle test of the set-point."""

    block_minutes: int = Field(70, ge=20, le=720, multiple_of=10)
    seed: int = Field(0, ge=0, le=10**6)
    tsr_setpoint: float | None = Field(None, ge=3, le=15)


class EsmSettings(Section):
    """[esm] sets the erosion-safe mode."""

    aep_budget_pct: Annotated[Percentage | Literal["auto"], WrapValidator(_budget)] | None = None
    strategy: Strategy | None = None
    hold_s: float | None = Field(None, ge=0, le=86_400)
    slew_rpm_s: float | None = Field(None, gt=0, le=10)
    without_rain_data: bool | None = None
    min_rotor_speed_rpm: float | None = Field(None, gt=0, le=100)


class NowcastSettings(Section):
    """[nowcast] says how rain nowcasts are used."""

    reduce: Reducer | None = None
    lookahead_minutes: float | None = Field(None, ge=0, le=120)
    stale_minutes: float | None = Field(None, gt=0, le=360)


class PriceSettings(Section):
    """[prices] values energy and repairs."""

    energy_per_mwh: float | None = Field(None, gt=0)
    repair: float | None = Field(None, ge=0)
    horizon_years: float | None = Field(None, ge=1, le=60)
    currency: str | None = Field(None, min_length=1, max_length=8)
    laminate_repair: float | None = Field(None, ge=0)
    inspection: float | None = Field(None, ge=0)
    mobilisation: float | None = Field(None, ge=0)
    repair_days: float | None = Field(None, ge=0, le=120)
    discount_pct: float | None = Field(None, ge=0, le=50)

    def check_energy_price(self, prices: Prices) -> None:
        """Refuses prices of work that are set while `prices`, which include any flags, have none for energy."""
        of_work = list(self.given("energy_per_mwh", "horizon_years", "currency", "repair_days", "discount_pct"))
        if prices.energy_per_mwh is None and of_work:
            raise InputError(f"[prices] {of_work[0]} needs an energy price too: set [prices] energy_per_mwh")

    def with_flags(self, energy_per_mwh: float | None, repair: float | None = None) -> Prices:
        """Gives the prices, where a command's flags go before the settings."""
        flags = PriceSettings(energy_per_mwh=energy_per_mwh, repair=repair)
        prices = Prices(**(self.given() | flags.given()))
        if prices.repair is not None and prices.energy_per_mwh is None:
            raise InputError(
                "a repair cost needs an energy price too: pass --energy-price, or set [prices] energy_per_mwh"
            )
        return prices


class SiteSettings(Section):
    """[site] describes the site's position and climate, and the turbines' age."""

    elevation_m: float = Field(0.0, ge=-500, le=5500)
    weibull_scale_m_s: float | None = Field(None, ge=2, le=20)
    weibull_shape: float | None = Field(None, ge=1, le=6)
    rain_fraction_pct: float | None = Field(None, gt=0, le=100)
    rain_log_mean: float | None = Field(None, ge=-3, le=4)
    rain_log_sd: float | None = Field(None, ge=0.05, le=3)
    yearly_damage_cv: float | None = Field(None, ge=0, le=2)
    rain_scale_factor: float | None = Field(None, ge=0.5, le=2)
    rain_shape_factor: float | None = Field(None, ge=0.5, le=2)
    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-180, le=180)
    commissioned: Annotated[date, BeforeValidator(_no_number), Field(ge=date(1970, 1, 1))] | None = None

    def climate(self) -> Climate:
        return Climate(**self.given("elevation_m", "latitude", "longitude", "commissioned"))


class FarmSettings(Section):
    """[farm] says whether turbines are compared with their neighbours, and where they stand."""

    neighbours: bool = True
    layout: RelativePath | None = None


class CoatingSettings(Section):
    """[coating] sets how much rain the leading edge's coating withstands."""

    observed_incubation_years: float | None = Field(None, ge=0.05, le=1000)
    coefficient: float | None = Field(None, gt=0, le=1e45)
    exponent: float | None = Field(None, ge=1, le=20)
    h100_middle_m: float | None = Field(None, gt=0, le=1e5)
    h100_swing_m: float | None = Field(None, ge=-1e5, le=1e5)
    h100_diameter_mm: float | None = Field(None, ge=0, le=7)
    exponent_middle: float | None = Field(None, ge=1, le=20)
    exponent_swing: float | None = Field(None, ge=-10, le=10)
    exponent_diameter_mm: float | None = Field(None, ge=0, le=7)


class DropSettings(Section):
    """[drops] turns single effects in the model of drop impact on or off."""

    rotation: bool | None = None
    impact_angle: bool | None = None
    drop_size_law: bool | None = None
    slowdown: bool | None = None
