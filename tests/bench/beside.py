"""Nuncio and ACA-Py, doing the same work for the same holder."""

import statistics
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from uuid import uuid4

from meter import Result, resident_mib, run
from nuncio_support import Json, Nuncio, wait_until
from nuncio_support.scenario import connect, new_did
from rig import LANES, Client, Holder, agent, clients
from rival import AcaPy

PROTOCOL = "didexchange/1.1"
CREDENTIAL: Json = {
    "@context": ["https://www.w3.org/2018/credentials/v1", "https://w3id.org/citizenship/v1"],
    "type": ["VerifiableCredential", "PermanentResident"],
    "credentialSubject": {"type": ["PermanentResident", "Person"], "givenName": "A name"},
}
DESCRIPTOR: Json = {
    "id": "resident",
    "schema": [
        {"uri": "https://www.w3.org/2018/credentials#VerifiableCredential"},
        {"uri": "https://w3id.org/citizenship#PermanentResident"},
    ],
    "constraints": {"fields": [{"path": ["$.credentialSubject.givenName"]}]},
}
DEFINITION: Json = {"id": str(uuid4()), "input_descriptors": [DESCRIPTOR]}


def _compare(title: str, ours: Result, theirs: Result) -> None:
    print(f"{title}\n  Nuncio  {ours}\n  ACA-Py  {theirs}")
    print(f"  {theirs.cpu[0] / ours.cpu[0]:.1f} times less CPU")


def _warm(operation: Callable[[int], object], count: int, pid: int) -> Result:
    run(operation, 2 * LANES + count // 10, LANES, [])
    return run(operation, count, LANES, [pid])


def _join(holder: Nuncio, acapy: Client) -> tuple[str, str]:
    body = {"handshake_protocols": [f"https://didcomm.org/{PROTOCOL}"]}
    made = acapy.call("POST", "/out-of-band/create-invitation?auto_accept=true", body)
    theirs = holder.admin.post("/v1/connections", {"invitation": made["invitation"]})["id"]
    path = f"/connections?invitation_msg_id={made['invi_msg_id']}&state=active"
    (ours,) = wait_until(lambda: acapy.call("GET", path)["results"], "ACA-Py's connection")
    return ours["connection_id"], theirs


def starting(stack: ExitStack, scratch: Path, _: float) -> None:
    nuncio, acapy = stack.enter_context(agent(scratch / "nuncio")), AcaPy(stack, scratch / "acapy")
    found: list[tuple[float, float]] = []
    agents: list[Nuncio | AcaPy] = [nuncio, acapy]
    for one in agents:
        times = []
        for _ in range(3):
            one.stop()
            started = time.perf_counter()
            one.start()
            times.append((time.perf_counter() - started) * 1000)
        time.sleep(2)
        found.append((resident_mib(one.pid), statistics.median(times)))
    (memory, ready), (their_memory, their_ready) = found
    print("Idle memory, and time to ready on an existing store with a raw key")
    print(f"  Nuncio  {memory:.0f} MiB, {ready:.0f} ms")
    print(f"  ACA-Py  {their_memory:.0f} MiB, {their_ready:.0f} ms")
    print(f"  {their_memory / memory:.1f} and {their_ready / ready:.0f} times less")


def exchanging(stack: ExitStack, scratch: Path, scale: float) -> None:
    nuncio, acapy = stack.enter_context(agent(scratch / "nuncio")), AcaPy(stack, scratch / "acapy")
    holder = Holder(stack, scratch / "holder")
    wallet = holder.node.admin
    issuer, subject = new_did(wallet), CREDENTIAL["credentialSubject"] | {"id": new_did(wallet)}
    credential = CREDENTIAL | {"issuer": issuer, "credentialSubject": subject}
    order = {"credential": credential, "format": "ldp_vc", "proofType": "Ed25519Signature2018"}
    issued = wallet.post("/v1/credentials/issue", order)["credential"]
    wallet.post("/v1/credentials", {"credential": issued})
    policy = {"review": "auto", "trustedIssuers": [issuer]}
    stored = {"presentation_definition": DEFINITION, "policy": policy}
    nuncio.admin.put("/v1/presentations/definitions", stored)
    to_acapy = [Client(acapy.url) for _ in range(LANES)]
    with_acapy = [_join(holder.node, client) for client in to_acapy]
    with_nuncio = [connect(nuncio.admin, wallet, PROTOCOL) for _ in range(LANES)]
    holder.trust_its_peers()

    def nuncio_verifies(lane: int) -> None:
        body = {"definitionId": DEFINITION["id"], "connectionId": with_nuncio[lane][0]}
        to_nuncio[lane].call("POST", "/v1/presentations/requests", body)
        holder.expect(with_nuncio[lane][1], "verified")

    def acapy_verifies(lane: int) -> None:
        options = {"challenge": str(uuid4()), "domain": "bench.example"}
        request = {"dif": {"options": options, "presentation_definition": DEFINITION}}
        body = {"connection_id": with_acapy[lane][0], "presentation_request": request}
        sent.append(to_acapy[lane].call("POST", "/present-proof-2.0/send-request", body))
        holder.expect(with_acapy[lane][1], "verified")

    sent: list[Json] = []
    theirs = _warm(acapy_verifies, int(200 * scale), acapy.pid)
    # ACA-Py acks a presentation that does not verify, too.
    for record in sent:
        found = to_acapy[0].call("GET", f"/present-proof-2.0/records/{record['pres_ex_id']}")
        if found["verified"] != "true":
            raise RuntimeError(f"ACA-Py did not verify: {found.get('verified_msgs')}")
    to_nuncio = clients([nuncio])
    ours = _warm(nuncio_verifies, int(1500 * scale), nuncio.pid)
    _compare("The verifier in present-proof 2.0, with JSON-LD", ours, theirs)

    def pinging(connections: list[tuple[str, str]]) -> Callable[[int], object]:
        lanes = clients([holder.node])
        return lambda lane: lanes[lane].call("POST", f"/v1/connections/{connections[lane][1]}/ping")

    ours = _warm(pinging(with_nuncio), int(4000 * scale), nuncio.pid)
    theirs = _warm(pinging(with_acapy), int(800 * scale), acapy.pid)
    _compare("Answering a v1 trust ping", ours, theirs)
