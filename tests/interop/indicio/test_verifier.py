"""Nuncio presents to a third-party verifier, which checks every signature itself."""

import pytest

from degrees import DEFINITION, DEGREE_NAME, degree, issued_by_nuncio
from tokens import issue, verify
from wire import (
    ACK,
    PRESENTATION,
    PROBLEM_REPORT,
    PROPOSAL,
    REQUEST,
    b64decode,
    invitation_link,
    new_id,
)

DOMAIN = "urn:example:verifier"


def request_proof(admin, peer, challenge):
    """Invites Nuncio, and answers its proposal from a new DID. Gives the thread and exchange."""
    invitation_id = new_id()
    link = invitation_link(peer.inbox.url, invitation_id, peer.did, "streamlined-vp")
    admin.post("/v1/connections", {"url": link})
    proposal = peer.receive(PROPOSAL)
    assert proposal["pthid"] == invitation_id

    options = {"challenge": challenge, "domain": DOMAIN}
    attachment = {
        "id": new_id(),
        "media_type": "application/json",
        "format": "dif/presentation-exchange/definitions@v1.0",
        "data": {"json": {"options": options, "presentation_definition": DEFINITION}},
    }
    peer.send(REQUEST, thid=proposal["id"], attachments=[attachment], from_prior=peer.rotate())
    exchange = admin.only("/v1/exchanges", "awaiting=operator")
    assert exchange["request"]["domain"] == DOMAIN
    return proposal["id"], f"/v1/exchanges/{exchange['id']}"


def follow(entry, document):
    """The token that a descriptor map entry selects, for the paths that can lead to one."""
    if entry["format"] == "jwt_vp":
        assert entry["path"] == "$"
        entry = entry["path_nested"]
    assert entry["format"] == "jwt_vc"
    assert entry["path"] in ("$.vp.verifiableCredential[0]", "$.verifiableCredential[0]")
    return document["verifiableCredential"][0]


@pytest.mark.parametrize(
    ("method", "key_type", "issued_by"),
    [
        ("key", "Ed25519", "python"),
        ("key", "P-256", "nuncio"),
        ("peer:2", "Ed25519", "nuncio"),
        ("peer:4", "Ed25519", "python"),
    ],
)
def test_nuncio_presents(admin, peer, issuer, method, key_type, issued_by):
    kind = {"method": method, "keyType": key_type}
    holder = admin.post("/v1/dids", kind)["did"]
    if issued_by == "python":
        trusted, credential = issuer.did, issue(issuer, degree(issuer.did, holder))
    else:
        trusted = admin.post("/v1/dids", kind)["did"]
        credential = issued_by_nuncio(admin, trusted, holder)
    admin.post("/v1/credentials", {"credential": credential})
    challenge = new_id()
    thread, exchange = request_proof(admin, peer, challenge)

    admin.post(f"{exchange}/accept")

    (attachment,) = peer.receive(PRESENTATION, thread)["attachments"]
    assert attachment["format"] == "dif/presentation-exchange/submission@v1.0"
    claims = verify(b64decode(attachment["data"]["base64"]).decode(), "authentication")
    assert (claims["iss"], claims["nonce"], claims["aud"]) == (holder, challenge, DOMAIN)
    submission = claims["vp"]["presentation_submission"]
    (entry,) = submission["descriptor_map"]
    assert (submission["definition_id"], entry["id"]) == (DEFINITION["id"], "degree")
    shown = verify(follow(entry, claims["vp"]), "assertionMethod")
    assert (shown["iss"], shown["sub"]) == (trusted, holder)
    assert shown["vc"]["credentialSubject"]["degree"] == DEGREE_NAME

    peer.send(ACK, {"status": "PENDING"}, thid=thread)
    assert admin.get(exchange)["awaiting"] == "peer"
    peer.send(ACK, {"status": "OK"}, thid=thread)
    assert admin.get(exchange)["state"] == "verified"


def test_nuncio_declines(admin, peer):
    thread, exchange = request_proof(admin, peer, new_id())

    admin.post(f"{exchange}/decline", {"reason": "Not today."})

    report = peer.receive(PROBLEM_REPORT)
    assert report["pthid"] == thread
    assert (report["body"]["code"], report["body"]["args"]) == ("e.p.req.declined", ["Not today."])
