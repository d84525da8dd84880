"""This module sends a replay's results to InfluxDB, for `replay --publish`."""

import asyncio
from typing import Self

from adapters.influx import InfluxWriter, SinkDown, alert_line, condition_lines, refresh_lines, sample_lines
from adapters.waiting import Backoff
from bladetwin.settings import Settings
from replay.run import Run
from twin.base.errors import InputError, OperationError
from twin.outputs.step_output import Output

PUBLISH_TRIES = 6
PUBLISH_ROWS = 2500


class Publisher:
    """A `Publisher` sends results as they come. A failure ends the replay, which is safe to repeat."""

    def __init__(self, settings: Settings) -> None:
        if (target := settings.influx.target()) is None:
            raise InputError("--publish needs an [influx] section with a url in the settings")
        self._runner, self._writer = asyncio.Runner(), InfluxWriter(target)
        self._expired_points = 0

    def __enter__(self) -> Self:
        self._runner.run(self._writer.__aenter__())
        return self

    def __exit__(self, *_: object) -> None:
        with self._runner:
            self._runner.run(self._writer.__aexit__())

    def send(self, name: str, output: Output) -> None:
        for start in range(0, len(output.results), PUBLISH_ROWS):
            self._runner.run(self._write(sample_lines(name, output.results[start : start + PUBLISH_ROWS])))
        self._runner.run(self._write(refresh_lines(name, output)))

    def finish(self, runs: list[Run]) -> int:
        """Sends the alerts, and each turbine's unfinished last day. Gives how many points were too old to be kept."""
        for run in runs:
            lines = [alert_line(run.name, alert) for alert in run.alerts]
            self._runner.run(self._write(lines + condition_lines(run.name, run.days()[-1:])))
        return self._expired_points

    async def _write(self, lines: list[str]) -> None:
        backoff = Backoff(longest_s=10)
        while lines:
            try:
                refused = await self._writer.write([line.encode() for line in lines])
                self._expired_points += sum(each.points for each in refused if each.expired)
                if refused := [each for each in refused if not each.expired]:
                    raise OperationError(f"InfluxDB refused {len(refused):,} points: {refused[0].reason}")
                return
            except SinkDown as error:
                if error.needs_a_person or backoff.failures + 1 >= PUBLISH_TRIES:
                    raise
                await asyncio.sleep(max(error.retry_after_s or 0, backoff.next_wait_s()))
