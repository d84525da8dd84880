"""This module simulates a contractor's inspection of the blades, with the errors that an inspector makes."""

from collections.abc import Iterator
from itertools import groupby
from string import ascii_uppercase
from typing import Any

import numpy as np

from replay.simulator.erosion import CELLS, CLASSES
from twin.base.arrays import Floats
from twin.base.units import iso_date
from twin.physics.blade import Blade

FINDING_COLUMNS = (
    "Turbine",
    "Blade",
    "Inspection Date",
    "Distance from Root (m)",
    "Length (m)",
    "Blade Side",
    "Damage Type",
    "Severity",
    "IEA Task 46 Class",
)
# In classes: one visit's leaning, and each finding's own error. Together they put one finding in three a class off.
VISIT_SD, FINDING_SD = 0.3, 0.4
LENGTH_SCATTER = 0.1
CATEGORY_OF_CLASS = {1: 1, 2: 2, 3: 3, 4: 3, 5: 4}  # how urgent it is; 5 stops the turbine, which erosion seldom does
_STREAM = 4  # after those of `erosion`


def inspect_blades(name: str, blade: Blade, classes: Floats, day: int, seed: int, number: int) -> list[dict[str, Any]]:
    """Gives the rows of a contractor's table for one turbine, on a day that counts from 1970.

    The seed, the turbine's number and the day decide the inspector's errors.
    """
    random = np.random.default_rng([seed, number + 1, _STREAM, day % 2**32])
    leaning, span_m, date = random.normal(0, VISIT_SD), blade.tip_radius_m - blade.edges_m[0], iso_date(day)
    rows: list[tuple[Any, ...]] = [
        (name, letter, date, start_m, length_m, "Leading Edge", "Erosion", CATEGORY_OF_CLASS[read], read)
        for letter, along in zip(ascii_uppercase, classes, strict=False)
        for start_m, length_m, read in sorted(_stretches(along, float(span_m), leaning, random))
    ]
    rows = rows or [(name, None, date, None, None, None, "No damage", None, None)]
    return [dict(zip(FINDING_COLUMNS, row, strict=True)) for row in rows]


def _stretches(
    classes: Floats, span_m: float, leaning: float, random: np.random.Generator
) -> Iterator[tuple[float, float, int]]:
    """Yields the start, the length and the class of each stretch of one blade, as they are read from the tip inward."""
    faintest = random.uniform(0, 1)  # first pits, below class 1, are noticed only from here on
    whole = np.where(classes > faintest, np.maximum(np.floor(classes), 1), 0).astype(int)
    readings = []
    for true_class, cells in groupby(whole[::-1].tolist()):
        error = round(leaning + random.normal(0, FINDING_SD)) if true_class else 0
        length_m = len(list(cells)) * span_m / CELLS * random.lognormal(0, LENGTH_SCATTER)
        readings.append((min(max(true_class + error, 0), CLASSES[-1]), length_m))
    end_m = np.floor(10 * span_m).item() / 10
    for read, alike in groupby(readings, key=lambda reading: reading[0]):
        start_m = round(max(end_m - sum(length_m for _, length_m in alike), 0.0), 1)
        if read and start_m < end_m:
            yield start_m, round(end_m - start_m, 1), read
        end_m = start_m
