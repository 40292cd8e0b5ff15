"""Issue-credential 2.0 and present-proof 2.0 with ACA-Py 1.7, on JSON-LD credentials."""

from uuid import uuid4

import pytest

from acapy import DID_EXCHANGE_1_1
from acapy_pairs import acapy_joins, ask, granted
from nuncio_support import wait_until
from residents import SUITE_2018, SUITE_2020, Resident

ISSUANCE = "issue_credential_v2_0"
PROOF = "present_proof_v2_0"
SUBMISSIONS = "/v1/presentations/submissions"

each_suite = pytest.mark.parametrize("suite", [SUITE_2018, SUITE_2020])


@pytest.fixture
def suite():
    return SUITE_2020


@pytest.fixture
def resident(suite):
    return Resident(suite)


@pytest.fixture
def pair(admin, acapy):
    return acapy_joins(admin, acapy, admin.post("/v1/invitations", {"protocol": DID_EXCHANGE_1_1}))


@pytest.fixture
def our_did(admin):
    return admin.post("/v1/dids", {"method": "key"})["did"]


@pytest.fixture
def their_did(acapy):
    made = acapy.post("/wallet/did/create", {"method": "key", "options": {"key_type": "ed25519"}})
    return made["result"]["did"]


def path_of(exchange):
    return f"/v1/exchanges/{exchange['id']}"


def waiting(admin, state):
    """The path of the one exchange that waits for Nuncio's operator."""
    (exchange,) = wait_until(lambda: admin.items("/v1/exchanges", "awaiting=operator"), state)
    assert exchange["state"] == state
    return path_of(exchange)


def step(acapy, record, action, body=None):
    """Has ACA-Py take the next step in an issuance or a proof."""
    if "cred_ex_id" in record:
        return acapy.post(f"/issue-credential-2.0/records/{record['cred_ex_id']}/{action}", body)
    return acapy.post(f"/present-proof-2.0/records/{record['pres_ex_id']}/{action}", body)


def reaches(acapy, record, state):
    """Waits until ACA-Py's record has had this state, and returns it as it was then."""
    topic, key = (ISSUANCE, "cred_ex_id") if "cred_ex_id" in record else (PROOF, "pres_ex_id")
    return acapy.event(topic, state=state, **{key: record[key]})


def acapy_scans(acapy, invitation):
    """Has ACA-Py connect and read the attachment, if any. Returns its connection's id."""
    made = acapy.post(
        "/out-of-band/receive-invitation",
        invitation["invitation"],
        auto_accept=True,
        use_existing_connection=False,
    )
    return made["connection_id"]


def nuncio_scans(admin, acapy, kind, record_id):
    """Has Nuncio connect by an invitation to which ACA-Py attached a record's first message."""
    body = {
        "handshake_protocols": [f"https://didcomm.org/{DID_EXCHANGE_1_1}"],
        "attachments": [{"type": kind, "id": record_id}],
    }
    made = acapy.post("/out-of-band/create-invitation", body, auto_accept=True)
    granted(admin, acapy, *ask(admin, url=made["invitation_url"]))


def assert_is(credential, resident, issuer, subject):
    assert credential["issuer"] == issuer
    assert credential["credentialSubject"] == resident.claims(subject)
    assert credential["proof"]["type"] == resident.suite


def acapy_stores(acapy, record, resident, issuer, subject):
    """ACA-Py compares the credential with its request, and verifies it before it stores it."""
    step(acapy, reaches(acapy, record, "credential-received"), "store")
    reaches(acapy, record, "done")
    (held,) = acapy.post("/credentials/w3c", {"subject_ids": [subject]})["results"]
    assert_is(held["cred_value"], resident, issuer, subject)


def acapy_takes(acapy, connection, resident, issuer, subject):
    offer = acapy.event(ISSUANCE, connection_id=connection, state="offer-received")
    step(acapy, offer, "send-request", {"holder_did": subject})
    acapy_stores(acapy, offer, resident, issuer, subject)


def acapy_issues(admin, acapy, record, exchange):
    """Answers Nuncio's request. Returns the credential that Nuncio then holds."""
    step(acapy, reaches(acapy, record, "request-received"), "issue")
    admin.wait_for(exchange, state="done")
    reaches(acapy, record, "done")
    return admin.only("/v1/credentials")["credential"]


def nuncio_offers(pair, order):
    exchange = pair.admin.post("/v1/credentials/offers", {"connectionId": pair.ours["id"], **order})
    assert (exchange["role"], exchange["state"]) == ("issuer", "offer-sent")
    return path_of(exchange)


def acapy_sends(pair, message, wanted):
    body = {"connection_id": pair.their_id, "filter": wanted}
    return pair.acapy.post(f"/issue-credential-2.0/send-{message}", body)


