from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.signals import Rejection, parse_nowcast
from twin.stream.samples import SIGNALS

SCALARS = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.just(10**400) | st.datetimes().map(str)
)
KEYS = st.sampled_from(["time", "issued", "lead_minutes", "members_mm_h", *SIGNALS])
JSON = st.recursive(
    SCALARS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=9), max_leaves=12
)


NUMBERS = st.floats(0, 60) | st.floats(-10, 1000)


def test_a_nowcast_parses_or_is_refused():
    parsed = []

    # Half of the draws are well formed, or hardly any would get as far as the check of the rain.
    @given(
        st.tuples(SCALARS, JSON, JSON)
        | st.tuples(st.just(1_700_000_000), st.floats(0, 60), st.lists(NUMBERS, min_size=1, max_size=3))
    )
    @settings(max_examples=200)
    def parse(fields):
        issued, leads, members = fields
        with suppress(Rejection):
            parsed.extend(parse_nowcast({"issued": issued, "lead_minutes": leads, "members_mm_h": members}))

    parse()
    assert len(parsed) >= 5
    assert all(0 <= value <= 500 for nowcast in parsed for value in nowcast.members_mm_h)
