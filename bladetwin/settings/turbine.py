"""This module defines the [turbine] section, and builds the turbine that it describes."""

from contextlib import suppress
from dataclasses import asdict, replace
from functools import lru_cache
from typing import Literal

from pydantic import Field

from adapters.blades import load_preset, read_blade
from bladetwin.settings.base import RelativePath, Section
from twin.base.errors import InputError
from twin.physics.turbine import Datasheet, Turbine, typical_inertia_kg_m2
from twin.state.saving import blade_basis, changed_basis

DATASHEET_KEYS = ("rotor_diameter_m", "hub_height_m", "rated_power_kw", "min_rotor_speed_rpm", "rated_rotor_speed_rpm")
REFERENCE_MODEL = "nrel5mw"
LEAST_CP = 0.2  # the crudest rotors in service have 0.35


class TurbineSettings(Section):
    """[turbine] and [turbines.NAME] describe a type of turbine by a preset, a datasheet or a blade file."""

    model: Literal["nrel5mw", "iea15mw"] | None = None
    rotor_diameter_m: float | None = Field(None, ge=5, le=400)
    hub_height_m: float | None = Field(None, ge=5, le=400)
    rated_power_kw: float | None = Field(None, ge=5, le=50_000)
    min_rotor_speed_rpm: float | None = Field(None, gt=0, le=300)
    rated_rotor_speed_rpm: float | None = Field(None, gt=0, le=300)
    gear_ratio: float | None = Field(None, ge=1, le=500)
    blade: RelativePath | None = None
    blade_count: int | None = Field(None, ge=1, le=6)
    design_tsr: float | None = Field(None, ge=5, le=12)
    power_coefficient: float | None = Field(None, ge=0.25, le=0.55)
    efficiency: float | None = Field(None, ge=0.5, le=1)
    inertia_kg_m2: float | None = Field(None, ge=1, le=1e10)
    fine_pitch_deg: float | None = Field(None, ge=-10, le=10)
    tilt_deg: float | None = Field(None, ge=0, le=15)
    cone_deg: float | None = Field(None, ge=-15, le=15)
    shear_exponent: float | None = Field(None, ge=0, le=0.6)
    cut_in_m_s: float | None = Field(None, ge=1, le=6)
    cut_out_m_s: float | None = Field(None, ge=15, le=35)

    def over(self, default: "TurbineSettings") -> "TurbineSettings":
        """Lays these settings over the default's.

        Another model, or a whole datasheet, makes this another type of turbine, which inherits nothing that would
        contradict it.
        """
        if self.model is not None and self.model != default.model:
            return self
        has_own_rotor = set(DATASHEET_KEYS) <= self.given().keys()
        skipped = ("model", "blade", "blade_count", "power_coefficient") if has_own_rotor else ()
        return TurbineSettings.model_construct(**(default.given(*skipped) | self.given()))


def build_turbine(settings: TurbineSettings, basis: dict[str, float] | None = None) -> Turbine:
    """Builds the turbine that the settings describe.

    A stored twin keeps the rotor that its `basis` identifies: a flat one, or an earlier reading of its blade file.
    """
    turbine = _installed(settings)
    if basis is None or not changed_basis(blade_basis(turbine), basis):
        return turbine
    earlier = [flat_turbine(settings)]
    with suppress(InputError):
        if settings.blade is not None:
            of_format_1, _ = _built(settings, as_format_1=True)
            earlier += [of_format_1, of_format_1.installed()]
    return next((each for each in earlier if not changed_basis(blade_basis(each), basis)), turbine)


def flat_turbine(settings: TurbineSettings) -> Turbine:
    """Builds the turbine without tilt, cone and shear, as the papers have it."""
    return _built(settings)[0]


@lru_cache(maxsize=64)
def _installed(settings: TurbineSettings) -> Turbine:
    """Adds tilt, cone and shear. A rotor fitted to a datasheet has them in its fit, unless the settings give any."""
    flat = flat_turbine(settings)
    is_given = any(each is not None for each in (settings.tilt_deg, settings.cone_deg, settings.shear_exponent))
    return flat.installed() if is_given or not flat.generic else flat


def blade_notes(settings: TurbineSettings) -> list[str]:
    """Gives what was assumed in reading the blade file."""
    return list(_built(settings)[1]) if settings.blade else []


@lru_cache(maxsize=64)
def _built(settings: TurbineSettings, as_format_1: bool = False) -> tuple[Turbine, list[str]]:
    """Builds the flat turbine, with notes. It is cached, so that turbines of one type share their tables."""
    figures = settings.given("model", "blade", "blade_count", "design_tsr", "power_coefficient")
    reference = load_preset(settings.model or REFERENCE_MODEL)
    sheet = datasheet_of(figures, reference.datasheet if settings.model else None)
    if settings.blade is not None:
        if settings.power_coefficient is not None:
            raise InputError("power_coefficient is for a scaled reference blade, so leave it out with [turbine] blade")
        blade, notes = read_blade(settings.blade, sheet.radius_m, settings.blade_count, as_format_1)
        turbine = Turbine.from_blade(sheet, blade)
        if not (cp_max := turbine.table.clean.cp_max) > LEAST_CP:
            raise InputError(
                f"{settings.blade}: this rotor makes little or no power: its Cp is at most {cp_max:.3f}. "
                "Check the units and signs of its twist and its polars."
            )
        return turbine, notes
    if settings.blade_count not in (None, 3):
        raise InputError("blade_count needs [turbine] blade, since the reference rotor has three blades")
    if settings.model is None or settings.design_tsr or settings.power_coefficient:
        return Turbine.from_datasheet(sheet, reference, settings.design_tsr, settings.power_coefficient), []
    resized = replace(reference, datasheet=sheet, blade=reference.blade.resized(sheet.radius_m))
    return resized if figures else reference, []


def datasheet_of(figures: dict[str, float], model: Datasheet | None = None) -> Datasheet:
    """Gives a datasheet from figures, over those of a model. Without a model, the main figures are all needed."""
    figures = {key: value for key, value in figures.items() if key != "gear_ratio"}
    if model is not None:
        return Datasheet(**(asdict(model) | figures))
    if missing := [key for key in DATASHEET_KEYS if key not in figures]:
        if len(missing) == len(DATASHEET_KEYS):
            raise InputError(
                "no turbine is given. Pass --model nrel5mw or iea15mw, or -c twin.toml with a [turbine] section "
                f"that has {', '.join(DATASHEET_KEYS)}."
            )
        raise InputError(f"[turbine] lacks {', '.join(missing)}. Add the datasheet's figures, or set model.")
    return Datasheet(**({"inertia_kg_m2": typical_inertia_kg_m2(figures["rotor_diameter_m"])} | figures))
