"""This module renders alerts as feeds: JSON Feed 1.1 and Atom (RFC 4287)."""

import re
from collections.abc import Sequence
from typing import Any
from uuid import NAMESPACE_URL, uuid5
from xml.etree.ElementTree import Element, SubElement, tostring

TITLE = "bladetwin alerts"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def alert_title(alert: dict[str, Any]) -> str:
    return f"{alert['turbine']}: {alert['kind'].replace('_', ' ')} ({alert['severity']})"


def json_feed(alerts: Sequence[dict[str, Any]]) -> dict[str, Any]:
    items = [
        {
            "id": _id(alert),
            "title": alert_title(alert),
            "content_text": alert["message"],
            "date_published": alert["time"],
            "_bladetwin": alert,
        }
        for alert in alerts
    ]
    return {"version": "https://jsonfeed.org/version/1.1", "title": TITLE, "items": items}


def atom_feed(alerts: Sequence[dict[str, Any]], daemon_id: str) -> bytes:
    """Gives an Atom feed of the alerts, which must come newest first."""
    feed = Element("feed", xmlns="http://www.w3.org/2005/Atom")
    updated = alerts[0]["time"] if alerts else "1970-01-01T00:00:00Z"
    _add_children(feed, id=uuid5(NAMESPACE_URL, daemon_id).urn, title=TITLE, updated=updated)
    _add_children(SubElement(feed, "author"), name="bladetwin")
    for alert in alerts:
        entry = SubElement(feed, "entry")
        _add_children(entry, id=_id(alert), title=alert_title(alert), updated=alert["time"], content=alert["message"])
    return bytes(tostring(feed, encoding="utf-8", xml_declaration=True))


def _id(alert: dict[str, Any]) -> str:
    return uuid5(NAMESPACE_URL, f"bladetwin/{alert['turbine']}/{alert['kind']}/{alert['severity']}/{alert['time']}").urn


def _add_children(parent: Element, **children: str) -> None:
    for name, text in children.items():
        SubElement(parent, name).text = _NOT_XML.sub("\ufffd", text)
