import itertools

import numpy as np
import pytest

from tests.support.data import CAMPOBASSO_TABLE_3, KELMARSH, NREL, simulated, write_csv
from twin.physics.blade import ATTACK_DEG
from twin.physics.delamination import Correlation

HEADER = "blade,r_over_R,su_pct,sl_pct,depth_pct\n"


def outer(depth_pct, blade=""):
    return HEADER + "".join(f"{blade},{radius},2,2.6,{depth_pct}\n" for radius in (0.7, 1))


@pytest.fixture
def assess(cli, write):
    def run(table, *more, settings=NREL):
        return cli(
            "assess",
            write("i.csv", table),
            "-c",
            write("twin.toml", settings),
            "--mean-wind-m-s",
            9.36,
            "--json",
            *more,
        )

    return run


def test_a_clean_rotor_yields_the_checked_aep_and_loses_nothing(assess):
    found = assess(outer(0)).json
    assert found["aep_clean_mwh"] == pytest.approx(22_940, rel=0.02)
    assert found["aep_clean_mwh"] == pytest.approx(22_191, rel=0.05)
    assert found["aep_loss_pct"] == pytest.approx({"adaptive": 0, "fixed": 0}, abs=1e-9)


def test_deeper_damage_loses_more_and_adapting_never_hurts(assess):
    losses = [assess(outer(depth_pct)).json["aep_loss_pct"] for depth_pct in (0.02, 0.1, 0.2, 0.4, 0.7, 1.5)]
    for control in ("adaptive", "fixed"):
        assert np.all(np.diff([0, *(loss[control] for loss in losses)]) > 0)
    assert all(loss["adaptive"] <= loss["fixed"] for loss in losses)


def test_one_blade_costs_about_a_third_of_three(assess):
    one, three = (assess(outer(0.3, blade)).json["aep_loss_pct"]["fixed"] for blade in (2, ""))
    assert one == pytest.approx(three / 3, rel=0.05)


def test_campobassos_table_3_is_assessed_with_a_warning_and_a_price(assess, tmp_path):
    found = assess(CAMPOBASSO_TABLE_3, "--energy-price", 80, "--out", "out").json
    assert found["aep_loss_pct"] == pytest.approx({"adaptive": 8.9, "fixed": 9.9}, abs=1.5)
    assert "taken to reach the tip" in found["notes"][-1]
    assert found["loss_per_year"]["fixed"] == pytest.approx(
        80 * found["aep_clean_mwh"] * found["aep_loss_pct"]["fixed"] / 100
    )
    assert "su_pct reaches 6.4, beyond the valid range" in found["notes"][0]
    assert "engineering correlation" in (tmp_path / "out/report.html").read_text()


def test_severity_classes_and_a_datasheet_turbine(assess):
    classes, sizes = (assess(table, settings=KELMARSH).json for table in ("r/R;Severity\n0,7;3\n1;3\n", outer(0.2)))
    assert classes["aep_loss_pct"] == sizes["aep_loss_pct"]
    assert "reference blade is scaled" in classes["notes"][0]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("4,0.8,1,1,0.1", 'no blade "4"'),
        ("1,1.2,1,1,0.1", "r_over_R is 1.2"),
        ("1,0.8,1,1,-0.1", "depth_pct is -0.1"),
        ("1,0.8,1,x,0.1", "not a number"),
        ("1,0.7,1,1,0.1", "already has this radius in row 2"),
    ],
)
def test_a_bad_row_is_named(assess, row, cause):
    message = assess(outer(0.2) + row + "\n").refusal
    assert "i.csv, row 4: " in message
    assert cause in message


