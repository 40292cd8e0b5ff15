"""Large presentations, large wallets, and many sockets."""

import base64
import json
import selectors
import socket
import struct
import time
from contextlib import ExitStack
from pathlib import Path

from meter import Result, cpu_seconds, resident_mib, run
from nuncio_support import Json, Response
from nuncio_support.relay import Relay, post
from nuncio_support.scenario import new_did
from rig import LANES, agent, clients

TERMS = ["https://www.w3.org/2018/credentials/v1", {"@vocab": "https://bench.example/terms#"}]
PING, PONG, TEXT = 9, 10, 1


def _definition(serials: range) -> Json:
    def descriptor(serial: int) -> Json:
        field = {"path": ["$.credentialSubject.serial"], "filter": {"const": serial}}
        return {"id": str(serial), "constraints": {"fields": [field]}}

    return {"id": f"of-{len(serials)}", "input_descriptors": list(map(descriptor, serials))}


def _credential(issuer: str, subject: str, serial: int) -> Json:
    claims = {"id": subject, "serial": serial, "name": "A name", "born": "2000-01-01"}
    return {"@context": TERMS, "issuer": issuer, "credentialSubject": claims}


def presentations(stack: ExitStack, scratch: Path, scale: float) -> None:
    verifier = stack.enter_context(agent(scratch / "verifier"))

    def measure(form: str, size: int) -> Result:
        with agent(scratch / f"{form}-{size}") as holder:
            wallet, definition = holder.admin, _definition(range(size))
            issuer, subject = new_did(wallet), new_did(wallet)
            for serial in range(size):
                order = {"credential": _credential(issuer, subject, serial), "format": form}
                issued = wallet.post("/v1/credentials/issue", order)["credential"]
                wallet.post("/v1/credentials", {"credential": issued})
            asked = {"presentation_definition": definition}
            count = int((600 if size == 1 else 150) * scale)
            bodies = [wallet.post("/v1/presentations/create", asked) for _ in range(count)]
        verifier.admin.put("/v1/presentations/definitions", definition)
        lanes, path = clients([verifier]), "/v1/presentations/submissions"

        def submit(lane: int) -> None:
            lanes[lane].call("PUT", path, bodies.pop())

        run(submit, count // 10, LANES, [])
        return run(submit, len(bodies), LANES, [verifier.pid])

    for form in ("jwt_vc", "ldp_vc"):
        usual, large = measure(form, 1), measure(form, 10)
        print(f"Verifying and storing a presentation in {form}\n   1 credential   {usual}")
        print(f"  10 credentials  {large}\n  {large.cpu[0] / usual.cpu[0]:.1f} times the CPU")


def wallet(stack: ExitStack, scratch: Path, scale: float) -> None:
    node, count = stack.enter_context(agent(scratch / "nuncio")), int(10_000 * scale)
    user = {"userID": "bench", "localKMSPassphrase": "bench"}
    node.admin.post("/vcwallet/create-profile", user)
    auth = {"userID": "bench", "auth": node.admin.post("/vcwallet/open", user)["token"]}
    did = node.admin.post("/vcwallet/create-key-pair", auth | {"keyType": "ED25519"})["did"]
    lanes, serials = clients([node]), list(range(count))

    def add(lane: int) -> None:
        options = {"controller": did, "proofFormat": "ExternalJWTProofFormat"}
        order = {"credential": _credential(did, did, serials.pop()), "proofOptions": options}
        issued = lanes[lane].call("POST", "/vcwallet/issue", auth | order)["credential"]
        content = {"contentType": "credential", "content": issued}
        lanes[lane].call("POST", "/vcwallet/add", auth | content)

    def query(_: int) -> None:
        # The oldest credential, which is the last to be looked at.
        definition = _definition(range(count - 1, count))
        asked = {"query": [{"type": "PresentationExchange", "credentialQuery": [definition]}]}
        (found,) = node.admin.post("/vcwallet/query", auth | asked)["results"]
        assert len(found["verifiableCredential"]) == 1

    run(add, count, LANES, [])
    node.stop()
    node.start()
    started = time.perf_counter()
    query(0)
    first = (time.perf_counter() - started) * 1000
    print(f"Matching a definition against {count} credentials in a user's wallet")
    print(f"  First after opening  {first:.0f} ms, to {resident_mib(node.pid):.0f} MiB of memory")
    print(f"  Later                {run(query, 30, 1, [node.pid])}")


def _frame(kind: int, payload: bytes) -> bytes:
    """A client's frame, under a mask of zeros."""
    size = len(payload)
    length = bytes([0x80 | size]) if size < 126 else struct.pack("!BH", 0x80 | 126, size)
    return bytes([0x80 | kind]) + length + bytes(4) + payload


def _open(port: int, ping: bytes) -> socket.socket:
    stream = socket.create_connection(("127.0.0.1", port))
    key = base64.b64encode(bytes(16)).decode()
    upgrade = f"upgrade: websocket\r\nsec-websocket-version: 13\r\nsec-websocket-key: {key}"
    stream.sendall(f"GET / HTTP/1.1\r\nconnection: upgrade\r\n{upgrade}\r\n\r\n".encode())
    assert stream.recv(4096).startswith(b"HTTP/1.1 101")
    stream.sendall(_frame(TEXT, ping))
    _, _, size = struct.unpack("!BBH", stream.recv(4, socket.MSG_WAITALL))
    assert "ciphertext" in json.loads(stream.recv(size, socket.MSG_WAITALL))
    return stream


def sockets(stack: ExitStack, scratch: Path, scale: float) -> None:
    """Each socket sends one real ping, and then only answers heartbeats."""
    envelopes: list[bytes] = []

    def record(envelope: bytes) -> Response:
        envelopes.append(envelope)
        return post(node.url, envelope)

    public = stack.enter_context(Relay(record)).url
    node = stack.enter_context(agent(scratch / "nuncio", f"--public-url={public}"))
    peer = stack.enter_context(agent(scratch / "peer")).admin
    invitation = node.admin.post("/v1/invitations")["url"]
    connection = peer.post("/v1/connections", {"url": invitation, "returnRoute": True})["id"]
    for _ in range(2):
        peer.post(f"/v1/connections/{connection}/ping")
    (ping, empty), count = (envelopes[-1], resident_mib(node.pid)), int(5000 * scale)
    waiting = stack.enter_context(selectors.DefaultSelector())
    for _ in range(count):
        stream = stack.enter_context(_open(node.ports[0], ping))
        waiting.register(stream, selectors.EVENT_READ, stream)
    before, started, beats = cpu_seconds(node.pid), time.monotonic(), 0
    while beats < count:
        for key, _ in waiting.select():
            assert key.data.recv(2) == bytes([0x80 | PING, 0]), "a socket was closed"
            key.data.sendall(_frame(PONG, b""))
            beats += 1
    share = (cpu_seconds(node.pid) - before) / (time.monotonic() - started)
    memory = resident_mib(node.pid)
    print(f"{count} idle WebSockets, through one heartbeat each")
    print(
        f"  {memory:.0f} MiB, {(memory - empty) * 1024 / count:.0f} KiB each; {share:.1%} of a core"
    )
