"""A peer on `didcomm-messaging`.

The library packs, unpacks and finds endpoints. It knows no protocol and ignores `from_prior`, so
those parts are here.
"""

import asyncio
from collections.abc import Sequence
from typing import Literal

import did_peer_2
import did_peer_4
from aries_askar import Key, KeyAlg
from didcomm_messaging import DIDCommMessaging, UnpackResult
from didcomm_messaging.crypto.backend.askar import AskarCryptoService, AskarKey, AskarSecretKey
from didcomm_messaging.crypto.backend.basic import InMemorySecretsManager
from didcomm_messaging.packaging import PackagingService
from didcomm_messaging.resolver import PrefixResolver
from didcomm_messaging.resolver.peer import Peer2, Peer4
from didcomm_messaging.routing import RoutingService
from pydid import VerificationMethod

from nuncio_support import Inbox, Json, Response
from tokens import P256_CODEC, X25519_CODEC, Signer, SigningKey, from_multikey, to_multikey, verify
from wire import PING, PING_RESPONSE, did_of, new_id, post_envelope, scan, take_envelope

Method = Literal["peer:2", "peer:4"]


class _P256Key(AskarKey):
    """The library's ECDH works on any curve, but its table of multikey codecs lacks P-256."""

    @classmethod
    def key_to_multikey(cls, key: Key) -> str:
        return to_multikey(P256_CODEC, key.get_public_bytes())

    @classmethod
    def multikey_to_key(cls, multikey: str) -> Key:
        codec, point = from_multikey(multikey)
        assert codec == P256_CODEC
        return Key.from_public_bytes(KeyAlg.P256, point)


class _P256Crypto(AskarCryptoService):
    @classmethod
    def verification_method_to_public_key(cls, vm: VerificationMethod) -> AskarKey:
        return _P256Key.from_verification_method(vm)


class _Peer4(Peer4):
    """Also resolves the short forms of the peer's own DIDs."""

    def __init__(self) -> None:
        self.long_forms: dict[str, str] = {}

    async def resolve(self, did: str) -> Json:
        if did in self.long_forms:
            return dict(did_peer_4.resolve_short(self.long_forms[did]))
        return await super().resolve(did)


class Peer:
    """One end of one relationship."""

    def __init__(
        self,
        inbox: Inbox,
        method: Method = "peer:2",
        *,
        p256: bool = False,
        endpoint: str | None = None,
        routing_keys: Sequence[str] = (),
    ) -> None:
        self.inbox = inbox
        self.their_did = ""
        self._p256 = p256
        self._service = {
            "type": "DIDCommMessaging",
            "serviceEndpoint": {
                "uri": endpoint or inbox.url,
                "accept": ["didcomm/v2"],
                "routingKeys": list(routing_keys),
            },
        }
        self._peer4 = _Peer4()
        self._secrets = InMemorySecretsManager[AskarSecretKey]()
        self._library = DIDCommMessaging[AskarKey, AskarSecretKey](
            _P256Crypto() if p256 else AskarCryptoService(),
            self._secrets,
            PrefixResolver({"did:peer:2": Peer2(), "did:peer:4": self._peer4}),
            PackagingService(),
            RoutingService(),
        )
        self.signer = self._new_did(method)

    @property
    def did(self) -> str:
        return self.signer.did

    @property
    def agreement_kid(self) -> str:
        return f"{self.did}#key-2"

    def rotate(self, method: Method = "peer:2") -> str:
        """Takes a new DID, and returns the `from_prior` that announces it."""
        prior, self.signer = self.signer, self._new_did(method)
        return prior.jwt(sub=self.did)

    def shorten(self) -> None:
        """Goes on under the short form of its did:peer:4."""
        self.signer = Signer(f"{did_peer_4.long_to_short(self.did)}#key-1", self.signer.key)

    def scan(self, link: str) -> Json:
        invitation = scan(link)
        self.their_did = invitation["from"]
        return invitation

    def write(self, kind: str, body: Json | None = None, **headers: object) -> Json:
        addresses = {"from": self.did, "to": [self.their_did]}
        return {"id": new_id(), "type": kind, "body": body or {}, **addresses, **headers}

    def pack(self, message: Json) -> bytes:
        """Authcrypts for the other end, and wraps for the mediators that its DID names."""
        return bytes(asyncio.run(self._library.pack(message, self.their_did, self.did)).message)

    def socket_url(self) -> str:
        """The WebSocket that the other end's DID names."""
        return asyncio.run(self._library.pack({}, self.their_did)).get_endpoint("ws")

    def post(self, message: Json, *, anonymous: bool = False) -> Response:
        sender = None if anonymous else self.did
        packed = asyncio.run(self._library.pack(message, self.their_did, sender))
        return post_envelope(packed.get_endpoint("http"), packed.message)

    def send(self, kind: str, body: Json | None = None, **headers: object) -> str:
        """Posts a message that must be accepted, and returns its id."""
        message = self.write(kind, body, **headers)
        response = self.post(message)
        assert response.status == 202, response.body
        return str(message["id"])

    def unpack(self, envelope: bytes) -> UnpackResult:
        return asyncio.run(self._library.unpack(envelope))

    def read(self, envelope: bytes, kind: str) -> Json:
        """Opens a message from the other end, and follows a rotation that verifies."""
        opened = self.unpack(envelope)
        message: Json = opened.message
        assert message["type"] == kind, message
        assert did_of(opened.sender_kid or "") == message["from"]
        assert message["to"] == [did_of(opened.recipient_kid)]
        assert message["to"][0] in (self.did, self._peer4.long_forms.get(self.did))
        if self.their_did not in ("", message["from"]):
            rotation = verify(message["from_prior"], "authentication")
            assert (rotation["iss"], rotation["sub"]) == (self.their_did, message["from"])
        self.their_did = message["from"]
        return message

    def receive(self, kind: str, thid: str | None = None) -> Json:
        """Reads the next message in the inbox, which must have this type and thread."""
        message = self.read(take_envelope(self.inbox), kind)
        assert thid is None or message["thid"] == thid
        return message

    def ping(self, **headers: object) -> Json:
        return self.receive(PING_RESPONSE, self.send(PING, {"response_requested": True}, **headers))

    def _new_did(self, method: Method) -> Signer:
        signing = SigningKey(p256=self._p256)
        agreement = Key.generate(KeyAlg.P256 if self._p256 else KeyAlg.X25519)
        codec = P256_CODEC if self._p256 else X25519_CODEC
        multikeys = signing.multikey, to_multikey(codec, agreement.get_public_bytes())
        if method == "peer:2":
            keys = [
                did_peer_2.KeySpec.verification(multikeys[0]),
                did_peer_2.KeySpec.key_agreement(multikeys[1]),
            ]
            forms = [did_peer_2.generate(keys, [self._service])]
        else:
            document = {
                "@context": ["https://www.w3.org/ns/did/v1"],
                "verificationMethod": [
                    {"id": f"#key-{number}", "type": "Multikey", "publicKeyMultibase": multikey}
                    for number, multikey in enumerate(multikeys, 1)
                ],
                "authentication": ["#key-1"],
                "keyAgreement": ["#key-2"],
                "service": [{"id": "#didcomm", **self._service}],
            }
            forms = [did_peer_4.encode(document), did_peer_4.encode_short(document)]
            self._peer4.long_forms[forms[1]] = forms[0]
        for did in forms:
            asyncio.run(self._secrets.add_secret(AskarSecretKey(agreement, f"{did}#key-2")))
        return Signer(f"{forms[0]}#key-1", signing)
