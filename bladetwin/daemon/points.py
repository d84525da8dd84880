"""This module puts points into the outbox for InfluxDB, and erasures ahead of those that replace others."""

import json
from typing import Any

from adapters.influx import (
    BATCH_LINES,
    CONDITION,
    PER_SAMPLE,
    Erasure,
    alert_line,
    condition_fields,
    condition_lines,
    curve_lines,
    sample_fields,
    sample_lines,
)
from adapters.store import INFLUX, UNKNOWN_FIELDS, Store
from bladetwin.journal.cursor import Stepped
from twin.base.alerts import Alert
from twin.base.arrays import Records
from twin.base.units import DAY_US

ERASURE = "erasure"  # as an outbox entry's topic


class Points:
    """This queues the points of results and alerts. It does nothing where there is no InfluxDB."""

    def __init__(self, store: Store, wanted: bool) -> None:
        self._store, self._wanted = store, wanted
        self._lines: list[str] = []  # one outbox entry for all turbines is much quicker than one each

    def queue_results(self, turbine: str, stepped: Stepped, resend_from_us: int | None) -> None:
        """Queues the points of a step. Reprocessing gives the time from which they replace those that were sent."""
        if not self._wanted:
            return
        rows, results, from_us = stepped.rows, stepped.output.results, resend_from_us or 0
        if from_us:
            start = rows["time_us"].searchsorted(from_us)
            rows, results = rows[start:], results[start:]
        self._erase_outdated(turbine, rows, results, is_resent=resend_from_us is not None)
        self._lines += sample_lines(turbine, results)
        for curves in stepped.output.curves:
            if curves.time_us + DAY_US > from_us:
                self._queue(curve_lines(turbine, curves), per_sample=False)
        if days := [day for day in stepped.output.days + stepped.opened if (day["day"] + 1) * DAY_US >= from_us]:
            self._queue_conditions(turbine, days)

    def _erase_outdated(self, turbine: str, rows: Records, results: Records, is_resent: bool) -> None:
        """Notes which fields go out for each sample, and first has the points erased that would keep an old one."""
        sent_points, outdated_us = self._store.sent_points, []
        noted = zip(rows["time_us"].tolist(), sample_fields(results), rows["format_2_fields"].tolist(), strict=True)
        for time_us, fields, format_2_fields in noted:
            sent = sent_points.exchange(turbine, time_us, fields, otherwise=format_2_fields)
            if sent & ~fields and (is_resent or sent != UNKNOWN_FIELDS):
                outdated_us.append(time_us)
        if outdated_us:
            self.queue_erasure(Erasure(turbine, PER_SAMPLE, outdated_us[0], outdated_us[-1]))
        if is_resent:
            sent_points.close(turbine)

    def _queue_conditions(self, turbine: str, days: list[dict[str, Any]]) -> None:
        """Queues these days' points. Writing one again removes no field, so a day that may have lost one is erased.

        The daily history shows what an import has published. What the daemon sent, it notes as each field's span of
        days, since that includes days which had not ended.
        """
        tables, first_day, last_day = self._store.turbine_tables(turbine), days[0]["day"], days[-1]["day"]
        fields = {entry["day"]: condition_fields(entry).keys() for entry in days}
        spans = tables.sent_fields()
        sent = {entry["day"]: set(condition_fields(entry)) for entry in tables.daily_history(last_day + 1, first_day)}
        for day in fields:
            sent[day] = sent.get(day, set()) | {name for name, (first, last) in spans.items() if first <= day <= last}
        if any(not names <= fields.get(day, set()) for day, names in sent.items()):
            self.queue_erasure(Erasure(turbine, (CONDITION,), first_day * DAY_US, last_day * DAY_US))
        names = sorted({name for each in fields.values() for name in each})
        tables.note_sent_fields({name: [day for day in fields if name in fields[day]] for name in names})
        self._queue(condition_lines(turbine, days), per_sample=False)

    def queue_alerts(self, turbine: str, alerts: list[Alert]) -> None:
        if self._wanted:
            self._queue([alert_line(turbine, alert) for alert in alerts], per_sample=False)

    def queue_erasure(self, erasure: Erasure) -> None:
        if self._wanted:
            self.flush()
            self._store.outbox.put(INFLUX, json.dumps(erasure).encode(), ERASURE)

    def flush(self) -> None:
        self._queue(self._lines, per_sample=True)
        self._lines = []

    def _queue(self, lines: list[str], per_sample: bool) -> None:
        for start in range(0, len(lines), BATCH_LINES):
            part = lines[start : start + BATCH_LINES]
            self._store.outbox.put(INFLUX, "\n".join(part).encode(), points=len(part), per_sample=per_sample)
