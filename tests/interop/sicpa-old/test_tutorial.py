"""The life of a connection, with the libraries of the DIDComm connection tutorial."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from didcomm.message import FromPrior

from wire import (
    BASIC_MESSAGE,
    PING,
    PING_RESPONSE,
    PROBLEM_REPORT,
    invitation_link,
    new_id,
    scan,
)

# Neither a URI nor a protocol that Nuncio knows.
UNKNOWN_TYPE = "small-talk/1.0"


@pytest.fixture
def invitation(admin, peer):
    invitation = scan(admin.post("/v1/invitations", {"serviceForm": "string"})["url"])
    peer.their_did = invitation["from"]
    return invitation


@pytest.fixture
def connection(admin, peer, invitation):
    """The admin path of a connection on which both sides use their pairwise DIDs."""
    peer.ping(pthid=invitation["id"])
    peer.ping()
    return f"/v1/connections/{admin.only('/v1/connections')['id']}"


def test_a_message_of_an_unknown_type_connects(admin, peer, invitation):
    peer.send(UNKNOWN_TYPE, {"weather": "mild"}, pthid=invitation["id"])

    connection = admin.only("/v1/connections")
    assert connection["state"] == "active"
    assert connection["theirDid"] == peer.did
    assert connection["invitationId"] == invitation["id"]
    kept = admin.only(f"/v1/connections/{connection['id']}/messages")
    assert (kept["type"], kept["message"]["body"]) == (UNKNOWN_TYPE, {"weather": "mild"})


def test_the_answer_to_an_unknown_type_rotates_and_a_ping_follows(admin, peer, invitation):
    sent = peer.send(UNKNOWN_TYPE, {"weather": "mild"}, pthid=invitation["id"])

    report = peer.receive(PROBLEM_REPORT).message
    assert (report.pthid, report.body["code"]) == (sent, "e.m.msg.unsupported")
    assert report.from_prior.iss == invitation["from"]
    assert peer.ping().message.from_prior is None
    assert admin.only("/v1/connections")["myDid"] == peer.their_did != invitation["from"]


def test_the_library_validates_the_rotation_from_the_invitation(admin, peer, invitation):
    answer = peer.ping(pthid=invitation["id"])

    signing_key = next(part[2:] for part in invitation["from"].split(".") if part[0] == "V")
    assert answer.metadata.from_prior_issuer_kid == f"{invitation['from']}#{signing_key}"
    assert answer.message.from_prior.sub == admin.only("/v1/connections")["myDid"]
    assert peer.ping().message.from_prior is None
    assert admin.only("/v1/connections")["rotating"] is False


def test_it_answers_the_operators_ping(admin, peer, connection):
    with ThreadPoolExecutor() as pool:
        pinging = pool.submit(admin.post, f"{connection}/ping")
        peer.send(PING_RESPONSE, thid=peer.receive(PING).message.id)
        assert "roundTripMs" in pinging.result()


def test_it_follows_a_later_rotation(admin, peer, connection):
    before = peer.their_did
    after = admin.post(f"{connection}/rotate")["myDid"]

    notice = peer.receive(PING).message
    assert (notice.from_prior.iss, notice.from_prior.sub) == (before, after)
    peer.send(PING_RESPONSE, thid=notice.id)
    assert admin.get(connection)["rotating"] is False


def test_it_rotates_its_own_did(admin, peer, connection):
    before, peer.did = peer.did, peer.new_did()
    peer.ping(from_prior=FromPrior(iss=before, sub=peer.did))

    assert admin.get(connection)["theirDid"] == peer.did
    admin.post(f"{connection}/messages", {"content": "Noted."})
    assert peer.receive(BASIC_MESSAGE).message.body["content"] == "Noted."


@pytest.mark.parametrize("label", [None, "Front desk"], ids=["unlabelled", "labelled"])
def test_nuncio_answers_its_invitation_and_follows_its_rotation(admin, peer, label):
    invitation_id = new_id()
    link = invitation_link(peer.inbox.url, invitation_id, peer.did)
    connection = admin.post("/v1/connections", {"url": link, "label": label})

    first = peer.receive(PING).message
    assert (first.pthid, first.frm) == (invitation_id, connection["myDid"])
    public, peer.did = peer.did, peer.new_did()
    peer.send(PING_RESPONSE, thid=first.id, from_prior=FromPrior(iss=public, sub=peer.did))

    assert admin.get(f"/v1/connections/{connection['id']}")["theirDid"] == peer.did
    peer.ping()
