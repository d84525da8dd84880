"""This module writes samples as a file that `replay` reads, and reads back one that holds stored samples exactly."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import TypeAlias

import polars as pl

from adapters.output import Sink, frame_writer
from adapters.scada.columns import Column
from adapters.scada.history import History, Partition
from adapters.scada.partitions import PartitionWriter
from adapters.scada.recognition import Recognition
from adapters.scada.spool import CHUNK_ROWS
from adapters.signals import SAMPLE_KEYS
from adapters.tables import readable
from twin.base.errors import InputError
from twin.stream.samples import SIGNALS, Samples

WriteSamples: TypeAlias = Callable[[str, Samples], None]
_SINKS: dict[str, Sink] = {
    ".csv": partial(pl.LazyFrame.sink_csv, float_precision=4, datetime_format="%Y-%m-%dT%H:%M:%S%.fZ"),
    ".parquet": pl.LazyFrame.sink_parquet,
}
_MEASURED = [name for name in SIGNALS if name != "curtailed"]
_SIGNAL_OF = {key: signal for signal, key in SAMPLE_KEYS.items() if signal != "generator_speed"}
_EXACT = "bladetwin.exact_samples"  # a key of the Parquet file, which a program that rewrites the file leaves out


def samples_frame(samples: Samples, signals: Iterable[str] = _MEASURED) -> pl.DataFrame:
    """Gives the samples as a frame, with the names and units that users know."""
    times = pl.Series("time", samples.rows["time_us"]).cast(pl.Datetime("us", "UTC"))
    return pl.DataFrame([times, *(pl.Series(name, samples.column(name), nan_to_null=True) for name in signals)])


def write_samples(path: Path, turbines: Mapping[str, Iterable[Samples]]) -> None:
    """Writes the turbines' samples as CSV or Parquet, by the path's ending."""
    if path.suffix.lower() not in _SINKS:
        raise InputError(f"{path}: name a file that ends in {' or '.join(_SINKS)}")
    with _samples_writer(path, _MEASURED, _SINKS[path.suffix.lower()]) as write:
        for turbine, batches in turbines.items():
            for samples in batches:
                write(turbine, samples)


def exact_samples_writer(path: Path) -> AbstractContextManager[WriteSamples]:
    """Writes one turbine's samples as a Parquet file that says that its columns and units need no recognising."""
    return _samples_writer(path, list(SIGNALS), partial(pl.LazyFrame.sink_parquet, metadata={_EXACT: "1"}))


def is_exact_samples_file(path: Path) -> bool:
    """Tells whether `exact_samples_writer` wrote the file."""
    if path.suffix != ".parquet" or not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return _EXACT in pl.read_parquet_metadata(file)
    except (pl.exceptions.PolarsError, OSError):  # the ordinary reader says what is wrong with it
        return False


def read_exact_samples(path: Path, folder: Path) -> dict[str, History]:
    """Reads a file of exact samples as it stands. The settings' columns, units and zone do not apply to it."""
    writer = PartitionWriter(folder)
    filled, turbine = {"power_kw"}, None
    with readable(str(path)):
        for frame in pl.scan_parquet(path, glob=False).collect_batches(chunk_size=CHUNK_ROWS):
            turbine = turbine or frame["turbine"][0]
            columns = {name: frame[name].to_numpy() for name in SIGNALS}
            writer.add(Samples.from_columns(frame["time"].dt.replace_time_zone(None).to_numpy(), **columns).rows)
            filled |= {name for name in SIGNALS if frame[name].count()}
    if turbine is None:
        raise InputError(f"{path}: has a header but no rows")
    names = {"time": "time", "turbine": "turbine"} | {_SIGNAL_OF.get(key, key): key for key in SIGNALS if key in filled}
    found = {signal: Column(place, name, why="it was set aside") for place, (signal, name) in enumerate(names.items())}
    partition = Partition(str(path), found, Recognition(found), is_exact=True, **writer.contents())
    return {turbine: History(turbine, [partition])}


@contextmanager
def _samples_writer(path: Path, signals: list[str], sink: Sink) -> Iterator[WriteSamples]:
    def named(turbine: str, samples: Samples) -> pl.DataFrame:
        return samples_frame(samples, signals).select("time", pl.lit(turbine).alias("turbine"), pl.exclude("time"))

    with frame_writer(path, named("", Samples.from_columns([])).schema, sink) as write:
        yield lambda turbine, samples: write(named(turbine, samples))
