"""This module runs one turbine's history through its twin."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from hashlib import sha1
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from adapters.output import condition_frame
from adapters.scada import (
    History,
    check_partition,
    described,
    doubts,
    has_fixed_speeds,
    interval_s,
    is_geared,
    is_shaft_power,
)
from adapters.site import Period, WeatherFile, overlapping
from replay.accounts import Accounts, Bookkeeping, Metered, farm_accounts
from replay.skips import Skips
from replay.speed import settle_speed
from replay.spill_cache import Spillable, SpillCache
from replay.weather_fill import WeatherFill
from twin.base.alerts import Alert, AlertLog
from twin.base.arrays import Floats
from twin.base.errors import InputError
from twin.base.status import LoggedPeriod
from twin.base.units import SECOND_US
from twin.control.probing import too_slow
from twin.erosion.wear_rate import Peers
from twin.outputs.daily_history import entry_so_far
from twin.outputs.losses_summary import losses_summary
from twin.outputs.step_output import Output, joined_outputs
from twin.outputs.summary import summarise
from twin.physics.weather import WeatherRecord
from twin.residuals.daily_record import record_in
from twin.residuals.neighbours import Neighbours
from twin.state import saving
from twin.state.packing import Data
from twin.stream.modelled_weather import Hours
from twin.stream.nowcast import Nowcast
from twin.stream.operating import FIRST_BAD
from twin.stream.samples import LAST_TIME_US, Samples
from twin.twin import TurbineTwin

TRACE_POINTS = 600
Observer: TypeAlias = Callable[[str, Output], None]
DailyHistory: TypeAlias = list[dict[str, Any]]


def records_digest(days: DailyHistory) -> bytes:
    """Gives a hash of the days' records, which tells whether a repeated replay has changed any."""
    return sha1("".join(f"{day['day']}{record_in(day)}" for day in days).encode(), usedforsecurity=False).digest()


class Run:
    """A `Run` holds one turbine's twin, and what the report shows of its past."""

    twin = Spillable[TurbineTwin]()
    daily_history = Spillable[DailyHistory]()  # of the days that have ended
    trace = Spillable[list[list[float]]]()  # rows of time (s), measured and estimated wind
    _condition = Spillable[pl.DataFrame | None]()  # kept once the twin is spilled, to spare unpacking both again

    def __init__(
        self,
        name: str,
        twin: TurbineTwin,
        daily_history: DailyHistory | None = None,
        alerts: Iterable[Alert] = (),
        *,
        feed_alerts: AlertLog | None = None,
        acknowledged: Collection[str] = (),
        peers: Peers | None = None,
    ) -> None:
        self.name, self.twin = name, twin
        self.daily_history = [] if daily_history is None else daily_history
        self.alerts, self.trace, self._condition = list(alerts), [], None
        self.records_digest = b""  # of its daily history, once that is spilled
        self.notes: list[str] = []
        self.warnings: list[str] = []  # that the input may be misread
        self.inputs: list[dict[str, Any]] = []
        self.status_log: Sequence[LoggedPeriod] = ()
        self.accounts = Accounts([], [], [])  # until `keep_accounts`
        self.feed_alerts, self.acknowledged = feed_alerts, acknowledged
        self.peers = peers  # what the farm's turbines of its type have shown of their coatings

    def spill_past(self, cache: SpillCache) -> None:
        """Moves the daily history and the wind trace to disk. They can then only be read."""
        self.records_digest = records_digest(self.daily_history)
        self.daily_history, self.trace = cache.put(self.daily_history), cache.put(self.trace)

    def spill_twin(self, cache: SpillCache, saved: Data | None = None) -> None:
        """Moves the twin to disk, as it is or in a state that it reached elsewhere. It must not be stepped again."""
        twin = self.twin
        restore = partial(TurbineTwin.restored, turbine=twin.turbine, options=twin.options)
        self.twin = cache.put_packed(saved or saving.save(twin), restore, None if saved else twin)
        self._condition = cache.put(condition_frame(self.name, self.days()))

    def days(self) -> DailyHistory:
        """Gives the daily history with the day that has not ended."""
        return [*self.daily_history, entry_so_far(self.twin)] if self.twin.today >= 0 else []

    def condition(self) -> pl.DataFrame:
        """Gives the daily condition as `condition.parquet` has it."""
        return condition_frame(self.name, self.days()) if (kept := self._condition) is None else kept

    def summary(self) -> dict[str, Any]:
        return summarise(self.twin, self.peers, self.feed_alerts, self.acknowledged, self.accounts.uplifts)


