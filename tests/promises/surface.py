"""All that a program can rely on, as lines of text. It uses only what a user can, so it runs on any release."""

import inspect
import json
import os
import re
from ast import literal_eval
from enum import EnumType
from itertools import product
from pathlib import Path
from types import NoneType
from typing import get_args, get_origin, get_type_hints

import polars as pl
from prometheus_client.parser import text_string_to_metric_families
from typer.main import get_command

import bladetwin
from bladetwin.cli import app
from bladetwin.settings import Settings
from tests.support.data import CAMPOBASSO_TABLE_3, NREL, sample_now
from tests.support.live import DaemonProcess, settings_for
from tests.support.servers import get, wait_for

COUNTED = ("skipped", "ignored_values", "blocks", "rejected")  # their keys come and go with the data
PRICED = NREL + "[learning]\nbaseline_days = 10\n[prices]\nenergy_per_mwh = 80\nrepair = 40000\n"
KINDS = {dict: "object", list: "list", str: "text", bool: "boolean", int: "number", float: "number"}


def keys(path, value):
    """A key that was null promises only to be there."""
    yield path
    if value is not None:
        yield f"{path}: {KINDS[type(value)]}"
    if isinstance(value, dict) and not path.endswith(COUNTED):
        for key, inner in value.items():
            yield from keys(f"{path}.{key}", inner)
    for inner in value if isinstance(value, list) else ():
        yield from keys(f"{path}[]", inner)


def accepted(hint):
    if get_origin(hint) in (list, tuple):
        return [f"several {kind}" for inner in get_args(hint) for kind in accepted(inner)]
    if get_args(hint):
        return [kind for inner in get_args(hint) if inner is not NoneType for kind in accepted(inner)]
    return [choice.value for choice in hint] if isinstance(hint, EnumType) else [getattr(hint, "__name__", hint)]


def commands(request, command=None, path="bladetwin"):
    command = command or get_command(app)
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    yield f"{path} requires {sorted(each.name for each in command.params if each.required)}"
    for each in command.params:
        for name in [f"argument {arguments.index(each)}"] if each in arguments else each.opts + each.secondary_opts:
            yield from (f"{path} {name}: {kind}" for kind in accepted(get_type_hints(command.callback)[each.name]))
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(request, inner, f"{path} {name}")


def settings(request):
    schema = Settings.model_json_schema()

    def walk(path, node):
        for other in [
            *node.get("anyOf", ()),
            *([schema["$defs"][node["$ref"].split("/")[-1]]] if "$ref" in node else ()),
        ]:
            yield from walk(path, other)
        if node.get("type", "null") != "null":
            yield f"{path}: {node['type']}"
        if "properties" in node:
            yield f"{path} requires {sorted(node.get('required', ()))}"
        yield from (f"{path} = {value}" for value in node.get("enum", ()))
        inner = node.get("properties", {}) | {"*": node.get("additionalProperties"), "[]": node.get("items")}
        for name, other in inner.items():
            yield from walk(f"{path}.{name}", other) if isinstance(other, dict) else ()

    return walk("settings", schema)


def python(request):
    for name in ("Twin", "replay", "Replay", "InputError", "OperationError"):
        assert name in bladetwin.__all__
    public = {name: getattr(bladetwin, name) for name in bladetwin.__all__}
    for owner in ("Twin", "Replay"):
        public |= {f"{owner}.{name}": each for name, each in inspect.getmembers(public[owner]) if name[0] != "_"}
    for name, each in public.items():
        yield name
        if name == "Replay" or not callable(each) or (inspect.isclass(each) and issubclass(each, Exception)):
            continue
        parameters = inspect.signature(each).parameters.values()
        yield f"{name} requires {[one.name for one in parameters if one.default is one.empty]}"
        for place, one in enumerate(parameters):
            yield f"{name}({one.name}=)"
            yield from [f"{name}({one.name} at {place})"] * (one.kind is not one.KEYWORD_ONLY)


def outputs(request):
    cli, write = request.getfixturevalue("cli"), request.getfixturevalue("write")
    write("twin.toml", PRICED), write("inspection.csv", CAMPOBASSO_TABLE_3)
    write("events.csv", "time,kind\n2024-01-14,repair\n")
    for line in (
        "simulate --days 24 --turbine T01 --out a.csv",
        "init a.csv --rotor-diameter-m 126 --hub-height-m 90 --out other.toml",
        "replay a.csv --events events.csv --save-state --out out",
        "record repair T01 --at 2024-01-20",
        "record anemometer T01 --at 2024-01-21",
        "record inspection T01 inspection.csv --at 2024-01-22",
        "status",
        "rotor",
        "esm",
        "assess inspection.csv --mean-wind-m-s 9",
    ):
        words = line.split()
        yield from keys(" ".join(words[: 1 + (words[0] == "record")]), cli(*words, "--json").json)
    yield from (f"replay --out writes {path.name}" for path in Path("out").iterdir())
    yield from keys("summary.json", json.loads(Path("out/summary.json").read_text()))
    yield from (
        f"results.parquet {name}: {kind.base_type()}"
        for name, kind in pl.read_parquet_schema("out/results.parquet").items()
    )


