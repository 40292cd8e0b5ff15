// JSON-LD credentials and presentations, crossing with @digitalbazaar/vc.

import assert from "node:assert/strict";
import { test } from "node:test";
import * as bbs from "@digitalbazaar/bbs-2023-cryptosuite";
import * as Bls from "@digitalbazaar/bls12-381-multikey";
import { contexts } from "@digitalbazaar/credentials-context";
import { DataIntegrityProof } from "@digitalbazaar/data-integrity";
import integrity from "@digitalbazaar/data-integrity-context";
import * as Ecdsa from "@digitalbazaar/ecdsa-multikey";
import { cryptosuite as ecdsaRdfc } from "@digitalbazaar/ecdsa-rdfc-2019-cryptosuite";
import * as ecdsaSd from "@digitalbazaar/ecdsa-sd-2023-cryptosuite";
import * as Ed25519 from "@digitalbazaar/ed25519-multikey";
import { Ed25519Signature2020, suiteContext } from "@digitalbazaar/ed25519-signature-2020";
import * as eddsaJcs from "@digitalbazaar/eddsa-jcs-2022-cryptosuite";
import { cryptosuite as eddsaRdfc } from "@digitalbazaar/eddsa-rdfc-2022-cryptosuite";
import * as vc from "@digitalbazaar/vc";
import { checkStatus } from "@digitalbazaar/vc-bitstring-status-list";
import { documentOf } from "./keys.js";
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

const EXCHANGE = "https://identity.foundation/presentation-exchange";
const SUBMISSION_IRI = `${EXCHANGE}/#presentation-submission`;
const submissionType = {
  "@id": SUBMISSION_IRI,
  "@context": { presentation_submission: { "@id": SUBMISSION_IRI, "@type": "@json" } },
};
const KNOWN = new Map([
  [TERMS.url, TERMS.document],
  ...contexts,
  ...integrity.contexts,
  ...suiteContext.contexts,
  [
    `${EXCHANGE}/submission/v1`,
    { "@context": { "@version": 1.1, PresentationSubmission: submissionType } },
  ],
]);

await must("PUT", "contexts", TERMS);

/** Loads nothing but installed contexts, did:key and the daemon's status lists. */
async function documentLoader(url) {
  let document = KNOWN.get(url);
  if (url.startsWith("did:key:")) {
    const [did, fragment] = url.split("#");
    const [method] = documentOf(did).verificationMethod;
    document = fragment
      ? { "@context": "https://w3id.org/security/multikey/v1", ...method }
      : documentOf(did);
    if (fragment && did.startsWith("did:key:z6Mk"))
      Object.assign(document, {
        "@context": suiteContext.CONTEXT_URL,
        type: "Ed25519VerificationKey2020",
      });
  }
  if (new URL(url).hostname === "127.0.0.1") document = await (await fetch(url)).json();
  assert.ok(document, `${url} is not available offline`);
  return { document, documentUrl: url, contextUrl: null };
}

const GENERATORS = {
  Ed25519: () => Ed25519.generate(),
  "P-256": () => Ecdsa.generate({ curve: "P-256" }),
  "P-384": () => Ecdsa.generate({ curve: "P-384" }),
  BLS12381G2: () => Bls.generateBbsKeyPair({ algorithm: "BBS-BLS12-381-SHA-256" }),
};
const mandatoryPointers = (model) => ["/issuer", ...(model === V1 ? ["/issuanceDate"] : [])];
const SUITES = [
  { name: "Ed25519Signature2020", keyType: "Ed25519" },
  { name: "eddsa-rdfc-2022", keyType: "Ed25519", signing: () => eddsaRdfc },
  { name: "eddsa-jcs-2022", keyType: "Ed25519", signing: () => eddsaJcs.createSignCryptosuite() },
  { name: "ecdsa-rdfc-2019", keyType: "P-384", signing: () => ecdsaRdfc },
  ...[
    ["ecdsa-sd-2023", "P-256", ecdsaSd],
    ["bbs-2023", "BLS12381G2", bbs],
  ].map(([name, keyType, selective]) => ({
    name,
    keyType,
    selective,
    signing: (model) =>
      selective.createSignCryptosuite({ mandatoryPointers: mandatoryPointers(model) }),
  })),
];

function verifying() {
  const made = [eddsaJcs, ecdsaSd, bbs].map((module) => module.createVerifyCryptosuite());
  const proofs = [eddsaRdfc, ecdsaRdfc, ...made].map(
    (cryptosuite) => new DataIntegrityProof({ cryptosuite }),
  );
  return { suite: [...proofs, new Ed25519Signature2020()], documentLoader };
}

async function party({ keyType, signing }, model) {
  const key = await GENERATORS[keyType]();
  key.controller = `did:key:${key.publicKeyMultibase}`;
  key.id = `${key.controller}#${key.publicKeyMultibase}`;
  const signer = key.signer();
  const suite = signing
    ? new DataIntegrityProof({ signer, cryptosuite: signing(model) })
    : new Ed25519Signature2020({ signer });
  return { did: key.controller, suite };
}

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

function assertVerified(result) {
  assert.ok(
    result.verified,
    String(result.error?.errors?.[0] ?? result.error ?? JSON.stringify(result)),
  );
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
