"""The credential that the tests present, the definition that asks for it, and its review."""

from nuncio_support import Admin, Json
from tokens import CONTEXT

DEGREE_NAME = "Master of Cartography"

DEFINITION: Json = {
    "id": "degree-check",
    "input_descriptors": [
        {
            "id": "degree",
            "constraints": {
                "fields": [
                    {
                        "id": "type",
                        "path": ["$.vc.type"],
                        "filter": {"type": "array", "contains": {"const": "DegreeCredential"}},
                    },
                    {
                        "id": "name",
                        "path": ["$.vc.credentialSubject.degree"],
                        "filter": {"type": "string"},
                    },
                ]
            },
        }
    ],
}


def degree(issuer: str, subject: str) -> Json:
    return {
        "@context": [CONTEXT],
        "type": ["VerifiableCredential", "DegreeCredential"],
        "issuer": issuer,
        "credentialSubject": {"id": subject, "degree": DEGREE_NAME},
    }


def issued_by_nuncio(admin: Admin, issuer: str, subject: str) -> str:
    order = {"credential": degree(issuer, subject), "format": "jwt_vc"}
    return str(admin.post("/v1/credentials/issue", order)["credential"])


def define(admin: Admin, trusted: str, **policy: object) -> None:
    policy = {"trustedIssuers": [trusted], **policy}
    admin.put(
        "/v1/presentations/definitions", {"presentation_definition": DEFINITION, "policy": policy}
    )


def review(admin: Admin, operation: Json, **verdict: object) -> Json:
    """Reviews over HTTP the submission that `operation` stands for."""
    return admin.put(f"/v1/{operation['id']}/review", verdict)


def results(checks: list[Json], outcome: str) -> set[str]:
    """The names of the checks that had this outcome."""
    return {check["name"] for check in checks if check["result"] == outcome}
