import pytest

from tests.support.data import KELMARSH, NREL

HEADER = "time,rotor_speed_rpm,power_kw,wind_speed_m_s\n"


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("", "no turbine is given"),
        ("[turbine\n", "not valid TOML"),
        (NREL + "rated_power = 5", "Did you mean rated_power_kw in [turbine]?"),
        ("[turbine]\nrated_power_kw = 2050", "lacks rotor_diameter_m"),
        (KELMARSH.replace("92.5", "92,5"), "decimal point"),
        (KELMARSH.replace("92.5", "nan"), "[turbine] rotor_diameter_m should be a finite number"),
        (KELMARSH.replace("= 8\n", "= 18\n"), "is above rated_rotor_speed_rpm"),
        (KELMARSH.replace("15.3", "150"), "tip speed"),
        (NREL + "[columns.power]\nunit = 'hp'", "not a unit of power"),
        (NREL + "[columns.torque]\nname = 'q'", "is not a signal"),
        (NREL + "[mqtt]\nurl = 'broker:1883'", "mqtt://host:port"),
        (NREL + "[time]\nzone = 'Mars'", "not a time zone"),
    ],
)
def test_bad_settings_are_named(cli, write, settings, cause):
    assert cause in cli("rotor", "-c", write("twin.toml", settings)).refusal


def test_one_turbine_can_override_the_default(cli, write):
    rows = "".join(f"2024-01-01 00:0{minute}:00,7,900,6,{name}\n" for minute in range(3) for name in "AB")
    file, settings = (
        write("a.csv", HEADER.strip() + ",turbine\n" + rows),
        write("twin.toml", NREL + "[turbines.B]\nmodel = 'iea15mw'"),
    )
    turbines = cli("replay", file, "-c", settings, "--json").json["turbines"]
    assert [round(turbines[name]["tsr_setpoint"]) for name in "AB"] == [8, 9]
