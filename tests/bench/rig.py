"""The one holder that every verifier is measured with, and a client that keeps its connection."""

import json
import queue
import threading
from collections import defaultdict
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from urllib.parse import urlsplit

from nuncio_support import PATIENCE, Json, Nuncio

LANES = 8
# One peer does in minutes what the defaults allow in hours.
SETTINGS = (
    'log = { level = "warn" }\nload = { peer_bytes = "64GiB" }\nmediation = { sockets = 9999 }\n'
)


class Client:
    """One connection to an admin port, for one thread."""

    def __init__(self, url: str, token: str = "") -> None:
        self._connection = HTTPConnection(urlsplit(url).netloc, timeout=4 * PATIENCE)
        self._headers = {"authorization": f"Bearer {token}", "content-type": "application/json"}

    def call(self, method: str, path: str, body: Json | None = None) -> Json:
        encoded = None if body is None else json.dumps(body).encode()
        self._connection.request(method, path, encoded, self._headers)
        response = self._connection.getresponse()
        answer = response.read()
        if response.status not in (200, 201):
            raise RuntimeError(f"{method} {path} gave {response.status}: {answer!r}")
        parsed: Json = json.loads(answer)
        return parsed


def clients(nodes: Sequence[Nuncio]) -> list[Client]:
    """One for each lane, spread over the nodes."""
    admins = [nodes[lane % len(nodes)].admin for lane in range(LANES)]
    return [Client(admin.url, admin.token) for admin in admins]


def agent(directory: Path, *arguments: str) -> Nuncio:
    """One that has not been started."""
    directory.mkdir(parents=True)
    (directory / "settings.toml").write_text(SETTINGS)
    return Nuncio(directory, f"--config={directory / 'settings.toml'}", *arguments, restarts=True)


class Holder:
    """A Nuncio that answers its peers unasked, and tells how each exchange went."""

    def __init__(self, stack: ExitStack, directory: Path) -> None:
        self._directory = directory
        self.node = stack.enter_context(agent(directory))
        self._states: defaultdict[str, queue.SimpleQueue[str]] = defaultdict(queue.SimpleQueue)

    def trust_its_peers(self) -> None:
        connections = self.node.admin.items("/v1/connections")
        peers = json.dumps([one["theirDid"] for one in connections])
        rule = f"holder = {{ auto_present_to = {peers} }}\n"
        (self._directory / "settings.toml").write_text(SETTINGS + rule)
        self.node.stop()
        self.node.start()
        self._states.update({one["id"]: queue.SimpleQueue() for one in connections})
        admin = self.node.admin
        stream = HTTPConnection(urlsplit(admin.url).netloc)
        headers = {"authorization": f"Bearer {admin.token}", "accept": "text/event-stream"}
        stream.request("GET", "/v1/events?filter=type=exchange.updated", headers=headers)
        response = stream.getresponse()

        def follow() -> None:
            with suppress(HTTPException, OSError):
                for line in response:
                    if line.startswith(b"data: "):
                        data = json.loads(line[6:])["data"]
                        self._states[data["connectionId"]].put(data["state"])

        threading.Thread(target=follow, daemon=True).start()

    def expect(self, connection: str, last: str) -> None:
        """Waits until the exchange on a connection has been answered, and has got to `last`."""
        for wanted in ("request-received", "presentation-sent", last):
            state = self._states[connection].get(timeout=PATIENCE)
            if state != wanted:
                raise RuntimeError(f"an exchange is {state}, not {wanted}")
