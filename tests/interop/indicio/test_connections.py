"""Connections, transports and the small protocols."""

import json

import pytest

from nuncio_support import Inbox
from peer import Peer
from tokens import Signer, SigningKey, verify
from wire import (
    BASIC_MESSAGE,
    DISCLOSE,
    EMPTY,
    ENCRYPTED,
    FORWARD,
    PING,
    PING_RESPONSE,
    PRESENT_PROOF,
    QUERIES,
    take_envelope,
)


def invite(admin, peer):
    return peer.scan(admin.post("/v1/invitations")["shortUrl"])["id"]


def refusal(response):
    return response.status, response.json()["code"]


def test_from_prior_is_repeated_until_the_new_did_is_used(admin, peer):
    invitation_id = invite(admin, peer)
    invited_by = peer.their_did
    assert "from_prior" in peer.ping(pthid=invitation_id)

    peer.their_did = invited_by
    assert "from_prior" in peer.ping()
    assert "from_prior" not in peer.ping()

    peer.their_did = invited_by
    assert refusal(peer.post(peer.write(PING))) == (403, "did_retired")


def test_a_did_peer_4_is_known_by_its_short_form_after_the_long(admin, inbox):
    peer = Peer(inbox, "peer:4")
    peer.ping(pthid=invite(admin, peer))

    peer.shorten()
    peer.ping()
    assert admin.only("/v1/connections")["state"] == "active"


def test_a_short_form_alone_is_refused(admin, inbox):
    peer = Peer(inbox, "peer:4")
    peer.shorten()
    invitation_id = invite(admin, peer)

    assert peer.post(peer.write(PING, pthid=invitation_id)).status == 400
    assert admin.items("/v1/connections") == []


def test_a_peer_without_an_endpoint_is_answered_by_return_route(admin, inbox):
    peer = Peer(inbox, endpoint="didcomm:transport/queue")
    ping = peer.write(PING, pthid=invite(admin, peer), return_route="all")

    response = peer.post(ping)

    assert (response.status, response.content_type) == (200, ENCRYPTED)
    assert peer.read(response.body, PING_RESPONSE)["thid"] == ping["id"]
    assert admin.only("/v1/connections")["myDid"] == peer.their_did


def test_a_returned_reply_is_not_also_posted(admin, peer):
    response = peer.post(peer.write(PING, pthid=invite(admin, peer), return_route="all"))
    peer.read(response.body, PING_RESPONSE)

    # A connection's messages leave in order, so a second copy would arrive before this one.
    connection = admin.only("/v1/connections")
    admin.post(f"/v1/connections/{connection['id']}/messages", {"content": "Next."})
    assert peer.receive(BASIC_MESSAGE)["body"]["content"] == "Next."


def test_anoncrypt_is_refused_for_having_no_sender(admin, peer):
    ping = peer.write(PING, pthid=invite(admin, peer))

    assert refusal(peer.post(ping, anonymous=True)) == (400, "anonymous_sender")
    assert admin.items("/v1/connections") == []
    peer.ping(pthid=ping["pthid"])


@pytest.mark.usefixtures("connection")
def test_features_are_discovered_by_pattern(peer):
    query = {"feature-type": "protocol", "match": "https://didcomm.org/present-proof/3.*"}

    reply = peer.receive(DISCLOSE, peer.send(QUERIES, {"queries": [query]}))

    (feature,) = reply["body"]["disclosures"]
    assert (feature["feature-type"], feature["id"]) == ("protocol", PRESENT_PROOF)
    assert set(feature["roles"]) == {"prover", "verifier"}


def test_basic_messages_go_both_ways(admin, peer, connection):
    peer.send(BASIC_MESSAGE, {"content": "Hej då 👋"}, lang="sv")
    assert admin.only(f"{connection}/messages", "direction=inbound")["content"] == "Hej då 👋"

    admin.post(f"{connection}/messages", {"content": "またね"})
    assert peer.receive(BASIC_MESSAGE)["body"]["content"] == "またね"


@pytest.mark.parametrize("method", ["peer:2", "peer:4"])
def test_the_peer_rotates(admin, peer, connection, method):
    retired = peer.signer

    peer.ping(from_prior=peer.rotate(method))

    assert admin.get(connection)["theirDid"] == peer.did
    peer.ping()
    peer.signer = retired
    assert refusal(peer.post(peer.write(PING))) == (403, "did_retired")


def test_a_rotation_signed_by_another_key_is_refused(admin, peer, connection):
    prior = peer.signer
    peer.rotate()
    forged = Signer(prior.kid, SigningKey()).jwt(sub=peer.did)

    assert peer.post(peer.write(PING, from_prior=forged)).status == 400
    assert admin.get(connection)["theirDid"] == prior.did


def test_the_operator_rotates(admin, peer, connection):
    rotated = admin.post(f"{connection}/rotate")

    peer.send(PING_RESPONSE, thid=peer.receive(PING)["id"])

    assert peer.their_did == rotated["myDid"]
    assert (rotated["rotating"], admin.get(connection)["rotating"]) == (True, False)


def test_the_peer_ends_the_relationship(admin, peer, connection):
    farewell = peer.write(EMPTY, from_prior=peer.signer.jwt())
    del farewell["from"]

    assert peer.post(farewell, anonymous=True).status == 202

    assert admin.get(connection)["state"] == "ended"
    assert refusal(peer.post(peer.write(PING))) == (410, "connection_ended")


def test_the_operator_ends_the_relationship(admin, peer, connection):
    admin.delete(connection)

    opened = peer.unpack(take_envelope(peer.inbox))
    assert not opened.authenticated
    assert "from" not in opened.message
    claims = verify(opened.message["from_prior"], "authentication")
    assert claims["iss"] == peer.their_did
    assert "sub" not in claims
    assert refusal(peer.post(peer.write(PING))) == (410, "connection_ended")


def relay(mediator, envelope, to):
    """Opens a forward with the mediator's key, and returns the envelope inside it."""
    opened = mediator.unpack(envelope)
    assert (opened.recipient_kid, opened.authenticated) == (mediator.agreement_kid, False)
    assert (opened.message["type"], opened.message["body"]) == (FORWARD, {"next": to})
    (attachment,) = opened.message["attachments"]
    return json.dumps(attachment["data"]["json"]).encode()


def test_a_peer_behind_two_routing_keys(admin, inbox):
    outer, inner = Peer(inbox), Peer(inbox)
    peer = Peer(inbox, routing_keys=[outer.agreement_kid, inner.agreement_kid])

    sent = peer.send(PING, pthid=invite(admin, peer))

    for_inner = relay(outer, take_envelope(inbox), to=inner.agreement_kid)
    assert peer.read(relay(inner, for_inner, to=peer.did), PING_RESPONSE)["thid"] == sent


def test_a_peer_whose_endpoint_is_a_mediators_did(admin, inbox):
    with Inbox() as mediators_inbox:
        mediator = Peer(mediators_inbox)
        peer = Peer(inbox, endpoint=mediator.did)

        sent = peer.send(PING, pthid=invite(admin, peer))

        envelope = relay(mediator, take_envelope(mediators_inbox), to=peer.did)
    assert peer.read(envelope, PING_RESPONSE)["thid"] == sent
