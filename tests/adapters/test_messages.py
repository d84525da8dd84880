"""Properties of the payload parser and the line protocol."""

import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters import lineprotocol
from adapters.influx import InfluxTarget, InfluxWriter
from adapters.names import name_problem
from adapters.nowcasts import parse_nowcast
from adapters.payloads import BadPayload
from adapters.timestamps import parse_time_us
from adapters.topics import ADVICE, Route, topic_for
from tests.support.rig import Rig, sample
from twin.alerts import Alert
from twin.kernel import RESULT, STATE_FIELDS
from twin.samples import SIGNALS

SCALARS = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.just(10**400) | st.datetimes().map(str)
)
KEYS = st.sampled_from(["time", "issued", "lead_minutes", "members_mm_h", *SIGNALS])
JSON = st.recursive(
    SCALARS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=9), max_leaves=12
)
NEARLY_SAMPLES = st.dictionaries(KEYS, SCALARS, max_size=2).map(lambda changed: sample(0) | changed)
HOSTILE = st.text(st.sampled_from(',= "\\\n\r#/+<>é風') | st.characters(), min_size=1, max_size=12)


def test_no_payload_crashes_the_daemon_or_gets_a_non_finite_value_out(tmp_path):
    @settings(max_examples=300)
    @given(st.binary() | JSON | NEARLY_SAMPLES, st.sampled_from(["scada", "nowcast"]))
    def check(payload, leaf):
        rig.take(rig.message(payload, f"bladetwin/T01/{leaf}"))

    with Rig(tmp_path, "[influx]\nurl = 'http://127.0.0.1:1'") as rig:
        check()
        assert json.loads(json.dumps(rig.summary(), allow_nan=False))["samples"]["read"] > 100
        lines = b"".join(parcel.body for parcel in rig.store.outbox.oldest("influx", 10**6))
    assert b"=nan" not in lines
    assert b"=inf" not in lines


@given(SCALARS, JSON, JSON)
def test_a_nowcast_parses_or_is_refused(issued, leads, members):
    with suppress(BadPayload):
        nowcasts = parse_nowcast({"issued": issued, "lead_minutes": leads, "members_mm_h": members})
        assert all(0 <= value <= 500 for nowcast in nowcasts for value in nowcast.members_mm_h)


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-01-01T00:00:00Z",
        "2024-01-01 00:00",
        "2024-01-01T01:00:00+01:00",
        1704067200,
        1704067200.0,
        "1704067200",
        1704067200_000,
        1704067200 * 10**9,
    ],
)
def test_times_are_iso_or_unix(spelling):
    assert parse_time_us(spelling) == 1704067200 * 10**6


@given(HOSTILE.filter(lambda name: not name_problem(name) and "%" not in name))
def test_a_name_stays_one_level_of_a_topic(name):
    topic = topic_for(ADVICE, name)
    assert (topic.count("/"), "+" in topic, "#" in topic) == (2, False, False)
    assert Route(ADVICE, None).turbine_of(topic) == name


async def test_influxd_reads_any_name_and_message_back_as_the_text_that_it_was(influx, database):
    cases = []

    @settings(max_examples=200)
    @given(HOSTILE, HOSTILE, st.floats())
    def collect(name, message, value):
        cases.append((name, message, value))

    collect()
    lines = []
    for number, (name, message, value) in enumerate(cases):
        results = np.zeros(1, RESULT)
        results["time_us"], results["opens_second"] = number, True
        for field in STATE_FIELDS:
            results[field] = value
        lines += [
            *lineprotocol.sample_lines(name, results),
            lineprotocol.alert_line(name, Alert(number, "k", "s", message)),
        ]
    assert not any("\n" in line for line in lines)
    async with InfluxWriter(InfluxTarget(influx.url, database)) as writer:
        assert await writer.write([line.encode() for line in lines]) == []
    assert {row["name"] for row in influx.query("SHOW MEASUREMENTS", database)} == {
        "twin_state",
        "twin_advice",
        "twin_alert",
    }
    assert {row["tagKey"] for row in influx.query("SHOW TAG KEYS", database)} == {"turbine", "kind"}
    for row, (name, message, _) in zip(influx.query("SELECT * FROM twin_alert", database), cases, strict=True):
        assert name_problem(name) or row["turbine"] == name
        assert not message.isprintable() or row["message"] == message
