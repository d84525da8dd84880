"""This module defines what a status log can say of a time in which a turbine did not run freely."""

from enum import StrEnum


class Hindrance(StrEnum):
    """A `Hindrance` is the kind of a period in a status log."""

    STOP = "stop"
    CURTAILMENT = "curtailment"  # a limit on the power, or a stop to meet the grid's order or a permit
    ICING = "icing"  # a stop or a limit for ice
    UNKNOWN = "unknown"  # the log's words do not tell
