"""What hard cases cost the daemon: a late sample after a long import, peers that do not read, and a large `forget`."""

import argparse
import json
import socket
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import psutil

from adapters.store import Store
from benchmarks.live import RAW_ROW_BYTES, is_settled, with_history
from tests.support.data import STEADY, sample_now, simulated
from tests.support.live import Client, DaemonProcess, settings_for
from tests.support.servers import Mosquitto, free_port, get, wait_for

YEAR_DAYS = 365


def late(folder, broker, years=8, turbines=3, late_days=3):
    """The daemon's CPU time for one sample from shortly before the end of an import, less what it takes at rest."""
    samples = simulated(days=years * YEAR_DAYS, start_time_us=1_451_606_400 * 10**6)
    with_history(folder, settings := settings_for(broker), turbines, samples)
    with DaemonProcess(folder, settings) as daemon, Client(broker.port) as client:

        def cpu_s_over(seconds):
            before_s = sum((process := psutil.Process(daemon.process.pid)).cpu_times()[:2])
            time.sleep(seconds)
            return sum(process.cpu_times()[:2]) - before_s

        cpu_s_over(15)
        at_rest_s = cpu_s_over(30)
        client.publish("bladetwin/T0/scada", {"time": samples.rows["time_us"][-late_days * 144] / 1e6 + 1, **STEADY})
        cost_s = cpu_s_over(30) - at_rest_s
        assert is_settled(daemon)
    print(f"a sample {late_days} days late, after {years} years of {turbines} turbines: {cost_s:.1f} s of CPU")


def peers(folder, broker, readers=100):
    """Memory with readers of the page's script that never read, and then with 3.9 MB of empty samples."""
    port = free_port()
    with DaemonProcess(folder, settings_for(broker, more=f"[http]\nlisten = '127.0.0.1:{port}'")) as daemon:
        with Client(broker.port) as client:
            sizes_mb = [(process := psutil.Process(daemon.process.pid)).memory_info().rss / 1e6]
            connections = [socket.create_connection(("127.0.0.1", port)) for _ in range(readers)]
            for connection in connections:
                connection.sendall(b"GET /plotly.js HTTP/1.1\r\nHost: localhost\r\n\r\n")
            time.sleep(3)
            sizes_mb.append(process.memory_info().rss / 1e6)
            client.publish("bladetwin/T01/scada", json.dumps([{}] * 1_300_000, separators=(",", ":")), sample_now())
            most_mb, stall_s = 0, 0
            while not client.heard["bladetwin/T01/advice"]:
                began_s = time.perf_counter()
                get(f"http://127.0.0.1:{port}/healthz")
                most_mb, stall_s = (
                    max(most_mb, process.memory_info().rss / 1e6),
                    max(stall_s, time.perf_counter() - began_s),
                )
        print(
            f"{sizes_mb[0]:.0f} MB; {sizes_mb[1]:.0f} with {readers} readers; at most {most_mb:.0f} during the "
            f"message, and {process.memory_info().rss / 1e6:.0f} after it. The longest stall was {stall_s:.2f} s."
        )


def forget(folder, broker, size_mb=500):
    """The longest wait for another turbine's advice while one with this much journal is backed up and forgotten."""
    days = size_mb * 1e6 / RAW_ROW_BYTES / 86_400
    with_history(folder, settings := settings_for(broker), 1, simulated(days=days, interval_s=1))
    with Store(folder / "state", owner=False) as store:
        size_mb = store.raw_bytes / 1e6
    with DaemonProcess(folder, settings), Client(broker.port) as client:
        for words in (("backup", "backup"), ("forget", "T0")):
            command = [sys.executable, "-m", "bladetwin", *words]
            options = {"cwd": folder, "check": True, "stdout": subprocess.DEVNULL}
            (running := threading.Thread(target=subprocess.run, args=(command,), kwargs=options)).start()
            began_s, longest_s = time.perf_counter(), 0
            while running.is_alive():
                sent_s, advised = time.perf_counter(), len(client.heard["bladetwin/LIVE/advice"])
                client.publish("bladetwin/LIVE/scada", sample_now())
                wait_for(lambda: len(client.heard["bladetwin/LIVE/advice"]) > advised)  # noqa: B023
                longest_s = max(longest_s, time.perf_counter() - sent_s)
                time.sleep(0.1)
            took_s = time.perf_counter() - began_s
            print(f"{words[0]} with {size_mb:,.0f} MB: {took_s:.0f} s; advice waited for at most {longest_s:.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    benchmarks = {each.__name__: each for each in (late, peers, forget)}
    parser.add_argument("what", choices=benchmarks)
    parser.add_argument("--count", type=int, help="of years for late, of readers for peers, and of MB for forget")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, Mosquitto(Path(scratch) / "m") as mosquitto:
        benchmarks[arguments.what](Path(scratch), mosquitto, *filter(None, [arguments.count]))
