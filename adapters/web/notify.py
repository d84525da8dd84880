"""This module sends alerts to a plain webhook, or through Apprise to mail, chat and much else.

A target has a bounded time and a bounded answer, so one that drips or floods holds up nothing.
"""

import asyncio
import json
import sys
from asyncio.subprocess import DEVNULL, PIPE, Process
from contextlib import suppress
from typing import Any, Protocol
from urllib.parse import urlsplit

import aiohttp

from adapters.waiting import peer_timeout
from adapters.web import apprise_worker
from adapters.web.feeds import alert_title
from twin.base.errors import InputError

TIMEOUT_S = 30.0
MOST_ANSWER_BYTES = 65_536
_TYPES = {"cleared": "success", "warning": "warning", "critical": "failure"}


class Notifier(Protocol):
    """A `Notifier` sends alerts to one target."""

    name: str  # the URL itself is a secret

    async def send(self, alert: dict[str, Any]) -> str | None:
        """Gives None once the target has taken the alert, and else what went wrong."""

    async def release(self) -> None:
        """Releases its resources, as nothing more is to be sent for now."""


def notifier_for(url: str, number: int) -> Notifier:
    """Gives the sender for a URL. Apprise is asked first, as it knows the https:// addresses of some chat services."""
    name = f"[alerts] URL number {number}"
    if apprise_worker.notifier_for(url) is not None:
        return _Apprise(url, name)
    with suppress(ValueError):  # of a port or an address that is none
        if (parts := urlsplit(url)).scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return _Webhook(url, name)
    raise InputError(
        f"{name} is not a URL that alerts can go to. Give a webhook as https://HOST/PATH or json://HOST/PATH, or any "
        "other form in Apprise's documentation."
    )


def _body(alert: dict[str, Any]) -> str:
    return f"{alert['message']} ({alert['time']})"


class _Webhook:
    """A `_Webhook` posts to a plain HTTP webhook what Apprise's json:// does, and the alert's own keys too."""

    def __init__(self, url: str, name: str) -> None:
        self._url, self.name = url, name

    async def send(self, alert: dict[str, Any]) -> str | None:
        document = alert | {"title": alert_title(alert), "message": _body(alert), "type": _TYPES[alert["severity"]]}
        try:
            async with (
                peer_timeout(TIMEOUT_S),
                aiohttp.ClientSession(trust_env=True, auto_decompress=False) as session,
                session.post(self._url, json={"version": "1.0"} | document, allow_redirects=False) as answer,
            ):
                with suppress(asyncio.IncompleteReadError):  # it is shorter, and whole
                    await answer.content.readexactly(MOST_ANSWER_BYTES)
        except TimeoutError:
            return f"it did not answer in {TIMEOUT_S:g} s"
        except aiohttp.ClientConnectorCertificateError:
            return "its certificate is not trusted"
        except (aiohttp.ClientError, OSError, ValueError) as error:  # their texts quote the URL
            return f"it cannot be reached ({type(error).__name__})"
        return None if 200 <= answer.status < 300 else f"it answered {answer.status}"

    async def release(self) -> None:
        """Does nothing, as a webhook keeps no connection between two alerts."""


class _Apprise:
    """An `_Apprise` sends through Apprise in a subprocess, as a thread that a target holds up cannot be ended."""

    def __init__(self, url: str, name: str) -> None:
        self._url, self.name = url, name
        self._worker: Process | None = None

    async def send(self, alert: dict[str, Any]) -> str | None:
        line = json.dumps([self._url, alert_title(alert), _body(alert), _TYPES[alert["severity"]], TIMEOUT_S])
        answer, problem = b"", "it did not take it"
        try:
            async with peer_timeout(TIMEOUT_S):
                answer = await self._ask(f"{line}\n".encode())
        except TimeoutError:
            problem = f"it did not answer in {TIMEOUT_S:g} s"
        except OSError as error:
            problem = f"Apprise could not be run ({error.strerror})"
        if not answer:
            await self.release()
        return None if answer.strip() == b"1" else problem

    async def release(self) -> None:
        if (worker := self._worker) is not None:
            self._worker = None
            with suppress(ProcessLookupError):
                worker.kill()
            await worker.communicate()

    async def _ask(self, line: bytes) -> bytes:
        if self._worker is None:
            command = (sys.executable, "-P", apprise_worker.__file__)
            self._worker = await asyncio.create_subprocess_exec(*command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL)
        assert self._worker.stdin is not None
        assert self._worker.stdout is not None
        self._worker.stdin.write(line)
        return await self._worker.stdout.readline()
