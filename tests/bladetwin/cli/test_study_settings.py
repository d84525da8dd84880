"""Each setting of the models changes a study's result, or a note names it, or it plainly has no bearing."""

import json

import pytest

from bladetwin.settings import Settings
from tests.support.data import CAMPOBASSO_TABLE_3

BASE = {
    "turbine": {
        "rotor_diameter_m": 92,
        "hub_height_m": 80,
        "rated_power_kw": 2050,
        "min_rotor_speed_rpm": 8,
        "rated_rotor_speed_rpm": 17,
    },
    "prices": {"energy_per_mwh": 80, "repair": 20_000},
    "coating": {"observed_incubation_years": 4},  # so that the laminate shows
}
CHANGES = {
    "turbine": {
        "rotor_diameter_m": 90,
        "hub_height_m": 120,
        "rated_power_kw": 2200,
        "min_rotor_speed_rpm": 10,
        "rated_rotor_speed_rpm": 16,
        "design_tsr": 9,
        "power_coefficient": 0.44,
        "efficiency": 0.9,
        "fine_pitch_deg": 1,
        "tilt_deg": 8,
        "cone_deg": 5,
        "shear_exponent": 0.1,
        "cut_in_m_s": 5,
        "cut_out_m_s": 20,
    },
    "site": {
        "elevation_m": 1500,
        "weibull_scale_m_s": 8,
        "weibull_shape": 3,
        "rain_fraction_pct": 10,
        "rain_log_mean": 0.5,
        "rain_log_sd": 1.3,
        "yearly_damage_cv": 0.5,
        "rain_scale_factor": 1,
        "rain_shape_factor": 1.5,
        "commissioned": "2015-01-01",
    },
    "coating": {
        "observed_incubation_years": 3,
        "coefficient": 1e20,
        "exponent": 9,
        "h100_middle_m": 18,
        "h100_swing_m": -10,
        "h100_diameter_mm": 2,
        "exponent_middle": 8,
        "exponent_swing": -2,
        "exponent_diameter_mm": 1.5,
    },
    "drops": {"rotation": False, "impact_angle": False, "drop_size_law": False, "slowdown": False},
    "esm": {
        "aep_budget_pct": 0.3,
        "strategy": "v",
        "hold_s": 600,
        "slew_rpm_s": 0.01,
        "without_rain_data": True,
        "min_rotor_speed_rpm": 15,
    },
    "nowcast": {"reduce": "max", "lookahead_minutes": 30, "stale_minutes": 40},
    "prices": {
        "energy_per_mwh": 40,
        "repair": 5000,
        "horizon_years": 10,
        "laminate_repair": 90_000,
        "inspection": 2000,
        "mobilisation": 5000,
        "repair_days": 10,
        "discount_pct": 3,
    },
}
# Another turbine altogether, or only a label, or of use only with samples or with [weather].
UNTRIED = {"model", "blade", "blade_count", "gear_ratio", "inertia_kg_m2", "latitude", "longitude", "currency"}
# Each study's command, and the sections and keys that have no bearing on it.
STUDIES = {
    "esm": (["esm"], ()),
    "farm": (["farm", "--layout", "layout.csv", "--draws", 20, "--years", 25], ("nowcast",)),
    "assess": (
        ["assess", "i.csv", "--mean-wind-m-s", 8],
        (
            "coating",
            "drops",
            "esm",
            "nowcast",
            "hub_height_m",
            "yearly_damage_cv",
            *(k for k in CHANGES["site"] if "rain" in k),
        ),
    ),
}


def test_no_setting_of_those_sections_is_overlooked():
    for section, keys in CHANGES.items():
        assert set(type(Settings.model_fields[section].default).model_fields) - UNTRIED == set(keys)


@pytest.mark.long
@pytest.mark.parametrize("study", STUDIES)
def test_a_setting_changes_the_result_or_is_named(cli, write, study):
    (command, no_bearing), silent = STUDIES[study], []
    write("layout.csv", "turbine,x_m,y_m\nA,0,0\nB,400,0"), write("i.csv", CAMPOBASSO_TABLE_3)

    def run(settings):
        lines = [
            f"{section}.{key} = {json.dumps(value)}"
            for section, keys in settings.items()
            for key, value in keys.items()
        ]
        write("twin.toml", "\n".join(lines))
        found = cli(*command, "--json").json
        return " ".join(found.pop("notes")), found

    _, plain = run(BASE)
    for section, keys in CHANGES.items():
        for key in [key for key in keys if section not in no_bearing and key not in no_bearing]:
            notes, found = run(BASE | {section: BASE.get(section, {}) | {key: keys[key]}})
            silent += [key] * ((found == plain) != (f"[{section}] {key}" in notes.partition("Not used")[2]))
    assert silent == []


def test_a_study_says_which_turbine_it_is_for(cli, write):
    write("twin.toml", '[turbine]\nmodel = "nrel5mw"\n[turbines.BIG]\nmodel = "iea15mw"')
    command = ("assess", write("i.csv", CAMPOBASSO_TABLE_3), "--mean-wind-m-s", 8, "--json")
    default, big = cli(*command).json, cli(*command, "--turbine", "BIG").json
    assert "For BIG, pass --turbine" in default["notes"][-1]
    assert big["aep_clean_mwh"] > 3 * default["aep_clean_mwh"]
