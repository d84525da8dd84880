from xml.etree import ElementTree

import aiohttp
import pytest
from prometheus_client.parser import text_string_to_metric_families

from adapters.web import Listener, serve
from bladetwin.daemon.broker import mqtt_source
from bladetwin.daemon.web import WebRoutes
from tests.support.rig import Rig, sample
from twin.base.errors import InputError

NAME = '<b a="1">&'


@pytest.fixture
def site(tmp_path):
    with Rig(tmp_path) as rig:
        rig.take(rig.message([sample(-2), sample(-1)], f"bladetwin/{NAME}/scada"))
        rig.wait(100)
        yield WebRoutes(rig.core, mqtt_source(rig.core), [], None)


async def test_probes_metrics_and_feeds(site):
    async with serve(Listener("127.0.0.1", 0), site.routes()) as url, aiohttp.ClientSession(url) as http:
        assert [(await http.get(path)).status for path in ("/healthz", "/readyz", "/api/view?turbine=x")] == [
            200,
            503,
            404,
        ]
        assert (await http.post("/api/status")).status == 405
        assert (await http.get("/metrics", headers={"Host": "elsewhere.example"})).status == 403
        families = text_string_to_metric_families(await (await http.get("/metrics")).text())
        metrics = {
            (found.name, *sorted(found.labels.values())): found.value for family in families for found in family.samples
        }
        feed = await (await http.get("/alerts.json")).json(content_type=None)
        atom = ElementTree.fromstring(await (await http.get("/alerts.atom")).read())
        status = await (await http.get("/api/status")).json()
    assert metrics["bladetwin_samples_total", NAME, "used"] == 2
    assert (metrics["bladetwin_alert_open", NAME, "stale_data"], metrics["bladetwin_broker_up",]) == (1, 0)
    assert [item["title"] for item in feed["items"]] == [title.text for title in atom.findall("{*}entry/{*}title")]
    assert feed["items"][0]["title"] == f"{NAME}: stale data (warning)"
    assert (status["turbines"][NAME]["stale"], status["turbines"][NAME]["advice"]) == (True, None)


async def test_a_token_guards_every_route(site):
    async with serve(Listener("127.0.0.1", 0, "hush"), site.routes()) as url, aiohttp.ClientSession(url) as http:
        assert {(await http.get(path, headers={"Authorization": "Bearer wrong"})).status for path in site.routes()} == {
            401
        }
        for header in ("Bearer hush", "Basic YW55Omh1c2g="):
            assert (await http.get("/healthz", headers={"Authorization": header})).status == 200


async def test_it_will_not_listen_beyond_loopback_without_a_token(site):
    with pytest.raises(InputError, match="needs a token"):
        async with serve(Listener("0.0.0.0", 0), site.routes()):
            pass
