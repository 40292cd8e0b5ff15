"""A peer on SICPA's `didcomm`. Each version's stack supplies the DIDs and their resolver."""

import asyncio
from collections.abc import Callable
from typing import Any

from didcomm.common.resolvers import ResolversConfig
from didcomm.common.types import DID
from didcomm.did_doc.did_resolver import DIDResolver
from didcomm.message import Message
from didcomm.pack_encrypted import PackEncryptedConfig, pack_encrypted
from didcomm.secrets.secrets_resolver import Secret
from didcomm.secrets.secrets_resolver_in_memory import SecretsResolverInMemory
from didcomm.secrets.secrets_util import (
    generate_ed25519_keys_as_jwk_dict,
    generate_x25519_keys_as_jwk_dict,
    jwk_to_secret,
)
from didcomm.unpack import UnpackResult, unpack

from nuncio_support import Inbox, Json
from wire import PING, PING_RESPONSE, did_of, new_id, post_envelope, take_envelope

# Takes a public agreement JWK, a public signing JWK and a service. Gives the DID, and the ids
# that the library has for the two keys.
Mint = Callable[[Json, Json, Json], tuple[str, str, str]]


class Peer:
    """One end of one relationship."""

    def __init__(self, inbox: Inbox, mint: Mint, resolver: DIDResolver) -> None:
        self.inbox = inbox
        self._mint = mint
        self._resolver = resolver
        self._secrets: list[Secret] = []
        self.did = self.new_did()
        self.their_did = ""

    def new_did(self) -> str:
        agreement, public_agreement = generate_x25519_keys_as_jwk_dict()
        signing, public_signing = generate_ed25519_keys_as_jwk_dict()
        service = {
            "type": "DIDCommMessaging",
            "serviceEndpoint": self.inbox.url,
            "accept": ["didcomm/v2"],
        }
        did, *kids = self._mint(public_agreement, public_signing, service)
        for jwk, kid in zip((agreement, signing), kids, strict=True):
            self._secrets.append(jwk_to_secret({**jwk, "kid": kid}))
        return did

    def send(
        self,
        kind: str,
        body: Json | None = None,
        *,
        authcrypt: bool = True,
        sign: bool = False,
        protect_sender: bool = False,
        **headers: Any,
    ) -> str:
        """Posts a message to the endpoint that the library finds, and returns its id."""
        message_id, frm, to = new_id(), DID(self.did), DID(self.their_did)
        message = Message(id=message_id, type=kind, body=body or {}, frm=frm, to=[to], **headers)
        packed = asyncio.run(
            pack_encrypted(
                self._resolvers(),
                message,
                to=to,
                frm=frm if authcrypt else None,
                sign_frm=frm if sign else None,
                pack_config=PackEncryptedConfig(protect_sender_id=protect_sender),
            )
        )
        assert packed.service_metadata, "the library finds no service that accepts didcomm/v2"
        endpoint = packed.service_metadata.service_endpoint
        response = post_envelope(endpoint, packed.packed_msg.encode())
        assert response.status == 202, response.body
        return message_id

    def receive(self, kind: str) -> UnpackResult:
        """Opens the next message, and follows a rotation whose signature the library accepts."""
        opened = asyncio.run(unpack(self._resolvers(), take_envelope(self.inbox).decode()))
        message, metadata = opened.message, opened.metadata
        assert message.type == kind, message
        assert message.frm
        assert did_of(metadata.encrypted_from or "") == message.frm
        assert message.to == [self.did]
        if self.their_did not in ("", message.frm):
            assert message.from_prior, "the sender changed its DID without from_prior"
            assert message.from_prior.iss == self.their_did
            assert message.from_prior.sub == message.frm
            assert did_of(metadata.from_prior_issuer_kid or "") == self.their_did
        self.their_did = message.frm
        return opened

    def ping(self, **options: Any) -> UnpackResult:
        """Pings with the options of `send`, and returns the response on that thread."""
        sent = self.send(PING, {"response_requested": True}, **options)
        answer = self.receive(PING_RESPONSE)
        assert answer.message.thid == sent
        return answer

    def _resolvers(self) -> ResolversConfig:
        return ResolversConfig(SecretsResolverInMemory(self._secrets), self._resolver)
