"""Against a real influxd 1.x. Versions 2 and 3, and replies that break, are that server's answers rewritten."""

import json
import re
from base64 import b64encode
from contextlib import contextmanager
from urllib.parse import parse_qs, urlsplit

import polars as pl
import pytest

from adapters.scada.export import samples_frame
from tests.support.data import NREL, simulated
from tests.support.influx_history import source_settings, write_frame
from tests.support.live import running
from tests.support.servers import Influxd, get, mock_http

SIGNALS = ["rotor_speed_rpm", "power_kw", "wind_speed_m_s", "pitch_deg"]
REPLAY = ("replay", "--from-influx", "--json")


@pytest.fixture(scope="module")
def farm():
    frames = [samples_frame(simulated(days=3, seed=n)).with_columns(name=pl.lit(f"T0{n}")) for n in (1, 2)]
    return pl.concat(frames).select("time", "name", pl.col(SIGNALS).round(3)).sort("time", "name")


@pytest.fixture(scope="module")
def stored(influx, farm):
    influx.query("CREATE DATABASE history")
    write_frame(influx, "history", "scada", farm, ["name"])
    return "history"


@pytest.fixture
def of_the_file(cli, write, tmp_path, farm):
    write("twin.toml", NREL)
    farm.rename({"name": "turbine"}).write_parquet(tmp_path / "a.parquet")
    return cli("replay", "a.parquet", "--json").json["turbines"]


@pytest.fixture(autouse=True)
def small_pages(monkeypatch):
    monkeypatch.setattr("adapters.influx.reader.PAGE_CELLS", 1)
    monkeypatch.setattr("adapters.influx.reader.LEAST_PAGE_ROWS", 333)  # which cuts between the rows of one time
    monkeypatch.setattr("adapters.influx.reader.CHUNK_ROWS", 100)
    monkeypatch.setattr("adapters.influx.reader.LONGEST_WAIT_S", 0)


@contextmanager
def rewritten(influx, rewrite):
    def answer(path, _):
        reply = rewrite(parse_qs(urlsplit(path).query)["q"][0], get(influx.url + path))
        status, body = reply if isinstance(reply, tuple) else (200, reply)
        return status, {}, body.encode()

    with mock_http(answer) as port:
        yield f"http://127.0.0.1:{port}"


@pytest.mark.parametrize("tag", ["name", None])
def test_it_gives_the_summary_of_the_file(cli, write, influx, stored, of_the_file, tag):
    write("twin.toml", NREL + source_settings(influx.url, stored, turbine_tag=tag))
    assert cli(*REPLAY).json["turbines"] == of_the_file


def test_a_span_is_half_open_and_a_saved_state_carries_on(cli, write, influx, stored, farm, of_the_file):
    write("twin.toml", NREL + source_settings(influx.url, stored, turbine_tag="name"))
    middle = farm["time"][400].isoformat()
    assert cli(*REPLAY, "--until", middle, "--save-state").json["turbines"]["T01"]["samples"]["read"] == 200
    assert cli(*REPLAY, "--since", middle, "--save-state").status == 0
    assert cli("status", "--json").json["turbines"] == of_the_file


@pytest.mark.long
def test_workers_step_what_was_read(write, tmp_path, influx, stored, of_the_file):
    write("twin.toml", NREL + source_settings(influx.url, stored, turbine_tag="name"))
    with running(tmp_path, *REPLAY, "--jobs", "2") as process:
        assert json.loads(process.communicate(timeout=120)[0])["turbines"] == of_the_file


def test_names_stay_text(cli, write, influx, database, farm, of_the_file):
    measurement, tag, field = 'sca"da\\x"; DROP MEASUREMENT y', 'na\\m"e', 'po"w\\er'
    write_frame(influx, database, measurement, farm.rename({"name": tag, "power_kw": field}), [tag])
    write(
        "twin.toml",
        f"{NREL}[columns.power]\nname = '{field}'\n{source_settings(influx.url, database, measurement, tag)}",
    )
    assert cli(*REPLAY).json["turbines"] == of_the_file


@pytest.mark.parametrize("layout", ["opcua", "opcua with numbered nodes", "mqtt"])
def test_telegrafs_points_are_a_historians_rows(cli, write, influx, database, farm, of_the_file, layout):
    for signal in SIGNALS:
        rows = farm.select("time", "name", signal, host=pl.lit("gateway"))
        if layout == "mqtt":
            rows = rows.select("time", "host", value=signal, topic="plant/" + pl.col("name") + f"/{signal}")
            write_frame(influx, database, "scada", rows, ["host", "topic"])
            continue
        node = pl.col("name") + f".{signal}"
        node = "ns=2;s=" + node if layout == "opcua" else "ns=2;i=" + (node.hash() % 10**6).cast(pl.String)
        rows = rows.with_columns(id=node, Quality=pl.lit("The operation succeeded. StatusGood (0x0)"))
        write_frame(
            influx,
            database,
            "scada",
            rows.drop("name") if layout == "opcua" else rows,
            ["host", "id", *["name"] * (layout != "opcua")],
        )
    write(
        "twin.toml", NREL + source_settings(influx.url, database, turbine_tag="name" if "numbered" in layout else None)
    )
    found = cli(*REPLAY).json["turbines"]
    assert {name[-3:]: summary for name, summary in found.items()} == of_the_file


