"""The daemon against a real mosquitto and influxd on loopback: its rate, its delay, a restart and a soak."""

import argparse
import asyncio
import gc
import json
import multiprocessing
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

import aiomqtt
import numpy as np
import polars as pl
import psutil

from adapters.store import Store
from tests.support.data import STEADY, simulated, write_csv
from tests.support.live import Client, DaemonProcess, settings_for
from tests.support.servers import Influxd, Mosquitto, wait_for

gc.freeze()  # a full collection here or in the feeder takes 0.1 s, which would count as the daemon's delay

SCADA = "bladetwin/T01/scada"
RAW_ROW_BYTES = 30  # at least, of a simulated sample in the journal


def payloads(count, first_s):
    """With noise in every digit, which the journal cannot compress."""
    powers_kw = np.random.default_rng(first_s).normal(1800, 50, count).tolist()
    return [json.dumps({"time": first_s + n, **STEADY, "power_kw": power_kw}) for n, power_kw in enumerate(powers_kw)]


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


def turbines(port, count, hertz, seconds, shift_s=0.0, backfills=0):
    """Their samples are spread evenly over each period. In the middle third come buffers of an hour at 1 Hz."""
    with Client(port, listen=("unused",)) as client:
        steps, end_s = count * hertz * seconds, int(time.time() + shift_s)
        hours = [(end_s - 3600, number) for number in range(backfills)]
        buffers = {steps // 3 + n * steps // 3 // backfills: hour for n, hour in enumerate(hours)}
        texts, began = {first_s: f"[{','.join(payloads(3600, first_s))}]" for first_s in dict(hours)}, time.time()
        for step in range(steps):
            time.sleep(max(began + step / (count * hertz) - time.time(), 0))
            client.publish_soon(f"bladetwin/T{step % count}/scada", {"time": time.time() + shift_s, **STEADY})
            if step in buffers:
                client.publish_soon(f"bladetwin/T{buffers[step][1]}/scada", texts[buffers[step][0]])
        time.sleep(1)


def delay(folder, broker, influx, count=100, hertz=10, seconds=30, shift_s=0.0, backfills=0):
    """From a sample's stamp to its advice. One that shares its advice with the next waits for that."""
    settings = settings_for(broker, influx, more="[advice]\nclock = 'data'\n" * bool(shift_s))
    with DaemonProcess(folder, settings) as daemon, Client(broker.port) as client:
        time.sleep(20 * bool(shift_s))  # for the filters to be run again after the start
        shift_s = shift_s and shift_s - time.time() - seconds / 2
        gc.disable()
        feeder = multiprocessing.get_context("spawn").Process(
            target=turbines, args=(broker.port, count, hertz, seconds, shift_s, backfills)
        )
        farm_before = farm_progress(daemon)
        feeder.start()
        feeder.join()
        assert not shift_s or farm_progress(daemon) > farm_before, "midnight must fall within the run"
        megabytes = psutil.Process(daemon.process.pid).memory_info().rss / 1e6
        ended_s = time.time()
        wait_for(lambda: time.sleep(1) or is_settled(daemon), timeout_s=900)
        settled_s = time.time() - ended_s
    stamps = [
        (at_s, datetime.fromisoformat(json.loads(text)["time"]).timestamp() - shift_s)
        for at_s, text in client.arrivals
        if "tsr_setpoint" in text
    ]
    heard_s, sampled_s = np.array(stamps).T
    steady = sampled_s > sampled_s.min() + 3  # once every twin exists
    delays_ms = 1e3 * (heard_s - sampled_s)[steady]
    shared = max(round(count * hertz * (sampled_s.max() - sampled_s[steady].min())) - len(delays_ms), 0)
    delays_ms = np.append(delays_ms, np.full(shared, delays_ms.max()))
    print(
        f"{count} turbines at {hertz} Hz: median {np.median(delays_ms):.0f} ms, "
        f"99 % {np.percentile(delays_ms, 99):.0f} ms, most {delays_ms.max():.0f} ms, {megabytes:.0f} MB; "
        f"{shared:,} samples shared their advice; all was stepped and sent {settled_s:.0f} s after the last"
    )


def farm_progress(daemon):
    with Store(daemon.config.parent / "state", owner=False) as store, store.transaction(write=False):
        return max(store.farm_tables.days(), default=-1)


def is_settled(daemon):
    with Store(daemon.config.parent / "state", owner=False) as store, store.transaction(write=False):
        progress = [store.turbine_tables(name).document("progress") for name in store.turbines()]
        owed = any(each["redo_us"] is not None or each["waiting_us"] is not None for each in progress)
        return not owed and not store.outbox.points.total()


def backfill(folder, broker, influx, count=10):
    """Within ten seconds, this many of the 100 send an hour from before their live samples."""
    delay(folder, broker, influx, backfills=count)


def with_history(folder, settings, count, samples):
    write_csv(folder / "one.csv", samples)
    one = pl.read_csv(folder / "one.csv")
    pl.concat(one.with_columns(turbine=pl.lit(f"T{n}")) for n in range(count)).write_parquet(folder / "farm.parquet")
    (folder / "twin.toml").write_text(settings)
    command = [sys.executable, "-m", "bladetwin", "replay", "farm.parquet", "--save-state", "--json"]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)


