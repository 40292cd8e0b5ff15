"""Real records, made through the admin API. Each call makes a new one."""

import base64
import json
import time
from uuid import uuid4

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from nuncio_support import Admin, AdminError, Json, wait_until

DEFINITIONS = "/v1/presentations/definitions"
SUBMISSIONS = "/v1/presentations/submissions"


def _base64(data: bytes | Json) -> str:
    raw = data if isinstance(data, bytes) else json.dumps(data).encode()
    return base64.urlsafe_b64encode(raw).decode().rstrip("=")


def new_definition() -> Json:
    descriptor = {
        "id": "name",
        "constraints": {"fields": [{"path": ["$.vc.credentialSubject.name"]}]},
    }
    return {"id": str(uuid4()), "input_descriptors": [descriptor]}


class Records:
    def __init__(self, admin: Admin, inbox_url: str) -> None:
        self._admin = admin
        self.inbox_url = inbox_url
        self._issuer = self.did()
        self._key = Ed25519PrivateKey.generate()
        point = self._key.public_key().public_bytes_raw()
        self._holder = "did:jwk:" + _base64({"kty": "OKP", "crv": "Ed25519", "x": _base64(point)})

    def seed(self) -> None:
        """Puts something in every list."""
        self._admin.put(f"{SUBMISSIONS}/{self.submission()}/review", {"approved": True})
        self._admin.put(f"{SUBMISSIONS}/{self.submission()}/review", {"approved": False})
        self.submission()
        self.failure()
        self.proof_request()
        self.token()
        self.webhook()
        self.delivery()
        self.context()
        self.issuer()
        self.schema()
        self.revocable()
        self.scope()
        self.mediator()

    def _create(self, path: str, body: Json | None = None) -> str:
        return str(self._admin.post(path, body)["id"])

    def _newest(self, path: str, where: str = "") -> str:
        return str(wait_until(lambda: self._admin.items(path, where), f"{path} {where}")[-1]["id"])

    def did(self) -> str:
        return str(self._admin.post("/v1/dids", {"method": "key"})["did"])

    def token(self) -> str:
        return self._create("/v1/tokens", self.new_token())

    def new_token(self) -> Json:
        return {"name": str(uuid4()), "role": "reviewer"}

    def webhook(self) -> str:
        return self._create("/v1/webhooks", self.new_webhook())

    def remove_webhook(self, webhook: str) -> None:
        self._admin.delete(f"/v1/webhooks/{webhook}")

    def new_webhook(self) -> Json:
        return {"url": self.inbox_url, "events": ["submission.expired"]}

    def delivery(self) -> str:
        """One that stays in the outbox, since it is posted to a path that the agent lacks."""
        waiting = {item["id"] for item in self._admin.items("/v1/deliveries")}
        submission = self.submission({"callbackUrl": f"{self._admin.url}/nowhere"})
        self._admin.put(f"{SUBMISSIONS}/{submission}/review", {"approved": True})

        def failed() -> list[Json]:
            items = self._admin.items("/v1/deliveries")
            return [item for item in items if item["id"] not in waiting and item.get("lastError")]

        return str(wait_until(failed, "a delivery to fail")[-1]["id"])

    def definition(self) -> str:
        definition = new_definition()
        self._admin.put(DEFINITIONS, {"presentation_definition": definition})
        return str(definition["id"])

    def new_credential(self, subject: str | None = None) -> Json:
        claims = {"id": subject or self._issuer, "name": "Sample"}
        return {
            "credential": {"issuer": self._issuer, "credentialSubject": claims},
            "format": "jwt_vc",
        }

    def issued(self, subject: str | None = None) -> str:
        return str(
            self._admin.post("/v1/credentials/issue", self.new_credential(subject))["credential"]
        )

    def credential(self) -> str:
        return self._create("/v1/credentials", {"credential": self.issued()})

    def new_manifest(self) -> Json:
        manifest = {"issuer": {"id": self._issuer}, "output_descriptors": [{"id": "card"}]}
        return {
            "credential_manifest": {"id": str(uuid4()), **manifest},
            "outputs": {"card": {"credential": {"credentialSubject": {"loans": 5}}}},
        }

    def manifest(self) -> str:
        stored = self._admin.call("PUT", "/v1/manifests", self.new_manifest())
        return str(stored["credential_manifest"]["id"])

    def new_dealing(self) -> Json:
        return {"connectionId": self.connection(), **self.new_credential()}

    def revocable(self) -> str:
        return self._create("/v1/credentials/issue", self.new_credential() | {"revocable": True})

    def new_context(self) -> Json:
        return {"url": f"urn:uuid:{uuid4()}", "document": {"@context": {"a": "urn:example:a"}}}

    def context(self) -> str:
        return str(self._admin.put("/v1/contexts", self.new_context())["url"])

    def new_issuer(self) -> Json:
        return {"name": "A registry", "dids": [self.did()]}

    def issuer(self) -> str:
        return str(self._admin.put(f"/v1/issuers/{uuid4()}", self.new_issuer())["id"])

    def new_schema(self) -> Json:
        return {"url": f"urn:uuid:{uuid4()}", "document": {"type": "object"}}

    def schema(self) -> str:
        return str(self._admin.put("/v1/schemas", self.new_schema())["url"])

    def scope(self) -> str:
        path = f"/v1/presentations/scopes/{uuid4()}"
        return str(self._admin.put(path, {"user": self.definition()})["id"])

    def new_presentation(self) -> Json:
        return {"presentation_definition": new_definition(), "credentialIds": [self.credential()]}

    def new_submission(self, subject: str | None = None) -> Json:
        nested = {"id": "name", "format": "jwt_vc", "path": "$.vp.verifiableCredential[0]"}
        entry = {"id": "name", "format": "jwt_vp", "path": "$", "path_nested": nested}
        presentation = {
            "@context": ["https://www.w3.org/2018/credentials/v1"],
            "type": ["VerifiablePresentation"],
            "verifiableCredential": [self.issued(subject or self._holder)],
            "presentation_submission": {
                "id": str(uuid4()),
                "definition_id": self.definition(),
                "descriptor_map": [entry],
            },
        }
        header = {"typ": "JWT", "alg": "EdDSA", "kid": f"{self._holder}#0"}
        claims = {"iss": self._holder, "iat": int(time.time()), "vp": presentation}
        signed = f"{_base64(header)}.{_base64(claims)}"
        return {"presentationJwt": f"{signed}.{_base64(self._key.sign(signed.encode()))}"}

    def operation(self, options: Json | None = None) -> str:
        return str(self._admin.put(SUBMISSIONS, self.new_submission() | (options or {}))["id"])

    def submission(self, options: Json | None = None) -> str:
        return self.operation(options).rsplit("/", 1)[1]

    def failure(self) -> str:
        """The attempt to present someone else's credential."""
        try:
            self._admin.put(SUBMISSIONS, self.new_submission(subject=self._issuer))
        except AdminError:
            return self._newest("/v1/presentations/failures")
        raise AssertionError("someone else's credential was taken")

    def invitation(self) -> str:
        return self._create("/v1/invitations")

    def link(self) -> str:
        return str(self._admin.post("/v1/invitations")["url"])

    def connection(self) -> str:
        """The invitee's end of an active connection from the agent to itself."""
        return self._ends()[0]

    def _ends(self) -> tuple[str, str]:
        # A generated request may have made a mediator the default, and then cut it off.
        invitation = self._admin.post("/v1/invitations", {"via": "direct"})
        invitee = self._create("/v1/connections", {"url": invitation["url"], "via": "direct"})
        self._admin.wait_for(f"/v1/connections/{invitee}", state="active")
        where = f'invitation_id="{invitation["id"]}" AND id!="{invitee}"'
        return invitee, self._newest("/v1/connections", where)

    def _mediation(self) -> tuple[str, str]:
        """The client's and the mediator's end of a granted mediation that has one recipient."""
        client, mediator = self._ends()
        self._admin.post("/v1/mediators", self.new_mediator(client))
        request = self._newest("/v1/exchanges", f'connection_id="{mediator}" AND role=mediator')
        self._admin.post(f"/v1/exchanges/{request}/accept")
        self._admin.wait_for(f"/v1/mediators/{client}", state="granted")
        self._admin.post("/v1/invitations", {"via": client})
        return client, mediator

    def new_mediator(self, connection: str | None = None) -> Json:
        return {"connectionId": connection or self.connection(), "default": False, "pickup": "off"}

    def mediator(self) -> str:
        return self._mediation()[0]

    def mailbox(self) -> str:
        return self._mediation()[1]

    def proof_request(self) -> str:
        """An exchange in which the agent is asked for a credential that it holds."""
        self.credential()
        holder, verifier = self._ends()
        request = {"definitionId": self.definition(), "connectionId": verifier}
        self._admin.post("/v1/presentations/requests", request)
        return self._newest("/v1/exchanges", f'connection_id="{holder}" AND awaiting=operator')
