import runpy
import shutil
from pathlib import Path

import pytest

PROGRAMS = [
    pytest.param(path, id=path.parent.name, marks=[pytest.mark.long] * ("subprocess" in path.read_text()))
    for path in sorted(Path(__file__).parent.glob("*/program.py"))
]


@pytest.mark.parametrize("program", PROGRAMS)
def test_a_program_written_against_a_release_still_runs(program, tmp_path, monkeypatch, capsys):
    shutil.copy(program.with_name("twin.toml"), tmp_path)
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(program))
    assert capsys.readouterr().out == "done\n"
