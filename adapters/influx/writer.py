"""Writing explicit batches to InfluxDB. influxdb-client's own batching hides errors, so it is not used."""

import re
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple, Self

import aiohttp

from twin.errors import OperationError

BATCH_LINES = 5000
TIMEOUT_S = 20.0
LONGEST_RETRY_AFTER_S = 3600.0
_V2_API_SINCE = (1, 8)
_HINTS = {
    401: "Check the token; on 1.x it is user:password.",
    403: "Check that the token may write to the bucket.",
    404: "Check that the bucket, or the database on 1.x, exists.",
}


@dataclass(frozen=True)
class InfluxTarget:
    url: str
    bucket: str
    org: str | None = None
    token: str | None = field(default=None, repr=False)


class SinkDown(OperationError):
    """Nothing is wrong with the points: keep them, and try again."""

    def __init__(self, message: str, retry_after_s: float | None = None, needs_a_person: bool = False) -> None:
        super().__init__(message)
        self.retry_after_s, self.needs_a_person = retry_after_s, needs_a_person


class Refused(NamedTuple):
    line: bytes
    reason: str


class _Answer(NamedTuple):
    status: int
    body: str = ""
    retry_after: str | None = None


class InfluxWriter:
    def __init__(self, target: InfluxTarget) -> None:
        self._target = target
        self._legacy: bool | None = None  # unknown until the server has answered

    async def __aenter__(self) -> Self:
        from influxdb_client.client.influxdb_client_async import InfluxDBClientAsync  # slow to import

        target = self._target
        headers = {"Authorization": f"Token {target.token}"} if target.token else {}
        self._session = aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(TIMEOUT_S), headers=headers)
        self._client: Any = InfluxDBClientAsync(target.url, target.token, target.org or "-", timeout=TIMEOUT_S * 1000)
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._client.close()
        await self._session.close()

    async def write(self, lines: list[bytes]) -> list[Refused]:
        """Write every line that the server takes, and give back the rest. Writing twice is harmless."""
        answer = await self._post(b"\n".join(lines))
        if answer.status < 300:
            return []
        # A request that is wrong in itself, say in its org, fails alike with no points in it.
        if answer.status not in (400, 413, 422) or (answer.status == 400 and await self._post(b"") == answer):
            raise self._down(answer)
        if len(lines) == 1:
            return [Refused(lines[0], f"{answer.status} {answer.body}")]
        middle = len(lines) // 2
        return await self.write(lines[:middle]) + await self.write(lines[middle:])

    async def _post(self, body: bytes) -> _Answer:
        try:
            if self._legacy is None:
                self._legacy = await self._is_legacy()
            return await (self._post_v1(body) if self._legacy else self._post_v2(body))
        except (aiohttp.ClientError, OSError) as error:
            self._legacy = None  # it may come back upgraded
            raise SinkDown(f"InfluxDB at {self._target.url} does not answer: {str(error) or 'timed out'}.") from error

    async def _is_legacy(self) -> bool | None:
        async with self._session.get(f"{self._target.url}/ping") as response:
            version = re.match(r"v?(\d+)\.(\d+)", response.headers.get("X-Influxdb-Version", ""))
        return version is not None and (int(version[1]), int(version[2])) < _V2_API_SINCE

    async def _post_v1(self, body: bytes) -> _Answer:
        database, _, policy = self._target.bucket.partition("/")
        query = {"db": database, "precision": "n"} | ({"rp": policy} if policy else {})
        async with self._session.post(f"{self._target.url}/write", params=query, data=body) as response:
            text = await response.text(errors="replace")
            return _Answer(response.status, self._safe(text), response.headers.get("Retry-After"))

    async def _post_v2(self, body: bytes) -> _Answer:
        from influxdb_client.rest import ApiException

        try:
            await self._client.write_api().write(self._target.bucket, record=body)
        except ApiException as error:
            text = error.body.decode(errors="replace") if isinstance(error.body, bytes) else str(error.body or "")
            return _Answer(error.status, self._safe(text), error.retry_after)
        return _Answer(204)

    def _safe(self, text: str) -> str:
        return " ".join((text.replace(self._target.token, "***") if self._target.token else text).split())[:300]

    def _down(self, answer: _Answer) -> SinkDown:
        if answer.status == 404:
            self._legacy = None  # a proxy may have answered the ping while the server was away
        message = (
            f"InfluxDB at {self._target.url} answered {answer.status}: {answer.body} {_HINTS.get(answer.status, '')}"
        )
        return SinkDown(
            message.strip(), _seconds(answer.retry_after), answer.status < 500 and answer.status not in (408, 429)
        )


def _seconds(retry_after: str | None) -> float | None:
    """Retry-After holds seconds or a date."""
    if retry_after is None:
        return None
    try:
        seconds = (
            int(retry_after)
            if retry_after.isdecimal()
            else (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
        )
    except (ValueError, TypeError):
        return None
    return min(max(seconds, 0), LONGEST_RETRY_AFTER_S)
