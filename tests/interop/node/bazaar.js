// Digital Bazaar's libraries, set up to sign and verify without the network.

import assert from "node:assert/strict";
import * as bbs from "@digitalbazaar/bbs-2023-cryptosuite";
import * as Bls from "@digitalbazaar/bls12-381-multikey";
import * as citizenship from "@digitalbazaar/citizenship-context";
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
import { documentOf } from "./keys.js";
import { TERMS, V1 } from "./nuncio.js";

const EXCHANGE = "https://identity.foundation/presentation-exchange";
const SUBMISSION_IRI = `${EXCHANGE}/#presentation-submission`;
const submissionType = {
  "@id": SUBMISSION_IRI,
  "@context": { presentation_submission: { "@id": SUBMISSION_IRI, "@type": "@json" } },
};
/** The contexts that the library may load. */
export const KNOWN = new Map([
  [TERMS.url, TERMS.document],
  ...contexts,
  ...citizenship.contexts,
  ...integrity.contexts,
  ...suiteContext.contexts,
  [
    `${EXCHANGE}/submission/v1`,
    { "@context": { "@version": 1.1, PresentationSubmission: submissionType } },
  ],
]);

/** Loads nothing but installed contexts, did:key and the daemon's status lists. */
export async function documentLoader(url) {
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
export const SUITES = [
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

export function verifying() {
  const made = [eddsaJcs, ecdsaSd, bbs].map((module) => module.createVerifyCryptosuite());
  const proofs = [eddsaRdfc, ecdsaRdfc, ...made].map(
    (cryptosuite) => new DataIntegrityProof({ cryptosuite }),
  );
  return { suite: [...proofs, new Ed25519Signature2020()], documentLoader };
}

export async function party({ keyType, signing }, model) {
  const key = await GENERATORS[keyType]();
  key.controller = `did:key:${key.publicKeyMultibase}`;
  key.id = `${key.controller}#${key.publicKeyMultibase}`;
  const signer = key.signer();
  const suite = signing
    ? new DataIntegrityProof({ signer, cryptosuite: signing(model) })
    : new Ed25519Signature2020({ signer });
  return { did: key.controller, suite };
}

export function assertVerified(result) {
  assert.ok(
    result.verified,
    String(result.error?.errors?.[0] ?? result.error ?? JSON.stringify(result)),
  );
}
