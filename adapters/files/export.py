"""Writing samples as a file that `replay` reads."""

import tempfile
from collections.abc import Iterable
from pathlib import Path

import polars as pl

from adapters.files.results import make_folder
from twin.errors import InputError
from twin.samples import SIGNALS, Samples

FORMATS = (".csv", ".parquet")


def samples_frame(samples: Samples) -> pl.DataFrame:
    times = pl.Series("time", samples.rows["time_us"]).cast(pl.Datetime("us", "UTC"))
    return pl.DataFrame(
        [times, *(pl.Series(name, samples.column(name), nan_to_null=True) for name in SIGNALS if name != "curtailed")]
    )


def write_samples(path: Path, turbine: str, batches: Iterable[Samples]) -> None:
    if path.suffix.lower() not in FORMATS or path.is_dir():
        raise InputError(f"{path}: name a file that ends in {' or '.join(FORMATS)}")
    make_folder(path.parent)
    with tempfile.TemporaryDirectory(prefix="bladetwin-") as folder:
        parts = []
        for number, samples in enumerate(batches):
            parts.append(Path(folder) / f"{number}.arrow")
            samples_frame(samples).insert_column(1, pl.lit(turbine).alias("turbine")).write_ipc(parts[-1])
        whole = pl.scan_ipc(parts, glob=False)
        if path.suffix.lower() == ".csv":
            whole.sink_csv(path, float_precision=4, datetime_format="%Y-%m-%dT%H:%M:%S%.fZ")
        else:
            whole.sink_parquet(path)
