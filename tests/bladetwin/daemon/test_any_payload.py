"""Properties of the payload parser and the line protocol."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.rig import Rig, sample
from twin.stream.samples import SIGNALS

SCALARS = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.just(10**400) | st.datetimes().map(str)
)
KEYS = st.sampled_from(["time", "issued", "lead_minutes", "members_mm_h", *SIGNALS])
JSON = st.recursive(
    SCALARS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=9), max_leaves=12
)
NEARLY_SAMPLES = st.dictionaries(KEYS, SCALARS, max_size=2).map(lambda changed: sample(0) | changed)


@pytest.mark.long
def test_no_payload_crashes_the_daemon_or_gets_a_non_finite_value_out(tmp_path):
    @settings(max_examples=300)
    @given(st.binary() | JSON | NEARLY_SAMPLES, st.sampled_from(["scada", "nowcast"]))
    def check(payload, leaf):
        rig.take(rig.message(payload, f"bladetwin/T01/{leaf}"))

    with Rig(tmp_path, "[influx]\nurl = 'http://127.0.0.1:1'") as rig:
        check()
        assert json.loads(json.dumps(rig.summary(), allow_nan=False))["samples"]["read"] > 100
        lines = b"".join(entry.body for entry in rig.store.outbox.oldest("influx", 10**6))
    assert b"twin_state" in lines
    assert b"=nan" not in lines
    assert b"=inf" not in lines
