"""The Identus SDK takes a credential from Nuncio, and presents it into the review queue."""

import pytest

from identus import OFFER, REQUEST
from nuncio_support import AdminError, wait_until
from wire import PROBLEM_REPORT, b64decode, b64encode

SUBMISSIONS = "/v1/presentations/submissions"

# The SDK reads a link in the standard base64 alphabet, so it fails on most text beyond ASCII.
CLAIMS = {"name": "Alice", "degree": "Master of Cartography"}

DEFINITION = {
    "id": "degree-check",
    "input_descriptors": [
        {
            "id": "degree",
            "constraints": {"fields": [{"id": "degree", "path": ["$.credentialSubject.degree"]}]},
        }
    ],
}


@pytest.fixture
def issuer(admin):
    return admin.post("/v1/dids", {"method": "key", "keyType": "secp256k1"})["did"]


@pytest.fixture
def connection(admin, sdk):
    sdk.connect(admin.post("/v1/invitations")["url"])
    return admin.only("/v1/connections")


@pytest.fixture
def credential(admin, sdk, connection, issuer):
    offer(admin, connection, issuer)
    return sdk.take(sdk.receive(OFFER))


def order(issuer):
    degree = {
        "@context": ["https://www.w3.org/2018/credentials/v1"],
        "type": ["VerifiableCredential", "DegreeCredential"],
        "issuer": issuer,
        "credentialSubject": CLAIMS,
    }
    return {"credential": degree, "dialect": "identus"}


def offer(admin, connection, issuer):
    made = admin.post("/v1/credentials/offers", {"connectionId": connection["id"], **order(issuer)})
    return f"/v1/exchanges/{made['id']}"


def assert_is_degree(credential, issuer):
    _, method, _, state = credential["subject"].split(":")
    assert method == "prism"
    assert state
    assert credential["issuer"] == issuer
    assert CLAIMS.items() <= credential["claims"].items()


def define(admin, issuer, **policy):
    policy = {"trustedIssuers": [issuer], **policy}
    body = {"presentation_definition": DEFINITION, "policy": policy}
    admin.put("/v1/presentations/definitions", body)


def request(admin, connection, dialect):
    body = {"definitionId": DEFINITION["id"], "connectionId": connection["id"], "dialect": dialect}
    admin.post("/v1/presentations/requests", body)


def present(admin, sdk, connection, dialect):
    """Has the SDK answer a request. Gives the exchange's path, and the answer's attachment."""
    request(admin, connection, dialect)
    (attachment,) = sdk.call("present", id=sdk.receive(REQUEST)["id"])["attachments"]
    return f"/v1/exchanges/{admin.only('/v1/exchanges', 'role=verifier')['id']}", attachment


def review(admin, **verdict):
    (submission,) = wait_until(lambda: admin.items(SUBMISSIONS), "a submission")
    assert submission["status"] == "PENDING"
    return admin.put(f"{SUBMISSIONS}/{submission['id']}/review", verdict)


def results(checks, outcome):
    return {check["name"] for check in checks if check["result"] == outcome}


@pytest.mark.parametrize("rotate", [True, False])
def test_the_sdk_connects(admin, sdk, rotate):
    invitation = admin.post("/v1/invitations", {"rotate": rotate})

    response = sdk.connect(invitation["url"])

    ours = admin.only("/v1/connections")
    assert (ours["state"], ours["invitationId"]) == ("active", invitation["id"])
    assert ours["myDid"] == response["from"]
    assert (response["from"] != invitation["invitation"]["from"]) == rotate


def test_the_sdk_takes_a_credential(admin, sdk, connection, issuer):
    exchange = offer(admin, connection, issuer)
    offered = sdk.receive(OFFER)
    assert [each["format"] for each in offered["attachments"]] == ["prism/jwt"]
    preview = offered["body"]["credential_preview"]["body"]["attributes"]
    assert {each["name"]: each["value"] for each in preview} == CLAIMS

    assert_is_degree(sdk.take(offered), issuer)

    admin.wait_for(exchange, state="issued")


def test_the_sdk_verifies_the_credential(sdk, issuer, credential):
    signed, _, signature = credential["jwt"].rpartition(".")
    forged = f"{signed}.{b64encode(b64decode(signature)[::-1])}"

    assert sdk.call("verify", jwt=credential["jwt"], issuer=issuer) == {"verified": True}
    assert sdk.call("verify", jwt=forged, issuer=issuer) == {"verified": False}


def test_an_invitation_brings_an_offer_after_connecting(admin, sdk, issuer):
    sdk.connect(admin.post("/v1/invitations", {"offer": order(issuer)})["url"])

    assert_is_degree(sdk.take(sdk.receive(OFFER)), issuer)


def test_an_invitation_has_the_offer_attached(admin, sdk, issuer):
    invitation = admin.post("/v1/invitations", {"offer": order(issuer), "attachRequest": True})

    assert_is_degree(sdk.take(sdk.call("attached", url=invitation["url"])), issuer)


def test_a_prism_jwt_presentation_is_approved(admin, sdk, connection, issuer, credential):
    define(admin, issuer)
    exchange, attachment = present(admin, sdk, connection, "identus")
    assert attachment["format"] == "prism/jwt"

    submission = review(admin, approved=True)

    assert (submission["status"], submission["holder"]) == ("VERIFIED", credential["subject"])
    assert submission["presentationJwt"] == attachment["payload"]
    assert submission["fields"]["degree"] == CLAIMS["degree"]
    checked = {"presentation_signature", "holder_binding", "challenge", "domain"}
    assert checked <= results(submission["checks"], "passed")
    admin.wait_for(exchange, state="verified")


@pytest.mark.usefixtures("credential")
def test_a_denial_reaches_the_sdk(admin, sdk, connection, issuer):
    define(admin, issuer, pendingAck=False)
    present(admin, sdk, connection, "identus")

    review(admin, approved=False, reason="The post is filled.")

    body = sdk.receive(PROBLEM_REPORT)["body"]
    assert (body["code"], body["args"]) == ("e.p.req.denied", ["The post is filled."])


def test_presentation_exchange_is_not_requested_by_default(admin, connection, issuer):
    define(admin, issuer)

    with pytest.raises(AdminError, match="allowUnchallenged") as refusal:
        request(admin, connection, "identus-pe")

    assert refusal.value.response.status == 400


@pytest.mark.usefixtures("credential")
def test_a_presentation_exchange_answer_is_refused_for_its_key(admin, sdk, connection, issuer):
    """The SDK signs this answer with its DID's master key, which authenticates nothing."""
    define(admin, issuer, allowUnchallenged=True)

    exchange, attachment = present(admin, sdk, connection, "identus-pe")

    assert attachment["format"] == "dif/presentation-exchange/submission@v1.0"
    assert sdk.receive(PROBLEM_REPORT)["body"]["code"] == "e.p.trust.verification-failed"
    checks = admin.wait_for(exchange, state="rejected")["checks"]
    assert "presentation_signature" in results(checks, "failed"), checks
    assert admin.items(SUBMISSIONS) == []
