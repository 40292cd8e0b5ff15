"""Nuncio presents to the Identus SDK."""

from identus import PRESENTATION
from nuncio_support import wait_until


def test_the_sdk_verifies_nuncios_presentation(admin, sdk):
    # The SDK's definitions allow only ES256K.
    kind = {"method": "key", "keyType": "secp256k1"}
    issuer, holder = (admin.post("/v1/dids", kind)["did"] for _ in range(2))
    degree = {"issuer": issuer, "credentialSubject": {"id": holder, "degree": "Cartography"}}
    issued = admin.post("/v1/credentials/issue", {"credential": degree, "format": "jwt_vc"})
    admin.post("/v1/credentials", {"credential": issued["credential"]})
    response = sdk.connect(admin.post("/v1/invitations")["url"])
    claims = {"degree": {"type": "string", "pattern": "Cartography"}}
    sdk.call("ask", to=response["from"], claims=claims)
    (exchange,) = wait_until(lambda: admin.items("/v1/exchanges", "awaiting=operator"), "a request")

    admin.post(f"/v1/exchanges/{exchange['id']}/accept")

    assert sdk.call("judge", id=sdk.receive(PRESENTATION)["id"]) == {"verified": True}
