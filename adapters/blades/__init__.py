"""Blades and their airfoils: AeroDyn, windIO, the presets and surrogates."""

from adapters.blades.blade_file import read_blade
from adapters.blades.presets import load_preset
from adapters.blades.surrogates import load_surrogate, train_surrogate

__all__ = ["load_preset", "load_surrogate", "read_blade", "train_surrogate"]
