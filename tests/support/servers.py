"""Real servers on loopback, each in a folder of its own."""

import atexit
import json
import os
import random
import shutil
import signal
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import urlopen

import pytest

UNASSIGNED_PORTS = range(20_000, 32_000)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def program(name):
    found = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin:/usr/local/sbin")
    if found is None:
        pytest.skip(f"{name} is not installed")
    return found


def chromium(playwright):
    return playwright.chromium.launch(executable_path=program("chromium"), args=QUIET)


def free_port():
    """One that stays free while a server starts or restarts. The kernel never hands out these by itself, and a
    socket of the same number, held until the process ends, keeps other test runs off it."""
    for port in random.sample(UNASSIGNED_PORTS, 200):
        claim = socket.socket(type=socket.SOCK_DGRAM)
        try:
            claim.bind(("127.0.0.1", port))
            socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            claim.close()
        else:
            atexit.register(claim.close)
            return port
    raise AssertionError("no port is free")


def wait_for(condition, what="", timeout_s=90):
    deadline = time.monotonic() + timeout_s
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what or condition}"
        time.sleep(0.03)
    return found


def get(url):
    with urlopen(url, timeout=10) as response:
        return response.read().decode()


@contextmanager
def _serving(respond):
    """Yields its port. `respond(handler, body)` answers each GET and POST."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            respond(self, self.rfile.read(int(self.headers.get("Content-Length", 0))))

        def do_GET(self):
            self.do_POST()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


def _begin_answer(handler, status, headers):
    handler.send_response(status)
    for name, value in headers.items():
        handler.send_header(name, str(value))
    handler.end_headers()


def mock_http(answer):
    """Yields its port. `answer(path, body)` gives a status, or a status, headers and a body."""

    def respond(handler, request_body):
        reply = answer(handler.path, request_body)
        status, headers, body = (reply, {}, b"") if isinstance(reply, int) else reply
        _begin_answer(handler, status, headers | {"Content-Length": len(body)})
        handler.wfile.write(body)

    return _serving(respond)


@contextmanager
def endless_http(chunk, pause_s):
    """Yields the port of a server that answers 200 and never finishes, and a list with each body that it got."""
    stop, bodies = threading.Event(), []

    def respond(handler, body):
        bodies.append(body)
        _begin_answer(handler, 200, {"Content-Length": 10**12})
        with suppress(OSError):
            while not stop.wait(pause_s):
                handler.wfile.write(chunk)

    with _serving(respond) as port:
        try:
            yield port, bodies
        finally:
            stop.set()


class Server:
    def __init__(self, folder: Path):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.port, self.process = folder, free_port(), None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(self.command(), stdout=log, stderr=log)
        wait_for(self._is_up, type(self).__name__)

    def stop(self):
        if self.process is not None:
            self.process.terminate()
            self.process.wait(30)
            self.process = None

    def _is_up(self):
        assert self.process.poll() is None, (self.folder / "log").read_text()
        try:
            return self.probe()
        except OSError:
            return False

    def probe(self):
        socket.create_connection(("127.0.0.1", self.port), timeout=1).close()
        return True


class Mosquitto(Server):
    def __init__(self, folder, extra="allow_anonymous true"):
        super().__init__(folder)
        self.url, self._extra = f"mqtt://127.0.0.1:{self.port}", extra

    def command(self):
        user = "user root" if os.geteuid() == 0 else ""  # or it becomes a user who cannot read the folder
        (self.folder / "conf").write_text(
            f"{user}\npersistence true\npersistence_location {self.folder}/\nmax_queued_messages 1000000\n"
            f"set_tcp_nodelay true\nlistener {self.port} 127.0.0.1\n{self._extra}\n"
        )
        return [program("mosquitto"), "-c", self.folder / "conf"]

    def probe(self):
        """Waits for the broker to hang up, as it listens before its loop runs, and forgets a SIGTERM until then."""
        with socket.create_connection(("127.0.0.1", self.port), timeout=1) as link:
            link.shutdown(socket.SHUT_WR)
            link.recv(1)
        return True

    def reload(self):
        self.process.send_signal(signal.SIGHUP)


class Influxd(Server):
    def __init__(self, folder, http=""):
        super().__init__(folder)
        self._http = http
        self.url, self._rpc_port = f"http://127.0.0.1:{self.port}", free_port()

    def command(self):
        (self.folder / "conf").write_text(
            f'reporting-disabled = true\nreporting-enabled = false\nbind-address = "127.0.0.1:{self._rpc_port}"\n'
            f'[meta]\ndir = "{self.folder}/meta"\n'
            f'[data]\ndir = "{self.folder}/data"\nwal-dir = "{self.folder}/wal"\nquery-log-enabled = false\n'
            "[monitor]\nstore-enabled = false\n"
            f'[http]\nbind-address = "127.0.0.1:{self.port}"\nlog-enabled = false\n{self._http}\n'
        )
        return [program("influxd"), "-config", self.folder / "conf"]

    def probe(self):
        return get(f"{self.url}/ping") == ""

    def query(self, text, database="", login=""):
        """Rows as dicts, with times in microseconds."""
        form = urlencode({"q": text, "db": database, "epoch": "u"}).encode()
        with urlopen(f"{self.url}/query?{login}", form, timeout=60) as response:
            (result,) = json.load(response)["results"]
        assert "error" not in result, result
        return [
            dict(zip(series["columns"], row, strict=True)) | series.get("tags", {})
            for series in result.get("series", [])
            for row in series.get("values", [])
        ]

    def write(self, lines, database):
        urlopen(f"{self.url}/write?db={database}", lines.encode(), timeout=60).close()

    def count(self, database, measurement="twin_advice", field="tsr_setpoint"):
        return sum(row["count"] for row in self.query(f"SELECT count({field}) FROM {measurement}", database))


class VictoriaMetrics(Server):
    """It takes InfluxDB 2's write API, which Debian's InfluxDB is too old for."""

    def command(self):
        self.url = f"http://127.0.0.1:{self.port}"
        flags = [
            f"-storageDataPath={self.folder}/data",
            f"-httpListenAddr=127.0.0.1:{self.port}",
            "-retentionPeriod=100y",
        ]
        return [program("victoria-metrics"), *flags]
