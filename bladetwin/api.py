"""This module is the Python API. The package `bladetwin` exports all of it that is public."""

import gzip
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import polars as pl

from adapters.output import replacing, results_frame, to_json, write_report
from adapters.scada import single_turbine_samples
from adapters.scratch import scratch_folder
from adapters.signals import FARTHEST_APART_US, parse_time_us
from adapters.site import InspectionTable
from adapters.tables import as_table, read_bytes
from bladetwin.arguments import (
    Config,
    Day,
    File,
    Frame,
    day_us,
    nowcast_source,
    settings_of,
    side_source,
    source_of,
    sources_of,
    status_sources,
)
from bladetwin.daemon.clock import now_us
from bladetwin.events import one_inspection, polar_map, visit_event, work_in
from bladetwin.jobs.assess import AssessOptions, assess_table
from bladetwin.jobs.esm import EsmRequest, esm_study, write_speed_limits
from bladetwin.jobs.plan import plan_farm, write_plan
from bladetwin.jobs.replay import Hooks, replay_sources
from bladetwin.jobs.replay_side_files import SideFiles
from bladetwin.jobs.status import read_store
from bladetwin.jobs.uplift import UpliftRequest, uplift_study
from bladetwin.jobs.write_report import summary_document, write_outputs
from bladetwin.settings import Settings
from replay.report.esm import esm_page
from replay.report.losses import losses_frame, stops_frame
from replay.report.render import study_report
from replay.report.turbines_table import turbines_frame
from replay.report.uplift import uplift_page
from replay.run import Run, farm_condition
from twin.base.errors import InputError
from twin.base.events import ON_SITE
from twin.erosion.element_losses import eroded_rotor
from twin.erosion.observations import Inspections
from twin.erosion.wear_rate import Peers, peers_of
from twin.outputs.advice import advice
from twin.outputs.summary import summarise
from twin.state import format_2, saving
from twin.state.packing import unpack
from twin.stream.operating import FIRST_BAD
from twin.stream.samples import LAST_TIME_US, NO_TIME, Samples
from twin.twin import TurbineTwin


class Twin:
    """A `Twin` follows one turbine. `config` is a twin.toml, or the same as a dict; `model` names a preset."""

    def __init__(self, config: Config = None, *, model: str | None = None, name: str = "T01") -> None:
        self.name, self._settings = name, settings_of(config, model)
        self._twin = self._settings.new_twin(name)
        self._advice: dict[str, Any] | None = None
        self._peers: Peers | None = None  # its neighbours' coatings in a replay, until it ends a day alone
        self._uplifts: list[dict[str, Any]] = []  # as a replay measured them

    def step(self, samples: Frame) -> pl.DataFrame:
        """Takes samples in time order, and gives a row of results for each, as in results.parquet."""
        gear_ratio = self._settings.turbine_settings(self.name).gear_ratio
        efficiency = self._twin.turbine.datasheet.efficiency
        interval_s = float(self._twin.memory.ledger.interval_s)
        options = self._settings.read_options()
        taken = single_turbine_samples(as_table(samples), options, gear_ratio, efficiency, interval_s)
        self._refuse_wrong_years(taken)
        if not np.isnan(taken.rows["rotor_speed_rad_s"]).all():
            self._twin.loop.expect_rotor_speed()
        results, _, days, _ = self._twin.step(taken)
        if days:
            self._peers = None
        if len(good := results[results["state"] < FIRST_BAD]):
            self._advice = advice(self._twin, good[-1])
        return results_frame(self.name, results)

    def _refuse_wrong_years(self, samples: Samples) -> None:
        """Marks as bad the times that leap years ahead and past the clock, as they would make all later ones late."""
        time_us = samples.rows["time_us"]
        if len(known_us := time_us[time_us >= 0]):
            before_us = self._twin.last_time_us if self._twin.last_time_us >= 0 else int(known_us.min())
            reached_us = np.sort(np.append(known_us[known_us > before_us], before_us))
            leaps = (np.diff(reached_us) > FARTHEST_APART_US) & (reached_us[1:] > now_us())
            time_us[time_us >= reached_us[1:][leaps].min(initial=LAST_TIME_US + 1)] = NO_TIME

    def advice(self) -> dict[str, Any] | None:
        """Gives the advice for the latest good sample, as the advice topic has it."""
        return self._advice

    def summary(self) -> dict[str, Any]:
        """Gives the turbine's summary, as its entry in summary.json has it."""
        return summarise(self._twin, self._peers, uplifts=self._uplifts)

    def record(
        self,
        kind: Literal["repair", "wash", "upgrade", "pitch", "yaw", "anemometer", "inspection"],
        time: datetime | str,
        findings: File | Frame | None = None,
    ) -> list[str]:
        """Takes note of work on site, which counts from the start of its day, in UTC.

        Only a repair renews the coating. A wash, an upgrade, and a correction of the pitch or the yaw leave it.
        An inspection needs its `findings`, as `assess` takes them, and gives notes on how they were read.
        """
        time_us = parse_time_us(time.isoformat() if isinstance(time, datetime) else time)
        if kind not in ON_SITE or time_us is None or (kind == "inspection") == (findings is None):
            kinds = '"repair", "wash", "upgrade", "pitch", "yaw" or "anemometer", or "inspection" with its findings'
            raise InputError(f"record takes {kinds}, and a datetime or an ISO 8601 time")
        event, notes = {"kind": kind}, list[str]()
        if findings is not None:
            table, turbine = InspectionTable(source_of(findings), self._settings.read_options()), self._twin.turbine
            visit, notes = one_inspection(table, self.name, turbine, time_us, polar_map(None))
            event = visit_event(turbine, visit, polar_map(None))
        self._twin.record(*work_in({**event, "time_us": time_us}))
        self._peers = None
        return notes

    def save(self, path: File) -> None:
        """Writes the state and the settings behind it, without any address or secret, as gzipped JSON."""
        document = {
            "name": self.name,
            "settings": self._settings.shareable(),
            "advice": self._advice,
            "inspected_peers": self._peers and self._peers.inspections,
            "uplifts": self._uplifts,
            **saving.save(self._twin),
        }
        with replacing(Path(path)) as partial_file:
            partial_file.write_bytes(gzip.compress(json.dumps(document).encode()))

    @classmethod
    def load(cls, path: File) -> Self:
        """Reads a twin that `save` wrote."""
        data = read_bytes(Path(path))
        try:
            document = json.loads(gzip.decompress(data))
            name, settings, advised = document["name"], document["settings"], document["advice"]
            basis = document["daily"]["basis"]
        except Exception as error:  # gzip, zlib and json each have their own
            raise InputError(f"{path}: is damaged, or is not a saved twin") from error
        loaded = cls(settings, name=name)
        turbine = loaded._settings.build_turbine(name, basis)
        loaded._twin = TurbineTwin.restored(document, turbine, loaded._twin.options)
        loaded._advice, loaded._uplifts = advised, document.get("uplifts", [])
        if farm := document.get("witness"):  # format 2 kept the comparison with the neighbours beside the twin
            references, alerts, history = farm[0][0], farm[1], farm[2]
            format_2.take_farm(loaded._twin, references, history, alerts)
        if peers := document.get("inspected_peers"):
            loaded._peers = peers_of(unpack(tuple[Inspections, ...], peers))
        elif peers := document.get("peers"):
            loaded._peers = peers_of(format_2.peers(peers, eroded_rotor(turbine)))
        return loaded


