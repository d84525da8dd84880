"""Each real export with meaningless names and shuffled columns: the same columns as the original, or a question."""

import numpy as np
import polars as pl
import pytest

from adapters.scada import ReadOptions, described, doubts
from bladetwin.jobs.gathering import gathered

pytestmark = pytest.mark.long
# With the signals that its values cannot settle.
FILES = {
    "edp/T01-2016-01.csv": {"air_temperature"},
    "kelmarsh/kelmarsh1-2021h1.csv": set(),
    "la-haute-borne/la-haute-borne-data-2014-2015.csv.gz": set(),
    "penmanshiel/penmanshiel-2020-hourly.csv.gz": set(),
    "sdwpf/sdwpf-2020-turbines-1-24.parquet": {"air_temperature", "wind_direction"},
    "wind-up/marge-2023-01.parquet": {"wind_direction"},
    "wind-up/homer-2023-07.parquet": {"pitch"},
}


def read(path):
    with gathered([path], ReadOptions()) as histories:
        first = histories[min(histories)]
        rows = {name: np.concatenate([chunk.rows for chunk in each.chunks()]) for name, each in histories.items()}
        return rows, described(first.partitions[0])["columns"], " ".join(doubts(first))


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize("file", FILES)
def test_nameless_columns(shared, tmp_path, file, seed):
    path, is_text = shared / "scada" / file, "csv" in file
    frame = pl.read_csv(path, infer_schema=False) if is_text else pl.read_parquet(path)
    names = {f"c{n}": frame.columns[old] for n, old in enumerate(np.random.default_rng(seed).permutation(frame.width))}
    renamed = pl.DataFrame({new: frame[old] for new, old in names.items()})
    (renamed.write_csv if is_text else renamed.write_parquet)(tmp_path / "nameless")
    (rows, columns, _), (found_rows, found, asked) = read(path), read(tmp_path / "nameless")
    assert (columns.keys() - found.keys() - {"turbine"}, found.keys() - columns.keys()) == (FILES[file], set())
    for signal in FILES[file]:
        assert f'--column "{signal}=' in asked
        assert f'"{next(new for new, old in names.items() if old == columns[signal]["name"])}"' in asked
    assert found_rows.keys() == rows.keys()
    for turbine, own in rows.items():
        for field in (field for field in own.dtype.names if not field.startswith(tuple(FILES[file]))):
            np.testing.assert_array_equal(found_rows[turbine][field], own[field], err_msg=field)
