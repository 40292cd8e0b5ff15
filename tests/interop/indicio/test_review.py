"""The review protocol, spoken by a third-party peer."""

import pytest

from degrees import DEFINITION, define, review
from peer import Peer
from tokens import present
from wire import PROBLEM_REPORT, REVIEW


def ask(peer, name, body, reply):
    return peer.receive(f"{REVIEW}/{reply}", peer.send(f"{REVIEW}/{name}", body))["body"]


def refusal(peer, name, body):
    return peer.receive(PROBLEM_REPORT, peer.send(f"{REVIEW}/{name}", body))["body"]["code"]


@pytest.fixture
def submitted(admin, peer, connection, issuer, credential):
    """The reply to a `submit`."""
    define(admin, issuer.did)
    stored = ask(peer, "get-definition", {"id": DEFINITION["id"]}, "definition")
    given = ask(peer, "get-challenge", {"definitionId": DEFINITION["id"]}, "challenge")
    claims = {"nonce": given["challenge"], "aud": given["domain"]}
    token = present(peer.signer, credential, stored["presentation_definition"], **claims)
    thread = peer.send(f"{REVIEW}/submit", {"presentationJwt": token})
    return peer.receive(f"{REVIEW}/operation", thread)


def test_a_submitter_follows_its_operation_to_the_verdict(admin, peer, submitted):
    operation = submitted["body"]
    assert operation["done"] is False
    assert ask(peer, "get-operation", {"id": operation["id"]}, "operation") == operation

    review(admin, operation, approved=True, reason="In order.")

    verdict = peer.receive(f"{REVIEW}/operation", submitted["thid"])["body"]
    assert verdict["done"] is True
    submission = verdict["result"]["response"]
    assert (submission["status"], submission["reason"]) == ("VERIFIED", "In order.")
    assert ask(peer, "get-operation", {"id": operation["id"]}, "operation") == verdict


def test_another_peer_cannot_read_the_operation(admin, inbox, submitted):
    other = Peer(inbox)
    other.ping(pthid=other.scan(admin.post("/v1/invitations")["url"])["id"])

    assert refusal(other, "get-operation", {"id": submitted["body"]["id"]}) == "e.m.req.not-found"


def test_reading_submissions_takes_a_role(admin, peer, connection, submitted):
    query = {"filter": "status:pending"}
    assert refusal(peer, "list-submissions", query) == "e.m.trust.forbidden"

    admin.put(f"{connection}/role", {"role": "reviewer"})

    (submission,) = ask(peer, "list-submissions", query, "submissions")["submissions"]
    assert submitted["body"]["id"] == f"presentations/submissions/{submission['id']}"
