"""Coordinate mediation 1.0 with ACA-Py 1.7 on either side, and its WebSocket."""

from uuid import uuid4

import pytest

from acapy import DID_EXCHANGE_1_1, AcaPy
from acapy_pairs import acapy_joins, nuncio_joins
from nuncio_support import Nuncio, request, wait_until

ARIES = {"protocol": DID_EXCHANGE_1_1}


@pytest.fixture(scope="module")
def mediator(tmp_path_factory):
    options = "--open-mediation", "--enable-undelivered-queue"
    with AcaPy(tmp_path_factory.mktemp("mediator"), *options, schemes=("http", "ws")) as agent:
        yield agent


@pytest.fixture
def client(tmp_path):
    config = tmp_path / "client.toml"
    config.write_text('[mediation]\npoll = "500ms"\n')
    with Nuncio(tmp_path / "client", f"--config={config}", "--log-level=debug") as nuncio:
        yield nuncio.admin
        print(nuncio.log)


def join(admin, invitation):
    made = admin.post("/v1/connections", {"url": invitation["url"]})
    return admin.wait_for(f"/v1/connections/{made['id']}", state="active")["id"]


def hears(admin, content):
    def found():
        paths = (f"/v1/connections/{one['id']}/messages" for one in admin.items("/v1/connections"))
        return any(one.get("content") == content for path in paths for one in admin.items(path))

    wait_until(found, content)


def tell(sender, connection, receiver):
    content = str(uuid4())
    sender.post(f"/v1/connections/{connection}/messages", {"content": content})
    hears(receiver, content)


@pytest.mark.parametrize(
    ("via", "pickup"), [("direct", "off"), ("queue", "live"), ("queue", "poll")]
)
def test_acapy_is_our_mediator(admin, client, mediator, via, pickup):
    invitation = mediator.invite(DID_EXCHANGE_1_1)["invitation"]
    pair = nuncio_joins(client, mediator, invitation=invitation, via=via)
    client.post("/v1/mediators", {"connectionId": pair.ours["id"], "pickup": pickup})
    client.wait_for(f"/v1/mediators/{pair.ours['id']}", state="granted")

    def keys():
        return mediator.get("/mediation/keylists", conn_id=pair.their_id, role="server")["results"]

    for protocol in (DID_EXCHANGE_1_1, "connections/1.0"):
        invitation = client.post("/v1/invitations", {"protocol": protocol})
        tell(admin, join(admin, invitation), client)
    assert len(keys()) == 4
    joined = join(client, admin.post("/v1/invitations", ARIES))
    tell(client, joined, admin)
    tell(admin, admin.items("/v1/connections")[-1]["id"], client)
    assert client.items(f"{pair.path}/messages") == []

    client.delete(f"/v1/mediators/{pair.ours['id']}")
    wait_until(lambda: not keys(), "the key list to be empty")


def test_acapy_is_our_client(admin, client, acapy):
    pair = nuncio_joins(admin, acapy, invitation=acapy.invite(DID_EXCHANGE_1_1)["invitation"])
    mediation = acapy.post(f"/mediation/request/{pair.their_id}")["mediation_id"]
    asked = wait_until(lambda: admin.items("/v1/exchanges", "role=mediator"), "the request")[0]
    admin.post(f"/v1/exchanges/{asked['id']}/accept")
    granted = acapy.event("mediation", mediation_id=mediation, state="granted")

    body = {"handshake_protocols": [f"https://didcomm.org/{DID_EXCHANGE_1_1}"]}
    invitation = acapy.post("/out-of-band/create-invitation", {**body, "mediation_id": mediation})
    assert invitation["invitation"]["services"][0]["serviceEndpoint"] == granted["endpoint"]
    mailbox = f"/v1/mailboxes/{pair.ours['id']}"
    admin.wait_for(mailbox, recipients=1)
    routed = nuncio_joins(client, acapy, invitation=invitation["invitation"])
    routed.ping_both_ways()
    # It has put the connection's key in place of the invitation's.
    admin.wait_for(mailbox, recipients=1, messages=0)
    metrics = request(
        "GET", f"{admin.url}/metrics", None, {"Authorization": f"Bearer {admin.token}"}
    )
    assert b'outcome="forwarded"' in metrics.body


def test_acapy_is_reached_over_a_websocket(admin, tmp_path):
    with AcaPy(tmp_path / "acapy", schemes=("ws",)) as agent:
        invitation = agent.invite(DID_EXCHANGE_1_1)["invitation"]
        nuncio_joins(admin, agent, invitation=invitation).ping_both_ways()
        # With no endpoint of ours, its answers can only come back over our socket.
        invitation = agent.invite(DID_EXCHANGE_1_1)["invitation"]
        pair = nuncio_joins(admin, agent, invitation=invitation, via="queue")
        admin.post(f"{pair.path}/ping")


@pytest.mark.parametrize("method", ["unqualified", "peer:2", "peer:4"])
def test_acapy_reads_a_mediators_did_and_is_granted_at_once(acapy, tmp_path, method):
    with Nuncio(tmp_path, "--mediator") as nuncio:
        invitation = nuncio.admin.post("/v1/invitations", {**ARIES, "didMethod": method})
        pair = acapy_joins(nuncio.admin, acapy, invitation)
        mediation = acapy.post(f"/mediation/request/{pair.their_id}")["mediation_id"]
        granted = acapy.event("mediation", mediation_id=mediation, state="granted")
        assert granted["endpoint"] == nuncio.url
