"""These tests hold the condition model to the figures of README.md and docs/figures.md, to their last digit.

The model may do better than a figure says, but no worse. Whoever changes a bound here changes the docs with it.
"""

import json

import polars as pl
import pytest

from benchmarks.scoreboard import trials
from benchmarks.scoreboard.current import Estimator
from benchmarks.scoreboard.records import LA_HAUTE_BORNE, SDWPF, WITH_ERA5

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("shared")]

LHB = "La Haute Borne"


def score(site, label):
    """Gives a trial's figures, rounded as the docs give them."""
    trial, *arguments = trials.TRIALS[site][label]
    return {name: round(figure, 1) for name, figure in trial(Estimator(), *arguments).items()}


def assert_moves(found, least_pct, most_pct, true_pct):
    """An estimate may come nearer to the truth than the docs say."""
    assert min(least_pct, true_pct) <= found["moves, least"] <= found["most"] <= max(most_pct, true_pct)


def assert_accuses_none(found):
    assert found["neighbours"] >= 2 * found["runs"]
    assert found["accused"] == 0


@pytest.mark.parametrize(
    ("site", "label", "runs", "shifts", "suspect_pct", "rms", "half_width"),
    [
        (LHB, "untouched", 24, 1, 1.3, 3.3, 3.7),
        (LHB, "untouched, alone", 24, 0, 0.6, 2.8, 3.8),
        (LHB, "untouched, alone, with ERA5", 24, 1, 1.3, 1.8, 3.6),
        ("Penmanshiel", "untouched", 14, 0, 5.3, 0.8, 3.4),
        ("Penmanshiel", "untouched, alone", 14, 0, 0, 0.8, 3.7),
        ("SDWPF", "untouched", 24, 23, 4.4, 3.9, 4.8),
        ("SDWPF", "untouched, alone", 24, 17, 4.4, 4.2, 5.8),
    ],
)
def test_an_untouched_farm_raises_no_blade_alert_and_is_seldom_suspected(
    site, label, runs, shifts, suspect_pct, rms, half_width
):
    found = score(site, label)
    assert (found["runs"], found["blade alerts"]) == (runs, 0)
    assert found["anemometer alerts"] <= shifts
    assert found["suspect days, %"] <= suspect_pct
    assert found["RMS"] <= rms
    assert found["±"] <= half_width


@pytest.mark.parametrize(("site", "median", "most"), [(LHB, 1.9, 2.9), ("Penmanshiel", 1.6, 2.3), ("SDWPF", 3.1, 8.6)])
def test_neighbours_narrow_the_interval(site, median, most):
    found = score(site, "untouched")
    assert found["± against the farm"] <= median
    assert found["at most"] <= most


def test_la_haute_bornes_weather_is_no_wear():
    assert score(LHB, "untouched")["shared loss's largest move in a month"] <= 1.5
    assert trials.untouched(Estimator(), WITH_ERA5)["blade alerts"] == 0


@pytest.mark.parametrize(
    ("site", "label", "moves", "error", "covered", "alerts", "days"),
    [
        (LHB, "3 % from day 365", (1.7, 2.8), 0.8, 4, 2, 298),
        (LHB, "4 % from day 365", (2.5, 4.1), 0.8, 4, 3, 225),
        (LHB, "6 % from day 365", (5.7, 6.4), 0.5, 4, 4, 186),
        (LHB, "8 % from day 365", (7.9, 8.5), 0.6, 4, 4, 156),
        (LHB, "6 % from day 365, in farms of three", (5.7, 6.3), 0.5, 4, 4, 177),
        (LHB, "5 % from day 150", (4.1, 5.4), 0.5, 4, 3, 176),
        (LHB, "5 % from day 500, in 90 days", (4.7, 5.5), 0.5, 4, 4, 126),
        ("Penmanshiel", "4 % from day 91", (1.7, 4.1), 1.3, 14, 6, 235),
        ("Penmanshiel", "8 % from day 91", (5.7, 8.1), 1.2, 14, 13, 131),
        ("SDWPF", "8 % from day 91", (3.3, 10.2), 2.3, 13, 12, 187),
    ],
)
def test_an_added_loss_alerts_on_its_turbine_and_on_no_neighbour(site, label, moves, error, covered, alerts, days):
    """`covered` alone says little: the interval also holds the doubt about the untouched turbine, which cancels."""
    found = score(site, label)
    assert_moves(found, *moves, true_pct=int(label.split()[0]))
    assert_accuses_none(found)
    assert found["against the farm"] <= error
    assert found["covered"] >= covered
    assert found["blade alerts"] >= alerts
    assert found["blade delay"] <= days


