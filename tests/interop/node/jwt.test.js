// JWT credentials and presentations, crossing with did-jwt-vc; and RSA and P-521, which Node itself signs.

import assert from "node:assert/strict";
import { constants, generateKeyPairSync, sign } from "node:crypto";
import { test } from "node:test";
import {
  createVerifiableCredentialJwt,
  createVerifiablePresentationJwt,
  verifyCredential,
  verifyPresentation,
} from "did-jwt-vc";
import { documentOf, ed25519Party } from "./keys.js";
import { assertTaken, draft, must, ownDid, presentedByNuncio, request, V1, V2 } from "./nuncio.js";

const resolver = {
  resolve: async (did) => ({
    didDocument: documentOf(did),
    didDocumentMetadata: {},
    didResolutionMetadata: {},
  }),
};

for (const keyType of ["Ed25519", "P-256", "secp256k1"]) {
  test(`${keyType}: Nuncio issues, the library presents, Nuncio verifies`, async () => {
    const holder = ed25519Party();
    const { credential } = await must("POST", "credentials/issue", {
      credential: draft(V1, await ownDid(keyType), holder.did),
    });
    assert.equal(
      (await verifyCredential(credential, resolver)).verifiableCredential.credentialSubject.age,
      21,
    );

    const asked = await request();
    const vp = {
      "@context": [V1],
      type: ["VerifiablePresentation"],
      verifiableCredential: [credential],
    };
    const { challenge, domain } = asked;
    await assertTaken(
      await createVerifiablePresentationJwt({ vp }, holder, { challenge, domain }),
      asked,
      "jwt_vc",
    );
  });

  test(`${keyType}: the library issues, Nuncio presents, the library verifies`, async () => {
    const issuer = ed25519Party();
    const credential = await createVerifiableCredentialJwt(
      draft(V1, issuer.did, await ownDid(keyType)),
      issuer,
    );
    const asked = await request();
    const presentation = await presentedByNuncio(credential, asked);
    const { challenge, domain } = asked;
    const { payload } = await verifyPresentation(presentation, resolver, { challenge, domain });
    assert.deepEqual(payload.vp.verifiableCredential, [credential]);
    await assert.rejects(
      verifyPresentation(presentation, resolver, { challenge: "other", domain }),
    );
  });
}

const RSA = ["rsa", { modulusLength: 2048 }];
for (const [alg, keyType, signing] of [
  ["RS256", RSA, { padding: constants.RSA_PKCS1_PADDING }],
  ["PS256", RSA, { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 }],
  ["ES512", ["ec", { namedCurve: "P-521" }], { dsaEncoding: "ieee-p1363" }],
]) {
  test(`Nuncio verifies a vc+jwt that is signed with ${alg}`, async () => {
    const { publicKey, privateKey } = generateKeyPairSync(...keyType);
    const encode = (json) => Buffer.from(JSON.stringify(json)).toString("base64url");
    const did = `did:jwk:${encode(publicKey.export({ format: "jwk" }))}`;
    const input = (subject) =>
      `${encode({ alg, typ: "vc+jwt", kid: `${did}#0` })}.${encode(draft(V2, did, subject))}`;
    const signature = sign(`sha${alg.slice(2)}`, Buffer.from(input("did:example:a")), {
      key: privateKey,
      ...signing,
    });
    for (const [subject, verified] of [
      ["did:example:a", true],
      ["did:example:b", false],
    ]) {
      const credential = `${input(subject)}.${signature.toString("base64url")}`;
      assert.equal((await must("POST", "credentials/verify", { credential })).verified, verified);
    }
  });
}