def journal_outputs(request):
    """Of a stored farm, and of the commands that put a mistake right."""
    cli, write = request.getfixturevalue("cli"), request.getfixturevalue("write")
    write("twin.toml", PRICED), write("inspection.csv", CAMPOBASSO_TABLE_3)
    for label, line in {
        "simulate a farm": "simulate --days 40 --turbines 3 --out farm.parquet",
        "replay a farm": "replay farm.parquet --save-state",
        "record inspection": "record inspection T01 inspection.csv --at 2024-01-22",
        "record repair": "record repair T02 --at 2024-01-20",
        "ack": "ack T01 coating_life",
        "record undo": "record undo T02",
        "record list": "record list",
        "rebuild": "rebuild T01 --drop 2024-01-05 2024-01-07",
        "backup": "backup backup.sqlite",
        "forget": "forget T03",
        "restore": "restore backup.sqlite --force",
        "status of a farm": "status",
    }.items():
        yield from keys(label, cli(*line.split(), "--json").json)


def slow_outputs(request):
    cli, write = request.getfixturevalue("cli"), request.getfixturevalue("write")
    write("twin.toml", PRICED), write("layout.csv", "turbine,x_m,y_m\nA,0,0\nB,600,0\n")
    rows = (
        f"{size},{size},{depth},{angle},{0.4 + 0.1 * angle - size * depth / 20},{0.006 + size * depth / 300}"
        for (size, depth), angle in product([(0, 0), *product((1, 2, 3, 4), (0.1, 0.3, 0.5, 0.7))], range(-4, 17, 2))
    )
    write("polars.csv", "\n".join(["su_pct,sl_pct,depth_pct,alpha_deg,cl,cd", *rows]))
    for words in (("farm", "--layout", "layout.csv", "--years", 3), ("surrogate", "polars.csv"), ("demo",)):
        yield from keys(words[0], cli(*words, "--json").json)


def daemon(request):
    folder, broker, client, influx, database = map(
        request.getfixturevalue, ("tmp_path", "broker", "client", "influx", "database")
    )
    more = "[http]\nlisten = '127.0.0.1:0'\n"
    with DaemonProcess(folder, settings_for(broker, influx, database, more)) as process:
        url = re.search(r'"url": "(http://[^"]+)"', process.log)[1].rstrip("/")
        client.publish(
            "bladetwin/T01/nowcast", {"issued": sample_now(9)["time"], "lead_minutes": 5, "members_mm_h": [1]}
        )
        client.publish("bladetwin/T01/scada", *[b"junk"] * 30, [sample_now(ago_s, rain_mm_h=1) for ago_s in (3, 2, 1)])
        wait_for(lambda: client.alerts("T01") and client.documents("bladetwin/T01/advice"))
        wait_for(lambda: influx.count(database) == 3 and influx.count(database, "twin_alert", "message"))
        for topic in ("bladetwin/T01/advice", "bladetwin/T01/alerts"):
            yield from keys(topic, client.documents(topic)[0])
        yield f"bladetwin/status: {client.heard['bladetwin/status'][0]}"
        for route in ("/", "/healthz", "/readyz", "/alerts.atom"):
            yield from [route] * bool(get(url + route))
        for route in ("/alerts.json", "/api/status", "/api/summary", "/api/view?turbine=T01"):
            yield from keys(route, json.loads(get(url + route)))
        for family in text_string_to_metric_families(get(f"{url}/metrics")):
            yield from (f"metric {each.name}{sorted(each.labels)}: {family.type}" for each in family.samples)
        yield from keys("status with a daemon", request.getfixturevalue("cli")("status", "--json").json["daemon"])
    for name in (row["name"] for row in influx.query("SHOW MEASUREMENTS", database)):
        yield from (
            f"influx {name} {row['fieldKey']}: {row['fieldType']}"
            for row in influx.query(f"SHOW FIELD KEYS FROM {name}", database)
        )
        yield from (
            f"influx {name} tag {row['tagKey']}" for row in influx.query(f"SHOW TAG KEYS FROM {name}", database)
        )


def requires_less(promise, offered):
    """A call that gave all that was required then still gives all that is required now."""
    subject, word, then = promise.partition(" requires ")
    now = [line.removeprefix(subject + word) for line in offered if word and line.startswith(subject + word)]
    return len(now) == 1 and set(literal_eval(now[0])) <= set(literal_eval(then))


def is_empty_here(promise, offered):
    """A turbine's notes and evidence are lists that may be empty, as its data has it."""
    subject, word, _ = promise.partition("[]")
    is_such = word and subject.endswith((".erosion.notes", ".erosion.evidence"))
    return bool(is_such) and f"{subject}: list" in offered and f"{subject}[]" not in offered


def check(request, part):
    """Against each release's record. With RECORD_RELEASE=FOLDER, it writes one."""
    offered = set(part(request))
    if folder := os.environ.get("RECORD_RELEASE"):
        Path(folder, f"{part.__name__}.txt").write_text("".join(f"{line}\n" for line in sorted(offered)))
    records = list(Path(__file__).parent.glob(f"*/{part.__name__}.txt"))
    assert records
    for record in records:
        promised = set(record.read_text().splitlines())
        gone = sorted(
            line for line in promised - offered if not (requires_less(line, offered) or is_empty_here(line, offered))
        )
        assert not gone, f"release {record.parent.name} promised: {gone}"
