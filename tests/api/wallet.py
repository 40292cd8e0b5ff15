"""A user's open wallet, and a body that succeeds for each /vcwallet route."""

from collections.abc import Callable
from uuid import uuid4

from nuncio_support import Admin, Json
from records import Records, new_definition

DAY = 24 * 60 * 60 * 10**9


class Wallet:
    def __init__(self, admin: Admin, records: Records) -> None:
        self._admin, self._records = admin, records
        user = self._user()
        token = admin.post("/vcwallet/open", user | {"expiry": DAY})["token"]
        self.auth: Json = {"userID": user["userID"], "auth": token}
        self._did = self._call("create-key-pair", {"keyType": "ED25519"})["did"]
        held = {"contentType": "credential", "content": records.issued(self._did)}
        self._held = self._call("add", held)["contentID"]

    def profile(self) -> str:
        return str(self._user()["userID"])

    def body(self, route: str) -> Json:
        if route in (of_profiles := self._of_profiles()):
            return of_profiles[route]()
        return self.auth | (self._of_contents() | self._of_peers())[route]()

    def _of_profiles(self) -> dict[str, Callable[[], Json]]:
        return {
            "create-profile": lambda: {"userID": str(uuid4()), "localKMSPassphrase": "words"},
            "update-profile": lambda: self._user() | {"oldPassphrase": "words"},
            "open": self._user,
            "close": lambda: {"userID": self.profile()},
        }

    def _of_contents(self) -> dict[str, Callable[[], Json]]:
        note, records = {"contentType": "metadata", "content": {"id": str(uuid4())}}, self._records
        proof = {"controller": self._did, "proofFormat": "ExternalJWTProofFormat"}
        draft = {"issuer": self._did, "credentialSubject": {"name": "Sample"}}
        asked = {"type": "PresentationExchange", "credentialQuery": [new_definition()]}
        return {
            "add": lambda: note,
            "remove": lambda: {"contentType": "metadata", **self._call("add", note)},
            "get": lambda: {"contentType": "credential", "contentID": self._held},
            "getall": lambda: {"contentType": "credential"},
            "query": lambda: {"query": [asked]},
            "issue": lambda: {"credential": draft, "proofOptions": proof},
            "prove": lambda: {"storedCredentials": [self._held], "proofOptions": proof},
            "verify": lambda: {"storedCredentialID": self._held},
            "derive": self._deriving,
            "create-key-pair": lambda: {"keyType": "ED25519"},
            "resolve-credential-manifest": lambda: {
                "manifest": records.new_manifest()["credential_manifest"],
                "credentialID": self._held,
                "descriptorID": "card",
            },
        }

    def _of_peers(self) -> dict[str, Callable[[], Json]]:
        def asking() -> Json:
            return self._invited({"definitionId": self._records.definition()})

        def offering() -> Json:
            return self._invited({"offer": self._records.new_credential(self._did)})

        def thread(route: str, body: Json) -> Json:
            return {"threadID": self._call(route, body)["threadID"]}

        return {
            "connect": lambda: self._invited({}),
            "propose-presentation": asking,
            "present-proof": lambda: thread("propose-presentation", asking()),
            "propose-credential": offering,
            "request-credential": lambda: thread("propose-credential", offering()),
            "pending": dict,
            "decline": lambda: thread("propose-presentation", asking()),
        }

    def _deriving(self) -> Json:
        order = self._records.new_credential(self._did) | {"format": "vc+sd-jwt"}
        issued = self._admin.post("/v1/credentials/issue", order)["credential"]
        return {"rawCredential": issued, "deriveOption": {"frame": {"credentialSubject": {}}}}

    def _invited(self, options: Json) -> Json:
        made = self._admin.post("/v1/invitations", options | {"via": "direct"})
        return {"invitation": made["invitation"]}

    def _user(self) -> Json:
        user = self._of_profiles()["create-profile"]()
        self._admin.post("/vcwallet/create-profile", user)
        return user

    def _call(self, route: str, body: Json) -> Json:
        return self._admin.post(f"/vcwallet/{route}", self.auth | body)
