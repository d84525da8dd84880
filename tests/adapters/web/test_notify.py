import json

import pytest

from adapters.influx import InfluxTarget, InfluxWriter, SinkDown
from adapters.web import notifier_for, notify
from tests.support.servers import endless_http, free_port, mock_http
from twin.base.errors import InputError

ALERT = {"turbine": "T01", "time": "2024-01-01T00:00:00Z", "kind": "icing", "severity": "warning", "message": "Ice."}


async def sent(url):
    notifier = notifier_for(url, 1)
    try:
        return await notifier.send(ALERT)
    finally:
        await notifier.release()


async def test_a_plain_webhook_gets_its_whole_url_and_what_a_json_one_gets():
    posts = []
    with mock_http(lambda path, body: posts.append((path, json.loads(body))) or 202) as port:
        assert await sent(f"http://127.0.0.1:{port}/hook?key=a%2Fb&to=x") is None
        assert await sent(f"json://127.0.0.1:{port}/hook") is None
    (path, plain), (_, by_apprise) = posts
    assert path in ("/hook?key=a%2Fb&to=x", "/hook?key=a/b&to=x")
    assert plain.items() >= {key: value for key, value in by_apprise.items() if key != "attachments"}.items()
    assert (plain["turbine"], plain["kind"], plain["severity"]) == ("T01", "icing", "warning")


@pytest.mark.parametrize("status", [302, 401, 500])
async def test_only_success_counts_as_delivered_and_the_problem_keeps_the_url_secret(status):
    with mock_http(lambda *_: (status, {"Location": "/login"}, b"")) as port:
        assert await sent(f"http://127.0.0.1:{port}/s3cret") == f"it answered {status}"
    assert "s3cret" not in await sent(f"https://127.0.0.1:{free_port()}/s3cret")


@pytest.mark.parametrize("url", ["hook.example/x", "http://", "htp://127.0.0.1/x", "http://127.0.0.1:port/x"])
def test_a_url_that_is_none_is_refused_with_the_forms_that_work(url):
    with pytest.raises(InputError, match=r"URL number 3 .* https://HOST/PATH or json://HOST/PATH"):
        notifier_for(url, 3)


@pytest.mark.parametrize("scheme", ["http", pytest.param("json", marks=pytest.mark.long)])
async def test_a_target_that_drips_is_given_up_and_has_not_taken_the_alert(monkeypatch, scheme):
    monkeypatch.setattr(notify, "TIMEOUT_S", 0.3 if scheme == "http" else 5)
    with endless_http(b"x", pause_s=0.05) as (port, _):
        assert "did not answer in" in await sent(f"{scheme}://127.0.0.1:{port}/hook")


async def test_an_answer_that_never_ends_is_read_only_in_part():
    with endless_http(b"x" * 100_000, pause_s=0) as (port, _):
        assert await sent(f"http://127.0.0.1:{port}/hook") is None
        async with InfluxWriter(InfluxTarget(f"http://127.0.0.1:{port}", "twin")) as writer:
            with pytest.raises(SinkDown, match="answered 200"):
                await writer.write([b"m v=1"])