def test_a_surrogate_learns_a_synthetic_database_and_assess_uses_it(cli, write, assess, nrel5mw):
    """The database is synthetic: it is made with the correlation."""
    sizes = np.array(
        [
            (0, 0, 0),
            *(
                (su, 1.3 * su, depth)
                for su, depth in itertools.product(np.linspace(0.8, 3, 6), np.linspace(0.1, 0.7, 6))
            ),
        ]
    )
    lift, drag = Correlation().damaged(
        sizes, *(np.tile(polar[-1], (len(sizes), 1)) for polar in (nrel5mw.blade.lift, nrel5mw.blade.drag))
    )
    angles = np.searchsorted(ATTACK_DEG, np.arange(-4, 17, 2))
    rows = [
        ",".join(map(str, [*size, ATTACK_DEG[a], lift[i, a], drag[i, a]]))
        for i, size in enumerate(sizes)
        for a in angles
    ]
    held = cli(
        "surrogate", write("polars.csv", "\n".join(["su_pct,sl_pct,depth_pct,alpha_deg,cl,cd", *rows])), "--json"
    ).json["held_out"]
    assert held["geometries"] == 7
    assert held["cl_rms"] < held["cl_rms_ignoring_damage"] / 10
    assert held["cd_rms"] < held["cd_rms_ignoring_damage"] / 10
    learned, direct = (assess(outer(0.3), *more).json for more in (("--surrogate", "surrogate.json"), ()))
    assert learned["aep_loss_pct"] == pytest.approx(direct["aep_loss_pct"], rel=0.1)
    assert "is not a surrogate" in assess(outer(0.3), "--surrogate", "polars.csv").refusal


def linear_database(write, effect, clean_until_deg=12):
    """Synthetic: the drag rises in proportion to the total extent."""
    sizes = [(0, 0, 0), *itertools.product((1, 2, 3), (2, 4), (0.1, 0.3))]
    rows = [
        f"{su},{sl},{depth},{angle},{0.4 + 0.1 * angle},{0.006 * (1 + effect * (su + sl))}"
        for su, sl, depth in sizes
        for angle in range(-4, 13 if su else clean_until_deg + 1, 4)
    ]
    return write("polars.csv", "\n".join(["su_pct,sl_pct,depth_pct,alpha_deg,cl,cd", *rows]))


def test_damage_below_a_surrogates_range_costs_in_proportion_and_is_noted(cli, write, assess):
    cli("surrogate", linear_database(write, 0.1))
    least, tiny = (
        assess(HEADER + f",0.7,{su},{2 * su},0.1\n,1,{su},{2 * su},0.1", "--surrogate", "surrogate.json").json
        for su in (1, 0.05)
    )
    assert tiny["aep_loss_pct"]["fixed"] == pytest.approx(least["aep_loss_pct"]["fixed"] / 20, rel=0.2)
    assert (least["notes"], "below the valid range" in tiny["notes"][0]) == ([], True)


def test_angles_beyond_the_clean_polar_do_not_train_a_surrogate(cli, write, assess):
    trained = cli("surrogate", linear_database(write, 0, clean_until_deg=4), "--json").json
    assert "24 rows lie outside the clean polar" in trained["notes"][0]
    found = assess(outer(0.2), "--surrogate", "surrogate.json").json
    assert found["aep_loss_pct"] == pytest.approx({"adaptive": 0, "fixed": 0}, abs=1e-4)


def test_an_inspection_moves_and_narrows_a_twins_estimate(cli, write, tmp_path):
    write("twin.toml", NREL + "[learning]\nbaseline_days = 15")
    samples = simulated(days=20)
    samples.rows["time_us"][-144:] += 200 * 86_400 * 10**6  # a long silence leaves the twin unsure
    before = cli("replay", write_csv(tmp_path / "a.csv", samples), "--save-state", "--json").turbine
    for table, time in ((outer(0), "2024-01-17"), (outer(0.2), before["last_time"])):  # so the erosion is new
        assert cli("record", "inspection", "T01", write("i.csv", table), "--at", time).status == 0
    after = cli("status", "--json").turbine
    assert after["drag_factor"]["value"] > max(1.4, before["drag_factor"]["value"] + 0.2)
    assert after["alpha"]["high"] - after["alpha"]["low"] < before["alpha"]["high"] - before["alpha"]["low"]
    assert (before["wear"]["basis"], after["wear"]["aep_loss_pct"]["low"] > 0.5) == ("prior", True)
    assert before["damage"] < 0.01 < 1 <= after["damage"]