class TestNuncioIssues:
    @each_suite
    def test_from_an_offer(self, admin, acapy, pair, resident, our_did, their_did):
        exchange = nuncio_offers(pair, resident.order(our_did))

        acapy_takes(acapy, pair.their_id, resident, our_did, their_did)

        assert admin.wait_for(exchange, state="done")["dialect"] == "aries"

    @each_suite
    def test_from_a_proposal(self, admin, acapy, pair, resident, our_did, their_did):
        acapy_sends(pair, "proposal", resident.filter(our_did, their_did))
        exchange = waiting(admin, "proposal-received")

        admin.post(f"{exchange}/accept")

        acapy_takes(acapy, pair.their_id, resident, our_did, their_did)
        admin.wait_for(exchange, state="done")

    def test_from_a_request(self, admin, acapy, pair, resident, our_did, their_did):
        record = acapy_sends(pair, "request", resident.filter(our_did, their_did))
        exchange = waiting(admin, "request-received")

        admin.post(f"{exchange}/accept")

        acapy_stores(acapy, record, resident, our_did, their_did)
        admin.wait_for(exchange, state="done")

    @pytest.mark.parametrize("attached", [True, False], ids=["attached", "after-connecting"])
    def test_from_an_invitation(self, admin, acapy, resident, our_did, their_did, attached):
        options = {"offer": resident.order(our_did), "attachRequest": attached}
        invitation = admin.post("/v1/invitations", {"protocol": DID_EXCHANGE_1_1, **options})
        assert bool(invitation["invitation"].get("requests~attach")) == attached

        acapy_takes(acapy, acapy_scans(acapy, invitation), resident, our_did, their_did)

        admin.wait_for(path_of(admin.only("/v1/exchanges", "role=issuer")), state="done")

    def test_nuncio_declines_a_proposal(self, admin, acapy, pair, resident, our_did, their_did):
        record = acapy_sends(pair, "proposal", resident.filter(our_did, their_did))

        admin.post(f"{waiting(admin, 'proposal-received')}/decline", {"reason": "Not a resident."})

        assert "Not a resident." in reaches(acapy, record, "abandoned")["error_msg"]

    def test_acapy_declines_an_offer(self, admin, acapy, pair, resident, our_did):
        exchange = nuncio_offers(pair, resident.order(our_did))
        offer = acapy.event(ISSUANCE, connection_id=pair.their_id, state="offer-received")

        step(acapy, offer, "problem-report", {"description": "Wrong name."})

        assert "Wrong name." in str(admin.wait_for(exchange, state="abandoned"))


class TestAcaPyIssues:
    @each_suite
    def test_from_an_offer(self, admin, acapy, pair, resident, our_did, their_did):
        record = acapy_sends(pair, "offer", resident.filter(their_did))
        exchange = waiting(admin, "offer-received")

        admin.post(f"{exchange}/accept", {"myDid": our_did})

        assert_is(acapy_issues(admin, acapy, record, exchange), resident, their_did, our_did)

    @each_suite
    def test_from_a_proposal(self, admin, acapy, pair, resident, our_did, their_did):
        order = {"connectionId": pair.ours["id"], **resident.order(their_did, our_did)}
        exchange = path_of(admin.post("/v1/credentials/proposals", order))
        record = acapy.event(ISSUANCE, connection_id=pair.their_id, state="proposal-received")
        step(acapy, record, "send-offer")
        assert waiting(admin, "offer-received") == exchange

        admin.post(f"{exchange}/accept")

        assert_is(acapy_issues(admin, acapy, record, exchange), resident, their_did, our_did)

    def test_from_a_request(self, admin, acapy, pair, resident, our_did, their_did):
        order = {"connectionId": pair.ours["id"], **resident.order(their_did, our_did)}

        exchange = path_of(admin.post("/v1/credentials/requests", order))

        record = acapy.event(ISSUANCE, connection_id=pair.their_id, state="request-received")
        assert_is(acapy_issues(admin, acapy, record, exchange), resident, their_did, our_did)

    def test_from_an_invitation(self, admin, acapy, resident, their_did):
        wanted = {"filter": resident.filter(their_did)}
        record = acapy.post("/issue-credential-2.0/create-offer", wanted)
        nuncio_scans(admin, acapy, "credential-offer", record["cred_ex_id"])
        exchange = waiting(admin, "offer-received")

        admin.post(f"{exchange}/accept")

        credential = acapy_issues(admin, acapy, record, exchange)
        subject = credential["credentialSubject"]["id"]
        assert subject in [each["did"] for each in admin.items("/v1/dids")]
        assert_is(credential, resident, their_did, subject)

    def test_nuncio_declines_an_offer(self, admin, acapy, pair, resident, their_did):
        record = acapy_sends(pair, "offer", resident.filter(their_did))

        admin.post(f"{waiting(admin, 'offer-received')}/decline", {"reason": "Wrong name."})

        assert "Wrong name." in reaches(acapy, record, "abandoned")["error_msg"]
        assert admin.items("/v1/credentials") == []


