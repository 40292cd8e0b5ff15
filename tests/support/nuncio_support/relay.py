"""A loopback server that takes envelopes, and leaves their fate to a function."""

import threading
from collections.abc import Callable
from contextlib import suppress
from http.client import HTTPException
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Self

from .web import LOOPBACK, Response, request


def post(url: str, envelope: bytes) -> Response:
    """Posts an envelope. A receiver that is down counts as answering 502."""
    try:
        return request("POST", url, envelope)
    except (OSError, HTTPException):
        return Response(502, None, b"")


class Relay:
    """A context manager. `handle` gets each body, on a thread of its own, and gives the answer."""

    def __init__(self, handle: Callable[[bytes], Response]) -> None:
        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"
            disable_nagle_algorithm = True

            def handle(self) -> None:
                # The sender may be killed at any moment.
                with suppress(ConnectionError):
                    super().handle()

            def do_POST(self) -> None:
                length = int(self.headers["content-length"])
                body = self.rfile.read(length)
                if len(body) == length:
                    response = handle(body)
                    self.send_response_only(response.status)
                    self.send_header("content-length", str(len(response.body)))
                    self.end_headers()
                    self.wfile.write(response.body)

        class Server(ThreadingHTTPServer):
            request_queue_size = 512

        self._server = Server((LOOPBACK, 0), Handler)
        self.url = f"http://{LOOPBACK}:{self._server.server_port}"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()
