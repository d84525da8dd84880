"""A real farm, live."""

import json

import polars as pl
import pytest

import bladetwin
from benchmarks.scoreboard.records import LA_HAUTE_BORNE, Ramp, real_farm, rows_of
from tests.support.data import datasheet
from tests.support.learning import raised
from tests.support.live import DaemonProcess
from tests.support.servers import free_port, get, wait_for

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("shared")]


def test_la_haute_borne_through_mosquitto_with_a_turbine_a_week_late_ends_as_its_replay(cli, tmp_path, broker, client):
    keys = {"P_avg": "power_kw", "Ws_avg": "wind_speed_m_s", "Ba_avg": "pitch_deg", "Ot_avg": "air_temperature_c"}
    keys |= {"Wa_avg": "wind_direction_deg", "Wind_turbine_name": "turbine"}
    trials = real_farm(LA_HAUTE_BORNE, "R80721", loss=Ramp(0.1, 365)).values()
    rows = pl.concat(map(rows_of, trials)).select(
        time=pl.col("Date_time").dt.epoch("s"), **{v: k for k, v in keys.items()}
    )
    rows = rows.unique(["turbine", "time"], keep="first", maintain_order=True)
    week = pl.col("time") // (7 * 86_400) + (pl.col("turbine") == "R80790")
    settings = (
        datasheet(82, 2050, 9.2, 17.1)
        + f"[mqtt]\nurl = '{broker.url}'\n[http]\nlisten = '127.0.0.1:{(port := free_port())}'"
    )
    with DaemonProcess(tmp_path, settings):
        for (_, name), part in sorted(
            rows.with_columns(week=week).partition_by("week", "turbine", as_dict=True).items()
        ):
            client.publish(f"bladetwin/{name}/scada", part.drop("week", "turbine").write_json())
        replayed = bladetwin.replay(rows, tmp_path / "twin.toml").summary["turbines"]
        assert [raised(summary).count("blade_degradation") for summary in replayed.values()] == [0, 1, 0, 0]

        def blades(summaries):
            alerts = {name: [a for a in s["alerts"] if "_data" not in a["kind"]] for name, s in summaries.items()}
            return {name: summary | {"alerts": alerts[name], "open_alerts": 0} for name, summary in summaries.items()}

        wanted = blades(replayed)
        wait_for(
            lambda: blades(json.loads(get(f"http://127.0.0.1:{port}/api/summary"))["turbines"]) == wanted, timeout_s=400
        )
        wait_for(lambda: ("blade_degradation", "warning") in client.alerts("R80721"))
    assert blades(cli("status", "--json").json["turbines"]) == wanted
    assert [kind for name in replayed for kind, _ in client.alerts(name)].count("blade_degradation") == 1
