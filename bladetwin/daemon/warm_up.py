"""This module is the JIT warm-up. It compiles and builds tables while no connection, lock or time-out depends on it."""

from bladetwin.settings import Settings
from twin.control.options import Options
from twin.erosion.element_losses import eroded_rotor
from twin.physics.turbine import Turbine
from twin.stream.samples import Samples
from twin.twin import TurbineTwin


def warm_up_settings(settings: Settings) -> None:
    """Prepares each type of turbine that the settings describe."""
    names = [*settings.turbines, *([None] if settings.turbine.given() or not settings.turbines else [])]
    warm_up_turbines({settings.build_turbine(name) for name in names}, settings.options())


def warm_up_turbines(turbines: set[Turbine], options: Options) -> None:
    for turbine in turbines:
        TurbineTwin(turbine, options).step(Samples.from_columns([0.0], rain_mm_h=0))
        eroded_rotor(turbine)
