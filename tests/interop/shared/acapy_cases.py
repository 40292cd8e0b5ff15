"""The tests that both versions of ACA-Py run. A stack's test classes inherit them."""

import pytest

from acapy import DID_EXCHANGE_1_0, DID_EXCHANGE_1_1, LABEL, Forgery
from acapy_pairs import acapy_joins, answered, ask, granted, method_of, nuncio_joins
from nuncio_support import wait_until

OUR_METHODS = ["unqualified", "peer:1", "peer:2", "peer:4"]


def invite(admin, protocol, **options):
    return admin.post("/v1/invitations", {"protocol": protocol, **options})


def waiting_exchange(admin):
    (exchange,) = wait_until(lambda: admin.items("/v1/exchanges", "awaiting=operator"), "a request")
    return f"/v1/exchanges/{exchange['id']}"


class AnyHandshake:
    """What holds for every protocol. A subclass has a `protocol` fixture."""

    @pytest.fixture(params=["inviter", "invitee"])
    def pair(self, request, admin, acapy, protocol):
        if request.param == "inviter":
            return acapy_joins(admin, acapy, invite(admin, protocol))
        return nuncio_joins(admin, acapy, url=acapy.invite(protocol)["invitation_url"])

    def test_nuncio_invites(self, admin, acapy, protocol):
        invitation = invite(admin, protocol, label="Registry")

        pair = acapy_joins(admin, acapy, invitation)

        assert pair.ours["protocol"] == pair.theirs["connection_protocol"] == protocol
        assert pair.ours["invitationId"] == invitation["id"]
        assert (pair.ours["theirLabel"], pair.theirs["their_label"]) == (LABEL, "Registry")
        pair.ping_both_ways()

    @pytest.mark.parametrize(
        ("option", "member"), [("url", "invitation_url"), ("invitation", "invitation")]
    )
    def test_acapy_invites(self, admin, acapy, protocol, option, member):
        pair = nuncio_joins(admin, acapy, **{option: acapy.invite(protocol)[member]})

        assert pair.ours["protocol"] == pair.theirs["connection_protocol"] == protocol
        assert pair.ours["theirLabel"] == LABEL
        pair.ping_both_ways()

    def test_basic_messages_cross_both_ways(self, admin, acapy, pair):
        admin.post(f"{pair.path}/messages", {"content": "Grüße from Nuncio"})
        acapy.event("basicmessages", connection_id=pair.their_id, content="Grüße from Nuncio")

        acapy.post(f"/connections/{pair.their_id}/send-message", {"content": "Grüße back"})
        wait_until(
            lambda: any(
                message.get("content") == "Grüße back"
                for message in admin.items(f"{pair.path}/messages")
            ),
            "ACA-Py's message",
        )

    def test_discover_features_1_is_answered(self, acapy, pair):
        acapy.get("/discover-features/query", connection_id=pair.their_id, query="*")

        def disclosed():
            (record,) = acapy.get("/discover-features/records", connection_id=pair.their_id)[
                "results"
            ]
            return record.get("disclose")

        protocols = {each["pid"] for each in wait_until(disclosed, "a disclosure")["protocols"]}
        assert "https://didcomm.org/trust_ping/1.0" in protocols

    def test_discover_features_2_is_answered(self, acapy, pair):
        wanted = "https://didcomm.org/didexchange/*"
        acapy.get(
            "/discover-features-2.0/queries", connection_id=pair.their_id, query_protocol=wanted
        )

        def disclosed():
            found = acapy.get("/discover-features-2.0/records", connection_id=pair.their_id)
            return found["results"][0].get("disclosures")

        features = wait_until(disclosed, "a disclosure")["disclosures"]
        protocols = {each["id"] for each in features if each["feature-type"] == "protocol"}
        assert f"https://didcomm.org/{DID_EXCHANGE_1_1}" in protocols
        assert all(each.startswith(wanted.rstrip("*")) for each in protocols)

    def test_our_multi_use_invitation_connects_twice(self, admin, acapy, protocol):
        invitation = invite(admin, protocol, multiUse=True)

        first, second = (acapy_joins(admin, acapy, invitation) for _ in range(2))

        assert first.ours["myDid"] != second.ours["myDid"]
        first.ping_both_ways()
        second.ping_both_ways()

    def test_their_multi_use_invitation_connects_twice(self, admin, acapy, protocol):
        url = acapy.invite(protocol, multi_use=True)["invitation_url"]

        first, second = (nuncio_joins(admin, acapy, url=url) for _ in range(2))

        assert first.ours["myDid"] != second.ours["myDid"]
        first.ping_both_ways()
        second.ping_both_ways()

    def test_our_operator_accepts(self, admin, acapy, protocol):
        their_id = acapy.accept(invite(admin, protocol, autoAccept=False)["invitation"])
        exchange = waiting_exchange(admin)
        assert acapy.get(f"/connections/{their_id}")["state"] == "request"

        admin.post(f"{exchange}/accept")

        answered(admin, acapy, their_id).ping_both_ways()

    # There is no test of the reverse: ACA-Py finds no address for its refusal, and sends none.
    def test_our_operator_declines(self, admin, acapy, protocol):
        their_id = acapy.accept(invite(admin, protocol, autoAccept=False)["invitation"])

        admin.post(f"{waiting_exchange(admin)}/decline", {"reason": "Not today."})

        theirs = acapy.connection(connection_id=their_id, rfc23_state="abandoned")
        assert "Not today." in theirs["error_msg"]
        assert not admin.items("/v1/connections", "state=active")

    def test_their_operator_accepts(self, admin, acapy, protocol):
        connection, label = ask(
            admin, url=acapy.invite(protocol, auto_accept=False)["invitation_url"]
        )
        theirs = acapy.connection(their_label=label, state="request")
        assert admin.get(f"/v1/connections/{connection['id']}")["state"] == "requested"

        acapy.approve(theirs)

        granted(admin, acapy, connection, label).ping_both_ways()

    @pytest.mark.parametrize("forgery", Forgery)
    def test_a_forged_response_is_refused(self, admin, acapy, protocol, forgery):
        self.refuses(admin, acapy, forgery, url=acapy.invite(protocol)["invitation_url"])

    def refuses(self, admin, acapy, forgery, **options):
        with acapy.forging(forgery):
            connection, _ = ask(admin, **options)
            ended = admin.wait_for(f"/v1/connections/{connection['id']}", state="ended")

        assert "signature" in ended["reason"]
        history = [e for e in admin.items("/v1/events") if e["type"].startswith("connection.")]
        assert history
        assert not [event for event in history if event["type"] == "connection.active"]


