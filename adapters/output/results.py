"""This module turns the twin's per-sample results into a table."""

from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from adapters.output.streaming import Write, frame_writer
from twin.assembly.kernel import ADVICE_FIELDS, RESULT, STATE_FIELDS
from twin.base.arrays import Records, columns_of
from twin.stream.operating import FIRST_BAD, STATE_NAMES, State
from twin.stream.samples import LAST_TIME_US

_STATES = pl.Series(STATE_NAMES)
_FAULTS = pl.Series([state.name.lower() if state >= FIRST_BAD else None for state in State])


def results_frame(turbine: str, results: Records) -> pl.DataFrame:
    """Gives a row for each sample. What is not known is null."""
    frame = pl.DataFrame(columns_of(results, ("time_us", "state", *STATE_FIELDS, *ADVICE_FIELDS)))
    time_us = pl.when(pl.col("time_us").is_between(0, LAST_TIME_US)).then("time_us")
    return frame.select(
        time_us.cast(pl.Datetime("us", "UTC")).alias("time"),
        pl.lit(turbine).alias("turbine"),
        pl.col(*STATE_FIELDS, "tsr_setpoint").fill_nan(None),
        pl.when(pl.col("state") < FIRST_BAD).then("esm_active"),
        pl.col("rotor_speed_limit_rpm").fill_nan(None),
        _STATES.gather(frame["state"]).alias("operating_state"),
        _FAULTS.gather(frame["state"]).alias("fault"),
    )


def results_writer(path: Path) -> AbstractContextManager[Write]:
    """Gives a context that writes frames of results to one Parquet file."""
    # The default level takes a third longer, for a file that is 8 % smaller.
    sink = partial(pl.LazyFrame.sink_parquet, compression_level=1)
    return frame_writer(path, results_frame("", np.zeros(0, RESULT)).schema, sink)
