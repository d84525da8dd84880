"""This module reads a measurement with InfluxQL, which InfluxDB 1.x, 2 and 3 all speak.

A server may cut a reply without saying so. Therefore only an empty reply shows that a stretch of time is finished.
"""

import http.client
import json
import re
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias
from urllib.parse import urlencode, urlsplit

from adapters.influx.login import TOKEN_HINT, basic, excerpt
from adapters.waiting import Backoff
from twin.base.errors import InputError, OperationError
from twin.base.units import DAY_US, SECOND_US, iso_time

TIMEOUT_S, TRIES, LONGEST_WAIT_S = 120.0, 4, 4.0
PAGE_CELLS, LEAST_PAGE_ROWS, CHUNK_ROWS = 200_000, 2000, 5000
FIRST_WIDTH_NS, LEAST_WIDTH_NS, WIDEST_NS = 1000 * DAY_US, 60_000 * SECOND_US, 366_000 * DAY_US
LAST_NS = 2**63 - 2
LONGEST_GET = 6000
_TOO_LARGE = re.compile(
    r"(?i)max-select|exceed|file limit|too (?:many|large)|resources? exhausted|query.*time.?out|timeout limit"
)
_HINTS = {401: TOKEN_HINT, 403: "Check that the token may read the bucket."}
Row: TypeAlias = list[Any]  # the time in nanoseconds, and then the keys that were asked for


@dataclass(frozen=True)
class Measurement:
    """A `Measurement` says where a site's own history is in InfluxDB, and how to log in."""

    url: str
    bucket: str
    name: str
    token: str | None = field(default=None, repr=False)


class InfluxKey(NamedTuple):
    """An `InfluxKey` is a tag or a field of a measurement."""

    name: str
    is_tag: bool = False
    is_text: bool = False


class _TooLarge(OperationError):
    """The server refused a query for its size, so a shorter stretch of time may succeed."""


class _Transient(OperationError):
    """The request failed for a reason that may pass, so it is worth another try."""