def midnight(folder, broker, influx, count=100):
    """Every twin ends a day of its fifth month half-way through."""
    samples = simulated(days=140)
    with_history(folder, settings_for(broker, influx), count, samples[:-1])
    delay(folder, broker, influx, count, seconds=60, shift_s=samples.rows["time_us"][-1] / 1e6 + 600)


def restart(folder, broker, influx, count=100, limit_mb=2000):
    """After a kill, from the start of the process to the first advice, with the journal at its limit."""
    settings = settings_for(broker, influx, more=f"[journal]\nlimit_mb = {limit_mb}\n")
    days = 1.1 * limit_mb * 1e6 / RAW_ROW_BYTES / count / 86_400
    with_history(folder, settings, count, simulated(days=days, interval_s=1))
    with DaemonProcess(folder, settings) as daemon, Client(broker.port) as client:
        turbines(broker.port, count, 10, 20)
        daemon.kill()
        client.publish("bladetwin/T0/scada", {"time": time.time(), **STEADY})
        began, advised = time.perf_counter(), len(client.heard["bladetwin/T0/advice"])
        daemon.start(wait=False)
        wait_for(lambda: len(client.heard["bladetwin/T0/advice"]) > advised)
        took_s = time.perf_counter() - began
    with Store(folder / "state", owner=False) as store:
        print(f"{count} turbines and {store.raw_bytes / 1e6:,.0f} MB of raw samples: advice after {took_s:.1f} s")


def soak(folder, broker, influx, count=1_000_000, stages=10, limit_mb=3):
    first_s, stage = int(time.time()) - count, count // stages
    with (
        DaemonProcess(folder, settings_for(broker, influx, more=f"[journal]\nlimit_mb = {limit_mb}")) as daemon,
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
    benchmarks = {each.__name__: each for each in (rate, delay, backfill, midnight, restart, soak)}
    parser.add_argument("what", choices=benchmarks)
    parser.add_argument("--count", type=int, help="of messages for rate and soak, and else of turbines")
    arguments = parser.parse_args()
    window = "allow_anonymous true\nmax_inflight_messages 500"  # as in deploy/mosquitto.conf
    with (
        tempfile.TemporaryDirectory() as scratch,
        Mosquitto(Path(scratch) / "m", window) as mosquitto,
        Influxd(Path(scratch) / "i") as influxd,
    ):
        influxd.query("CREATE DATABASE twin")
        benchmarks[arguments.what](Path(scratch), mosquitto, influxd, *filter(None, [arguments.count]))
