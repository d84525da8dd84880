"""This module writes batches of points to InfluxDB, and erases points. Only the documented answer counts as done.

influxdb-client is not used: it follows redirects and hides the status, so a proxy's login page counts as written.
"""

import asyncio
import json
import re
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple, Self

import aiohttp

from adapters.influx.line_protocol import Erasure
from adapters.influx.login import TOKEN_HINT, basic, excerpt
from twin.base.errors import OperationError
from twin.base.units import iso_time

BATCH_LINES = 5000
TIMEOUT_S = 20.0
MOST_ANSWER_BYTES = 2**20  # only its start is shown, and a peer that never stops must not fill the memory
LONGEST_RETRY_AFTER_S = 3600.0
_V2_API_SINCE = (1, 8)
_HINTS = {
    401: TOKEN_HINT,
    403: "Check that the token may write to the bucket.",
    404: "Check that the bucket, or the database on 1.x, exists.",
}
_NOT_INFLUX = "A write is done only on 204. Check [influx] url: a proxy or a login page may be in the way."
# The other points were written. 1.x answers 400, 2.x answers 422, and its first releases 500.
_EXPIRED = re.compile(r"beyond retention policy|outside retention policy")
_DROPPED = re.compile(r"dropped[= ](\d+)")


@dataclass(frozen=True)
class InfluxTarget:
    """An `InfluxTarget` says which bucket the twin's results go to, and how to log in."""

    url: str
    bucket: str
    org: str | None = None
    token: str | None = field(default=None, repr=False)


class SinkDown(OperationError):
    """InfluxDB took nothing, and the points are not at fault: keep them, and try again."""

    def __init__(self, message: str, retry_after_s: float | None = None, needs_a_person: bool = False) -> None:
        super().__init__(message)
        self.retry_after_s, self.needs_a_person = retry_after_s, needs_a_person


class Refused(NamedTuple):
    """A `Refused` is a line that InfluxDB will never take, with the server's reason."""

    line: bytes
    reason: str
    points: int = 1
    expired: bool = False  # older than the retention policy; the server does not say which lines


class _Answer(NamedTuple):
    status: int
    body: str
    retry_after: str | None


