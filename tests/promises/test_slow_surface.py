import pytest

from tests.promises import surface


@pytest.mark.long
def test_the_slow_commands_keep_their_released_keys(request):
    surface.check(request, surface.slow_outputs)
