"""This package reads blades and their airfoils: AeroDyn files, windIO files, the presets and trained surrogates."""

from adapters.blades.blade_file import read_blade
from adapters.blades.presets import load_preset
from adapters.blades.surrogates import load_surrogate, train_surrogate

__all__ = ["load_preset", "load_surrogate", "read_blade", "train_surrogate"]
