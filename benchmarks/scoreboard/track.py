"""What an estimator hands to the scoreboard.

An estimator is a function of a farm's records by name, and of the names that are asked about. It gives a `Track` for
each of those.
"""

from typing import NamedTuple

import numpy as np


class Track(NamedTuple):
    """One turbine's estimates from the end of its baseline on. An interval is a value, its low end and its high end."""

    first_day: int  # of the record, counted from 1970
    days: np.ndarray
    loss_pct: np.ndarray  # [day, interval]
    vs_farm_pct: np.ndarray  # likewise, and NaN without references
    shared_pct: np.ndarray  # [day]: the loss that it takes the whole farm to share
    is_suspect: np.ndarray  # [day]: the verdict was `possible` or `worse`
    summary: dict

    def alert_days(self, kind="blade_degradation"):
        """Gives the days of the record on which this alert was raised."""
        raised = [alert for alert in self.summary["alerts"] if alert["kind"] == kind and alert["severity"] != "cleared"]
        return [int(np.datetime64(alert["time"][:10]).astype(int)) - self.first_day for alert in raised]
