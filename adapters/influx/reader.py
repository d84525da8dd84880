"""Reading a measurement with InfluxQL, which 1.x, 2 and 3 all speak. Only an empty reply ends a stretch of time."""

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
    url: str
    bucket: str
    name: str
    token: str | None = field(default=None, repr=False)


class InfluxKey(NamedTuple):
    name: str
    is_tag: bool = False
    is_text: bool = False


class _TooLarge(OperationError):
    pass


class _Passing(OperationError):
    """Worth another try."""


class InfluxReader:
    def __init__(self, measurement: Measurement, since_us: int | None = None, until_us: int | None = None) -> None:
        self._place, self._from = measurement, f"FROM {_quoted(measurement.name)}"
        self.name = f"{measurement.bucket}.{measurement.name}"
        self._since_ns, self._until_ns = (
            None if us is None else min(1000 * us, LAST_NS) for us in (since_us, until_us)
        )
        self._widest_ns = WIDEST_NS

    def keys(self) -> list[InfluxKey]:
        """Its tags and then its fields. A wrong name gives an empty reply and no error, so what exists is listed."""
        fields = self._listed(f"SHOW FIELD KEYS {self._from}")
        if not fields:
            known = ", ".join(f'"{row[0]}"' for row in self._listed("SHOW MEASUREMENTS LIMIT 30"))
            self._query(f"SELECT * {self._from} WHERE time > now() LIMIT 1")  # which alone names a wrong database
            raise InputError(
                f'InfluxDB at {self._place.url} has no measurement "{self._place.name}" in "{self._place.bucket}". '
                f"It has {known or 'none there'}. Check [influx.source]."
            )
        texts = {name for name, kind, *_ in fields if kind == "string"} - {
            n for n, kind, *_ in fields if kind != "string"
        }
        tags = [
            InfluxKey(name, True, True)
            for name in dict.fromkeys(row[0] for row in self._listed(f"SHOW TAG KEYS {self._from}"))
        ]
        return tags + [InfluxKey(name, False, name in texts) for name in dict.fromkeys(row[0] for row in fields)]

    def span_ns(self) -> tuple[int, int]:
        """From its first point to just after its last."""
        since_ns, until_ns = self._since_ns or 0, self._until_ns or LAST_NS
        select = f"SELECT * {self._from} WHERE time >= {since_ns} AND time < {until_ns} ORDER BY time"
        try:
            ends = [self._query(f"{select} {order} LIMIT 1")[0] for order in ("ASC", "DESC")]
        except _TooLarge as error:
            if self._since_ns is None:
                raise InputError(f"{error} It cannot be asked where the data begins, so give --since.") from None
            return since_ns, self._until_ns or time.time_ns()
        if not all(ends):
            bounds = (("from", self._since_ns), ("before", self._until_ns))
            span = "".join(f" {word} {iso_time(at_ns // 1000)}" for word, at_ns in bounds if at_ns is not None)
            raise InputError(f"{self.name}: has no points{span}")
        return ends[0][0][0], ends[1][0][0] + 1

    def pages(
        self, keys: Sequence[InfluxKey], from_ns: int, until_ns: int, rows: int = 0
    ) -> Iterator[tuple[list[Row], int]]:
        """Of about so many rows, each with the time that has been reached. No page splits the rows of one time."""
        select = ", ".join(f"{_quoted(key.name)}::{'tag' if key.is_tag else 'field'}" for key in keys)
        rows, width_ns = rows or max(PAGE_CELLS // (len(keys) + 1), LEAST_PAGE_ROWS), FIRST_WIDTH_NS
        while from_ns < until_ns:
            end_ns = min(from_ns + (width_ns := min(width_ns, self._widest_ns)), until_ns)
            try:
                page, is_partial = self._query(
                    f"SELECT {select} {self._from} WHERE time >= {from_ns} AND time < {end_ns} LIMIT {rows}"
                )
            except _TooLarge:
                if end_ns - from_ns <= LEAST_WIDTH_NS:
                    raise
                self._widest_ns = (end_ns - from_ns) // 2
                continue
            self._check(page, len(keys), from_ns, end_ns)
            if not page and is_partial:
                raise OperationError(f"InfluxDB at {self._place.url} sent a partial reply with no rows.")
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
                    f"InfluxDB at {self._place.url} cuts its reply within the {len(page)} or more points of "
                    f"{iso_time(last_ns // 1000)}. Raise its max-row-limit."
                )
            else:
                from_ns, width_ns = last_ns + 1, 4 * width_ns
            yield page, from_ns

    def _check(self, page: list[Row], keys: int, from_ns: int, end_ns: int) -> None:
        is_whole = all(len(row) == keys + 1 and type(row[0]) is int for row in page)
        if not is_whole or any(a > b for a, b in pairwise([from_ns, *(row[0] for row in page), end_ns - 1])):
            raise OperationError(f"InfluxDB at {self._place.url} answered with other rows than were asked for.")

    def _listed(self, query: str) -> list[Row]:
        rows, is_partial = self._query(query)
        if is_partial:
            raise OperationError(f"InfluxDB at {self._place.url} cuts its reply to {query}. Raise its max-row-limit.")
        return rows

    def _query(self, query: str) -> tuple[list[Row], bool]:
        """The rows, and whether the server says that more are to come."""
        backoff = Backoff(LONGEST_WAIT_S)
        while True:
            try:
                return self._rows(self._reply(query))
            except _Passing as error:
                if backoff.failures + 1 == TRIES:
                    raise OperationError(f"{error} Nothing was replayed.") from None
                time.sleep(backoff.next_wait_s())

    def _reply(self, query: str) -> str:
        place, url = self._place, urlsplit(self._place.url)
        database, _, policy = place.bucket.partition("/")
        form = {"db": database, "q": query, "epoch": "ns", "chunked": "true", "chunk_size": CHUNK_ROWS}
        encoded, headers = urlencode(form | ({"rp": policy} if policy else {})), {"Accept": "application/json"}
        if place.token:
            login = place.token if ":" in place.token else f"bladetwin:{place.token}"
            headers["Authorization"] = basic(login)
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
            raise _Passing(f"The reply of InfluxDB at {place.url} was cut off.") from None
        except (OSError, http.client.HTTPException) as error:
            raise _Passing(f"InfluxDB at {place.url} does not answer: {str(error) or 'timed out'}.") from None
        finally:
            connection.close()
        if status != 200:
            raise self._refusal(
                f"answered {status}", f"{body} {_HINTS.get(status, '')}", status >= 500 or status == 429
            )
        return body

    def _rows(self, body: str) -> tuple[list[Row], bool]:
        """Chunks are JSON documents, one after another, with or without a line end."""
        decoder, start, rows, is_partial, is_whole = json.JSONDecoder(), 0, list[Row](), False, False
        while found := re.compile(r"\S").search(body, start):
            try:
                document, start = decoder.raw_decode(body, found.start())
                results = [document] if "error" in document else document["results"]
                for result in results:
                    if "error" in result:
                        raise self._refusal("reports an error", str(result["error"]), is_passing=False)
                    series = result.get("series") or []
                    rows += [row for each in series for row in each.get("values") or ()]
                    is_partial = any(each.get("partial") for each in (result, *series[-1:]))
            except (json.JSONDecodeError, KeyError, TypeError, AttributeError, RecursionError):
                is_whole = False
                break
            is_whole = bool(results)
        if not is_whole:
            start_text = excerpt(body, self._place.token)[:60]
            raise _Passing(f"The reply from {self._place.url} is cut off, or is not InfluxDB's: {start_text!r}.")
        return rows, is_partial

    def _refusal(self, what: str, said: str, is_passing: bool) -> Exception:
        message = f"InfluxDB at {self._place.url} {what}: {excerpt(said, self._place.token).rstrip('.')}."
        if "database not found" in said or "policy not found" in said:
            return InputError(f"{message} Check [influx.source] bucket. Before 2.4, a bucket needs a DBRP mapping.")
        return (_TooLarge if _TOO_LARGE.search(said) else _Passing if is_passing else OperationError)(message)


def _quoted(name: str) -> str:
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'
