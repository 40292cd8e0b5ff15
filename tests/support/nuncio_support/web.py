"""An HTTP client that stays on loopback: it uses no proxy and follows no redirect."""

import json
import secrets
import socket
from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from http.client import HTTPConnection
from typing import Any
from urllib.parse import urlsplit

from .waiting import PATIENCE

Json = dict[str, Any]

LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Response:
    status: int
    content_type: str | None
    body: bytes

    def json(self) -> Json:
        """The body as an object. An empty body gives an empty one."""
        parsed: Json = json.loads(self.body or b"{}")
        return parsed


def free_port() -> int:
    """A port below the range that systems hand out, so that it is still free after a restart."""
    while True:
        port = 12_000 + secrets.randbelow(18_000)
        with socket.socket() as probe, suppress(OSError):
            probe.bind((LOOPBACK, port))
            return port


def request(
    method: str, url: str, body: bytes | None = None, headers: Mapping[str, str] | None = None
) -> Response:
    """Makes one request. Any status is a response, not an error."""
    parts = urlsplit(url)
    if (parts.scheme, parts.hostname) != ("http", LOOPBACK):
        raise ValueError(f"tests contact only http://{LOOPBACK}, not {url}")
    target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
    with closing(HTTPConnection(LOOPBACK, parts.port, timeout=PATIENCE)) as connection:
        connection.request(method, target, body, headers or {})
        response = connection.getresponse()
        return Response(response.status, response.getheader("Content-Type"), response.read())
