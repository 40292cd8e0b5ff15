"""Connections between Nuncio and ACA-Py, seen from both ends."""

from dataclasses import dataclass
from uuid import uuid4

from acapy import AcaPy
from nuncio_support import Admin, Json


def method_of(did: str) -> str:
    """The method as `didMethod` names it."""
    if did.startswith("did:peer:"):
        return did[len("did:") : len("did:peer:N")]
    return "unqualified" if ":" not in did.removeprefix("did:sov:") else did.split(":")[1]


@dataclass(frozen=True)
class Pair:
    """A connection that is active on both sides, with each side's record of it."""

    admin: Admin
    acapy: AcaPy
    ours: Json
    theirs: Json

    @property
    def path(self) -> str:
        return f"/v1/connections/{self.ours['id']}"

    @property
    def their_id(self) -> str:
        return str(self.theirs["connection_id"])

    def ping_both_ways(self) -> None:
        self.admin.post(f"{self.path}/ping")
        self.acapy.ping(self.their_id)


def _active(admin: Admin, connection: Json) -> Json:
    found = admin.get(f"/v1/connections/{connection['id']}?waitFor=active")
    assert found["state"] == "active", found
    return found


def answered(admin: Admin, acapy: AcaPy, their_id: str) -> Pair:
    """The outcome of ACA-Py's request, which is the last that Nuncio got."""
    theirs = acapy.connection(connection_id=their_id, state="active")
    return Pair(admin, acapy, _active(admin, admin.items("/v1/connections")[-1]), theirs)


def ask(admin: Admin, **options: object) -> tuple[Json, str]:
    """Has Nuncio send a request. Gives its connection, and the label that ACA-Py will see."""
    label = f"Nuncio {uuid4()}"
    return admin.post("/v1/connections", {"label": label, **options}), label


def granted(admin: Admin, acapy: AcaPy, connection: Json, label: str) -> Pair:
    """The outcome of `ask`."""
    ours = _active(admin, connection)
    return Pair(admin, acapy, ours, acapy.connection(their_label=label, state="active"))


def acapy_joins(admin: Admin, acapy: AcaPy, invitation: Json, method: str | None = None) -> Pair:
    return answered(admin, acapy, acapy.accept(invitation["invitation"], method))


def nuncio_joins(admin: Admin, acapy: AcaPy, **options: object) -> Pair:
    return granted(admin, acapy, *ask(admin, **options))
