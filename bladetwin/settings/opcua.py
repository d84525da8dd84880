"""This module defines [opcua], which says which servers and nodes hold which signals."""

import math
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from adapters.opcua import Endpoint, Node, TurbineNodes, node_problem
from adapters.signals import PACE
from bladetwin.settings.base import RelativePath, Section, secret, url_with
from bladetwin.settings.sources import KEY_OF, TurbineName, live_units

DEFAULT_PORT = 4840


def _node(text: str) -> str:
    if problem := node_problem(text):
        raise ValueError(problem)
    return text


def _with_port(url: str) -> str:
    parts = urlsplit(url)
    return url if parts.port else parts._replace(netloc=f"{parts.netloc.rstrip(':')}:{DEFAULT_PORT}").geturl()


class NodeSettings(Section):
    """`NodeSettings` names the node that holds one signal, with its unit and sign."""

    node: Annotated[str, AfterValidator(_node)]
    unit: str | None = None
    sign: Literal[1, -1] = 1


class SessionSettings(Section):
    """`SessionSettings` say how to connect and log in: in [opcua] for all sources, and in a source for that one."""

    url: Annotated[str, url_with("opc.tcp"), AfterValidator(_with_port)] | None = None
    security: Literal["none", "sign", "encrypt"] | None = None
    server_cert_file: RelativePath | None = None
    cert_file: RelativePath | None = None
    key_file: RelativePath | None = None
    username: str | None = None
    password: SecretStr | None = None
    password_file: RelativePath | None = None
    allow_plain_password: bool | None = None

    def over(self, shared: "SessionSettings") -> "SessionSettings":
        """Lays these settings over the shared ones. A password of either form replaces both shared forms."""
        own = {name: value for name, value in self.given().items() if name in SessionSettings.model_fields}
        unset = {"password": None, "password_file": None} if own.keys() & {"password", "password_file"} else {}
        return shared.model_copy(update=unset | own)

    @property
    def mode(self) -> str:
        """The security mode. Naming the server's certificate turns on encryption by default."""
        return self.security or ("none" if self.server_cert_file is None else "encrypt")

    def problem(self) -> str | None:
        """Says why no session can be opened with these settings, or gives None."""
        has_password = self.password is not None or self.password_file is not None
        if self.url is None:
            return "needs a url"
        if (self.mode == "none") != (self.server_cert_file is None) or (self.mode == "none" and self.cert_file):
            return 'takes a server_cert_file, to trust, with security = "sign" or "encrypt", and certificates only then'
        if (self.cert_file is None) != (self.key_file is None):
            return "takes cert_file and key_file together"
        if has_password and self.username is None:
            return "has a password, but no username"
        if has_password and self.mode != "encrypt" and not self.allow_plain_password:
            return (
                "would send its password over a link that is not encrypted. Name the server's certificate in "
                "server_cert_file, or set allow_plain_password = true"
            )
        return None

    def endpoint(self, state_dir: Path) -> Endpoint:
        """Gives the endpoint. Unless the settings name a client certificate, one is kept under `state_dir`."""
        assert self.url is not None
        own = state_dir / "opcua"
        return Endpoint(
            url=self.url,
            security=self.mode,
            server_cert_file=self.server_cert_file,
            cert_file=self.cert_file or own / "client.der",
            key_file=self.key_file or own / "client.pem",
            makes_own_cert=self.cert_file is None,
            username=self.username,
            password=secret(self.password, self.password_file),
        )


class OpcUaSourceSettings(SessionSettings):
    """An entry of [[opcua.sources]] maps one turbine's signals to nodes."""

    turbine: TurbineName
    signals: dict[str, NodeSettings] = Field(min_length=1)
    gear_ratio: float | None = Field(None, ge=1, le=500)
    interval_s: float = Field(1, ge=0.02, le=3600)

    @model_validator(mode="after")
    def _signals_exist(self) -> Self:
        self.feed()
        return self

    def feed(self) -> TurbineNodes:
        """Gives the turbine's nodes, each with its conversion to a sample's unit and sign."""
        units = live_units({signal: node.unit for signal, node in self.signals.items()}, self.gear_ratio)
        nodes = {
            KEY_OF[signal]: Node(each.node, units[signal]._replace(scale=each.sign * units[signal].scale))
            for signal, each in self.signals.items()
        }
        return TurbineNodes(self.turbine, nodes, self.interval_s)


class OpcUaSettings(SessionSettings):
    """[opcua] holds the sources, and the session settings that they share."""

    sources: list[OpcUaSourceSettings] = Field(default_factory=list)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        taken: set[tuple[str, str]] = set()
        for source in self.sources:
            if problem := source.over(self).problem():
                raise ValueError(f"source for {source.turbine} {problem}")
            for signal in source.signals:
                if (source.turbine, KEY_OF[signal]) in taken:
                    raise ValueError(f"has {signal} twice for {source.turbine}")
                taken.add((source.turbine, KEY_OF[signal]))
        return self

    @property
    def turbines(self) -> set[str]:
        return {source.turbine for source in self.sources}

    def feeds(self, state_dir: Path) -> dict[Endpoint, list[TurbineNodes]]:
        """Groups the turbines' nodes by endpoint, so that sources that log in alike share a session."""
        found: dict[Endpoint, list[TurbineNodes]] = {}
        for source in self.sources:
            found.setdefault(source.over(self).endpoint(state_dir), []).append(source.feed())
        return found

    def holds_s(self, turbine: str) -> dict[str, float]:
        """Gives an endless hold time for the signals that share a source with the turbine's power.

        They are lost together with the power, so they cannot go stale unseen. Other sources repeat their values.
        """
        own = [[KEY_OF[signal] for signal in source.signals] for source in self.sources if source.turbine == turbine]
        return {key: math.inf for keys in own if PACE in keys for key in keys}