class TestNuncioVerifies:
    @pytest.fixture
    def definition_id(self, admin, acapy, pair, resident, our_did, their_did):
        """A stored definition, which a credential from Nuncio in ACA-Py's wallet meets."""
        nuncio_offers(pair, resident.order(our_did))
        acapy_takes(acapy, pair.their_id, resident, our_did, their_did)
        definition = resident.definition()
        # ACA-Py takes any ack as final.
        policy = {"trustedIssuers": [our_did], "pendingAck": False}
        body = {"presentation_definition": definition, "policy": policy}
        admin.put("/v1/presentations/definitions", body)
        return definition["id"]

    def request(self, pair, definition_id):
        body = {"definitionId": definition_id, "connectionId": pair.ours["id"]}
        pair.admin.post("/v1/presentations/requests", body)

    def presented(self, admin, acapy, connection):
        """Has ACA-Py present. Gives its record, and the path of the review."""
        record = acapy.event(PROOF, connection_id=connection, state="request-received")
        step(acapy, record, "send-presentation", {"dif": {}})
        (submission,) = wait_until(lambda: admin.items(SUBMISSIONS), "a submission")
        assert submission["status"] == "PENDING"
        theirs = acapy.get(f"/present-proof-2.0/records/{record['pres_ex_id']}")
        assert theirs["state"] == "presentation-sent"
        return record, f"{SUBMISSIONS}/{submission['id']}/review"

    def approves(self, admin, acapy, connection, holder):
        record, review = self.presented(admin, acapy, connection)
        submission = admin.put(review, {"approved": True})
        assert (submission["status"], submission["holder"]) == ("VERIFIED", holder)
        passed = {check["name"] for check in submission["checks"] if check["result"] == "passed"}
        assert {"presentation_signature", "credential_signature", "challenge"} <= passed
        reaches(acapy, record, "done")

    @each_suite
    def test_an_approval(self, admin, acapy, pair, definition_id, their_did):
        self.request(pair, definition_id)

        self.approves(admin, acapy, pair.their_id, their_did)

    def test_a_denial(self, admin, acapy, pair, definition_id):
        self.request(pair, definition_id)
        record, review = self.presented(admin, acapy, pair.their_id)

        admin.put(review, {"approved": False, "reason": "The post is filled."})

        assert "The post is filled." in reaches(acapy, record, "abandoned")["error_msg"]

    @pytest.mark.parametrize("attached", [True, False], ids=["attached", "after-connecting"])
    def test_from_an_invitation(self, admin, acapy, definition_id, their_did, attached):
        options = {"definitionId": definition_id, "attachRequest": attached}
        invitation = admin.post("/v1/invitations", {"protocol": DID_EXCHANGE_1_1, **options})
        assert bool(invitation["invitation"].get("requests~attach")) == attached

        self.approves(admin, acapy, acapy_scans(acapy, invitation), their_did)


class TestAcaPyVerifies:
    @pytest.fixture
    def proof_request(self, admin, acapy, pair, resident, our_did, their_did):
        """A request that a credential from ACA-Py in Nuncio's wallet meets."""
        record = acapy_sends(pair, "offer", resident.filter(their_did, our_did))
        exchange = waiting(admin, "offer-received")
        admin.post(f"{exchange}/accept")
        acapy_issues(admin, acapy, record, exchange)
        formats = {"ldp_vp": {"proof_type": [resident.suite]}}
        asked = {
            "options": {"challenge": str(uuid4()), "domain": "urn:example:verifier"},
            "presentation_definition": {**resident.definition(), "format": formats},
        }
        return {"presentation_request": {"dif": asked}}

    def request(self, pair, proof_request):
        body = {"connection_id": pair.their_id, **proof_request}
        return pair.acapy.post("/present-proof-2.0/send-request", body)

    def verifies(self, admin, acapy, record, resident, issuer, holder):
        exchange = waiting(admin, "request-received")
        admin.post(f"{exchange}/accept")
        verdict = step(
            acapy, reaches(acapy, record, "presentation-received"), "verify-presentation"
        )
        assert verdict["verified"] == "true", verdict
        presentation = verdict["by_format"]["pres"]["dif"]
        assert presentation["proof"]["verificationMethod"].startswith(f"{holder}#")
        (credential,) = presentation["verifiableCredential"]
        assert_is(credential, resident, issuer, holder)
        admin.wait_for(exchange, state="verified")

    @each_suite
    def test_on_a_connection(self, admin, acapy, pair, proof_request, resident, our_did, their_did):
        record = self.request(pair, proof_request)

        self.verifies(admin, acapy, record, resident, their_did, our_did)

    def test_from_an_invitation(self, admin, acapy, proof_request, resident, our_did, their_did):
        record = acapy.post("/present-proof-2.0/create-request", proof_request)
        nuncio_scans(admin, acapy, "present-proof", record["pres_ex_id"])

        self.verifies(admin, acapy, record, resident, their_did, our_did)

    def test_nuncio_declines(self, admin, acapy, pair, proof_request):
        record = self.request(pair, proof_request)

        admin.post(f"{waiting(admin, 'request-received')}/decline", {"reason": "Not today."})

        assert "Not today." in reaches(acapy, record, "abandoned")["error_msg"]
