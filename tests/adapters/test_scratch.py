import subprocess
import sys

from adapters.scratch import is_in_use, remove_abandoned, scratch_folder

HOLD = """
import pathlib, sys
from adapters.scratch import scratch_folder

with scratch_folder(pathlib.Path(sys.argv[1])) as folder:
    print(folder)
    input()
"""


def test_a_folder_is_removed_by_the_next_process_only_once_its_own_has_been_killed(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-uc", HOLD, tmp_path], **pipes) as other:
        theirs = tmp_path / other.stdout.readline().strip()
        with scratch_folder(tmp_path) as ours, scratch_folder(tmp_path):
            assert (is_in_use(theirs), is_in_use(ours), len(list(tmp_path.iterdir()))) == (True, True, 3)
        other.kill()
    assert (theirs.is_dir(), is_in_use(theirs)) == (True, False)
    with scratch_folder(tmp_path, "results.parquet"):
        pass
    assert list(tmp_path.iterdir()) == []


def test_a_folder_that_was_never_locked_goes_only_on_request(tmp_path):
    for name in (".bladetwin-abcd1234", ".bladetwin-notes"):
        (tmp_path / name).mkdir()
    remove_abandoned(tmp_path)
    assert len(list(tmp_path.iterdir())) == 2
    remove_abandoned(tmp_path, even_unlocked=True)
    assert [folder.name for folder in tmp_path.iterdir()] == [".bladetwin-notes"]
