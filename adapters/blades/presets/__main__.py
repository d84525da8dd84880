"""Rebuild a preset from its published blade file."""

import argparse
from pathlib import Path

from adapters.blades.blade_file import read_blade
from adapters.blades.presets import DATASHEETS, FOLDER, save_preset
from twin.physics.turbine import Turbine

parser = argparse.ArgumentParser(prog="python -m adapters.blades.presets", description=__doc__)
parser.add_argument("name", choices=DATASHEETS)
parser.add_argument("blade", type=Path, help="an AeroDyn 15 input file or a windIO YAML")
parser.add_argument("--folder", type=Path, default=FOLDER)
arguments = parser.parse_args()

datasheet = DATASHEETS[arguments.name]
turbine = Turbine.from_blade(datasheet, read_blade(arguments.blade, datasheet.radius_m)[0])
save_preset(arguments.folder / f"{arguments.name}.npz", turbine)
print(f"{arguments.name}: Cp max {turbine.table.clean.cp_max:.4f} at λ = {turbine.table.clean.tsr_opt:.2f}")
