"""Running a twin over samples, and reading its summary."""

from replay.simulator.scenario import Scenario
from twin.base.units import DAY_US
from twin.control.options import Options
from twin.outputs.summary import summarise
from twin.twin import TurbineTwin

CONTAMINATED = {"lift_factor": 0.7, "drag_factor": 2.5}
DAY = 144  # samples
START_US = Scenario.start_time_us


def learn(turbine, samples, events=(), baseline_days=30):
    twin = TurbineTwin(turbine, Options(baseline_days=baseline_days))
    for change, day in events:
        twin.record(change, START_US + day * DAY_US)
    twin.step(samples)
    return summarise(twin)


def raised(summary):
    return [alert["kind"] for alert in summary["alerts"] if alert["severity"] != "cleared"]


def covers(interval, truth):
    return interval["low"] <= truth <= interval["high"]


def found(summary):
    return [(finding["kind"], finding["date"]) for finding in summary["learning"]["findings"]]
