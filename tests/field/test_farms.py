"""The scoreboard's trials on three real farms and on simulated ones, under one set of parameters."""

import json

import polars as pl
import pytest

from benchmarks.scoreboard import trials
from benchmarks.scoreboard.current import Estimator
from benchmarks.scoreboard.records import LA_HAUTE_BORNE, PENMANSHIEL, SDWPF, WITH_ERA5

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("shared")]


def score(site, label):
    trial, *arguments = trials.TRIALS[site][label]
    return trial(Estimator(), *arguments)


@pytest.mark.parametrize("label", ["untouched", "untouched, alone"])
@pytest.mark.parametrize(("site", "runs"), [("La Haute Borne", 24), ("Penmanshiel", 14), ("SDWPF", 24)])
def test_an_untouched_farm_raises_no_blade_alert_and_is_seldom_suspected(site, runs, label):
    found = score(site, label)
    assert (found["runs"], found["blade alerts"]) == (runs, 0)
    assert found["suspect days, %"] <= 10


def test_la_haute_borne_is_sharp_against_the_farm_and_its_weather_is_no_wear():
    found = trials.untouched(Estimator(), LA_HAUTE_BORNE)
    assert found["± against the farm"] <= 2.0
    assert found["shared loss's largest move in a month"] <= 2
    assert trials.untouched(Estimator(), WITH_ERA5)["blade alerts"] == 0


@pytest.mark.parametrize(("pct", "alerts"), [(6, 4), (4, 3), (3, 2)])
def test_a_loss_at_la_haute_borne_alerts_there_and_on_no_neighbour(pct, alerts):
    found = score("La Haute Borne", f"{pct} % from day 365")
    assert found["blade alerts"] >= alerts
    assert (found["accused"], found["covered"]) == (0, 4)
    assert found["against the farm"] <= 1.5


def test_a_turbine_at_la_haute_borne_that_improves_makes_no_other_look_worse():
    """One of the four really has improved, so with this one, half of the farm has."""
    found = score("La Haute Borne", "-6 % from day 365")
    assert (found["blade alerts"], found["accused"]) == (0, 0)
    assert found["RMS error"] <= 1.5


def test_an_anemometer_that_steps_is_named_and_wear_that_all_share_is_not_subtracted():
    stepped = score("La Haute Borne", "anemometer +3 % on day 450")
    assert (stepped["anemometer alerts"], stepped["blade alerts"], stepped["accused"]) == (4, 0, 0)
    assert max(-stepped["moves, least"], stepped["most"]) <= 1.5
    assert score("La Haute Borne", "10 % on all from day 365")["moves, least"] >= 7


def test_eight_percent_at_penmanshiel_is_seen_and_never_blamed_on_another():
    found = score("Penmanshiel", "8 % from day 91")
    assert (found["blade alerts"] >= 11, found["accused"]) == (True, 0)


@pytest.mark.parametrize(("site", "day"), [("La Haute Borne", 60), ("La Haute Borne", 540), ("Penmanshiel", 60)])
def test_a_lone_turbine_shows_ten_percent(site, day):
    found = score(site, f"10 % from day {day}, alone")
    assert found["RMS error"] <= 3.5
    assert found["covered"] >= 0.9 * found["runs"]


@pytest.mark.parametrize("farm", [LA_HAUTE_BORNE, PENMANSHIEL])
def test_dropped_rows_hardly_count(farm):
    assert 0 < trials.dropped_rows(Estimator(), farm)["moves, most"] < 0.5


def test_sdwpfs_filled_gaps_and_bad_thermometers_are_found():
    found = trials.tracks(Estimator(), SDWPF, True)
    kinds = {name: {each["kind"] for each in track.summary["learning"]["findings"]} for name, track in found.items()}
    assert all("straight_lines" in named for named in kinds.values())
    assert all(kinds[name] & {"dead_thermometer", "frozen_thermometer"} for name in ("9", "24"))


@pytest.mark.parametrize(("count", "seeds"), [(2, range(20, 26)), (6, range(22, 25))])
def test_simulated_farms_in_field_weather_are_covered_and_not_accused(count, seeds):
    found = trials.simulated(Estimator(), count, seeds, days=365)
    # A pair's two losses against each other are one draw, so of six pairs one may miss.
    assert min(found["covered, %"], found["against the farm, %"]) >= (80 if count == 2 else 90)
    assert found["false alerts"] == 0


def test_la_haute_borne_from_its_diameter_and_hub_height(cli, shared, tmp_path):
    export = shared / "scada" / LA_HAUTE_BORNE.file
    assert cli("init", export, "--rotor-diameter-m", 82, "--hub-height-m", 80).status == 0
    printed = cli("replay", export, "-c", "twin.toml", "--out", "out").out
    document = json.loads((tmp_path / "out/summary.json").read_text())
    found = list(document["turbines"].values())
    assert sum(summary["samples"]["read"] for summary in found) == 420_480
    assert [alert for summary in found for alert in summary["alerts"] if alert["kind"] == "blade_degradation"] == []
    assert document["farm"]["cp_loss_pct"]["low"] < 0 < document["farm"]["cp_loss_pct"]["high"]
    assert "No rotor speed is logged" in printed
    assert "Plain ratio" in (tmp_path / "out/report.html").read_text()
    assert pl.read_parquet(tmp_path / "out/condition.parquet")["turbine"].n_unique() == 4
