// SD-JWT VCs with key binding, crossing with @sd-jwt/core.

import assert from "node:assert/strict";
import { createHash, randomUUID, verify } from "node:crypto";
import { test } from "node:test";
import { SDJwtInstance } from "@sd-jwt/core";
import { ed25519Party, jwkOf } from "./keys.js";
import { assertTaken, must, ownDid, presentedByNuncio, request } from "./nuncio.js";

const CLAIMS = {
  vct: "urn:example:identity",
  age: 21,
  home: { town: "Ely" },
  pets: ["cat", "dog"],
};

function library(issuerDid, own) {
  const holds = (jwk, data, signature) =>
    verify(
      null,
      Buffer.from(data),
      { key: jwk, format: "jwk" },
      Buffer.from(signature, "base64url"),
    );
  return new SDJwtInstance({
    signer: own.signer,
    signAlg: own.alg,
    kbSigner: own.signer,
    kbSignAlg: own.alg,
    verifier: async (data, signature) => holds(jwkOf(issuerDid), data, signature),
    kbVerifier: async (data, signature, payload) => holds(payload.cnf.jwk, data, signature),
    hashAlg: "sha-256",
    hasher: (data) => createHash("sha256").update(data).digest(),
    saltGenerator: () => randomUUID(),
  });
}

test("Nuncio issues, the library presents, Nuncio verifies", async () => {
  const [holder, iss] = [ed25519Party(), await ownDid()];
  const unsigned = { ...CLAIMS, iss, sub: holder.did };
  const { credential } = await must("POST", "credentials/issue", {
    credential: unsigned,
    format: "vc+sd-jwt",
    revocable: true,
  });
  const { payload } = await library(iss, holder).verify(credential);
  assert.deepEqual(
    [payload.home, payload.pets, payload.cnf.jwk.x],
    [CLAIMS.home, CLAIMS.pets, holder.jwk.x],
  );

  const asked = await request({ "vc+sd-jwt": { "kb-jwt_alg_values": ["EdDSA"] } });
  const binding = { iat: Math.floor(Date.now() / 1000), aud: asked.domain, nonce: asked.challenge };
  const presentation = await library(iss, holder).present(
    credential,
    { age: true },
    { kb: { payload: binding } },
  );
  await assertTaken(presentation, asked, "vc+sd-jwt", "$");
});

test("the library issues, Nuncio presents, the library verifies", async () => {
  const issuer = ed25519Party();
  const sdJwt = library(issuer.did, issuer);
  const claims = { ...CLAIMS, iss: issuer.did, cnf: { jwk: jwkOf(await ownDid()) } };
  const frame = { _sd: ["age", "home"], pets: { _sd: [0, 1] }, _sd_decoy: 2 };
  const asked = await request();
  const presentation = await presentedByNuncio(
    await sdJwt.issue(claims, frame, { header: { typ: "dc+sd-jwt" } }),
    asked,
  );

  const expected = { keyBindingNonce: asked.challenge, expectedKeyBindingAudience: asked.domain };
  const { payload, kb } = await sdJwt.verify(presentation, expected);
  assert.deepEqual(
    [payload.age, payload.home, payload.pets, kb.payload.aud],
    [21, undefined, [], asked.domain],
  );
  await assert.rejects(sdJwt.verify(presentation, { ...expected, keyBindingNonce: "other" }));
});