class DidExchange(AnyHandshake):
    @pytest.fixture(params=[DID_EXCHANGE_1_0, DID_EXCHANGE_1_1])
    def protocol(self, request):
        return request.param

    # ACA-Py makes no did:peer:1, and in 1.0 nothing but unqualified DIDs.
    @pytest.mark.parametrize(
        ("protocol", "method"),
        [
            (DID_EXCHANGE_1_0, "unqualified"),
            (DID_EXCHANGE_1_1, "unqualified"),
            (DID_EXCHANGE_1_1, "peer:2"),
            (DID_EXCHANGE_1_1, "peer:4"),
        ],
    )
    def test_a_request_is_answered_in_its_own_method(self, admin, acapy, protocol, method):
        pair = acapy_joins(admin, acapy, invite(admin, protocol), method)

        assert method_of(pair.ours["theirDid"]) == method_of(pair.ours["myDid"]) == method
        pair.ping_both_ways()

    @pytest.mark.parametrize("method", OUR_METHODS)
    def test_nuncio_responds_from_each_method(self, admin, acapy, protocol, method):
        pair = acapy_joins(admin, acapy, invite(admin, protocol, didMethod=method))

        assert method_of(pair.ours["myDid"]) == method_of(pair.theirs["their_did"]) == method
        pair.ping_both_ways()

    @pytest.mark.parametrize("method", OUR_METHODS)
    def test_nuncio_requests_from_each_method(self, admin, acapy, protocol, method):
        url = acapy.invite(protocol)["invitation_url"]

        pair = nuncio_joins(admin, acapy, url=url, didMethod=method)

        assert method_of(pair.ours["myDid"]) == method_of(pair.theirs["their_did"]) == method
        in_1_1 = "peer:4" if method == "peer:1" else method
        answer = in_1_1 if protocol == DID_EXCHANGE_1_1 else "unqualified"
        assert method_of(pair.ours["theirDid"]) == answer
        pair.ping_both_ways()

    def test_our_invitation_has_a_did_as_its_service(self, admin, acapy, protocol):
        invitation = invite(admin, protocol, serviceForm="did")
        assert [method_of(did) for did in invitation["invitation"]["services"]] == ["peer:2"]

        acapy_joins(admin, acapy, invitation).ping_both_ways()

    @pytest.mark.parametrize("service", ["peer:2", "peer:4"])
    def test_their_invitation_has_a_did_as_its_service(self, admin, acapy, protocol, service):
        url = acapy.invite(protocol, service=service)["invitation_url"]

        nuncio_joins(admin, acapy, url=url).ping_both_ways()

    @pytest.mark.parametrize("method", ["peer:2", "peer:4"])
    def test_acapy_reuses_a_connection(self, admin, acapy, protocol, method):
        did = admin.post("/v1/dids", {"method": method})["did"]
        pair = acapy_joins(admin, acapy, invite(admin, protocol, did=did))

        outcome = acapy.reuse(invite(admin, protocol, did=did)["invitation"])

        assert (outcome["state"], outcome["connection_id"]) == ("reuse-accepted", pair.their_id)
        assert [each["id"] for each in admin.items("/v1/connections", "state=active")] == [
            pair.ours["id"]
        ]
        pair.ping_both_ways()

    @pytest.mark.parametrize("service", ["peer:2", "peer:4"])
    def test_nuncio_reuses_a_connection(self, admin, acapy, protocol, service):
        first, second = (acapy.invite(protocol, service=service) for _ in range(2))
        pair = nuncio_joins(admin, acapy, url=first["invitation_url"])

        reused, _ = ask(admin, url=second["invitation_url"], reuse=True)

        assert reused["id"] == pair.ours["id"]
        acapy.event("connection_reuse", connection_id=pair.their_id)
        pair.ping_both_ways()

    @pytest.mark.parametrize("method", ["peer:2", "peer:4"])
    def test_our_public_did_is_an_implicit_invitation(self, admin, acapy, protocol, method):
        did = admin.post("/v1/dids", {"method": method})["did"]

        answered(admin, acapy, acapy.request(did, protocol)).ping_both_ways()

    def test_their_public_did_is_an_implicit_invitation(self, admin, acapy, protocol):
        nuncio_joins(admin, acapy, did=acapy.public_did(), protocol=protocol).ping_both_ways()

    # 1.1 signs an unqualified DID's document, and otherwise the DID itself.
    @pytest.mark.parametrize("forgery", Forgery)
    @pytest.mark.parametrize("method", ["unqualified", "peer:2", "peer:4"])
    def test_each_signature_of_1_1_is_checked(self, admin, acapy, method, forgery):
        url = acapy.invite(DID_EXCHANGE_1_1)["invitation_url"]

        self.refuses(admin, acapy, forgery, url=url, didMethod=method)
