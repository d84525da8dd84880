"""The daemon as a process, and a client that talks to it through the broker."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import contextmanager

import paho.mqtt.client as paho

from tests.support.data import NREL
from tests.support.servers import wait_for


def settings_for(broker, influx=None, database="twin", more=""):
    sink = f'[influx]\nurl = "{influx.url}"\nbucket = "{database}"\n' if influx else ""
    return f'{NREL}[learning]\nbaseline_days = 15\n{sink}[mqtt]\nurl = "{broker.url}"\n{more}'


@contextmanager
def running(folder, *arguments, environment=None, **options):
    (folder / "scratch").mkdir(exist_ok=True)
    environment = os.environ | {"TMPDIR": str(folder / "scratch")} | (environment or {})
    command = [sys.executable, "-m", "bladetwin", *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=folder, env=environment, **pipes, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def with_a_wrong_clock(folder):
    """Gives the environment for a process whose clock is off, and a function that sets by how many seconds."""
    (folder := folder / "clock").mkdir()
    (folder / "sitecustomize.py").write_text(
        "import pathlib, time\n"
        "true_ns, error = time.time_ns, pathlib.Path(__file__).with_name('error')\n"
        "time.time_ns = lambda: true_ns() + int(error.read_text()) * 10**9\n"
    )

    def set_error(seconds):
        (folder / "draft").write_text(str(seconds))
        (folder / "draft").replace(folder / "error")

    set_error(0)
    return {"PYTHONPATH": python_path_with(folder)}, set_error


def python_path_with(folder):
    return os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))


class Client:
    def __init__(self, port, listen=("bladetwin/+/advice", "bladetwin/+/alerts", "bladetwin/status"), user=None):
        self.heard, self.arrivals, self._subscribed = defaultdict(list), [], False
        self._paho = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self._paho.username_pw_set(user)
        self._paho.max_inflight_messages_set(20)
        self._paho.reconnect_delay_set(0.1, 0.2)
        self._paho.on_connect = lambda client, *_: client.subscribe([(topic, 1) for topic in listen])
        self._paho.on_subscribe = lambda *_: setattr(self, "_subscribed", True)
        self._paho.on_message = self._hear
        self._paho.connect("127.0.0.1", port)
        self._paho.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _hear(self, _, __, message):
        self.heard[message.topic].append(message.payload.decode())
        self.arrivals.append((time.time(), message.payload.decode()))

    def __enter__(self):
        self._paho.loop_start()
        wait_for(lambda: self._subscribed, "the subscription")
        return self

    def __exit__(self, *_):
        self._paho.disconnect()
        self._paho.loop_stop()
        self._paho.on_subscribe = self._paho.on_message = None
        self._paho._reset_sockets()

    def publish(self, topic, *payloads, retain=False):
        """Returns when the broker has them all."""
        encoded = (payload if isinstance(payload, str | bytes) else json.dumps(payload) for payload in payloads)
        for sent in [self._paho.publish(topic, payload, qos=1, retain=retain) for payload in encoded]:
            sent.wait_for_publish(60)

    def publish_soon(self, topic, document):
        self._paho.publish(topic, document if isinstance(document, str) else json.dumps(document), qos=1)

    def documents(self, topic):
        return [json.loads(payload) for payload in list(self.heard[topic])]

    def alerts(self, turbine):
        return [(alert["kind"], alert["severity"]) for alert in self.documents(f"bladetwin/{turbine}/alerts")]


class DaemonProcess:
    def __init__(self, folder, settings, environment=None, ready="Connected to the broker"):
        folder.mkdir(exist_ok=True)
        self.config, self._log, self.process = folder / "twin.toml", folder / "daemon.log", None
        self.config.write_text(settings)
        self._environment, self._ready = os.environ | (environment or {}), ready

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    @property
    def log(self):
        return self._log.read_text() if self._log.exists() else ""

    def start(self, wait=True):
        before = self.log.count(self._ready)
        with self._log.open("ab") as log:
            command = [sys.executable, "-m", "bladetwin", "run", "-c", self.config]
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=self._environment)

        def connected():
            assert self.process.poll() is None, self.log
            return self.log.count(self._ready) > before

        if wait:
            wait_for(connected, "the daemon")

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(30)

    def kill(self):
        self.process.kill()
        self.process.wait(30)