def test_a_value_repeated_under_a_bad_quality_is_no_data(cli, write, influx, database, farm):
    rows = farm.filter(name="T01").drop("name")
    for signal in SIGNALS:
        is_bad = (pl.int_range(pl.len()) < 40) & pl.lit(signal == "power_kw")
        quality = pl.when(is_bad).then(pl.lit("The source has failed. (0x808C0000)")).otherwise(pl.lit("OK (0x0)"))
        write_frame(influx, database, "scada", rows.select("time", signal, id=pl.lit(signal), Quality=quality), ["id"])
    write("twin.toml", NREL + source_settings(influx.url, database))
    assert cli(*REPLAY).turbine["samples"]["skipped"]["missing_value"] == 40


def test_a_row_limit_and_a_login_on_the_server(cli, write, tmp_path, farm, of_the_file):
    with Influxd(tmp_path / "influxd", "max-row-limit = 7") as server:
        server.query("CREATE DATABASE history")
        server.query("CREATE USER twin WITH PASSWORD 's3cret' WITH ALL PRIVILEGES")
        write_frame(server, "history", "scada", farm, ["name"])
        server.stop()
        server._http += "\nauth-enabled = true"
        server.start()
        settings = NREL + source_settings(server.url, "history", turbine_tag="name")
        write("twin.toml", f"{settings}token = 'twin:s3cret'")
        assert cli(*REPLAY).json["turbines"] == of_the_file
        write("twin.toml", f"{settings}token = 'twin:guess'")
        assert "answered 401" in cli(*REPLAY).err


def as_version_3(query, body):
    """Its chunks have no line end, and it refuses a long span."""
    span = re.search(r"time >= (\d+) AND time < (\d+)", query)
    if span and int(span[2]) - int(span[1]) > 10 * 3600 * 10**9:
        return 500, '{"error": "Query would scan 500 Parquet files, exceeding the file limit"}'
    return body.replace("\n", "")


def without_its_later_chunks(query, body):
    return body.split("\n")[0] if query.startswith("SELECT") else body


def cut_with_no_sign(query, body):
    return without_its_later_chunks(query, body).replace(',"partial":true', "")


@pytest.mark.parametrize("rewrite", [as_version_3, without_its_later_chunks, cut_with_no_sign])
def test_a_reply_that_stops_early_is_not_the_end(cli, write, influx, stored, farm, of_the_file, rewrite):
    with rewritten(influx, rewrite) as url:
        write("twin.toml", NREL + source_settings(url, stored, turbine_tag="name"))
        span = ("--since", farm["time"][0].isoformat(), "--until", farm["time"].dt.offset_by("2d")[-1].isoformat())
        assert cli(*REPLAY, *span).json["turbines"] == of_the_file
        if rewrite is as_version_3:
            assert "give --since" in cli(*REPLAY).refusal


@pytest.mark.parametrize(
    ("corrupt", "said"),
    [
        (lambda body: body[: len(body) // 2], "cut off"),
        (lambda body: "", "cut off"),
        (lambda body: "<html>Log in</html>", "is not InfluxDB's"),
        (lambda body: body + json.dumps({"results": [{"error": "engine is closed"}]}), "engine is closed"),
        (lambda body: (503, "busy"), "answered 503"),
    ],
)
def test_a_broken_reply_fails_the_replay_and_saves_nothing(cli, write, influx, stored, corrupt, said):
    with rewritten(influx, lambda query, body: corrupt(body) if "LIMIT 333" in query else body) as url:
        write("twin.toml", NREL + source_settings(url, stored, turbine_tag="name"))
        outcome = cli(*REPLAY, "--save-state")
    assert (outcome.status, outcome.out, said in outcome.err) == (1, "", True)
    assert '"T01"' not in cli("status", "--json").out


def test_a_token_is_the_password_on_versions_2_and_3(cli, write, monkeypatch):
    headers = []
    monkeypatch.setattr("http.client.HTTPConnection.putheader", lambda _, *pair: headers.append(pair))
    with mock_http(lambda *_: (401, {}, b"no such token: t0ken==")) as port:
        write("twin.toml", NREL + source_settings(f"http://127.0.0.1:{port}", "b") + "token = 't0ken=='")
        said = cli(*REPLAY).err
    assert ("answered 401" in said, "t0ken" in said) == (True, False)
    assert ("Authorization", f"Basic {b64encode(b'bladetwin:t0ken==').decode()}") in headers


@pytest.mark.parametrize(
    ("place", "flags", "said"),
    [
        (("history", "scadda"), (), 'no measurement "scadda" in "history". It has "scada"'),
        (("nowhere",), (), "database not found: nowhere"),
        (("history", "scada", "turbine"), (), 'no tag "turbine", which turbine_tag names. It has "name"'),
        (("history",), ("--since", "2090-01-01"), "has no points from 2090-01-01"),
        (("history",), ("a.csv",), "not both"),
    ],
)
def test_a_wrong_name_is_answered_with_what_exists(cli, write, influx, stored, place, flags, said):
    write("twin.toml", NREL + source_settings(influx.url, *place))
    assert said in cli(*REPLAY, *flags).refusal
