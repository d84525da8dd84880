"""This module has what a step of the twin gives: each sample's result, the alerts, and each day's entry and curves."""

from typing import Any, NamedTuple

import numpy as np

from twin.assembly import kernel
from twin.base.alerts import Alert
from twin.base.arrays import Records, cached_blocks
from twin.condition.estimate import Condition
from twin.physics.rotor_table import CpCurve, RotorTable, degraded_curve
from twin.stream.operating import FIRST_BAD


class CpCurves(NamedTuple):
    """These are the clean and the degraded Cp curve at the start of a day."""

    time_us: int
    table: RotorTable
    wear: tuple[float, float]

    @property
    def degraded(self) -> CpCurve:
        return degraded_curve(self.table, self.wear)


class Output(NamedTuple):
    """An output is all that one step of a twin gives."""

    results: Records  # a row of kernel.RESULT per sample, bad ones too; none where the twin only makes records
    alerts: list[Alert]
    days: list[dict[str, Any]]  # an entry of the daily history, with its record, for each day that ended
    curves: list[CpCurves]  # for each day that began


def joined_outputs(parts: list[Output]) -> Output:
    """Gives the output of several steps as that of one."""
    results = np.frombuffer(b"".join(part.results.tobytes() for part in parts), kernel.RESULT)
    return Output(
        results,
        [alert for part in parts for alert in part.alerts],
        [day for part in parts for day in part.days],
        [curves for part in parts for curves in part.curves],
    )


def put_condition(results: Records, condition: Condition | None, tsr_setpoint: float) -> None:
    """Writes a day's condition and set-point into the results of its good samples."""
    for rows in (results[block] for block in cached_blocks(len(results))):
        is_good = rows["state"] < FIRST_BAD
        rows["tsr_setpoint"][is_good] = tsr_setpoint
        if condition is not None:
            rows["alpha"][is_good], rows["cp_loss_pct"][is_good] = condition.alpha.value, condition.cp_loss_pct.value
