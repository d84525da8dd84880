import pytest

from adapters.signals import parse_time_us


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
