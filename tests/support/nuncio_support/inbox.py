"""A loopback endpoint that keeps whatever is posted to it."""

import queue
import threading
from dataclasses import dataclass
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Self

from .waiting import PATIENCE
from .web import LOOPBACK


@dataclass(frozen=True)
class Delivery:
    path: str
    content_type: str | None
    body: bytes


class Inbox:
    """Answers every POST with 202, for as long as its `with` block lasts."""

    def __init__(self) -> None:
        deliveries: queue.Queue[Delivery] = queue.Queue()

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                body = self.rfile.read(int(self.headers["Content-Length"]))
                deliveries.put(Delivery(self.path, self.headers["Content-Type"], body))
                self.send_response(HTTPStatus.ACCEPTED)
                self.send_header("Content-Length", "0")
                self.end_headers()

            def log_message(self, *_: object) -> None:
                pass

        self._deliveries = deliveries
        self._server = ThreadingHTTPServer((LOOPBACK, 0), Handler)
        self.url = f"http://{LOOPBACK}:{self._server.server_port}"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    def take(self) -> Delivery:
        """Waits for the oldest delivery that has not been taken."""
        try:
            return self._deliveries.get(timeout=PATIENCE)
        except queue.Empty:
            raise TimeoutError(f"nothing was posted to {self.url}") from None