class InfluxReader:
    """An `InfluxReader` reads one measurement between two times, in pages that shrink to fit the server's limits."""

    def __init__(self, measurement: Measurement, since_us: int | None = None, until_us: int | None = None) -> None:
        self._measurement, self.name = measurement, f"{measurement.bucket}.{measurement.name}"
        self._server = f"InfluxDB at {measurement.url}"
        self._from = f"FROM {_quoted(measurement.name)}"
        self._since_ns = None if since_us is None else min(1000 * since_us, LAST_NS)
        self._until_ns = None if until_us is None else min(1000 * until_us, LAST_NS)
        self._widest_ns = WIDEST_NS

    def keys(self) -> list[InfluxKey]:
        """Gives the tags and then the fields.

        A wrong measurement name gives an empty reply and no error, so our error then lists the names that exist.
        """
        fields = self._listed(f"SHOW FIELD KEYS {self._from}")
        if not fields:
            known = ", ".join(f'"{row[0]}"' for row in self._listed("SHOW MEASUREMENTS LIMIT 30"))
            self._query(f"SELECT * {self._from} WHERE time > now() LIMIT 1")  # which alone names a wrong database
            raise InputError(
                f'{self._server} has no measurement "{self._measurement.name}" in "{self._measurement.bucket}". '
                f"It has {known or 'none there'}. Check [influx.source]."
            )
        tag_names = dict.fromkeys(row[0] for row in self._listed(f"SHOW TAG KEYS {self._from}"))
        is_text: dict[str, bool] = {}  # a field is listed once for each type that it has had
        for name, kind, *_ in fields:
            is_text[name] = is_text.get(name, True) and kind == "string"
        tags = [InfluxKey(name, is_tag=True, is_text=True) for name in tag_names]
        return tags + [InfluxKey(name, is_text=only_text) for name, only_text in is_text.items()]

    def span_ns(self) -> tuple[int, int]:
        """Gives the time of the first point, and the time just after the last."""
        since_ns, until_ns = self._since_ns or 0, self._until_ns or LAST_NS
        select = f"SELECT * {self._from} WHERE time >= {since_ns} AND time < {until_ns} ORDER BY time"
        try:
            first, last = (self._query(f"{select} {order} LIMIT 1")[0] for order in ("ASC", "DESC"))
        except _TooLarge as error:
            if self._since_ns is None:
                raise InputError(f"{error} It cannot be asked where the data begins, so give --since.") from None
            return since_ns, self._until_ns or time.time_ns()
        if not (first and last):
            bounds = (("from", self._since_ns), ("before", self._until_ns))
            span = "".join(f" {word} {iso_time(at_ns // 1000)}" for word, at_ns in bounds if at_ns is not None)
            raise InputError(f"{self.name}: has no points{span}")
        return first[0][0], last[0][0] + 1

    def pages(
        self, keys: Sequence[InfluxKey], from_ns: int, until_ns: int, rows: int = 0
    ) -> Iterator[tuple[list[Row], int]]:
        """Yields pages of about `rows` rows, each with the time reached. No page splits the rows of one time."""
        select = ", ".join(f"{_quoted(key.name)}::{'tag' if key.is_tag else 'field'}" for key in keys)
        rows, width_ns = rows or max(PAGE_CELLS // (len(keys) + 1), LEAST_PAGE_ROWS), FIRST_WIDTH_NS
        while from_ns < until_ns:
            width_ns = min(width_ns, self._widest_ns)
            end_ns = min(from_ns + width_ns, until_ns)
            query = f"SELECT {select} {self._from} WHERE time >= {from_ns} AND time < {end_ns} LIMIT {rows}"
            try:
                page, is_partial = self._query(query)
            except _TooLarge:
                if end_ns - from_ns <= LEAST_WIDTH_NS:
                    raise
                self._widest_ns = (end_ns - from_ns) // 2
                continue
            self._check(page, len(keys), from_ns, end_ns)
            if not page and is_partial:
                raise OperationError(f"{self._server} sent a partial reply with no rows.")
            if not page:
                from_ns, width_ns = end_ns, 4 * width_ns
            elif page[0][0] < (last_ns := page[-1][0]):
                # A limit may have cut it anywhere, with no sign. So the last time is asked for again.
                width_ns *= 1 if len(page) == rows else 4
                page, from_ns = [row for row in page if row[0] < last_ns], last_ns
            elif len(page) == rows:
                rows *= 2
                continue
            elif is_partial:
                raise OperationError(
                    f"{self._server} cuts its reply within the {len(page)} or more points of "
                    f"{iso_time(last_ns // 1000)}. Raise its max-row-limit."
                )
            else:
                from_ns, width_ns = last_ns + 1, 4 * width_ns
            yield page, from_ns

    def _check(self, page: list[Row], keys: int, from_ns: int, end_ns: int) -> None:
        is_whole = all(len(row) == keys + 1 and type(row[0]) is int for row in page)
        if not is_whole or any(a > b for a, b in pairwise([from_ns, *(row[0] for row in page), end_ns - 1])):
            raise OperationError(f"{self._server} answered with other rows than were asked for.")

    def _listed(self, query: str) -> list[Row]:
        rows, is_partial = self._query(query)
        if is_partial:
            raise OperationError(f"{self._server} cuts its reply to {query}. Raise its max-row-limit.")
        return rows

    def _query(self, query: str) -> tuple[list[Row], bool]:
        """Gives the rows, and whether the server says that more are to come. Transient failures are retried."""
        backoff = Backoff(LONGEST_WAIT_S)
        while True:
            try:
                return self._rows(self._reply(query))
            except _Transient as error:
                if backoff.failures + 1 == TRIES:
                    raise OperationError(f"{error} Nothing was replayed.") from None
                time.sleep(backoff.next_wait_s())

    def _reply(self, query: str) -> str:
        url, token = urlsplit(self._measurement.url), self._measurement.token
        database, _, policy = self._measurement.bucket.partition("/")
        form = {"db": database, "q": query, "epoch": "ns", "chunked": "true", "chunk_size": CHUNK_ROWS}
        encoded = urlencode(form | ({"rp": policy} if policy else {}))
        headers = {"Accept": "application/json"}
        if token:
            headers["Authorization"] = basic(token if ":" in token else f"bladetwin:{token}")
        connect = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
        connection = connect(url.netloc, timeout=TIMEOUT_S)
        try:
            if len(encoded) <= LONGEST_GET:
                connection.request("GET", f"{url.path}/query?{encoded}", headers=headers)
            else:
                kind = {"Content-Type": "application/x-www-form-urlencoded"}
                connection.request("POST", f"{url.path}/query", encoded, headers | kind)
            with connection.getresponse() as response:
                status, body = response.status, response.read().decode(errors="replace")
        except http.client.IncompleteRead:
            raise _Transient(f"The reply of {self._server} was cut off.") from None
        except (OSError, http.client.HTTPException) as error:
            raise _Transient(f"{self._server} does not answer: {str(error) or 'timed out'}.") from None
        finally:
            connection.close()
        if status != 200:
            is_transient = status >= 500 or status == 429
            raise self._error_for(f"answered {status}", f"{body} {_HINTS.get(status, '')}", is_transient)
        return body

    def _rows(self, body: str) -> tuple[list[Row], bool]:
        """Parses a chunked reply. Its chunks are JSON documents, one after another, with or without a line end."""
        decoder, start, rows = json.JSONDecoder(), 0, list[Row]()
        is_partial = is_whole = False
        while found := re.compile(r"\S").search(body, start):
            try:
                document, start = decoder.raw_decode(body, found.start())
                results = [document] if "error" in document else document["results"]
                for result in results:
                    if "error" in result:
                        raise self._error_for("reports an error", str(result["error"]), is_transient=False)
                    series = result.get("series") or []
                    rows += [row for each in series for row in each.get("values") or ()]
                    is_partial = any(each.get("partial") for each in (result, *series[-1:]))
            except (json.JSONDecodeError, KeyError, TypeError, AttributeError, RecursionError):
                is_whole = False
                break
            is_whole = bool(results)
        if not is_whole:
            start_text = excerpt(body, self._measurement.token)[:60]
            raise _Transient(
                f"The reply from {self._measurement.url} is cut off, or is not InfluxDB's: {start_text!r}."
            )
        return rows, is_partial

    def _error_for(self, what: str, said: str, is_transient: bool) -> Exception:
        message = f"{self._server} {what}: {excerpt(said, self._measurement.token).rstrip('.')}."
        if "database not found" in said or "policy not found" in said:
            return InputError(f"{message} Check [influx.source] bucket. Before 2.4, a bucket needs a DBRP mapping.")
        if _TOO_LARGE.search(said):
            return _TooLarge(message)
        return _Transient(message) if is_transient else OperationError(message)


def _quoted(name: str) -> str:
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'
