"""A JSON-LD credential whose contexts both agents bundle, and a definition that asks for it."""

from dataclasses import dataclass, field
from uuid import uuid4

from nuncio_support import Json

SUITE_2018 = "Ed25519Signature2018"
SUITE_2020 = "Ed25519Signature2020"

GIVEN_NAME = "Zoë"


@dataclass(frozen=True)
class Resident:
    """ACA-Py's wallet outlives a test, so each resident has a family name of its own."""

    suite: str
    family_name: str = field(default_factory=lambda: str(uuid4()))

    def claims(self, subject: str | None = None) -> Json:
        return {
            **({"id": subject} if subject else {}),
            "type": ["PermanentResident", "Person"],
            "givenName": GIVEN_NAME,
            "familyName": self.family_name,
        }

    def credential(self, issuer: str, subject: str | None = None) -> Json:
        return {
            "@context": [
                "https://www.w3.org/2018/credentials/v1",
                "https://w3id.org/citizenship/v1",
            ],
            "type": ["VerifiableCredential", "PermanentResident"],
            "issuer": issuer,
            "issuanceDate": "2024-01-01T00:00:00Z",
            "credentialSubject": self.claims(subject),
        }

    def order(self, issuer: str, subject: str | None = None) -> Json:
        """The credential as Nuncio's API takes it."""
        credential = self.credential(issuer, subject)
        return {"credential": credential, "format": "ldp_vc", "proofType": self.suite}

    def filter(self, issuer: str, subject: str | None = None) -> Json:
        """The credential as ACA-Py's API takes it."""
        credential = self.credential(issuer, subject)
        return {"ld_proof": {"credential": credential, "options": {"proofType": self.suite}}}

    def definition(self) -> Json:
        """In either role ACA-Py needs a UUIDv4 as the id, and a `schema` in each descriptor."""
        fields = [
            {"path": ["$.credentialSubject.familyName"], "filter": {"const": self.family_name}},
            {"path": ["$.credentialSubject.givenName"]},
        ]
        schema = [
            {"uri": "https://www.w3.org/2018/credentials#VerifiableCredential"},
            {"uri": "https://w3id.org/citizenship#PermanentResident"},
        ]
        descriptor = {"id": "resident", "schema": schema, "constraints": {"fields": fields}}
        return {"id": str(uuid4()), "input_descriptors": [descriptor]}
