"""This module has what the daemon serves: probes, metrics, alert feeds, the JSON API and the live page."""

from collections.abc import Callable
from functools import cache
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from adapters.mqtt import MqttSource
from adapters.opcua import ServerSource
from adapters.signals import parse_time_us
from adapters.web import atom_feed, json_feed
from bladetwin.daemon import metrics
from bladetwin.daemon.accounts import Accountant
from bladetwin.daemon.clock import now_us
from bladetwin.daemon.core import Core
from bladetwin.daemon.fleet import FleetMember
from bladetwin.daemon.sink import Sink
from bladetwin.journal.states import Present
from replay.report import render
from replay.report.losses import losses_frame, stops_frame
from replay.run import Run, farm_losses
from twin.base.alerts import Alert, AlertLog
from twin.base.units import SECOND_US
from twin.farm import farm_summary

FEED_ENTRIES, HISTORIES_AT_ONCE = 200, 4
# How long each route waits for the energy accounts. The live page has five seconds, and asks again.
ACCOUNTS_WAIT_S = {"/api/view": 1.0, "/api/summary": 3.0, "/api/losses": 300.0}


class WebRoutes:
    """These are the handlers of the daemon's routes."""

    def __init__(
        self, core: Core, broker: MqttSource | None, servers: list[ServerSource], sink: Sink | None, label: str = ""
    ) -> None:
        self._core, self._broker, self._servers, self._sink, self._label = core, broker, servers, sink, label
        self._accountant = Accountant(core)
        self._daily_history: tuple[object, list[dict[str, Any]]] = (None, [])
        self._losses: dict[FleetMember, tuple[object, list[dict[str, Any]]]] = {}

    def routes(self) -> dict[str, Handler]:
        pages: dict[str, Callable[[web.Request], web.Response]] = {
            "/": self._page,
            "/plotly.js": lambda _: web.Response(
                body=_plotly_bytes(),
                content_type="text/javascript",
                charset="utf-8",
                headers={"Cache-Control": "max-age=86400"},
            ),
            "/healthz": lambda _: web.Response(text="ok\n"),
            "/readyz": self._ready,
            "/metrics": lambda _: web.Response(
                body=metrics.exposition(self.status(), self._summaries()), content_type="text/plain", charset="utf-8"
            ),
            "/alerts.json": lambda _: web.json_response(
                json_feed(self._alerts()), content_type="application/feed+json"
            ),
            "/alerts.atom": lambda _: web.Response(
                body=atom_feed(self._alerts(), self._core.reporter.client_id), content_type="application/atom+xml"
            ),
            "/api/status": lambda _: web.json_response(self.status()),
            "/api/summary": lambda _: web.json_response(self._summary()),
            "/api/losses": lambda _: web.json_response(self._loss_tables()),
            "/api/view": self._view,
        }
        return {path: self._handler(page, ACCOUNTS_WAIT_S.get(path)) for path, page in pages.items()}

    def _handler(self, page: Callable[[web.Request], web.Response], accounts_wait_s: float | None) -> Handler:
        """Wraps a page as a handler. A page itself never waits, so it sees the twins between two transactions."""

        async def handle(request: web.Request) -> web.Response:
            if accounts_wait_s is not None:
                await self._accountant.refresh(accounts_wait_s)
            return page(request)

        return handle

    def status(self) -> dict[str, Any]:
        own, sink, now = self._core.reporter.summary(), self._sink, now_us()
        opened = [(alert, name) for name, alert_log in self._core.alert_logs() for alert in _unacknowledged(alert_log)]
        return {
            "broker": self._broker and {"up": self._broker.connected, "messages": self._broker.messages},
            "opcua": [_server_status(server) for server in self._servers],
            "influx": sink and {"up": sink.problem is None, "problem": sink.problem, "points": sink.points},
            "outbox": own["outbox"],
            "rejected": own["rejected"],
            "journal": own["journal"],
            "open_alerts": _newest_first(opened),
            "turbines": {name: self._live(member, now) for name, member in sorted(self._core.fleet.members.items())},
        }

    def _live(self, member: FleetMember, now: int) -> dict[str, Any]:
        time_us, stale = member.twin.last_time_us, "stale_data" in member.alerts.feed.open
        expired = member.advice is None or (
            self._core.settings.advice.clock == "wall" and (parse_time_us(member.advice["valid_until"]) or 0) <= now
        )
        return {
            "sample_age_s": (now - time_us) / SECOND_US if time_us >= 0 else None,
            "stale": stale or expired,
            "catching_up": (member.processor.present is Present.CATCHING_UP or member.processor.is_stale)
            and not member.journal.damaged,
            "advice": None if stale or expired else member.advice,
        }

    def _ready(self, _: web.Request) -> web.Response:
        """Answers whether advice can flow. InfluxDB does not count, as advice flows without it."""
        if self._broker is not None and not self._broker.connected:
            return web.Response(text="no broker\n", status=503)
        if self._servers and not any(each.connected for each in self._servers):
            return web.Response(text="no OPC UA server\n", status=503)
        if self._broker is not None and any(topic.endswith("/advice") for topic in self._broker.refusals):
            return web.Response(text="the broker refuses advice\n", status=503)
        return web.Response(text="ready\n")

    def _page(self, _: web.Request) -> web.Response:
        html = render.live_page(self._core.settings.shareable(), self._label)
        return web.Response(text=html, content_type="text/html")

    def _view(self, request: web.Request) -> web.Response:
        """Gives one turbine's answers, by default the worst one's. The HTML is its own, or by default the farm's."""
        fleet, wanted = self._core.fleet, request.query.get("turbine")
        if wanted is not None and wanted not in fleet.members:
            return web.json_response({"error": "no such turbine"}, status=404)
        if not fleet.members:
            return web.json_response({"turbine": None, "html": render.live_view([], None, {})})
        fleet.share_coatings()
        if is_farm := wanted is None and len(fleet.members) > 1:
            view, *_ = views = render.turbine_views(self._for_the_farm(), charted=0)
        else:
            (view,) = render.turbine_views([self._with_history(fleet.members[wanted or next(iter(fleet.members))])])
            views = [view] * len(fleet.members)
        document = {"turbine": view["run"].name, "summary": view["summary"], "verdict": view["verdict"]._asdict()}
        positions = self._core.latest_settings.positions(fleet.members) if is_farm else {}
        html = render.live_view(views, None if is_farm else view, positions)
        return web.json_response(document | {"is_farm": is_farm, "html": html})

    def _for_the_farm(self) -> list[Run]:
        """Gives the runs with their daily losses. Only a few daily histories are read for each request."""
        self._losses = {member: self._losses.get(member, (None, [])) for member in self._core.fleet.members.values()}
        outdated = [member for member, (key, _) in self._losses.items() if key != _history_key(member)]
        for member in outdated[:HISTORIES_AT_ONCE]:
            history = self._with_history(member).daily_history
            days = [{"day": entry["day"], "cp_loss_pct": entry["cp_loss_pct"]} for entry in history]
            self._losses[member] = _history_key(member), days
        return [member.run(days) for member, (_, days) in self._losses.items()]

    def _with_history(self, member: FleetMember) -> Run:
        """Gives a member's run with its daily history, which is read once a day and not for every refresh."""
        if self._daily_history[0] != (key := _history_key(member)):
            with self._core.store.transaction(write=False):
                self._daily_history = key, member.journal.tables.daily_history()
        return member.run(self._daily_history[1])

    def _summary(self) -> dict[str, Any]:
        summaries, losses = self._summaries(), farm_losses(self._runs(), self._core.latest_settings.prices.currency)
        document = {"farm": farm_summary(summaries.values()), "turbines": summaries}
        return document | {"losses": losses} if losses else document

    def _loss_tables(self) -> dict[str, Any]:
        """Gives the rows of losses.csv and of stops.csv."""
        runs = self._runs()
        return {"losses": losses_frame(runs).to_dicts(), "stops": stops_frame(runs).to_dicts()}

    def _runs(self) -> list[Run]:
        return [member.run() for _, member in sorted(self._core.fleet.members.items())]

    def _summaries(self) -> dict[str, dict[str, Any]]:
        self._core.fleet.share_coatings()
        return {name: member.summary() for name, member in sorted(self._core.fleet.members.items())}

    def _alerts(self) -> list[dict[str, Any]]:
        alerts = [(alert, name) for name, alert_log in self._core.alert_logs() for alert in alert_log.history]
        return _newest_first(alerts)[:FEED_ENTRIES]


@cache
def _plotly_bytes() -> bytes:
    """Gives the one buffer that every reader of the script is served from."""
    return render.plotly_script().encode()


def _server_status(server: ServerSource) -> dict[str, Any]:
    problem = None if server.connected else server.problem
    return {"url": server.url, "up": server.connected, "problem": problem, "messages": server.messages}


def _history_key(member: FleetMember) -> object:
    return member, member.twin.today, member.journal.progress.reprocessings


def _unacknowledged(alert_log: AlertLog) -> list[Alert]:
    return [alert for kind, alert in alert_log.open.items() if kind not in alert_log.acknowledged]


def _newest_first(alerts: list[tuple[Alert, str]]) -> list[dict[str, Any]]:
    return [{"turbine": name, **alert.as_json()} for alert, name in sorted(alerts, reverse=True)]