@dataclass
class Job:
    """A `Job` holds all that is needed to replay one turbine: its history, its run, and its share of the side files."""

    history: History
    run: Run
    gear_ratio: float
    stamps_end: bool = False  # the samples' stamps end their intervals
    weather: WeatherRecord | None = None
    held_back: list[Period] = field(default_factory=list)  # the status logs' stops and curtailments
    weather_file: WeatherFile | None = None
    air_differences: dict[str, Floats] = field(default_factory=dict)  # from the weather file, in earlier imports
    hours: Hours | None = None  # of a weather model
    neighbours: Neighbours | None = None
    checkpoint_times_us: list[int] = field(default_factory=list)  # at which the twin's state is wanted
    # The twin has been given these already.
    events: list[dict[str, Any]] = field(default_factory=list)
    nowcasts: list[Nowcast] = field(default_factory=list)

    @property
    def scratch(self) -> Path:
        """A folder that the workers share, and that lasts as long as the replay."""
        return self.history.partitions[0].spool.path.parent

    def issues(self) -> list[list[Nowcast]]:
        """Gives the nowcasts in groups that were issued together, in time order."""
        by_time = attrgetter("issued_us")
        return [list(issue) for _, issue in groupby(sorted(self.nowcasts, key=by_time), by_time)]

    def logged_periods(self) -> list[LoggedPeriod]:
        """Gives the status logs' periods for the accounts. One that is still open lasts to the end of the samples."""
        if not self.held_back:
            return []
        last_us = max(part.spool.last_us for part in self.history.partitions) + self._span_us
        periods = (LoggedPeriod(*period[1:]) for period in self.held_back)
        return sorted({p._replace(end_us=max(last_us, p.start_us)) if p.end_us == LAST_TIME_US else p for p in periods})

    @cached_property
    def _span_us(self) -> int:
        return round(interval_s(self.history.partitions[0]) * SECOND_US)

    def weather_fill(self) -> WeatherFill | None:
        if self.weather_file is None or not self.history.rows:
            return None
        chunks = self.history.chunks()
        return WeatherFill(self.weather_file, chunks, self._span_us, self.stamps_end, self.air_differences)

    def samples(self, notes: list[str]) -> Iterator[Samples]:
        """Gives the samples in chunks, as the twin takes them. At the end, `notes` gains the notes on the weather."""
        fill = self.weather_fill()
        for samples in self.history.chunks():
            if fill is not None:
                fill.apply(samples.rows)
            self._complete(samples)
            yield samples
        if fill is not None:
            notes += fill.notes(self.run.twin.options.elevation_m)

    def _complete(self, samples: Samples) -> None:
        """Converts a chunk's speed and power, and joins the side files, whose rain overrules the SCADA's."""
        rows = samples.rows
        if self.gear_ratio != 1:
            rows["rotor_speed_rad_s"] /= self.gear_ratio
        if is_shaft_power(self.history.partitions[0].columns["power"].name):
            rows["power_w"] *= self.run.twin.turbine.datasheet.efficiency
        if self.weather is None and not self.held_back:
            return
        span_us = self._span_us
        start_us = np.maximum(rows["time_us"], 0) - span_us * self.stamps_end
        if self.weather is not None:
            rain_mm_h = self.weather.mean_rain_mm_h(start_us, span_us / SECOND_US)
            np.copyto(rows["rain_mm_h"], rain_mm_h, where=~np.isnan(rain_mm_h))
        if self.held_back:
            rows["curtailed"] = overlapping(self.held_back, start_us, span_us) | (rows["curtailed"] > 0)


