import pytest

from tests.promises import surface


@pytest.mark.long
@pytest.mark.parametrize("part", [surface.slow_outputs, surface.journal_outputs])
def test_the_slow_commands_keep_their_released_keys(request, part):
    surface.check(request, part)
