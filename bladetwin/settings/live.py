"""This module defines the sections for the daemon and the services that bladetwin connects to."""

import re
from hashlib import sha256
from typing import TYPE_CHECKING, Annotated, Literal, Self
from uuid import uuid4

from pydantic import Field, SecretStr, model_validator

from adapters.mqtt import Broker
from bladetwin.settings.base import RelativePath, Section, secret, url_with
from bladetwin.settings.sources import SourceSettings, TurbineName
from twin.base.errors import InputError

if TYPE_CHECKING:
    from adapters.influx import InfluxTarget, Measurement
    from adapters.web import Listener

HttpUrl = Annotated[str, url_with("http", "https")]


class WeatherSettings(Section):
    """[weather] turns on modelled weather, and says where it comes from."""

    source: Literal["open-meteo"] = "open-meteo"
    url: HttpUrl | None = None
    api_key: SecretStr | None = None
    api_key_file: RelativePath | None = None


class MqttSettings(Section):
    """[mqtt] says how to reach the broker, and what to read from it."""

    url: Annotated[str, url_with("mqtt", "mqtts")] = "mqtt://127.0.0.1:1883"
    version: Literal["auto", "3.1.1", "5"] = "auto"
    client_id: str | None = Field(None, min_length=1, max_length=200)
    status_topic: str = Field("bladetwin/status", pattern=r"^[^#+]+$")
    username: str | None = None
    password: SecretStr | None = None
    password_file: RelativePath | None = None
    ca_file: RelativePath | None = None
    cert_file: RelativePath | None = None
    key_file: RelativePath | None = None
    session_expiry_s: int = Field(7 * 86_400, ge=1, le=2**32 - 1)
    receive_maximum: int = Field(8000, ge=1, le=10_000)
    turbines: list[TurbineName] | None = Field(None, min_length=1)
    max_turbines: int = Field(500, ge=1, le=10_000)
    max_ahead_s: float = Field(60, ge=1)
    sources: list[SourceSettings] = Field(default_factory=list)

    @model_validator(mode="after")
    def _tls_is_on(self) -> Self:
        if (self.ca_file or self.cert_file or self.key_file) and not self.url.startswith("mqtts"):
            raise ValueError("names certificate files, which need a url that starts with mqtts://")
        return self

    def broker(self, client_id: str, first_version: str = "5") -> Broker:
        """Gives the broker to connect to. The arguments apply where the settings leave the id or the version open."""
        same = {"url", "username", "session_expiry_s", "receive_maximum", "ca_file", "cert_file", "key_file"}
        return Broker(
            client_id=self.client_id or client_id,
            password=secret(self.password, self.password_file),
            version=first_version if self.version == "auto" else self.version,
            **self.model_dump(include=same),
        )

    def broker_with_fresh_id(self, kind: str) -> Broker:
        """Gives the broker with a fresh client id, so that a command does not take over the daemon's session."""
        return self.model_copy(update={"client_id": None}).broker(f"bladetwin-{kind}-{uuid4().hex[:8]}", "3.1.1")


class InfluxSourceSettings(Section):
    """[influx.source] names a measurement with a site's own history, to replay."""

    url: HttpUrl | None = None
    bucket: str = Field(min_length=1)
    measurement: str = Field(min_length=1)
    turbine_tag: str | None = None
    token: SecretStr | None = None
    token_file: RelativePath | None = None


class InfluxSettings(Section):
    """[influx] says where the twin's results are written."""

    url: HttpUrl | None = None
    bucket: str = Field("twin", min_length=1)
    org: str | None = None
    token: SecretStr | None = None
    token_file: RelativePath | None = None
    source: InfluxSourceSettings | None = None

    @model_validator(mode="after")
    def _has_a_url(self) -> Self:
        if self.url is None and (self.model_fields_set - {"token", "source"} or (self.source and not self.source.url)):
            raise ValueError("needs a url")
        return self

    def measurement(self) -> "Measurement":
        """Gives the measurement of [influx.source]. The token of [influx] goes to no other server than its own."""
        from adapters.influx import Measurement

        assert self.source is not None
        url, token = self.source.url or self.url or "", secret(self.source.token, self.source.token_file)
        if token is None and self.url in (url, None):
            token = secret(self.token, self.token_file)
        return Measurement(url, self.source.bucket, self.source.measurement, token)

    def target(self) -> "InfluxTarget | None":
        """Gives where to write, or None if no url is set."""
        if self.url is None:
            return None
        from adapters.influx import InfluxTarget

        return InfluxTarget(self.url, self.bucket, self.org, secret(self.token, self.token_file))


class HttpSettings(Section):
    """[http] turns on the daemon's read-only web server."""

    listen: str = Field("127.0.0.1:8080", pattern=r"^\S*:\d{1,5}$")
    token: SecretStr | None = None
    token_file: RelativePath | None = None

    def listener(self) -> "Listener":
        from adapters.web import Listener

        host, _, port = self.listen.rpartition(":")
        if int(port) > 65_535:
            raise InputError("[http] listen has a port above 65535")
        return Listener(host.strip("[]") or "127.0.0.1", int(port), secret(self.token, self.token_file))


class OutboxSettings(Section):
    """[outbox] bounds the space for output that waits to be delivered."""

    limit_mb: float = Field(1000, ge=0.01, le=1e6)


class JournalSettings(Section):
    """[journal] bounds the space for the stored input."""

    limit_mb: float = Field(2000, ge=0.01, le=1e7)


class AdviceSettings(Section):
    """[advice] says whether the daemon goes by the wall clock or by the data's time."""

    clock: Literal["wall", "data"] = "wall"  # "data" is for simulations, whose time is not today's


class AlertSettings(Section):
    """[alerts] says when an outage raises an alert, and where alerts are sent."""

    stale_after_s: float | None = Field(None, gt=0)
    sink_down_after_s: float = Field(30, ge=0)
    urls: list[SecretStr] = Field(default_factory=list)
    urls_file: RelativePath | None = None

    @property
    def source_down_after_s(self) -> float:
        """How long a source may be down without an alert. Connecting takes a moment, even at the start."""
        return max(self.sink_down_after_s, 5.0)

    def targets(self) -> dict[str, str]:
        """Gives the URLs that alerts go to, each under a key that gives nothing of it away."""
        lines = [url.get_secret_value() for url in self.urls] + (secret(None, self.urls_file) or "").splitlines()
        # Apprise takes several in one line, but one that fails would then make the others get an alert again.
        wanted = [line.strip() for line in lines if line.strip() and not line.startswith("#")]
        urls = [url for line in wanted for url in re.split(r"[\s,]+(?=[A-Za-z0-9]{1,32}://)", line)]
        return {sha256(url.encode()).hexdigest()[:8]: url for url in urls}
