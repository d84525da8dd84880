import io
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from bladetwin.settings import Settings, load_settings
from bladetwin.settings.base import Section
from tests.support.data import simulated, write_csv
from tests.support.live import DaemonProcess
from twin.assembly.kernel import ADVICE_FIELDS, STATE_FIELDS
from twin.outputs.advice import advice
from twin.outputs.summary import summarise

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SLOW = ("plan.md", "python.md", "replay.md", "studies.md", "uplift.md")
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [pytest.param(page, id=page.name, marks=[pytest.mark.long] * (page.name in SLOW)) for page in PAGES]
)
def test_a_pages_commands_code_and_links_work(request, cli, write, tmp_path, page):
    write_csv(tmp_path / "export.csv", simulated(days=20))
    for language, name, text in BLOCK.findall(page.read_text()):
        if name:
            write(name, text)
        if language == "toml":
            load_settings(name)
        elif language == "python":
            exec(text, {})
        elif language == "sh":
            for words in (
                shlex.split(line, comments=True) for line in text.splitlines() if line.startswith("bladetwin ")
            ):
                run(request, cli, tmp_path, words[1:])
    for link in re.findall(r"\]\(([^)#]+)", page.read_text()):
        assert (page.parent / link).exists()


def test_the_map_of_the_code_leads_from_every_figure_to_a_module():
    table = (ROOT / "docs/development.md").read_text().partition("## From an output")[2].partition("\n## ")[0]
    named = {key for row in table.splitlines() if "](../twin/" in row for key in re.findall(r"`(\w+)`", row)}
    twin = load_settings(model="nrel5mw").new_twin()
    results = twin.step(simulated(days=1)).results
    keys = {*summarise(twin), *advice(twin, results[-1]), *STATE_FIELDS, *ADVICE_FIELDS}
    assert keys - named == {"time"}


def run(request, cli, folder, words):
    if words[0] == "run":
        elsewhere = {
            "BLADETWIN_MQTT__URL": request.getfixturevalue("broker").url,
            "BLADETWIN_HTTP__LISTEN": "127.0.0.1:0",
        }
        with DaemonProcess(folder, (folder / "twin.toml").read_text(), elsewhere) as daemon:
            assert daemon.stop() == 0
    elif "--jobs" in words:
        subprocess.run([sys.executable, "-m", "bladetwin", *words], check=True, capture_output=True)
    else:
        assert (outcome := cli(*words)).status == 0, outcome.err


@pytest.fixture(autouse=True)
def _nobody_answers(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO())


def test_the_reference_lists_every_setting_with_its_true_default(write):
    (text,) = (text for _, name, text in BLOCK.findall((ROOT / "docs/reference.md").read_text()) if name)
    listed, defaults = load_settings(write("twin.toml", text)), load_settings(write("empty.toml", ""))
    assert listed.options() == defaults.options()
    assert all(
        dict(getattr(listed, name)) == dict(getattr(defaults, name))
        for name in ("mqtt", "farm", "time", "journal", "outbox", "alerts", "advice")
    )
    words = set(re.findall(r"\w+", text))
    sections = [field.default for field in Settings.model_fields.values() if isinstance(field.default, Section)]
    assert [key for section in sections for key in type(section).model_fields if key not in words] == []