class InfluxWriter:
    """An `InfluxWriter` writes to InfluxDB 1.x, 2 or 3, through the API that the server's version has."""

    def __init__(self, target: InfluxTarget) -> None:
        self._target = target
        self._version: tuple[int, int] | None = None  # unknown until the server has answered

    async def __aenter__(self) -> Self:
        self._session = aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(TIMEOUT_S))
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._session.close()

    async def write(self, lines: list[bytes]) -> list[Refused]:
        """Writes every line that the server takes, and gives back the rest. Writing twice is harmless.

        A refused batch is halved again and again, until the lines at fault are found.
        """
        answer = await self._write(b"\n".join(lines))
        if answer.status == 204:
            return []
        if answer.status in (400, 422, 500) and _EXPIRED.search(answer.body):
            count = int(found[1]) if (found := _DROPPED.search(answer.body)) else 1
            return [Refused(lines[0], f"{answer.status} {answer.body}", min(count, len(lines)), expired=True)]
        # A request that is wrong in itself, say in its org, fails alike with no points in it.
        if answer.status not in (400, 413, 422) or (answer.status == 400 and await self._write(b"") == answer):
            raise self._down(answer)
        if len(lines) == 1:
            return [Refused(lines[0], f"{answer.status} {answer.body}")]
        middle = len(lines) // 2
        return await self.write(lines[:middle]) + await self.write(lines[middle:])

    async def erase(self, erasure: Erasure) -> str | None:
        """Erases a turbine's points. Gives the server's reason if it refuses, as InfluxDB 3 always does."""
        for measurement in erasure.measurements:
            if (await self._server_version())[0] == 1:
                answer = await self._erase_v1(measurement, erasure)
                done = answer.status == 200 and '"results"' in answer.body and '"error"' not in answer.body
            else:
                answer = await self._erase_v2(measurement, erasure)
                done = answer.status == 204
            if answer.status in (408, 429, 502, 503, 504):
                raise self._down(answer)
            if not done:
                # Only a server that takes writes has refused. Any other is away, and may do it later.
                if (probe := await self._write(b"")).status not in (204, 400):
                    raise self._down(probe)
                return f"{answer.status} {answer.body}"
        return None

    async def _write(self, body: bytes) -> _Answer:
        database, _, policy = self._target.bucket.partition("/")
        if await self._server_version() < _V2_API_SINCE:
            query = {"db": database, "precision": "n"} | ({"rp": policy} if policy else {})
            return await self._post("/write", params=query, data=body)
        return await self._post("/api/v2/write", params=self._bucket_parameters() | {"precision": "ns"}, data=body)

    async def _erase_v1(self, measurement: str, erasure: Erasure) -> _Answer:
        span = f"time >= {erasure.first_us * 1000} AND time <= {erasure.last_us * 1000}"
        form = {
            "db": self._target.bucket.partition("/")[0],
            "q": f'DELETE FROM "{measurement}" WHERE "turbine" = $turbine AND {span}',
            "params": json.dumps({"turbine": erasure.turbine}),
        }
        return await self._post("/query", data=form)

    async def _erase_v2(self, measurement: str, erasure: Erasure) -> _Answer:
        name = erasure.turbine.replace('"', '\\"')
        request = {
            "start": iso_time(erasure.first_us),
            "stop": iso_time(erasure.last_us + 1),
            "predicate": f'_measurement="{measurement}" AND turbine="{name}"',
        }
        return await self._post("/api/v2/delete", params=self._bucket_parameters(), json=request)

    def _bucket_parameters(self) -> dict[str, str]:
        return {"org": self._target.org or "-", "bucket": self._target.bucket}

    async def _server_version(self) -> tuple[int, int]:
        """Gives the server's major and minor version. A server that names none is taken for 2.0."""
        if self._version is None:
            try:
                async with self._session.get(f"{self._target.url}/ping", allow_redirects=False) as response:
                    found = re.match(r"v?(\d+)\.(\d+)", response.headers.get("X-Influxdb-Version", ""))
            except (aiohttp.ClientError, OSError) as error:
                raise self._unreachable(error) from error
            self._version = (int(found[1]), int(found[2])) if found else (2, 0)
        return self._version

    async def _post(self, path: str, **request: Any) -> _Answer:
        token, headers = self._target.token, {}
        if token and ":" in token and not path.startswith("/api/v2"):  # before 1.8, there is no Token scheme
            headers["Authorization"] = basic(token)
        elif token:
            headers["Authorization"] = f"Token {token}"
        if isinstance(request.get("data"), bytes):
            headers["Content-Type"] = "text/plain; charset=utf-8"
        try:
            url = self._target.url + path
            async with self._session.post(url, headers=headers, allow_redirects=False, **request) as response:
                text = (await _start_of(response)).decode(errors="replace")
                return _Answer(response.status, excerpt(text, token), response.headers.get("Retry-After"))
        except (aiohttp.ClientError, OSError) as error:
            raise self._unreachable(error) from error

    def _unreachable(self, error: Exception) -> SinkDown:
        self._version = None  # it may come back upgraded
        return SinkDown(f"InfluxDB at {self._target.url} does not answer: {str(error) or 'timed out'}.")

    def _down(self, answer: _Answer) -> SinkDown:
        self._version = None  # a proxy may have answered the ping while the server was away
        said = _NOT_INFLUX if answer.status < 400 else f"{answer.body} {_HINTS.get(answer.status, '')}"
        return SinkDown(
            f"InfluxDB at {self._target.url} answered {answer.status}: {said}".strip(),
            _retry_after_s(answer.retry_after),
            needs_a_person=answer.status < 500 and answer.status not in (408, 429),
        )


async def _start_of(response: aiohttp.ClientResponse) -> bytes:
    try:
        return await response.content.readexactly(MOST_ANSWER_BYTES)
    except asyncio.IncompleteReadError as ended:
        return ended.partial


def _retry_after_s(retry_after: str | None) -> float | None:
    """Reads a Retry-After header, which holds seconds or a date."""
    if retry_after is None:
        return None
    try:
        if retry_after.isdecimal():
            return min(int(retry_after), LONGEST_RETRY_AFTER_S)
        seconds = (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
    except (ValueError, TypeError):
        return None
    return min(max(seconds, 0), LONGEST_RETRY_AFTER_S)
