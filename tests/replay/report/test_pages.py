"""The report and the live page, in headless Chromium."""

import re
from contextlib import contextmanager
from copy import copy

import polars as pl
import pytest
from playwright.sync_api import expect, sync_playwright

import bladetwin
from adapters.scada.export import samples_frame
from replay.report.render import turbine_report
from replay.simulator.farm import places
from tests.support.data import KELMARSH, sample_now, simulated
from tests.support.live import DaemonProcess, settings_for
from tests.support.servers import chromium, wait_for

HOSTILE = "<img src=x onerror=alert(1)>"
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield chromium(playwright)


@contextmanager
def visit(browser, url, width=1280):
    with browser.new_page(viewport={"width": width, "height": 800}) as page:
        page.problems = problems = []
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("dialog", lambda dialog: problems.append("a script ran") or dialog.dismiss())
        page.on(
            "request", lambda request: request.url.startswith((url, "data:", "blob:")) or problems.append(request.url)
        )
        page.goto(url)
        yield page
        assert problems == []


@pytest.mark.long
def test_the_kelmarsh_report_answers_first_and_fits_a_phone(cli, shared, write, tmp_path, browser):
    cli("replay", shared / "scada/kelmarsh/kelmarsh1-2021h1.csv", "-c", write("twin.toml", KELMARSH), "--out", "out")
    with visit(browser, (tmp_path / "out/report.html").as_uri(), width=390) as page:
        expect(page.locator(".answers > div")).to_have_count(4)
        expect(page.locator(".answers > div").last).to_be_in_viewport()
        expect(page.locator(".chart.js-plotly-plot")).to_have_count(5)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert page.pdf().startswith(b"%PDF")


@pytest.mark.long
def test_a_fleet_report_puts_the_worst_first_and_shows_a_name_as_text(tmp_path, browser):
    fleet = {"A": {}, HOSTILE: {"lift_factor": 0.6, "drag_factor": 3}, "</script>": {"seed": 1}}
    frames = [
        samples_frame(simulated(days=55, wear_start_day=16, wear_days=10, **wear)).with_columns(turbine=pl.lit(name))
        for name, wear in fleet.items()
    ]
    bladetwin.replay(pl.concat(frames), {"learning": {"baseline_days": 15}}, model="nrel5mw").write(tmp_path)
    with visit(browser, (tmp_path / "report.html").as_uri()) as page:
        expect(page.locator("table.sortable td").first).to_have_text(HOSTILE)
        expect(page.locator(".attention h2 a").first).to_have_text(HOSTILE)
        expect(page.locator("#farm .textpoint")).to_contain_text([HOSTILE])
        expect(page.locator("main img")).to_have_count(0)
        page.locator("table.sortable a").first.click()
        expect(page.locator(".turbine:visible h2")).to_have_text(HOSTILE)


