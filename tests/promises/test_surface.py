import pytest

from tests.promises import surface


@pytest.mark.parametrize("part", [surface.commands, surface.settings, surface.python, surface.outputs, surface.daemon])
def test_nothing_that_was_released_has_gone_or_changed_its_type(request, part):
    surface.check(request, part)
