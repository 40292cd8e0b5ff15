"""Nested envelopes and eight-character key ids."""

import pytest
from didcomm.message import FromPrior

from wire import PING, PING_RESPONSE, PROBLEM_REPORT, invitation_link, new_id, scan

NESTINGS = {
    "authcrypt": {},
    "signed-in-authcrypt": {"sign": True},
    "signed-in-anoncrypt": {"sign": True, "authcrypt": False},
    "authcrypt-in-anoncrypt": {"protect_sender": True},
    "signed-in-authcrypt-in-anoncrypt": {"sign": True, "protect_sender": True},
}


def short_kid(did, purpose):
    key = next(part for part in did.split(".") if part.startswith(f"{purpose}z"))
    return f"{did}#{key[2:10]}"


@pytest.fixture
def invitation(admin, peer):
    invitation = scan(admin.post("/v1/invitations", {"serviceForm": "string"})["shortUrl"])
    peer.their_did = invitation["from"]
    return invitation


@pytest.mark.parametrize("nesting", NESTINGS.values(), ids=NESTINGS)
def test_it_connects_and_pings(admin, peer, invitation, nesting):
    metadata = peer.ping(pthid=invitation["id"], **nesting).metadata

    assert metadata.encrypted_to == [short_kid(peer.did, "E")]
    assert metadata.encrypted_from == short_kid(peer.their_did, "E")
    assert metadata.from_prior_issuer_kid == short_kid(invitation["from"], "V")
    assert peer.ping(**nesting).message.from_prior is None
    connection = admin.only("/v1/connections")
    assert connection["state"] == "active"
    assert (connection["myDid"], connection["theirDid"]) == (peer.their_did, peer.did)


def test_it_reads_a_problem_report(peer, invitation):
    sent = peer.send("urn:example:small-talk/1.0/remark", pthid=invitation["id"])

    report = peer.receive(PROBLEM_REPORT).message
    assert (report.pthid, report.body["code"]) == (sent, "e.m.msg.unsupported")


def test_nuncio_answers_its_invitation_and_follows_its_rotation(admin, peer):
    invitation_id = new_id()
    link = invitation_link(peer.inbox.url, invitation_id, peer.did)
    # The DID does not show which of the two older ways of naming keys its owner has.
    connection = admin.post("/v1/connections", {"url": link, "keyIds": "short"})

    first = peer.receive(PING).message
    assert (first.pthid, first.frm) == (invitation_id, connection["myDid"])
    public, peer.did = peer.did, peer.new_did()
    peer.send(PING_RESPONSE, thid=first.id, from_prior=FromPrior(iss=public, sub=peer.did))

    assert admin.get(f"/v1/connections/{connection['id']}")["theirDid"] == peer.did
    peer.ping()