@pytest.mark.long
def test_a_report_of_100_turbines_and_ten_years_opens_on_one_screen(tmp_path, browser):
    wear = {"lift_factor": 0.5, "drag_factor": 4, "wear_start_day": 24, "wear_days": 6}
    frames = [
        samples_frame(simulated(days=90, place=place, **({} if place.number else wear))).with_columns(
            turbine=pl.lit(f"T{place.number}")
        )
        for place in places(3, 0)
    ]
    runs = bladetwin.replay(pl.concat(frames), {"learning": {"baseline_days": 20}}, model="nrel5mw")._runs
    for run in runs:
        run.daily_history = [run.daily_history[25 + day % 60] | {"day": 16_000 + day} for day in range(3653)]
    farm = [copy(runs[0 if number % 20 == 7 else 1 + number % 2]) for number in range(100)]
    for number, run in enumerate(farm):
        run.name = f"T{number}"
    positions = {run.name: (500 * (n % 10), 800 * (n // 10)) for n, run in enumerate(farm)}
    (report := tmp_path / "report.html").write_text(turbine_report(farm, {}, positions=positions), encoding="utf-8")
    assert report.stat().st_size < 10**7
    with visit(browser, report.as_uri()) as page:
        expect(page.locator(".attention h2 a")).to_have_text(["T7", "T27", "T47"])
        expect(page.locator(".js-plotly-plot")).to_have_count(2)
        for part in page.locator("#farm .chart, .panes .scroll, .attention").all():
            expect(part).to_be_in_viewport(ratio=0.95)
        for first in ("T0", "T99"):
            page.get_by_role("button", name="Turbine").click()
            expect(page.locator("table.sortable td").first).to_have_text(first)
        page.locator(".attention a").first.click()
        expect(page.locator('.js-plotly-plot[data-key="T7/The three residuals"]')).to_be_visible()
        expect(page.locator("#farm")).to_be_hidden()
        page.locator(".back:visible").click()
        expect(page.locator("#farm")).to_be_visible()
    with visit(browser, report.as_uri(), width=390) as page:
        expect(page.locator(".attention > div").first).to_be_in_viewport(ratio=1)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390


@pytest.mark.long
def test_the_live_page_of_100_turbines_keeps_its_order_and_opens_each(tmp_path, broker, client, browser):
    (tmp_path / "layout.csv").write_text(
        "turbine,x,y\n" + "".join(f"T{n},{n % 10 * 500},{n // 10 * 800}\n" for n in range(100))
    )
    more = "[http]\nlisten = '127.0.0.1:0'\n[farm]\nlayout = 'layout.csv'"
    with DaemonProcess(tmp_path, settings_for(broker, more=more)) as daemon:
        for number in range(99):
            client.publish(f"bladetwin/T{number}/scada", sample_now())
        with visit(browser, re.search(r'"url": "(http://[^"]+)"', daemon.log)[1]) as page:
            expect(page.locator("#advice")).to_contain_text("for 99 of 99 turbines")
            expect(page.locator('.js-plotly-plot[data-key="/farm/Map"]')).to_be_in_viewport(ratio=0.95)
            page.get_by_role("button", name="Turbine").dblclick()
            client.publish("bladetwin/T99/scada", sample_now())
            expect(page.locator("table.sortable td").first).to_have_text("T99")
            page.set_viewport_size({"width": 390, "height": 800})
            wait_for(lambda: page.evaluate("document.documentElement.scrollWidth") <= 390, timeout_s=20)
            page.locator("table.sortable a").first.click()
            expect(page.locator(".turbine h2")).to_have_text("T99")
            expect(page.locator("#advice")).to_contain_text("λ 7.59")


@pytest.mark.long
def test_the_live_page_follows_samples_and_shows_when_it_is_stale(tmp_path, broker, client, browser):
    with DaemonProcess(tmp_path, settings_for(broker, more="[http]\nlisten = '127.0.0.1:0'")) as daemon:
        url = re.search(r'"url": "(http://[^"]+)"', daemon.log)[1]
        with visit(browser, url) as page:
            expect(page.locator("#view")).to_contain_text("No turbine has sent a sample yet")
            client.publish(f"bladetwin/{HOSTILE}/scada", sample_now(2))
            expect(page.locator(".turbine h2")).to_have_text(HOSTILE)
            expect(page.locator("#advice")).to_contain_text("λ 7.59")
            client.publish(f"bladetwin/{HOSTILE}/scada", sample_now())
            expect(page.locator(".facts")).to_contain_text("2 read")
            expect(page.locator("#banner")).to_be_hidden()
            assert page.problems == []
            daemon.stop()
            expect(page.locator("#banner")).to_contain_text("The daemon does not answer")
            page.close()
            page.problems[:] = [problem for problem in page.problems if "ERR_" not in problem]


def test_ten_years_of_a_fleet_stay_under_ten_megabytes():
    (run,) = bladetwin.replay(
        samples_frame(simulated(days=24)), {"learning": {"baseline_days": 4}}, model="nrel5mw"
    )._runs
    run.daily_history = [run.daily_history[5 + day % 17] | {"day": 16_000 + day} for day in range(3653)]
    assert len(turbine_report([run] * 12, {}).encode()) < 10**7
