"""JWTs, credentials and presentations on `cryptography`, sharing no code with Nuncio."""

import json
import time
from dataclasses import dataclass

import base58
import did_peer_2
import did_peer_4
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, utils
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from nuncio_support import Json
from wire import b64decode, b64encode, did_of, new_id

ED25519_CODEC = b"\xed\x01"
X25519_CODEC = b"\xec\x01"
P256_CODEC = b"\x80\x24"

CONTEXT = "https://www.w3.org/2018/credentials/v1"


def to_multikey(codec: bytes, key: bytes) -> str:
    return "z" + base58.b58encode(codec + key).decode()


def from_multikey(multikey: str) -> tuple[bytes, bytes]:
    """The codec and the key."""
    decoded = base58.b58decode(multikey.removeprefix("z"))
    return decoded[:2], decoded[2:]


class SigningKey:
    """A fresh Ed25519 or P-256 key."""

    def __init__(self, *, p256: bool = False) -> None:
        self._key: ec.EllipticCurvePrivateKey | ed25519.Ed25519PrivateKey
        if p256:
            self._key = ec.generate_private_key(ec.SECP256R1())
            point = self._key.public_key().public_bytes(Encoding.X962, PublicFormat.CompressedPoint)
            self.algorithm, self.multikey = "ES256", to_multikey(P256_CODEC, point)
        else:
            self._key = ed25519.Ed25519PrivateKey.generate()
            point = self._key.public_key().public_bytes_raw()
            self.algorithm, self.multikey = "EdDSA", to_multikey(ED25519_CODEC, point)

    def sign(self, data: bytes) -> bytes:
        if isinstance(self._key, ed25519.Ed25519PrivateKey):
            return self._key.sign(data)
        r, s = utils.decode_dss_signature(self._key.sign(data, ec.ECDSA(hashes.SHA256())))
        return r.to_bytes(32) + s.to_bytes(32)


@dataclass(frozen=True)
class Signer:
    """A key, and its id in a DID document."""

    kid: str
    key: SigningKey

    @classmethod
    def did_key(cls, *, p256: bool = False) -> "Signer":
        key = SigningKey(p256=p256)
        return cls(f"did:key:{key.multikey}#{key.multikey}", key)

    @property
    def did(self) -> str:
        return did_of(self.kid)

    def jwt(self, **claims: object) -> str:
        header = {"typ": "JWT", "alg": self.key.algorithm, "kid": self.kid}
        payload = {"iss": self.did, "iat": int(time.time()), **claims}
        signed = ".".join(b64encode(json.dumps(part).encode()) for part in (header, payload))
        return f"{signed}.{b64encode(self.key.sign(signed.encode()))}"


def verify(token: str, purpose: str) -> Json:
    """The claims of a JWT that its `iss` signed with a key for `purpose`. Raises otherwise."""
    parts = token.split(".")
    header, claims = json.loads(b64decode(parts[0])), json.loads(b64decode(parts[1]))
    signed, signature = ".".join(parts[:2]).encode(), b64decode(parts[2])
    assert did_of(header["kid"]) == claims["iss"]
    codec, point = from_multikey(_multikey(header["kid"], purpose))
    if codec == ED25519_CODEC:
        assert header["alg"] == "EdDSA"
        ed25519.Ed25519PublicKey.from_public_bytes(point).verify(signature, signed)
    else:
        assert (codec, header["alg"]) == (P256_CODEC, "ES256")
        r, s = int.from_bytes(signature[:32]), int.from_bytes(signature[32:])
        key = ec.EllipticCurvePublicKey.from_encoded_point(ec.SECP256R1(), point)
        key.verify(utils.encode_dss_signature(r, s), signed, ec.ECDSA(hashes.SHA256()))
    return dict(claims)


def _multikey(kid: str, purpose: str) -> str:
    did, _, fragment = kid.partition("#")
    if did.startswith("did:key:"):
        assert did == f"did:key:{fragment}"
        return fragment
    document = did_peer_2.resolve(did) if did.startswith("did:peer:2") else did_peer_4.resolve(did)
    assert f"#{fragment}" in document[purpose]
    methods = {method["id"]: method for method in document["verificationMethod"]}
    return str(methods[f"#{fragment}"]["publicKeyMultibase"])


def issue(issuer: Signer, credential: Json) -> str:
    """The credential as a JWT."""
    return issuer.jwt(
        sub=credential["credentialSubject"]["id"],
        jti=f"urn:uuid:{new_id()}",
        nbf=int(time.time()),
        vc=credential,
    )


def present(holder: Signer, credential: str, definition: Json, **claims: object) -> str:
    """A JWT presentation that offers `credential` for the definition's only descriptor."""
    (descriptor,) = definition["input_descriptors"]
    nested = {"id": descriptor["id"], "format": "jwt_vc", "path": "$.vp.verifiableCredential[0]"}
    entry = {"id": descriptor["id"], "format": "jwt_vp", "path": "$", "path_nested": nested}
    submission = {"id": new_id(), "definition_id": definition["id"], "descriptor_map": [entry]}
    presentation = {
        "@context": [CONTEXT],
        "type": ["VerifiablePresentation"],
        "holder": holder.did,
        "verifiableCredential": [credential],
        "presentation_submission": submission,
    }
    return holder.jwt(vp=presentation, **claims)
