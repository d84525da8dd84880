"""The daemon against a real mosquitto and influxd on loopback: its rate, its delay, and a soak."""

import argparse
import asyncio
import gc
import json
import multiprocessing
import tempfile
import time
from datetime import datetime
from pathlib import Path

import aiomqtt
import numpy as np
import psutil

from tests.support.data import STEADY
from tests.support.live import Client, DaemonProcess, settings_for
from tests.support.servers import Influxd, Mosquitto, wait_for

gc.freeze()  # a full collection here or in the feeder takes 0.1 s, which would count as the daemon's delay

SCADA = "bladetwin/T01/scada"


def payloads(count, first_s):
    return [json.dumps({"time": first_s + step, **STEADY, "power_kw": 1800 + step % 97}) for step in range(count)]


def rate(folder, broker, influx, count=50_000):
    """Each side works off the same backlog of single samples. The daemon is done when InfluxDB has them all."""

    async def bare(wanted):
        async with aiomqtt.Client("127.0.0.1", broker.port, identifier="bare", clean_session=False) as client:
            await client.subscribe(SCADA, qos=1)
            began, messages = time.perf_counter(), client.messages
            for _ in range(wanted):
                await anext(messages)
            return time.perf_counter() - began

    with DaemonProcess(folder, settings_for(broker, influx)) as daemon:
        daemon.stop()
        asyncio.run(bare(0))
        with Client(broker.port) as client:
            client.publish(SCADA, *payloads(count, int(time.time()) - count))
        bare_s = asyncio.run(bare(count))
        daemon.start(wait=False)
        wait_for(lambda: daemon.log.count('"Started"') == 2)
        began = time.perf_counter()
        wait_for(lambda: time.sleep(0.1) or influx.count("twin") == count)
        daemon_s = time.perf_counter() - began
    print(
        f"daemon {count / daemon_s:,.0f} a second; bare aiomqtt {count / bare_s:,.0f}; {100 * bare_s / daemon_s:.0f} %"
    )


def turbines(port, count, hertz, seconds):
    """Their samples are spread evenly over each period."""
    with Client(port, listen=("unused",)) as client:
        began = time.time()
        for step in range(count * hertz * seconds):
            time.sleep(max(began + step / (count * hertz) - time.time(), 0))
            client.publish_soon(f"bladetwin/T{step % count}/scada", {"time": time.time(), **STEADY})
        time.sleep(1)


def delay(folder, broker, influx, count=100, hertz=10, seconds=30):
    with DaemonProcess(folder, settings_for(broker, influx)) as daemon, Client(broker.port) as client:
        feeder = multiprocessing.get_context("spawn").Process(
            target=turbines, args=(broker.port, count, hertz, seconds)
        )
        feeder.start()
        feeder.join()
        megabytes = psutil.Process(daemon.process.pid).memory_info().rss / 1e6
    stamps = [
        (at_s, datetime.fromisoformat(json.loads(text)["time"]).timestamp())
        for at_s, text in client.arrivals
        if "tsr" in text
    ]
    heard_s, sampled_s = np.array(stamps).T
    steady_ms = 1e3 * (heard_s - sampled_s)[sampled_s > sampled_s.min() + 3]  # once every twin exists
    answered = f"{len(stamps):,} of {count * hertz * seconds:,} samples answered on their own"
    print(
        f"{count} turbines at {hertz} Hz: "
        f"median {np.median(steady_ms):.0f} ms, 99 % {np.percentile(steady_ms, 99):.0f} ms, "
        f"{megabytes:.0f} MB; {answered}"
    )


def soak(folder, broker, influx, count=1_000_000, stages=10):
    first_s, stage = int(time.time()) - count, count // stages
    with (
        DaemonProcess(folder, settings_for(broker, influx)) as daemon,
        Client(broker.port, listen=("unused",)) as client,
    ):
        for done in range(stage, count + 1, stage):
            for start in range(done - stage, done, 20_000):  # MQTT has only 65,535 packet ids
                client.publish(SCADA, *payloads(20_000, first_s + start))
            wait_for(lambda: time.sleep(0.5) or influx.count("twin") == done)  # noqa: B023
            memory_mb = psutil.Process(daemon.process.pid).memory_info().rss / 1e6
            store_mb = sum(file.stat().st_size for file in (folder / "state").iterdir()) / 1e6
            print(f"{done:,} messages: {memory_mb:.0f} MB of memory, a store of {store_mb:.1f} MB", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["rate", "delay", "soak"])
    parser.add_argument("--count", type=int, help="of messages, or for the delay of turbines")
    arguments = parser.parse_args()
    benchmark = {"rate": rate, "delay": delay, "soak": soak}[arguments.what]
    window = "allow_anonymous true\nmax_inflight_messages 500"  # as in deploy/mosquitto.conf
    with (
        tempfile.TemporaryDirectory() as scratch,
        Mosquitto(Path(scratch) / "m", window) as mosquitto,
        Influxd(Path(scratch) / "i") as influxd,
    ):
        influxd.query("CREATE DATABASE twin")
        benchmark(Path(scratch), mosquitto, influxd, *filter(None, [arguments.count]))
