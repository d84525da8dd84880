"""The cases in ../shared/cases/verdicts, through the command line."""

import json
import re

import pytest


@pytest.fixture
def case(shared):
    return lambda name: next((shared.parent / "cases/verdicts" / name).glob("s.csv*"))


@pytest.mark.parametrize(
    ("name", "word", "said"),
    [
        ("dead-anemometer-refused", "baseline", "dead anemometer .* anemometer was dead.* from 17 January 2024"),
        ("frozen-rows-used", "blind", "2,157 frozen .* logger was frozen from 6 January 2024"),
        ("overconfident-after-baseline", "too_early", "Too early to tell"),
        ("pitch-zero-step", "no_change", "No wear can be seen.* fine pitch stepped by .2.5° on 30 May"),
        ("wind-lost-unreported", "blind", "learned since 6 March 2024, for lack of wind .* Check the anemometer"),
    ],
)
def test_the_terminal_and_the_report_say_it(cli, case, tmp_path, name, word, said):
    printed = " ".join(cli("replay", case(name), "--model", "nrel5mw", "--out", "out").out.split())
    summary = json.loads((tmp_path / "out/summary.json").read_text())["turbines"]["T01"]
    assert summary["verdict"] == word
    assert re.search(said, printed)
    assert {alert["kind"] for alert in summary["alerts"]} <= {"not_learning"}
    for text in (printed, (tmp_path / "out/report.html").read_text()):
        assert ("No wear" in text) == (word == "no_change")


def test_iced_first_hours(cli, shared):
    export = shared.parent / "cases/verdicts/iced-first-hours/scada.csv.gz"
    summary = cli("replay", export, "--model", "nrel5mw", "--json").turbine
    assert (summary["verdict"], summary["alerts"], summary["learning"]["findings"]) == ("no_change", [], [])
    assert summary["anemometer_gain"]["value"] == pytest.approx(1, abs=0.003)


def test_no_rotor_speed(cli, case):
    assert cli("init", case("no-rotor-speed"), "--rotor-diameter-m", 126, "--hub-height-m", 90).status == 0
    document = cli("replay", case("no-rotor-speed"), "-c", "twin.toml", "--json").json
    assert document["turbines"]["T01"]["samples"]["used"] == 1440
    assert "the speed that the controller would hold" in document["notes"]["T01"][0]
