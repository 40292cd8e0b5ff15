"""A third-party holder presents to Nuncio."""

import pytest

from degrees import DEFINITION, DEGREE_NAME, define, degree, issued_by_nuncio, results, review
from peer import Peer
from tokens import Signer, issue, present, verify
from wire import (
    ACK,
    PRESENT_PROOF,
    PRESENTATION,
    PROBLEM_REPORT,
    PROPOSAL,
    REQUEST,
    b64encode,
    new_id,
)

SUBMISSIONS = "/v1/presentations/submissions"


def scan(admin, peer, **options):
    made = admin.post("/v1/invitations", {"definitionId": DEFINITION["id"], **options})
    invitation = peer.scan(made["shortUrl"])
    assert invitation["body"]["goal_code"] == "streamlined-vp"
    return invitation


def propose(peer, invitation, body=None):
    """Returns the request, which comes from a new DID."""
    request = peer.receive(REQUEST, peer.send(PROPOSAL, body, pthid=invitation["id"]))
    assert peer.their_did != invitation["from"]
    return request


def answer(peer, request, credential, claims=None, **headers):
    """Presents in the WACI dialect, and returns the token."""
    (asked,) = request["attachments"]
    assert asked["format"] == "dif/presentation-exchange/definitions@v1.0"
    definition, options = (asked["data"]["json"][k] for k in ("presentation_definition", "options"))
    assert definition == DEFINITION
    claims = {"nonce": options["challenge"], "aud": options["domain"], **(claims or {})}
    token = present(peer.signer, credential, definition, **claims)
    attachment = {
        "id": new_id(),
        "media_type": "application/jwt",
        "format": "dif/presentation-exchange/submission@v1.0",
        "data": {"base64": b64encode(token.encode())},
    }
    peer.send(PRESENTATION, thid=request["thid"], attachments=[attachment], **headers)
    return token


def pending(peer, thread):
    """Returns the operation that the first ack brings."""
    body = peer.receive(ACK, thread)["body"]
    assert (body["status"], body["operation"]["done"]) == ("PENDING", False)
    return body["operation"]


def approve(admin, peer, thread):
    operation = pending(peer, thread)
    submission = review(admin, operation, approved=True)
    assert peer.receive(ACK, thread)["body"] == {"status": "OK"}
    assert admin.get(f"/v1/operations/{operation['id']}")["result"]["response"] == submission
    assert submission["status"] == "VERIFIED"
    assert submission["holder"] == peer.did
    assert submission["fields"]["name"] == DEGREE_NAME
    return submission


@pytest.mark.parametrize("method", ["peer:2", "peer:4"])
@pytest.mark.parametrize("issued_by", ["python", "nuncio"])
def test_from_the_short_link_to_an_approval(admin, inbox, issuer, method, issued_by):
    peer = Peer(inbox, method)
    if issued_by == "python":
        trusted, credential = issuer.did, issue(issuer, degree(issuer.did, peer.did))
    else:
        trusted = admin.post("/v1/dids", {"method": "key"})["did"]
        credential = issued_by_nuncio(admin, trusted, peer.did)
        assert verify(credential, "assertionMethod")["sub"] == peer.did
    define(admin, trusted)

    request = propose(peer, scan(admin, peer))
    token = answer(peer, request, credential)
    submission = approve(admin, peer, request["thid"])

    assert submission["presentationJwt"] == token
    assert {"challenge", "domain"} <= results(submission["checks"], "passed")
    assert admin.only("/v1/exchanges")["state"] == "verified"
    assert admin.only("/v1/connections")["myDid"] == peer.their_did


def test_a_denial_brings_the_reviewers_reason(admin, peer, issuer, credential):
    define(admin, issuer.did)
    request = propose(peer, scan(admin, peer))
    answer(peer, request, credential)

    reason = "Wir suchen eine Geodätin."
    submission = review(admin, pending(peer, request["thid"]), approved=False, reason=reason)

    report = peer.receive(PROBLEM_REPORT)
    assert report["pthid"] == request["thid"]
    assert (report["body"]["code"], report["body"]["args"]) == ("e.p.req.denied", [reason])
    assert submission["status"] == "DENIED"


