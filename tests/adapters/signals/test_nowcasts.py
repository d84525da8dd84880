from contextlib import suppress

from hypothesis import given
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


@given(SCALARS, JSON, JSON)
def test_a_nowcast_parses_or_is_refused(issued, leads, members):
    with suppress(Rejection):
        nowcasts = parse_nowcast({"issued": issued, "lead_minutes": leads, "members_mm_h": members})
        assert all(0 <= value <= 500 for nowcast in nowcasts for value in nowcast.members_mm_h)
