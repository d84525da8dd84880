"""This module encodes a login for InfluxDB, and keeps it out of messages."""

from base64 import b64encode

TOKEN_HINT = "Check the token; on 1.x it is user:password."


def basic(login: str) -> str:
    """Gives the HTTP Basic authorisation header for `user:password`."""
    return f"Basic {b64encode(login.encode()).decode()}"


def excerpt(reply: str, token: str | None) -> str:
    """Gives the start of a reply on one line. The token is masked, as a server may quote one that it refused."""
    return " ".join((reply.replace(token, "***") if token else reply).split())[:300]
