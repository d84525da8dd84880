import json
import signal
import subprocess
import sys
from urllib.request import urlopen

import pytest

from tests.support.live import running, settings_for


@pytest.mark.long
def test_the_demo_runs_a_farm_and_serves_until_it_is_stopped(tmp_path):
    def as_a_background_job():
        signal.signal(signal.SIGINT, signal.SIG_IGN)

    with running(tmp_path, "demo", "--serve", "--port", "0", preexec_fn=as_a_background_job) as process:
        lines = []
        while not lines or "Live page" not in lines[-1]:
            lines.append(next(process.stdout))
        with urlopen(lines[-1].split()[2], timeout=60) as page:
            assert b"Simulated data" in page.read()
        process.terminate()
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 0, errors
    assert "Traceback" not in errors
    turbines = json.loads((tmp_path / "demo-out/summary.json").read_text())["turbines"]
    assert [each["samples"]["read"] for each in turbines.values()] == [52_560] * 6
    assert "true 10.4" in "".join(lines)
    assert "Simulated data" in (tmp_path / "demo-out/report.html").read_text()


WATCHED = """
import sys
from numba.core import event
from adapters.mqtt.connection import Connection
from bladetwin.cli import main

live, opened, closed = set(), Connection.__init__, Connection.close_socket
Connection.__init__ = lambda self, *more: (live.add(self), opened(self, *more))[1]
Connection.close_socket = lambda self: (live.discard(self), closed(self))[1]

class Watch(event.Listener):
    def on_start(self, _):
        print("compiled while connected" if live else "compiled", file=sys.stderr)
    def on_end(self, _):
        pass

event.register("numba:compiler_lock", Watch())  # it is taken to load from the cache too
main()
"""


def run_without_compiling_while_connected(folder, command):
    done = subprocess.run([sys.executable, "-c", WATCHED, *command.split()], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert {line for line in done.stderr.splitlines() if line.startswith("compiled")} == {"compiled"}
    return done.stdout


@pytest.mark.long
def test_the_demo_names_the_eroding_turbine_and_the_anemometer_and_no_other(tmp_path):
    document = json.loads(run_without_compiling_while_connected(tmp_path, "demo --json"))
    turbines = document["turbines"]
    assert len(document["simulated_turbines"]) == 6
    for name, truth in document["simulated_turbines"].items():
        assert turbines[name]["cp_loss_pct"]["low"] < truth["cp_loss_pct"] < turbines[name]["cp_loss_pct"]["high"]
    raised = {(name, alert["kind"]) for name, summary in turbines.items() for alert in summary["alerts"]}
    eroded = {("SIM01", "blade_degradation"), ("SIM01", "coating_life"), ("SIM03", "coating_life")}
    assert raised == {*eroded, ("SIM02", "anemometer_shift")}
    assert turbines["SIM03"]["repair_gain_pct"]["low"] > 0
    assert turbines["SIM03"]["cp_loss_vs_farm_pct"]["low"] < 0 < turbines["SIM03"]["cp_loss_vs_farm_pct"]["high"]
    for action in document["plan"]["actions"]:
        summary, is_eroded = turbines[action["turbine"]], action["turbine"] == "SIM01"
        assert action["action"] == ("repair" if is_eroded else "wait")
        assert (summary["erosion"]["remaining_life_years"]["value"] == 0) == is_eroded
        assert (summary["wear"]["aep_loss_pct"]["value"] > 0.1) == is_eroded
        assert action["gain_mwh_per_year"]["value"] == pytest.approx(summary["wear"]["mwh_per_year"]["value"], rel=0.1)


@pytest.mark.long
@pytest.mark.parametrize("options", ["--days 2 --turbines 3", "--days 0.01 --interval-s 1 --weather field"])
def test_the_simulator_compiles_and_loads_nothing_while_it_is_connected(tmp_path, write, broker, options):
    write("twin.toml", settings_for(broker))
    run_without_compiling_while_connected(tmp_path, f"simulate --publish {options}")