def prepare(
    history: History, twin: TurbineTwin, given_gear_ratio: float | None, inferred_gear_ratio: Callable[[], float]
) -> Job:
    """Checks the history against the turbine, and gives its job. Any refusal comes from here, before the long part."""
    sheet, run = twin.turbine.datasheet, Run(history.turbine, twin)
    run.notes += history.notes + doubts(history)
    if new_parts := [
        part for part in history.partitions if not part.is_exact
    ]:  # what was stored before is never refused
        if reason := too_slow(twin.options.learning.method, interval_s(new_parts[0])):
            raise InputError(f"{new_parts[0].file}: {reason}")
        run.notes += settle_speed(history, twin)
    ratio = (given_gear_ratio or inferred_gear_ratio()) if is_geared(history) else 1.0
    run.warnings += history.warnings
    for part in history.partitions:
        if not part.is_exact:
            check_partition(part, sheet, ratio)
        run.inputs.append(described(part))
    if ratio != 1 and given_gear_ratio is None:
        run.notes.append(
            f"A gear ratio of {ratio:.1f} was inferred from the rated speed; set gear_ratio if it is known."
        )
    if has_fixed_speeds(history, sheet):
        run.notes.append(
            "This turbine runs at fixed speeds, so it cannot track a tip-speed ratio: the set-point does not apply."
        )
    twin.count_refused(history.skipped)
    return Job(history, run, ratio)


def replay_job(job: Job, observer: Observer, keep_state: Callable[[int, Data], None]) -> None:
    """Steps the twin through the history. The observer gets each chunk's output, and `keep_state` each checkpoint."""
    run, stride = job.run, job.history.rows // TRACE_POINTS + 1
    run.twin.loop.weather = run.twin.loop.weather or job.hours
    run.twin.monitor.learner.neighbours = job.neighbours
    skips = Skips(run.twin.turbine.datasheet)
    due_us = sorted(job.checkpoint_times_us)
    for samples in job.samples(run.notes):
        output = _step(run.twin, samples, due_us, keep_state)
        skips.count(samples, output.results)
        run.daily_history += output.days
        run.alerts += output.alerts
        run.trace += _trace(samples, output, stride)
        observer(run.name, output)
    run.twin.monitor.learner.neighbours = None  # their records go with the scratch folder
    run.notes += skips.notes()
    run.warnings += skips.warnings(job.history, job.gear_ratio)


def _step(twin: TurbineTwin, samples: Samples, due_us: list[int], keep_state: Callable[[int, Data], None]) -> Output:
    """Steps a chunk, and pauses for each checkpoint that falls within it, whose time then leaves `due_us`."""
    outputs = []
    while due_us and (is_later := samples.rows["time_us"] > due_us[0]).any():
        cut = int(is_later.argmax())
        outputs.append(twin.step(samples[:cut]))
        keep_state(due_us.pop(0), saving.save(twin))
        samples = samples[cut:]
    last = twin.step(samples)
    return joined_outputs([*outputs, last]) if outputs else last


def _trace(samples: Samples, output: Output, stride: int) -> list[list[float]]:
    """Gives every `stride`th sample, if it is good, as a row of the time and the measured and estimated wind."""
    rows, results = samples.rows[::stride], output.results[::stride]
    trace = np.column_stack([rows["time_us"] / 1e6, rows["wind_speed_m_s"], results["wind_estimate_m_s"]])
    return list(trace[results["state"] < FIRST_BAD].tolist())


def farm_condition(runs: Iterable[Run]) -> pl.DataFrame:
    """Gives the daily condition of all these turbines, of which there may be none."""
    return pl.concat([condition_frame("", []), *(run.condition() for run in runs)])


def keep_accounts(runs: Sequence[Run], books: Bookkeeping) -> None:
    """Gives each of a farm's runs its energy accounts."""
    started = ((run, run.twin) for run in sorted(runs, key=attrgetter("name")))
    farm = {run.name: Metered.of(twin, run.days, run.status_log) for run, twin in started if twin.today >= 0}
    accounts = farm_accounts(farm, books)
    for run in runs:
        run.accounts = accounts.get(run.name, run.accounts)


def farm_losses(runs: Sequence[Run], currency: str | None) -> dict[str, Any] | None:
    """Gives the summary's account of the latest month, or None if no run has accounts."""
    months, stops = {run.name: run.accounts.months for run in runs}, {run.name: run.accounts.stops for run in runs}
    return losses_summary(months, stops, currency)