def test_a_turbine_at_la_haute_borne_that_improves_makes_no_other_look_worse():
    """One of the four really has improved, so with this one, half of the farm has."""
    found = score(LHB, "-6 % from day 365")
    assert_moves(found, -7.3, -5.6, true_pct=-6)
    assert_accuses_none(found)
    assert found["blade alerts"] == 0
    assert found["against the farm"] <= 2.2
    assert found["covered"] >= 2


def test_wear_that_all_share_is_not_subtracted():
    found = score(LHB, "10 % on all from day 365")
    assert_moves(found, 9.6, 10.5, true_pct=10)
    assert found["covered"] == 4
    assert found["blade alerts"] >= 3
    assert found["blade delay"] <= 218


@pytest.mark.parametrize(
    ("site", "label", "moves", "true_pct", "blade_alerts", "shifts", "days"),
    [
        (LHB, "anemometer +3 % on day 450", (-0.4, 0.7), 0, 0, 4, 13),
        (LHB, "anemometer -3 % on day 200", (-0.2, 0.5), 0, 0, 4, 18),
        (LHB, "anemometer +3 % over the second year", (0.1, 2.7), 0, 0, 3, 301),
        (LHB, "6 % from day 365, and anemometer +3 % on day 450", (4.9, 7.7), 6, 4, 4, 13),
        ("Penmanshiel", "anemometer +3 % on day 200", (-1.2, 3.2), 0, 0, 14, 18),
    ],
)
def test_an_anemometer_is_told_from_the_blades(site, label, moves, true_pct, blade_alerts, shifts, days):
    found = score(site, label)
    assert_moves(found, *moves, true_pct)
    assert_accuses_none(found)
    assert found["blade alerts"] == blade_alerts
    assert found["anemometer alerts"] >= shifts
    assert found["anemometer delay"] <= days


@pytest.mark.parametrize(
    ("site", "day", "moves", "covered", "alerts"),
    [
        (LHB, 60, (8.9, 10.4), 4, 4),
        (LHB, 240, (9.6, 10.0), 4, 4),
        (LHB, 365, (9.8, 10.9), 4, 3),
        (LHB, 540, (7.6, 8.2), 4, 0),
        ("Penmanshiel", 60, (5.7, 9.2), 14, 6),
        ("Penmanshiel", 120, (6.0, 9.1), 14, 6),
        ("Penmanshiel", 182, (4.5, 7.7), 13, 1),
    ],
)
def test_a_lone_turbine_shows_ten_percent(site, day, moves, covered, alerts):
    found = score(site, f"10 % from day {day}, alone")
    assert_moves(found, *moves, true_pct=10)
    assert found["RMS error"] <= (4.5 if day == 182 else 3.5)
    assert found["covered"] >= covered
    assert found["blade alerts"] >= alerts


@pytest.mark.parametrize(("site", "most"), [(LHB, 0.2), ("Penmanshiel", 0.2), ("SDWPF", 1.6)])
def test_dropped_rows_hardly_count(site, most):
    """A move of exactly zero would mean that no rows were dropped."""
    trial, farm = trials.TRIALS[site]["1 % of rows dropped"]
    move = trial(Estimator(), farm)["moves, most"]
    assert move > 0
    assert round(move, 1) <= most


def test_sdwpfs_filled_gaps_and_bad_thermometers_are_found():
    found = trials.tracks(Estimator(), SDWPF, True)
    kinds = {name: {each["kind"] for each in track.summary["learning"]["findings"]} for name, track in found.items()}
    assert len(kinds) == 24
    assert all("straight_lines" in named for named in kinds.values())
    assert all(kinds[name] & {"dead_thermometer", "frozen_thermometer"} for name in ("9", "24"))


@pytest.mark.parametrize(
    ("label", "covered_pct", "half_width", "worn", "named"),
    [("farms of 2", 100, 3.4, 8, 4), ("farms of 6", 96.7, 1.9, 5, 5), ("a farm of 30", 93.3, 2.1, 5, 2)],
)
def test_simulated_farms_name_worn_turbines_and_no_clean_one(label, covered_pct, half_width, worn, named):
    found = score("Simulated", label)
    assert (found["worn"], found["false alerts"], found["against the farm, %"]) == (worn, 0, 100)
    assert found["covered, %"] >= covered_pct
    assert found["± against the farm"] <= half_width
    assert found["blade alerts"] >= named


@pytest.mark.parametrize(("count", "seeds"), [(2, range(20, 26)), (6, range(22, 25))])
def test_simulated_farms_of_other_seeds_are_covered_and_not_accused(count, seeds):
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
    assert {summary["verdict"] for summary in found} <= {"no_change", "possible", "better"}
    assert document["farm"]["cp_loss_pct"]["low"] < 0 < document["farm"]["cp_loss_pct"]["high"]
    assert "No rotor speed is logged" in printed
    assert "Plain ratio" in (tmp_path / "out/report.html").read_text()
    assert pl.read_parquet(tmp_path / "out/condition.parquet")["turbine"].n_unique() == 4
