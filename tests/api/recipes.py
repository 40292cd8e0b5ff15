"""What each operation needs in order to succeed, which a generator cannot guess."""

from collections.abc import Callable

from nuncio_support import Json
from records import DEFINITIONS, SUBMISSIONS, Records, new_definition

# What makes the record that a path's parameter names. The first prefix that fits counts.
_SUBJECTS: dict[str, Callable[[Records], str]] = {
    "/v1/connections/": Records.connection,
    "/v1/contexts/": Records.context,
    "/v1/credentials/issued/": Records.revocable,
    "/v1/credentials/": Records.credential,
    "/v1/deliveries/": Records.delivery,
    "/v1/dids/": Records.did,
    "/v1/exchanges/": Records.proof_request,
    "/v1/invitations/": Records.invitation,
    "/v1/issuers/": Records.issuer,
    "/v1/manifests/": Records.manifest,
    "/v1/mailboxes/": Records.mailbox,
    "/v1/mediators/": Records.mediator,
    "/v1/operation": Records.operation,
    "/v1/presentations/failures/": Records.failure,
    "/v1/presentations/scopes/": Records.scope,
    "/v1/schemas/": Records.schema,
    "/v1/tokens/": Records.token,
    "/v1/webhooks/": Records.webhook,
    f"{DEFINITIONS}/": Records.definition,
    f"{SUBMISSIONS}/operations/": Records.operation,
    f"{SUBMISSIONS}/": Records.submission,
}

BODIES: dict[str, Callable[[Records], Json]] = {
    "POST /v1/connections": lambda records: {"url": records.link()},
    "POST /v1/connections/{id}/messages": lambda _: {"content": "Hello"},
    "POST /v1/contexts": lambda records: {"url": records.context()},
    "POST /v1/credentials": lambda records: {"credential": records.issued()},
    "POST /v1/credentials/issue": Records.new_credential,
    "POST /v1/credentials/offers": Records.new_dealing,
    "POST /v1/credentials/proposals": Records.new_dealing,
    "POST /v1/credentials/requests": Records.new_dealing,
    "POST /v1/credentials/verify": lambda records: {"credential": records.issued()},
    "POST /v1/dids": lambda _: {"method": "peer:4"},
    "POST /v1/exchanges/{id}/accept": lambda _: {},
    "POST /v1/exchanges/{id}/counter": lambda _: {"presentation_definition": new_definition()},
    "POST /v1/introductions": lambda records: {
        "connectionIds": [records.connection(), records.connection()]
    },
    "POST /v1/introductions/requests": lambda records: {
        "connectionId": records.connection(),
        "name": "A laboratory",
    },
    "POST /v1/invitations": lambda records: {"definitionId": records.definition()},
    "POST /v1/invitations/parse": lambda records: {"url": records.link()},
    "POST /v1/presentations/create": Records.new_presentation,
    "POST /v1/manifests/resolve": lambda records: {
        "manifest": records.new_manifest()["credential_manifest"]
    },
    "PUT /v1/manifests": Records.new_manifest,
    "POST /v1/mediators": Records.new_mediator,
    "POST /v1/presentations/match": lambda records: {
        "presentation_definition": new_definition(),
        "credentials": [records.issued()],
    },
    "POST /v1/presentations/proposals": lambda records: {
        "connectionId": records.connection(),
        "presentation_definition": new_definition(),
    },
    "POST /v1/presentations/requests": lambda records: {"definitionId": records.definition()},
    "POST /v1/tokens": Records.new_token,
    "POST /v1/webhooks": Records.new_webhook,
    "PUT /v1/contexts": Records.new_context,
    "PUT /v1/issuers/{id}": Records.new_issuer,
    "PUT /v1/schemas": Records.new_schema,
    "PUT /v1/presentations/scopes/{id}": lambda records: {"user": records.definition()},
    "PUT /v1/mediators/{id}": lambda _: {"default": False},
    f"PUT {DEFINITIONS}": lambda _: {"presentation_definition": new_definition()},
    f"PUT {SUBMISSIONS}": Records.new_submission,
}


def subject(records: Records, path: str) -> str | None:
    """The id of a new record for the parameter in `path`."""
    for prefix, make in _SUBJECTS.items():
        if path.startswith(prefix):
            return make(records)
    return None
