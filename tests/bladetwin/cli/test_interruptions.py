"""A command that is stopped, or cannot write, says so and leaves nothing half done."""

import resource
import signal

import polars as pl
import pytest

from adapters.scada import write_samples
from tests.support.data import simulated, steady
from tests.support.live import running
from tests.support.servers import wait_for


@pytest.mark.long
def test_a_file_that_cannot_grow_ends_the_command_with_a_message(tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5 * 10**6,) * 2)

    arguments = ["simulate", "--model", "nrel5mw", "--interval-s", "1", "--days", "30", "--out", "out/scada.csv"]
    with running(tmp_path, *arguments, preexec_fn=limit_files) as process:
        _, errors = process.communicate(timeout=200)
    assert (process.returncode, list((tmp_path / "out").iterdir())) == (1, [])
    assert "error: cannot write out/scada.csv: " in errors
    assert "Traceback" not in errors


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP], ids=lambda stop: stop.name)
@pytest.mark.long
def test_a_stopped_replay_removes_its_scratch_and_keeps_the_old_results(tmp_path, stop):
    write_samples(tmp_path / "scada.parquet", {"T01": [simulated(days=720)]})
    (tmp_path / "out").mkdir()
    (tmp_path / "out/results.parquet").write_text("old")
    arguments = ["replay", "scada.parquet", "--model", "nrel5mw", "--out", "out"]
    with running(tmp_path, *arguments, preexec_fn=lambda: signal.signal(stop, signal.SIG_DFL)) as process:
        wait_for(lambda: list(tmp_path.glob("out/.results*")), "the draft of the results")
        assert list(tmp_path.glob("scratch/*/*.samples"))
        process.send_signal(stop)
        _, errors = process.communicate(timeout=200)
    assert process.returncode == 128 + stop, errors
    assert "Traceback" not in errors
    assert [(file.name, file.read_text()) for file in (tmp_path / "out").iterdir()] == [("results.parquet", "old")]
    assert list((tmp_path / "scratch").iterdir()) == []


@pytest.mark.long
def test_the_next_replay_removes_what_a_killed_one_left_and_nohup_is_obeyed(tmp_path):
    write_samples(tmp_path / "scada.parquet", {"T01": [simulated(days=720)]})
    arguments = ["replay", "scada.parquet", "--model", "nrel5mw", "--out", "out"]
    with running(tmp_path, *arguments):
        (draft,) = wait_for(lambda: list(tmp_path.glob("out/.results*/draft")), "the draft of the results")
    assert list(tmp_path.glob("scratch/*"))
    with running(tmp_path, *arguments, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)) as process:
        wait_for(lambda: set(tmp_path.glob("out/.results*/draft")) - {draft}, "the next draft")
        process.send_signal(signal.SIGHUP)
        process.communicate(timeout=200)
    assert (process.returncode, [*tmp_path.glob("scratch/*"), *tmp_path.glob("out/.*")]) == (0, [])


@pytest.mark.long
def test_a_computer_with_one_core_can_write_results(tmp_path):
    write_samples(tmp_path / "scada.parquet", {"T01": [steady(1_200_000)]})
    arguments = ["replay", "scada.parquet", "--model", "nrel5mw", "--out", "out"]
    with running(tmp_path, *arguments, environment={"POLARS_MAX_THREADS": "1"}) as process:
        process.communicate(timeout=200)
    assert len(pl.read_parquet(tmp_path / "out/results.parquet")) == 1_200_000
