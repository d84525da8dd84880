"""This module places the stored twins in their farm, and finds how much of each repair's gain the wakes leave."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from adapters.signals import matching
from adapters.wakes import PyWakeFarm
from bladetwin.jobs.study_climate import SHORT_RECORD_DAYS
from bladetwin.settings import Settings
from replay.report.words import some_of
from replay.run import Run
from twin.base.errors import InputError
from twin.base.units import DAY_S
from twin.erosion.pricing import Winds
from twin.operations.layout import FarmLayout, Rose
from twin.physics.climate import moments_of
from twin.physics.steady import WIND_M_S
from twin.physics.turbine import Turbine
from twin.physics.weather import SECTORS

NO_DIRECTIONS = "No wind direction is known, so all are taken as equally likely."
_WHOLE_GAIN = "so the farm is taken to keep the whole gain of a repair"


class SeenFarm(NamedTuple):
    """A `SeenFarm` holds the twins' types by name, and the winds that they have seen together."""

    turbines: dict[str, Turbine]
    rose: Rose
    winds: Winds  # of the mean turbine
    notes: list[str]


def wake_factors(
    settings: Settings, runs: list[Run], layout: FarmLayout | None = None
) -> tuple[dict[str, float], list[str]]:
    """Gives the share of each turbine's own gain from a repair that the farm keeps, and notes.

    A repaired rotor has more thrust, so those behind it lose a little. The winds that a twin has seen are already
    waked, so this is all that the wakes do to its gain.
    """
    factors = {run.name: 1.0 for run in runs}
    if layout is None and settings.layout:
        layout = FarmLayout(list(settings.layout), *np.array(list(settings.layout.values())).T)
    if layout is None:
        return factors, [f"No [farm] layout is set, {_WHOLE_GAIN}."] if len(runs) > 1 else []
    places, notes = places_of(layout, runs), []
    if unplaced := [name for name in factors if name not in places]:
        notes.append(f"The layout lacks {some_of(unplaced)}, {_WHOLE_GAIN} there.")
    if not places or len(layout.names) == 1:
        return factors, notes
    seen = seen_farm([run for run in runs if run.name in places])
    turbines = [Counter(seen.turbines.values()).most_common(1)[0][0]] * len(layout.names)
    for name, place in places.items():
        turbines[place] = seen.turbines[name]
    try:
        kept = PyWakeFarm(turbines, layout, seen.rose).wake_factors()
    except InputError as error:  # PyWake is not installed
        return factors, [f"The wakes are not modelled, {_WHOLE_GAIN}. {error}"]
    if others := [name for place, name in enumerate(layout.names) if place not in places.values()]:
        notes.append(f"The layout has {some_of(others)} without a twin. Their wakes are those of the commonest type.")
    return factors | {name: float(kept[place]) for name, place in places.items()}, notes + seen.notes


def places_of(layout: FarmLayout, runs: Sequence[Run]) -> dict[str, int]:
    """Gives each twin's place in the layout, if it has one. A name that is spelt exactly goes first."""
    names = {run.name for run in runs}
    exact_last = sorted(enumerate(layout.names), key=lambda each: each[1] in names)
    return {found: place for place, name in exact_last if (found := matching(name, names))}


def seen_farm(runs: Sequence[Run]) -> SeenFarm:
    """Pools the twins' winds by direction."""
    turbines, roses, each_winds = {}, [], []
    for run in runs:
        twin = run.twin
        turbines[run.name], climate = twin.turbine, twin.options.climate
        roses.append(np.array(twin.memory.production.rose))
        each_winds.append(twin.esm_planner.winds())
    shares, energy_sds = zip(*each_winds, strict=True)
    winds = Winds(np.mean(shares, axis=0), max(energy_sds))
    if (wind := moments_of(WIND_M_S, winds.shares))[1] > 0:
        climate = climate.with_wind(wind)
    pooled, days = np.sum(roses, axis=0), max(rose[:, 0].sum() for rose in roses) / DAY_S
    if not days:
        return SeenFarm(turbines, [(1 / SECTORS, climate)] * SECTORS, winds, [NO_DIRECTIONS])
    rose = [(each[0] / pooled[:, 0].sum(), climate.with_wind(each) if each[1] > 0 else climate) for each in pooled]
    short = f"The wakes rest on only {days:.3g} days of wind directions, which is too short to stand for a climate."
    return SeenFarm(turbines, rose, winds, [short] if days < SHORT_RECORD_DAYS else [])
