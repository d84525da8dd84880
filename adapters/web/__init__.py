"""This package speaks HTTP: it has the server, the alert feeds and the notifications."""

from adapters.web.feeds import atom_feed, json_feed
from adapters.web.notify import Notifier, notifier_for
from adapters.web.server import Listener, serve

__all__ = ["Listener", "Notifier", "atom_feed", "json_feed", "notifier_for", "serve"]
