// JSON-LD credentials and presentations, crossing with @digitalbazaar/vc.

import assert from "node:assert/strict";
import { test } from "node:test";
import { DataIntegrityProof } from "@digitalbazaar/data-integrity";
import * as vc from "@digitalbazaar/vc";
import { checkStatus } from "@digitalbazaar/vc-bitstring-status-list";
import { assertVerified, documentLoader, party, SUITES, verifying } from "./bazaar.js";
import {
  assertTaken,
  draft,
  must,
  ownDid,
  presentedByNuncio,
  request,
  TERMS,
  V1,
  V2,
} from "./nuncio.js";

await must("PUT", "contexts", TERMS);

function shown(credential, { selective }) {
  if (!selective) return credential;
  const cryptosuite = selective.createDiscloseCryptosuite({
    selectivePointers: ["/credentialSubject/age"],
  });
  return vc.derive({
    verifiableCredential: credential,
    suite: new DataIntegrityProof({ cryptosuite }),
    documentLoader,
  });
}

for (const [model, version] of [
  [V1, 1.0],
  [V2, 2.0],
]) {
  for (const suite of SUITES) {
    test(`${suite.name}, model ${version}: Nuncio issues, the library presents, Nuncio verifies`, async () => {
      const holder = await party(SUITES[1], model);
      const unsigned = draft(model, await ownDid(suite.keyType), holder.did);
      const issued = await must("POST", "credentials/issue", {
        credential: unsigned,
        format: "ldp_vc",
        proofType: suite.name,
      });
      const credential = await shown(issued.credential, suite);
      assertVerified(await vc.verifyCredential({ credential, ...verifying() }));

      const asked = await request();
      const presentation = vc.createPresentation({
        verifiableCredential: [credential],
        holder: holder.did,
        version,
      });
      const { challenge, domain } = asked;
      await assertTaken(
        await vc.signPresentation({
          presentation,
          suite: holder.suite,
          challenge,
          domain,
          documentLoader,
        }),
        asked,
        "ldp_vc",
      );
    });

    test(`${suite.name}, model ${version}: the library issues, Nuncio presents, the library verifies`, async () => {
      const issuer = await party(suite, model);
      const credential = await vc.issue({
        credential: draft(model, issuer.did, await ownDid()),
        suite: issuer.suite,
        documentLoader,
      });
      const asked = await request();
      const presentation = await presentedByNuncio(credential, asked);
      const [{ credentialSubject }] = presentation.verifiableCredential;
      assert.equal(credentialSubject.town, suite.selective ? undefined : "Ely");

      const { challenge, domain } = asked;
      assertVerified(await vc.verify({ presentation, challenge, domain, ...verifying() }));
      credentialSubject.age = 22;
      assert.equal(
        (await vc.verify({ presentation, challenge, domain, ...verifying() })).verified,
        false,
      );
    });
  }
}

test("the library reads Nuncio's Bitstring Status Lists", async () => {
  const unsigned = draft(V2, await ownDid(), "did:example:a");
  const { id, credential } = await must("POST", "credentials/issue", {
    credential: unsigned,
    format: "ldp_vc",
    revocable: true,
  });
  for (const [status, bits] of [
    ["active", [false, false]],
    ["suspended", [false, true]],
    ["revoked", [true, false]],
  ]) {
    await must("PUT", `credentials/issued/${encodeURIComponent(id)}/status`, { status });
    const result = await checkStatus({ credential, ...verifying() });
    assertVerified(result);
    assert.deepEqual(
      result.results.map((one) => one.status),
      bits,
    );
  }
});
