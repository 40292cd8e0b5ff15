"""The steps that most runs begin with: DIDs, a credential, a connection."""

import secrets

from .admin import Admin
from .daemon import Nuncio
from .waiting import wait_until
from .web import Json

DEFINITION: Json = {
    "id": "adult",
    "input_descriptors": [
        {
            "id": "age",
            "constraints": {
                "fields": [
                    {
                        "path": ["$.credentialSubject.age"],
                        "filter": {"type": "number", "minimum": 18},
                    }
                ]
            },
        }
    ],
}


def new_did(admin: Admin) -> str:
    return str(admin.post("/v1/dids", {"method": "key"})["did"])


def hold(admin: Admin, issuer: str) -> None:
    """Gives an agent a JWT credential that meets `DEFINITION`, from a DID of its own."""
    draft = {"issuer": issuer, "credentialSubject": {"id": new_did(admin), "age": 30}}
    issued = admin.post("/v1/credentials/issue", {"credential": draft, "format": "jwt_vc"})
    admin.post("/v1/credentials", {"credential": issued["credential"]})


def offer(connection: str, issuer: str, serial: int) -> Json:
    """The body of an offer, whose credential has a serial number."""
    credential = {"issuer": issuer, "credentialSubject": {"serial": serial}}
    return {"connectionId": connection, "credential": credential, "format": "jwt_vc"}


def connect(inviter: Admin, invitee: Admin, protocol: str = "out-of-band/2.0") -> tuple[str, str]:
    """Returns the id of the new connection at each side."""
    invitation = inviter.post("/v1/invitations", {"protocol": protocol})
    theirs = invitee.post("/v1/connections", {"url": invitation["url"]})["id"]
    where = f"invitation_id={invitation['id']} AND state=active"
    ours = wait_until(lambda: inviter.items("/v1/connections", where), "the connection")[0]["id"]
    invitee.get(f"/v1/connections/{theirs}?waitFor=active")
    return ours, theirs


def share_key(*nodes: Nuncio) -> None:
    """Gives the nodes of one cluster the same random store key, before they start."""
    # Any 43 digits of base58 that start with the tenth are 32 bytes.
    key = "A" + "".join(secrets.choice("abcdefghijkmnopqrstuvwxyz") for _ in range(42))
    for node in nodes:
        node.data.mkdir(parents=True, exist_ok=True)
        (node.data / "store.key").write_text(key)
