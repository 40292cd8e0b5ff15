// did:key, resolved without any of Nuncio's code.

import { generateKeyPairSync, sign } from "node:crypto";
import { base58ToBytes, bytesToBase58 } from "did-jwt";

const ED25519_PREFIX = [0xed, 0x01];

export function ed25519Party() {
  const { publicKey, privateKey } = generateKeyPairSync("ed25519");
  const jwk = publicKey.export({ format: "jwk" });
  const bytes = Uint8Array.from([...ED25519_PREFIX, ...Buffer.from(jwk.x, "base64url")]);
  const signer = async (data) => sign(null, Buffer.from(data), privateKey).toString("base64url");
  return { did: `did:key:z${bytesToBase58(bytes)}`, jwk, alg: "EdDSA", signer };
}

/** The JWK of an Ed25519 did:key. */
export function jwkOf(did) {
  const bytes = base58ToBytes(did.slice("did:key:z".length)).slice(ED25519_PREFIX.length);
  return { kty: "OKP", crv: "Ed25519", x: Buffer.from(bytes).toString("base64url") };
}

export function documentOf(did) {
  const publicKeyMultibase = did.slice("did:key:".length);
  const id = `${did}#${publicKeyMultibase}`;
  const method = { id, type: "Multikey", controller: did, publicKeyMultibase };
  return {
    "@context": ["https://www.w3.org/ns/did/v1"],
    id: did,
    verificationMethod: [method],
    assertionMethod: [id],
    authentication: [id],
  };
}