@dataclass(frozen=True)
class Replay:
    """A `Replay` holds what `replay` found, and the twins as it left them."""

    summary: dict[str, Any]  # as summary.json
    results: pl.DataFrame  # as results.parquet
    _runs: list[Run] = field(repr=False)
    _settings: Settings = field(repr=False)

    @cached_property
    def condition(self) -> pl.DataFrame:
        """The daily condition, with a row for each turbine and day, as condition.parquet has it."""
        return farm_condition(self._runs)

    @cached_property
    def turbines(self) -> pl.DataFrame:
        """The farm's table, with a row for each turbine, as turbines.csv has it."""
        return turbines_frame(self.summary["turbines"])

    @cached_property
    def losses(self) -> pl.DataFrame:
        """The energy that was made and lost, with a row for each turbine and month, as losses.csv has it."""
        return losses_frame(self._runs)

    @cached_property
    def stops(self) -> pl.DataFrame:
        """The losses by the status log's causes, with a row for each in each turbine's month, as stops.csv has it."""
        return stops_frame(self._runs)

    def write(self, folder: File) -> None:
        """Writes the same files as `bladetwin replay --out`."""
        write_outputs(Path(folder), self._runs, self._settings)
        with replacing(Path(folder) / "results.parquet") as partial_file:
            self.results.write_parquet(partial_file)

    def twin(self, name: str | None = None) -> Twin:
        """Gives a copy of a turbine's twin as the replay left it, to step on or to save."""
        runs = [run for run in self._runs if name in (None, run.name)]
        if len(runs) != 1:
            raise InputError(f"name one of the turbines: {', '.join(run.name for run in self._runs)}")
        copy, left = Twin(self._settings.shareable(), name=runs[0].name), runs[0].twin
        copy._twin = TurbineTwin.restored(saving.save(left), left.turbine, left.options)
        copy._peers, copy._uplifts = runs[0].peers, runs[0].accounts.uplifts
        return copy


