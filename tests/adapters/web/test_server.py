"""Readers that stop reading."""

import asyncio
import socket
from urllib.parse import urlsplit

import aiohttp
from aiohttp import web

from adapters.web import Listener, serve, server

SCRIPT = bytes(range(256)) * 80_000  # more than a socket's buffers take


async def stalled(url, path):
    """Gives a connection that has asked, has had the start of its answer, and reads no more."""
    (raw := socket.socket()).setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    raw.connect(("127.0.0.1", urlsplit(url).port))
    reader, writer = await asyncio.open_connection(sock=raw, limit=1024)
    writer.write(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
    await reader.readline()
    return writer


def routes(transports):
    async def answer(request):
        transports.append(request.transport)
        return web.Response(body=SCRIPT if request.path == "/shared" else SCRIPT[1:])

    return {"/shared": answer, "/fresh": answer}


async def test_readers_of_one_buffer_hold_no_copies_and_do_not_keep_another_from_reading():
    async with serve(Listener("127.0.0.1", 0), routes(transports := [])) as url, aiohttp.ClientSession(url) as http:
        writers = [await stalled(url, "/shared") for _ in range(10)]
        assert await (await http.get("/shared")).read() == SCRIPT
        assert not any(each.is_closing() for each in transports)
        assert 0 < max(each.get_write_buffer_size() for each in transports) < len(SCRIPT) / 50
    for writer in writers:
        writer.close()


async def test_beyond_the_bounds_the_oldest_readers_are_closed(monkeypatch):
    monkeypatch.setattr(server, "MOST_CONNECTIONS", 4)
    async with serve(Listener("127.0.0.1", 0), routes(transports := [])) as url:
        writers = [await stalled(url, "/fresh") for _ in range(3)]
        assert [each.is_closing() for each in transports] == [True, True, False]
        writers[-1].close()
        writers += [await stalled(url, "/shared") for _ in range(6)]
        assert [each.is_closing() for each in transports[3:]] == [True] * 2 + [False] * 4
    for writer in writers:
        writer.close()
