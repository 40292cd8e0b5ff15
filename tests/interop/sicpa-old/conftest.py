"""Joins peerdid 0.3.0 to didcomm 0.3.0."""

import json

import pytest
from didcomm.common.types import (
    VerificationMaterial,
    VerificationMaterialFormat,
    VerificationMethodType,
)
from didcomm.did_doc.did_doc import DIDCommService, DIDDoc, VerificationMethod
from didcomm.did_doc.did_resolver import DIDResolver
from peerdid.peer_did import create_peer_did_numalgo_2, resolve_peer_did
from peerdid.types import (
    VerificationMaterialAgreement,
    VerificationMaterialAuthentication,
    VerificationMaterialFormatPeerDID,
    VerificationMethodTypeAgreement,
    VerificationMethodTypeAuthentication,
)

from nuncio_support import Inbox, Json
from sicpa import Peer

JWK = VerificationMaterialFormatPeerDID.JWK


class Resolver(DIDResolver):
    """Changes the shape of peerdid's document, and adds nothing to what the DID says."""

    async def resolve(self, did: str) -> DIDDoc:
        document = json.loads(resolve_peer_did(did, JWK))
        agreement, signing = document["keyAgreement"], document["authentication"]
        return DIDDoc(
            did=did,
            key_agreement_kids=[key["id"] for key in agreement],
            authentication_kids=[key["id"] for key in signing],
            verification_methods=[_method(key) for key in agreement + signing],
            didcomm_services=[_service(service) for service in document["service"]],
        )


def _method(key: Json) -> VerificationMethod:
    material = VerificationMaterial(VerificationMaterialFormat.JWK, json.dumps(key["publicKeyJwk"]))
    return VerificationMethod(
        key["id"], VerificationMethodType.JSON_WEB_KEY_2020, key["controller"], material
    )


def _service(service: Json) -> DIDCommService:
    return DIDCommService(
        id=service["id"],
        service_endpoint=service["serviceEndpoint"],
        routing_keys=service.get("routingKeys", []),
        accept=service.get("accept", []),
    )


def _mint(agreement: Json, signing: Json, service: Json) -> tuple[str, str, str]:
    agrees = VerificationMethodTypeAgreement.JSON_WEB_KEY_2020
    signs = VerificationMethodTypeAuthentication.JSON_WEB_KEY_2020
    did = create_peer_did_numalgo_2(
        [VerificationMaterialAgreement(JWK, agrees, agreement)],
        [VerificationMaterialAuthentication(JWK, signs, signing)],
        json.dumps(service),
    )
    document = json.loads(resolve_peer_did(did))
    return did, document["keyAgreement"][0]["id"], document["authentication"][0]["id"]


@pytest.fixture
def peer(inbox: Inbox) -> Peer:
    return Peer(inbox, _mint, Resolver())
