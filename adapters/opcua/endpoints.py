"""This module describes a server, its failures, and which of its nodes hold which turbine's signals."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from adapters.signals import Unit
from twin.base.errors import OperationError

NODE = re.compile(
    r"(?:ns=(?P<index>\d{1,5});|nsu=(?P<uri>.+?);)?"
    r"(?P<name>i=\d{1,10}|s=.+|g=[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}|b=[\w+/]+=*)"
)


@dataclass(frozen=True)
class Endpoint:
    """An `Endpoint` holds a server's address, the security mode and the login."""

    url: str
    security: str = "none"  # or "sign", or "encrypt"
    server_cert_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    makes_own_cert: bool = False  # in those two files, if they are not there
    username: str | None = None
    password: str | None = field(default=None, repr=False)


class Node(NamedTuple):
    """A `Node` is a node id as the settings write it, with the unit of its values."""

    text: str
    unit: Unit = Unit("")


@dataclass(frozen=True)
class TurbineNodes:
    """`TurbineNodes` says which nodes hold one turbine's signals, and how often they are logged."""

    turbine: str
    nodes: Mapping[str, Node]  # by signal, named as in a sample
    interval_s: float = 1.0


class ServerDown(OperationError):
    """There is no session with the server. With `needs_a_person`, trying again will not help."""

    def __init__(self, message: str, needs_a_person: bool = False) -> None:
        super().__init__(message)
        self.needs_a_person = needs_a_person


class Untrusted(ServerDown):
    """The server's certificate is not trusted. The error carries it, so that a user can choose to trust it."""

    def __init__(self, message: str, certificate: bytes) -> None:
        super().__init__(message, needs_a_person=True)
        self.certificate = certificate


def node_problem(text: str) -> str | None:
    """Says why a text is not a node id, or gives None if it is one."""
    found = NODE.fullmatch(text)
    if found and int(found["index"] or 0) < 2**16 and not (found["name"][0] == "i" and int(found["name"][2:]) >= 2**32):
        return None
    return f'"{text}" is not a node id. Write it as nsu=URI;s=NAME, ns=2;s=NAME or ns=2;i=1001'