@pytest.mark.parametrize("method", ["peer:2", "peer:4"])
def test_every_key_is_on_p256(admin, inbox, method):
    peer, issuer = Peer(inbox, method, p256=True), Signer.did_key(p256=True)
    define(admin, issuer.did)
    inviter = admin.post("/v1/dids", {"method": "peer:2", "keyType": "P-256"})["did"]

    request = propose(peer, scan(admin, peer, did=inviter))
    answer(peer, request, issue(issuer, degree(issuer.did, peer.did)))
    approve(admin, peer, request["thid"])


def test_the_short_form_of_a_did_peer_4_presents(admin, inbox, issuer):
    peer = Peer(inbox, "peer:4")
    define(admin, issuer.did)
    request = propose(peer, scan(admin, peer))

    peer.shorten()
    answer(peer, request, issue(issuer, degree(issuer.did, peer.did)))
    approve(admin, peer, request["thid"])


def test_the_first_message_answers_an_attached_request(admin, peer, issuer, credential):
    define(admin, issuer.did)
    invitation = scan(admin, peer, attachRequest=True)
    (attachment,) = invitation["attachments"]
    request = attachment["data"]["json"]
    assert request["type"] == REQUEST

    answer(peer, request, credential, pthid=invitation["id"])
    approve(admin, peer, request["thid"])
    assert peer.their_did != invitation["from"]


@pytest.mark.parametrize(
    ("claims", "check"),
    [({"nonce": "another"}, "challenge"), ({"aud": "urn:example:another"}, "domain")],
    ids=["challenge", "domain"],
)
def test_a_presentation_for_another_request_is_refused(
    admin, peer, issuer, credential, claims, check
):
    define(admin, issuer.did)
    request = propose(peer, scan(admin, peer))
    answer(peer, request, credential, claims)

    report = peer.receive(PROBLEM_REPORT, request["thid"])
    assert report["body"]["code"] == "e.p.trust.verification-failed"
    assert results(admin.only("/v1/exchanges")["checks"], "failed") == {check}
    assert admin.items(SUBMISSIONS) == []


def answer_as_sunet(admin, peer, credential):
    """Proposes and presents with attachments in the body. Returns the presentation's thread."""
    request = propose(peer, scan(admin, peer), {"proposals~attach": []})
    assert not request.get("attachments")
    (asked,) = request["body"]["request_presentations~attach"]
    assert asked["@id"]
    assert asked["format"] == "dif/presentation-exchange/definitions@v2.0"
    assert asked["data"]["json"] == DEFINITION

    attachment = {
        "@id": new_id(),
        "media_type": "application/json",
        "format": "w3c/vp@v2.0",
        "data": {"json": present(peer.signer, credential, DEFINITION)},
    }
    # This dialect threads a reply on the request's id, not on the request's thread.
    body = {"presentations~attach": [attachment], "last_presentation": True}
    peer.send(PRESENTATION, body, thid=request["id"])
    return request["id"]


def test_the_sunet_dialect_is_approved_where_the_policy_allows(admin, peer, issuer, credential):
    define(admin, issuer.did, allowUnchallenged=True)

    submission = approve(admin, peer, answer_as_sunet(admin, peer, credential))

    assert "challenge" in results(submission["checks"], "skipped")
    assert admin.only("/v1/exchanges")["dialect"] == "sunet"


def test_the_sunet_dialect_has_its_own_type_for_a_denial(admin, peer, issuer, credential):
    define(admin, issuer.did, allowUnchallenged=True)
    thread = answer_as_sunet(admin, peer, credential)

    review(admin, pending(peer, thread), approved=False, reason="The post is filled.")

    body = peer.receive(f"{PRESENT_PROOF}/problem-report", thread)["body"]
    assert (body["code"], body["args"]) == ("e.p.req.denied", ["The post is filled."])


def test_the_sunet_dialect_is_refused_by_default(admin, peer, issuer, credential):
    define(admin, issuer.did)
    thread = answer_as_sunet(admin, peer, credential)

    report = peer.receive(f"{PRESENT_PROOF}/problem-report", thread)
    assert report["body"]["code"] == "e.p.trust.verification-failed"
    assert results(admin.only("/v1/exchanges")["checks"], "failed") == {"challenge"}
    assert admin.items(SUBMISSIONS) == []
