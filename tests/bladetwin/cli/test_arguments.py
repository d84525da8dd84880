import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    "arguments",
    [
        ("replay", "absent.csv", "--model", "nrel5mw"),
        ("replay", ".", "--model", "nrel5mw"),
        ("rotor", "--model", "v90"),
        ("rotor", "-c", "absent.toml"),
        ("rotor", "--model", "nrel5mw", "--lift-factor", "nan"),
        ("status", "--model", "nrel5mw"),
    ],
)
def test_bad_arguments_give_status_2(cli, arguments):
    assert "error: " in cli(*arguments).refusal.lower()


def test_help_does_not_load_the_numerical_stack():
    code = "import sys, bladetwin.cli; print(*{'numpy', 'numba', 'polars', 'pydantic'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"
