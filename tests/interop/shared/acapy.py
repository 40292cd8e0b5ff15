"""A real ACA-Py from the running virtualenv, and the calls that the tests make to it."""

import json
import os
import socket
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Self
from urllib.parse import urlencode

import nuncio_support
from nuncio_support import AdminError, Inbox, Json, request, wait_until
from nuncio_support.web import LOOPBACK

DID_EXCHANGE_1_0 = "didexchange/1.0"
DID_EXCHANGE_1_1 = "didexchange/1.1"
CONNECTIONS = "connections/1.0"

LABEL = "ACA-Py"

# While this file is in the agent's home, the plugin commits the forgery that it names.
FORGERY_FILE = "forgery"


class Forgery(StrEnum):
    OTHER_KEY = "other-key"
    """A sound signature, by a key that is not the invitation's."""
    FALSE_NAME = "false-name"
    """A signature by another key, under the name of the invitation's."""


def _free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        listeners = [stack.enter_context(socket.create_server((LOOPBACK, 0))) for _ in range(count)]
        return [listener.getsockname()[1] for listener in listeners]


class AcaPy:
    """`aca-py start` on free loopback ports, as a context manager, with `home` as its home.

    DID methods are named as Nuncio names them: `unqualified`, `peer:2` and `peer:4`.
    It has an endpoint for each of `schemes`, and `arguments` are added to its command line.
    """

    def __init__(self, home: Path, *arguments: str, schemes: Sequence[str] = ("http",)) -> None:
        self._home = home
        self._arguments = arguments
        self._schemes = schemes
        self._events: list[tuple[str, Json]] = []

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._webhooks = stack.enter_context(Inbox())
            self._process = self._spawn()
            stack.callback(self._process.wait)
            stack.callback(self._process.kill)
            wait_until(self._is_ready, "ACA-Py to be ready")
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @property
    def log(self) -> str:
        return (self._home / "log").read_text()

    def _spawn(self) -> subprocess.Popen[bytes]:
        admin_port, *ports = _free_ports(1 + len(self._schemes))
        listeners = list(zip(self._schemes, ports, strict=True))
        endpoints = " ".join(f"{scheme}://{LOOPBACK}:{port}" for scheme, port in listeners)
        inbound = " ".join(f"-it {scheme} {LOOPBACK} {port}" for scheme, port in listeners)
        self._admin_url = f"http://{LOOPBACK}:{admin_port}"
        arguments = f"""
            --label {LABEL} --endpoint {endpoints} {inbound} --outbound-transport http
            --admin {LOOPBACK} {admin_port} --admin-insecure-mode
            --webhook-url {self._webhooks.url} --monitor-ping --log-level warning
            --no-ledger --wallet-type askar --wallet-name test --wallet-key test --auto-provision
            --auto-accept-requests --auto-ping-connection
            --public-invites --requests-through-public-did
            --plugin acapy_plugin {" ".join(self._arguments)}
        """
        modules = [Path(__file__).parent, Path(nuncio_support.__file__).parents[1]]
        # Nothing is inherited, so neither a proxy nor an ACAPY_ setting reaches it.
        environment = {
            "HOME": str(self._home),
            "ACAPY_HOME": str(self._home),
            "PYTHONPATH": os.pathsep.join(map(str, modules)),
            "PYTHONUNBUFFERED": "1",
        }
        self._home.mkdir(parents=True, exist_ok=True)
        with (self._home / "log").open("wb") as log:
            return subprocess.Popen(
                [sys.executable, "-m", "acapy_agent", "start", *arguments.split()],
                cwd=self._home,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def _is_ready(self) -> bool:
        if self._process.poll() is not None:
            raise RuntimeError(f"ACA-Py exited with {self._process.returncode}:\n{self.log}")
        try:
            return bool(self.get("/status/ready")["ready"])
        except (ConnectionError, AdminError):
            return False

    def _call(self, method: str, path: str, body: bytes | None, query: Json) -> Json:
        given = {
            name: json.dumps(value) if isinstance(value, bool) else value
            for name, value in query.items()
            if value is not None
        }
        url = f"{self._admin_url}{path}?{urlencode(given)}"
        response = request(method, url, body, {"Content-Type": "application/json"})
        if response.status not in (200, 201):
            raise AdminError(f"{method} {path}", response)
        return response.json()

    def get(self, path: str, /, **query: object) -> Json:
        return self._call("GET", path, None, query)

    def post(self, path: str, body: Json | None = None, /, **query: object) -> Json:
        return self._call("POST", path, json.dumps(body or {}).encode(), query)

    def event(self, topic: str, **members: object) -> Json:
        """Waits for a webhook with these members. One that came earlier counts."""
        while True:
            for seen, event in self._events:
                if seen == topic and members.items() <= event.items():
                    return event
            try:
                delivery = self._webhooks.take()
            except TimeoutError:
                last = [event for seen, event in self._events if seen == topic][-3:]
                raise TimeoutError(f"no {topic} event has {members}; the last are {last}") from None
            self._events.append((delivery.path.split("/")[2], json.loads(delivery.body)))

    def connection(self, **members: object) -> Json:
        """Waits until a connection has had these members, and returns it as it was then."""
        return self.event("connections", **members)

    def invite(
        self,
        protocol: str,
        *,
        service: str | None = None,
        multi_use: bool = False,
        auto_accept: bool = True,
    ) -> Json:
        """Gives `invitation` and `invitation_url`.

        The service is inline unless `service` names a DID method. Each method has one DID, which
        all of its invitations share.
        """
        query = {"multi_use": multi_use, "auto_accept": auto_accept}
        if protocol == CONNECTIONS:
            return self.post("/connections/create-invitation", **query)
        body: Json = {"handshake_protocols": [f"https://didcomm.org/{protocol}"]}
        if service:
            body["use_did_method"] = f"did:{service}"
        return self.post("/out-of-band/create-invitation", body, **query)

    def accept(self, invitation: Json, method: str | None = None) -> str:
        """Sends a request, from a DID of `method` if one is given. Returns the connection's id."""
        if CONNECTIONS in invitation["@type"]:
            made = self.post("/connections/receive-invitation", invitation, auto_accept=True)
            return str(made["connection_id"])
        # Accepting automatically would always take did:peer:4.
        made = self.post(
            "/out-of-band/receive-invitation",
            invitation,
            auto_accept=False,
            use_existing_connection=False,
        )
        path = f"/didexchange/{made['connection_id']}/accept-invitation"
        if method == "unqualified":
            did = self.post("/wallet/did/create", {"method": "sov"})["result"]["did"]
            self.post(path, use_did=did)
        else:
            self.post(path, use_did_method=method and f"did:{method}")
        return str(made["connection_id"])

    def reuse(self, invitation: Json) -> Json:
        """Offers the inviter an existing connection, and gives the out-of-band record."""
        return self.post(
            "/out-of-band/receive-invitation", invitation, use_existing_connection=True
        )

    def request(self, did: str, protocol: str) -> str:
        """Takes `did` as an implicit invitation. Returns the connection's id."""
        made = self.post("/didexchange/create-request", their_public_did=did, protocol=protocol)
        return str(made["connection_id"])

    def public_did(self) -> str:
        """A new did:peer:2 that takes requests without an invitation. It needs no ledger."""
        protocols = [f"https://didcomm.org/{DID_EXCHANGE_1_1}"]
        body = {"handshake_protocols": protocols, "use_did_method": "did:peer:2"}
        # Only an invitation makes a peer DID that has a service.
        made = self.post("/out-of-band/create-invitation", body, create_unique_did=True)
        (did,) = made["invitation"]["services"]
        self.post("/wallet/did/public", did=did)
        return str(did)

    def approve(self, connection: Json) -> None:
        """Answers a request that waits for ACA-Py's operator."""
        family = (
            "connections" if connection["connection_protocol"] == CONNECTIONS else "didexchange"
        )
        self.post(f"/{family}/{connection['connection_id']}/accept-request")

    def ping(self, connection: str) -> None:
        """Returns once the answer has come."""
        thread = self.post(f"/connections/{connection}/send-ping")["thread_id"]
        self.event("ping", thread_id=thread, state="response_received")

    @contextmanager
    def forging(self, forgery: Forgery) -> Iterator[None]:
        """Forges the signature of every handshake message that is made within the block."""
        switch = self._home / FORGERY_FILE
        switch.write_text(forgery)
        try:
            yield
        finally:
            switch.unlink()
