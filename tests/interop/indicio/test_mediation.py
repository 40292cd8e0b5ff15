"""A client without an endpoint, on a WebSocket, with Nuncio as its mediator."""

import base64

import pytest
from websockets.sync.client import connect

from nuncio_support import Nuncio
from nuncio_support.waiting import PATIENCE
from peer import Peer
from wire import BASIC_MESSAGE, PING, PING_RESPONSE

MEDIATION = "https://didcomm.org/coordinate-mediation/3.0"
PICKUP = "https://didcomm.org/messagepickup/3.0"


@pytest.fixture
def mediator(tmp_path):
    with Nuncio(tmp_path / "mediator", "--mediator", "--log-level=debug") as nuncio:
        yield nuncio
        print(nuncio.log)


@pytest.fixture
def client(mediator, inbox):
    peer = Peer(inbox, endpoint="didcomm:transport/queue")
    peer.scan(mediator.admin.post("/v1/invitations")["shortUrl"])
    return peer


def dial(client):
    return connect(client.socket_url(), proxy=None)


def ask(socket, peer, kind, body, answer, **headers):
    socket.send(peer.pack(peer.write(kind, body, return_route="all", **headers)))
    return hear(socket, peer, answer)


def hear(socket, peer, kind):
    return peer.read(socket.recv(PATIENCE, decode=False), kind)


def go_live(socket, client):
    change = f"{PICKUP}/live-delivery-change"
    status = ask(socket, client, change, {"live_delivery": True}, f"{PICKUP}/status")["body"]
    assert status["live_delivery"]
    return status["message_count"]


def enrol(socket, mediator, client):
    """Gets mediation, and gives another DID of the client's that is routed through it."""
    invitation = mediator.admin.only("/v1/invitations")
    request, grant = f"{MEDIATION}/mediate-request", f"{MEDIATION}/mediate-grant"
    granted = ask(socket, client, request, {}, grant, pthid=invitation["id"])
    routed = Peer(client.inbox, endpoint=granted["body"]["routing_did"][0])
    update = f"{MEDIATION}/recipient-update"
    change = {"recipient_did": routed.did, "action": "add"}
    updated = ask(socket, client, update, {"updates": [change]}, f"{update}-response")
    assert updated["body"]["updated"] == [{**change, "result": "success"}]
    return routed


def inside(delivery):
    (attachment,) = delivery["attachments"]
    return attachment["id"], base64.urlsafe_b64decode(attachment["data"]["base64"])


def test_delivery_is_live_and_survives_a_dead_socket(admin, mediator, client):
    with dial(client) as socket:
        routed = enrol(socket, mediator, client)
        assert go_live(socket, client) == 0
        invitation = routed.scan(admin.post("/v1/invitations")["shortUrl"])
        ping = routed.send(PING, pthid=invitation["id"])
        live = inside(hear(socket, client, f"{PICKUP}/delivery"))
        assert routed.read(live[1], PING_RESPONSE)["thid"] == ping
        socket.close_socket()

    with dial(client) as socket:
        assert go_live(socket, client) == 1
        again = ask(
            socket, client, f"{PICKUP}/delivery-request", {"limit": 5}, f"{PICKUP}/delivery"
        )
        assert inside(again) == live
        received = {"message_id_list": [live[0]]}
        status = ask(socket, client, f"{PICKUP}/messages-received", received, f"{PICKUP}/status")
        assert status["body"]["message_count"] == 0


def test_the_librarys_own_forward_is_taken(mediator, client, inbox):
    with dial(client) as socket:
        routed = enrol(socket, mediator, client)
        go_live(socket, client)
        sender = Peer(inbox)
        sender.their_did = routed.did
        sender.send(BASIC_MESSAGE, {"content": "by forward"})
        _, envelope = inside(hear(socket, client, f"{PICKUP}/delivery"))
        assert routed.read(envelope, BASIC_MESSAGE)["body"] == {"content": "by forward"}
