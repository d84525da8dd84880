"""This module tells a temperature or a pressure in the wrong unit from a sensor that is dead."""

import math

import numpy as np

from adapters.scada.columns import Column
from adapters.signals import SAMPLE_KEYS, UNITS, own_unit
from twin.stream.frozen_signals import frozen
from twin.stream.samples import Samples

AIR_RANGES = {"air_temperature": (-60.0, 60.0), "air_pressure": (500.0, 1100.0)}  # °C and hPa
USUAL_KELVIN = (253.0, 313.0)
FROZEN_S = 6 * 3600
LEAST_ROWS, LEAST_SHARE = 5, 0.1


def typical_reading(signal: str, column: Column, excerpt: Samples) -> float:
    """Gives the median, without what a dead sensor wrote, or NaN if too little is left to judge the unit by."""
    excerpt = excerpt[excerpt.rows["time_us"].argsort(kind="stable")]
    excerpt = excerpt[np.isfinite(excerpt.column(SAMPLE_KEYS[signal]))]
    values, unit = excerpt.column(SAMPLE_KEYS[signal]), column.unit or own_unit(signal)
    logged = (values - unit.offset) / unit.scale
    low, high = AIR_RANGES[signal]
    readings = np.array([other.convert(logged) for other in set(UNITS[signal].values())])
    fits_a_unit = ((readings > low) & (readings < high)).any(axis=0)
    moving = ~frozen(np.maximum(excerpt.rows["time_us"], 0), values, FROZEN_S)
    # An export may carry a constant in place of a measurement, and that can have the wrong unit too.
    if signal == "air_temperature":
        informative = fits_a_unit & (moving | ((logged > USUAL_KELVIN[0]) & (logged < USUAL_KELVIN[1])))
    else:
        informative = fits_a_unit | moving
    enough = informative.sum() >= max(LEAST_ROWS, LEAST_SHARE * len(values))
    return float(np.median(values[informative])) if enough else math.nan
