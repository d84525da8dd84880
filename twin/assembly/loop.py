"""A twin's compiled loop on a copy of its memory, for when the twin itself cannot take a sample yet."""

from copy import copy

from twin.assembly import kernel
from twin.base.alerts import AlertBook
from twin.base.arrays import Records
from twin.base.units import DAY_US
from twin.outputs.step_output import Output
from twin.stream.samples import Samples
from twin.twin import TurbineTwin


class StandIn(TurbineTwin):
    """It advises on what the twin knew when it was made. It ends no day, and so learns nothing and changes nothing."""

    def __init__(self, twin: TurbineTwin) -> None:
        self.__dict__.update(twin.__dict__)
        self.alerts, self.nowcasts, self.memories = AlertBook(), copy(twin.nowcasts), twin.memories.copy()
        self.memory = kernel.Memory(self.memories)

    def forget_time(self) -> None:
        """So that it takes samples from before the twin's last."""
        self.memory.ledger.last_time_us = -1
        self.memory.watch.frozen_us = 0

    def _pause(self, time_us: int, output: Output, index: int) -> None:
        self.memory.belief.day = time_us // DAY_US

    def _catch_up(self, output: Output, end: int) -> None:
        """The days that wait are the twin's own."""


def results_apart(twin: TurbineTwin, samples: Samples) -> Records:
    """Of samples in time order, from whatever time."""
    stand_in = StandIn(twin)
    stand_in.forget_time()
    return stand_in.step(samples).results


def states_apart(twin: TurbineTwin, samples: Samples) -> list[int]:
    return list(results_apart(twin, samples)["state"].tolist())
