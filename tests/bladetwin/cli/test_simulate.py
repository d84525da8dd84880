import polars as pl
import pytest

from tests.support.data import NREL, simulated, write_csv
from tests.support.live import DaemonProcess

SHORT = ("simulate", "--model", "nrel5mw", "--days", 2)


def test_a_seed_fixes_the_file_and_replay_reads_its_energy_back(cli, tmp_path):
    truth = cli(*SHORT, "--out", "a.csv", "--json").json["simulated"]
    cli(*SHORT, "--out", "b.csv")
    cli(*SHORT, "--out", "c.parquet", "--seed", 1)
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "b.csv").read_bytes()
    assert pl.read_parquet(tmp_path / "c.parquet")["power_kw"].sum() != pytest.approx(
        pl.read_csv(tmp_path / "a.csv")["power_kw"].sum()
    )
    replayed = cli("replay", "a.csv", "--model", "nrel5mw", "--json").json["turbines"]["SIM01"]
    assert replayed["energy_mwh"] == pytest.approx(truth["energy_mwh"], rel=0.005)


def test_an_active_learner_refuses_ten_minute_data(cli, write, tmp_path):
    write("twin.toml", NREL + "[learning]\nmethod = 'excitation'")
    assert "these come every 600 s" in cli("replay", write_csv(tmp_path / "a.csv", simulated(days=1))).refusal
    assert "--interval-s 1" in cli("simulate", "--obey").refusal


@pytest.mark.long
def test_the_daemon_learns_by_excitation_from_a_simulator_that_obeys_it_over_mqtt(cli, tmp_path, broker):
    settings = f"{NREL}[learning]\nmethod = 'excitation'\n[advice]\nclock = 'data'\n[mqtt]\nurl = '{broker.url}'"
    # With no noise at all, the values would stand still once the probe ends, like those of a frozen logger.
    tunnel = ("--wind-m-s", 9, "--turbulence-pct", 0, "--noise", 0.01, "--wear-start-day", 0, "--wear-days", 0)
    with DaemonProcess(tmp_path, settings):
        assert cli("simulate", "--publish", "--obey", "--days", 0.07, "--interval-s", 1, *tunnel).status == 0
        assert cli("status", "--json").turbine["alpha"]["value"] == pytest.approx(1, abs=0.05)


def test_rain_wears_a_farm_in_batches_and_a_contractor_reports_it(cli, tmp_path):
    flags = ("--turbines", 3, "--coating-age-years", 20, "--repair-day", 1, "--inspections-out", "seen.csv")
    days = ("--inspection-day", 0, "--inspection-day", 2)
    truths = cli(*SHORT, "--wear-by", "rain", *flags, *days, "--out", "a.csv", "--json").json["simulated_turbines"]
    repaired, worst = truths["T01"], max(truths.values(), key=lambda truth: truth["tip_class"])
    assert (repaired["tip_class"], repaired["aep_loss_pct"], repaired["drag_factor"]) == (0, 0, 1)
    assert repaired["remaining_life_years"] == pytest.approx(repaired["incubation_years"], abs=0.1)
    assert worst["remaining_life_years"] == 0 < worst["aep_loss_pct"] < worst["cp_loss_pct"]
    assert len({truth["batch"] for truth in truths.values()}) > 1
    seen = pl.read_csv(tmp_path / "seen.csv").filter(Turbine="T01")
    assert set(seen.select("Inspection Date", "Damage Type").rows()) == {
        ("2024-01-01", "Erosion"),
        ("2024-01-02", "No damage"),
    }


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--wear-by rain --scenario p40", "or --scenario, not both"),
        ("--wear-by rain --lift-factor 0.9", "or --lift-factor, not both"),
        ("--wear-by rain --wind-m-s 8", "dry air"),
        ("--coating-age-years 3", "goes with --wear-by rain"),
        ("--wear-by rain --inspection-day 1", "goes with --inspections-out"),
        ("--wear-by rain --inspections-out seen.csv --inspection-day 3", "outside the run"),
        ("--wear-by rain --inspections-out a.csv", "the same file"),
    ],
)
def test_flags_that_contradict_the_kind_of_wear_are_refused(cli, flags, reason):
    assert reason in cli(*SHORT, "--out", "a.csv", *flags.split()).refusal
