"""Past one process: Dask for history, and daemons that split a farm."""

import json
import os
import pickle
import signal
import subprocess
import sys
import threading

import polars as pl
import pytest

from adapters.scada import ReadOptions, gather
from adapters.scada.export import samples_frame
from adapters.tables import as_table
from replay.remote import PackedJob, replay_packed
from replay.run import Job, Run
from tests.support.data import NREL, sample_now, simulated, steady
from tests.support.live import DaemonProcess, settings_for
from tests.support.servers import Server, wait_for
from twin.physics.damage import damage_table
from twin.twin import TurbineTwin


class Scheduler(Server):
    def command(self):
        self.address = f"tcp://127.0.0.1:{self.port}"
        quiet = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        return [
            sys.executable,
            "-m",
            "distributed.cli.dask_scheduler",
            "--host",
            "127.0.0.1",
            "--port",
            str(self.port),
            *quiet,
        ]


class Worker(Server):
    def __init__(self, folder, address):
        super().__init__(folder)
        self._address = address

    def command(self):
        where = ["--host", "127.0.0.1", "--worker-port", str(self.port), "--dashboard-address", "127.0.0.1:0"]
        return [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            self._address,
            "--no-nanny",
            "--no-dashboard",
            "--nthreads",
            "1",
            *where,
        ]


@pytest.fixture
def farm(tmp_path, write):
    write("twin.toml", NREL + "[learning]\nbaseline_days = 15")
    frame = samples_frame(simulated(days=55, lift_factor=0.5, drag_factor=4, wear_start_day=16, wear_days=10))
    for name in "ABC":
        frame.with_columns(turbine=pl.lit(name)).write_parquet(tmp_path / f"{name}.parquet")
    frame.with_columns(pl.col("power_kw") * 1000, turbine=pl.lit("D")).write_parquet(tmp_path / "D.parquet")
    return [f"{name}.parquet" for name in "ABC"]


def in_a_process(*arguments):
    return subprocess.run([sys.executable, "-m", "bladetwin", "replay", *arguments], capture_output=True, text=True)


def assert_same_results(tmp_path):
    for name in ("results.parquet", "alerts.jsonl"):
        assert (tmp_path / "one" / name).stat().st_size > 0
    assert pl.read_parquet(tmp_path / "many/results.parquet").equals(pl.read_parquet(tmp_path / "one/results.parquet"))
    assert (tmp_path / "many/alerts.jsonl").read_text() == (tmp_path / "one/alerts.jsonl").read_text()


@pytest.mark.long
def test_jobs_give_the_same_results_and_bad_files_sink_nothing(cli, write, farm, tmp_path):
    cli("replay", *farm, "--out", "one")
    done = in_a_process(*farm, "D.parquet", write("junk.csv", "a,b\n1,2\n"), "--jobs", "2", "--out", "many")
    assert done.returncode == 2
    assert 'D.parquet: column "power_kw"' in done.stderr
    assert "junk.csv: no column" in done.stderr
    assert_same_results(tmp_path)


@pytest.mark.long
def test_a_killed_worker_costs_only_a_retry(cli, farm, tmp_path):
    cli("replay", *farm, "--out", "one")
    with Scheduler(tmp_path / "s") as scheduler, Worker(tmp_path / "w1", scheduler.address) as doomed:
        outcomes = []
        replay = threading.Thread(
            target=lambda: outcomes.append(in_a_process(*farm, "--scheduler", scheduler.address, "--out", "many"))
        )
        replay.start()
        wait_for(lambda: list(tmp_path.glob("many/.results.parquet.*")), "the files to be read")
        os.kill(doomed.process.pid, signal.SIGKILL)
        assert replay.is_alive()
        with Worker(tmp_path / "w2", scheduler.address):
            replay.join(120)
    assert outcomes[0].returncode == 0, outcomes[0].stderr
    assert_same_results(tmp_path)
    assert (tmp_path / "many/summary.json").read_text() == (tmp_path / "one/summary.json").read_text()
    assert json.loads((tmp_path / "many/summary.json").read_text())["turbines"]["A"]["neighbours"] == ["B", "C"]


def test_a_worker_builds_the_tables_of_a_turbine_type_once(tmp_path, nrel5mw):
    table = as_table(samples_frame(steady(10, rain_mm_h=1)))
    job = Job(gather([table], ReadOptions(), tmp_path)["T01"], Run("T01", TurbineTwin(nrel5mw)), 1.0)
    travelled, built = pickle.dumps(PackedJob.of(job, keep_results=False)), damage_table.cache_info().misses
    first, second = (replay_packed(pickle.loads(travelled)) for _ in range(2))
    assert (damage_table.cache_info().misses - built, first.state) == (1, second.state)


@pytest.mark.long
def test_two_daemons_split_a_farm_by_topic(cli, tmp_path, broker, client):
    east, west = (
        DaemonProcess(
            tmp_path / name,
            settings_for(broker, more=f"turbines = {turbines}\nstatus_topic = 'bladetwin/status/{name}'"),
        )
        for name, turbines in (("east", ["A", "B"]), ("west", ["C"]))
    )
    with east, west:
        for name in "ABC":
            client.publish(f"bladetwin/{name}/scada", sample_now())
        wait_for(lambda: all(client.heard[f"bladetwin/{name}/advice"] for name in "ABC"))
    assert [list(cli("status", "-c", daemon.config, "--json").json["turbines"]) for daemon in (east, west)] == [
        ["A", "B"],
        ["C"],
    ]
    assert [len(client.heard[f"bladetwin/{name}/advice"]) for name in "ABC"] == [1, 1, 1]
