"""Joins peerdid 0.5.2 to didcomm 0.3.2."""

from typing import cast

import pytest
from didcomm.did_doc.did_doc import DIDDoc
from didcomm.did_doc.did_resolver import DIDResolver
from peerdid.dids import create_peer_did_numalgo_2, resolve_peer_did
from peerdid.keys import BaseKey, KeyFormat

from nuncio_support import Inbox, Json
from sicpa import Peer


def _document(did: str) -> Json:
    """peerdid's document with absolute ids, since didcomm compares them as strings."""
    document: Json = resolve_peer_did(did, KeyFormat.JWK).serialize()
    return {
        "id": did,
        "keyAgreement": [did + key for key in document["keyAgreement"]],
        "authentication": [did + key for key in document["authentication"]],
        "verificationMethod": [
            {**method, "id": did + method["id"]} for method in document["verificationMethod"]
        ],
        # pydid takes a service for a DIDComm one only if it has these two lists.
        "service": [
            {"recipientKeys": [], "routingKeys": [], **service, "id": did + service["id"]}
            for service in document["service"]
        ],
    }


class Resolver(DIDResolver):
    async def resolve(self, did: str) -> DIDDoc:
        return cast(DIDDoc, DIDDoc.deserialize(_document(did)))


def _mint(agreement: Json, signing: Json, service: Json) -> tuple[str, str, str]:
    did = str(
        create_peer_did_numalgo_2(
            [BaseKey.from_jwk(agreement)], [BaseKey.from_jwk(signing)], service
        )
    )
    document = _document(did)
    return did, document["keyAgreement"][0], document["authentication"][0]


@pytest.fixture
def peer(inbox: Inbox) -> Peer:
    return Peer(inbox, _mint, Resolver())