def replay(
    data: File | Frame | Sequence[File | Frame],
    config: Config = None,
    *,
    model: str | None = None,
    rain: File | Frame | None = None,
    events: File | Frame | None = None,
    weather: File | Frame | None = None,
    status: File | Frame | Sequence[File | Frame] = (),
    inspections: File | Frame | None = None,
    nowcast: File | Frame | None = None,
) -> Replay:
    """Runs history through a twin per turbine. The results are held in memory."""
    settings = settings_of(config, model)
    sources = sources_of(data, "frame")
    if not sources:
        raise InputError("there is nothing to replay: the list is empty")
    side_files = SideFiles(
        rain=side_source(rain, "rain"),
        events=side_source(events, "events"),
        inspections=side_source(inspections, "inspections"),
        weather=side_source(weather, "weather"),
        status_logs=status_sources(status),
        nowcasts=nowcast_source(nowcast),
    )
    with scratch_folder() as folder:
        runs = replay_sources(sources, settings, side_files, folder / "results.parquet", Hooks())
        results = pl.read_parquet((folder / "results.parquet").read_bytes())
    return Replay(summary_document(runs, settings), results, runs, settings)


def assess(
    findings: File | Frame,
    config: Config = None,
    *,
    model: str | None = None,
    turbine: str | None = None,
    mean_wind_m_s: float | None = None,
    weibull_shape: float | None = None,
    energy_price: float | None = None,
    repair_cost: float | None = None,
    surrogate: File | None = None,
    free_pitch: bool = False,
) -> dict[str, Any]:
    """Prices the erosion in an inspection table, and gives what `bladetwin assess --json` prints."""
    networks = Path(surrogate) if surrogate else None
    options = AssessOptions(turbine, mean_wind_m_s, weibull_shape, energy_price, repair_cost, networks, free_pitch)
    return assess_table(source_of(findings, "the findings frame"), settings_of(config, model), options)


def plan(
    config: Config | Replay = None, *, model: str | None = None, budget: float | None = None, out: File | None = None
) -> dict[str, Any]:
    """Plans next season's repairs and inspections, and gives what `bladetwin plan --json` prints.

    It plans from the stored state that the settings name, or from a `Replay` that is given in their place.
    """
    if isinstance(config, Replay):
        settings, runs = config._settings, config._runs
    else:
        settings = settings_of(config, model)
        runs = read_store(settings, with_history=False)[0]
    found = plan_farm(settings, runs, budget)
    if out is not None:
        write_plan(Path(out), found, settings)
    return found


def uplift(
    data: File | Frame | Sequence[File | Frame],
    config: Config = None,
    *,
    turbine: str | Sequence[str],
    at: Day | Sequence[Day],
    until: Day | None = None,
    model: str | None = None,
    work_days: int | None = None,
    events: File | Frame | None = None,
    status: File | Frame | Sequence[File | Frame] = (),
    gain_pct: float | None = None,
    energy_price: float | None = None,
    cost: float | None = None,
    out: File | None = None,
) -> dict[str, Any]:
    """Measures the gain from work on a known date, and gives what `bladetwin uplift --json` prints."""
    settings, sources = settings_of(config, model), sources_of(data, "frame")
    if not sources:
        raise InputError("there is no data: the list is empty")
    names = [str(each) for each in ([turbine] if isinstance(turbine, str | int) else turbine)]
    at_us = [day_us("at", each) for each in (at if isinstance(at, list | tuple) else [at])]
    until_us = None if until is None else day_us("until", until)
    request = UpliftRequest(names, at_us, until_us, work_days, gain_pct, energy_price, cost)
    found = uplift_study(
        sources, settings, SideFiles(events=side_source(events, "events"), status_logs=status_sources(status)), request
    )
    if out is not None:
        write_report(Path(out), found, study_report(uplift_page(found), settings.shareable()))
    return found


def esm(
    config: Config = None,
    *,
    model: str | None = None,
    turbine: str | None = None,
    from_state: bool = False,
    site: Literal["de-kooy"] | None = None,
    weather: File | Frame | None = None,
    wind_scale: float | None = None,
    strategy: Literal["s", "c", "v", "vi"] | None = None,
    aep_budget_pct: float | Literal["auto"] | None = None,
    life_years: float | None = None,
    energy_price: float | None = None,
    repair_cost: float | None = None,
    out: File | None = None,
) -> dict[str, Any]:
    """Weighs a slower rotor in the rain, and gives what `bladetwin esm --json` prints. `out` is as its --out."""
    settings, climate = settings_of(config, model), (site, side_source(weather, "weather"), wind_scale)
    request = EsmRequest(turbine, from_state, *climate, strategy, aep_budget_pct, life_years, energy_price, repair_cost)
    found = esm_study(settings, request)
    if out is not None:
        write_speed_limits(Path(out), found)
        write_report(Path(out), found, study_report(esm_page(found), settings.shareable()))
    return dict(json.loads(to_json(found)))
