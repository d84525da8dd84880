import json
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command line does; before NumPy loads

import sys
from typing import NamedTuple
from uuid import uuid4

import pytest
import structlog
from hypothesis import HealthCheck, settings

from adapters.blades import load_preset
from benchmarks import SHARED
from bladetwin.cli import main
from bladetwin.compiling import MESSAGE as COMPILING
from bladetwin.compiling import announce_compiling
from tests.support.live import Client
from tests.support.servers import Influxd, Mosquitto

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome, report.longrepr = "failed", f"nothing may skip in CI: {report.longrepr[-1]}"
    return report


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the public data is not at ../shared/data")
    return SHARED


@pytest.fixture(scope="session")
def nrel5mw():
    return load_preset("nrel5mw")


@pytest.fixture(scope="session")
def iea15mw():
    return load_preset("iea15mw")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def turbine(self):
        (summary,) = self.json["turbines"].values()
        return summary

    @property
    def refusal(self):
        assert (self.status, self.out) == (2, ""), self
        return self.err


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["bladetwin", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        return Outcome(ended.value.code, out, err.replace(f"{COMPILING}\n", ""))

    yield run
    # Or a later test would write to this one's closed stream.
    announce_compiling(lambda text: None)
    structlog.reset_defaults()


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path / "mosquitto") as server:
        yield server


@pytest.fixture
def client(broker):
    with Client(broker.port) as connected:
        yield connected


@pytest.fixture(scope="session")
def influx(tmp_path_factory):
    with Influxd(tmp_path_factory.mktemp("influxd")) as server:
        yield server


@pytest.fixture
def database(influx):
    name = f"twin_{uuid4().hex}"
    influx.query(f"CREATE DATABASE {name}")
    return name
