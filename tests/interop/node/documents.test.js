// Seeded, varied JSON-LD credentials, signed by @digitalbazaar/vc and by Nuncio. Each must verify
// what the other signed, and Nuncio must refuse it once a claim has changed.

import assert from "node:assert/strict";
import { test } from "node:test";
import * as vc from "@digitalbazaar/vc";
import { documentLoader, KNOWN, party, SUITES, verifying } from "./bazaar.js";
import { call, draft, must, ownDid, TERMS, V2 } from "./nuncio.js";
import { seeded } from "./random.js";
import { credentials, VARIED } from "./varied.js";

const CASES = Number(process.env.NUNCIO_CASES ?? 300);
const WHOLE = SUITES.filter((suite) => !suite.selective);

KNOWN.set(VARIED.url, VARIED.document);
await must("PUT", "contexts", VARIED);
await must("PUT", "contexts", TERMS);
const OWN = { Ed25519: await ownDid(), "P-384": await ownDid("P-384") };

/** Each signer resolves to the signed credential, and each verifier to null; or else to why not. */
const library = {
  async sign(unsigned, suite) {
    const issuer = await party(suite, unsigned["@context"][0]);
    const credential = { ...structuredClone(unsigned), issuer: issuer.did };
    return vc.issue({ credential, suite: issuer.suite, documentLoader }).catch(reason);
  },
  async refusal(credential) {
    const { verified, error } = await vc.verifyCredential({ credential, ...verifying() });
    return verified ? null : reason(error.errors?.[0] ?? error);
  },
};
const nuncio = {
  async sign(unsigned, { name, keyType }) {
    const credential = { ...unsigned, issuer: OWN[keyType] };
    const order = { credential, format: "ldp_vc", proofType: name };
    const { json } = await call("POST", "credentials/issue", order);
    return json.credential ?? json.error;
  },
  async refusal(credential) {
    const { verified, checks } = await must("POST", "credentials/verify", { credential });
    return verified ? null : checks.find((check) => check.result === "failed").detail;
  },
};

function reason(error) {
  return `${error.message} ${error.details?.event?.code ?? ""}`;
}

function altered(credential) {
  const copy = structuredClone(credential);
  [copy.credentialSubject].flat()[0].code += "!";
  return copy;
}

/** Why the library may refuse what Nuncio signed. The manual explains each. */
const EXCEPTIONS = {
  "an inline context under a JCS suite": (credential, refusal) =>
    /does not start with proof.@context/.test(refusal) &&
    credential["@context"].some((context) => typeof context === "object"),
  "a type's own context at an id or type map": ({ credentialSubject }, refusal) =>
    /Invalid signature/.test(refusal) &&
    [/"by(Id|Type)"/, /"Course"/].every((part) => part.test(JSON.stringify(credentialSubject))),
};

/** What went wrong with one draft, or the name of the exception that it falls under. */
async function outcome(unsigned, suite) {
  const theirs = await library.sign(unsigned, suite);
  const ours = await nuncio.sign(unsigned, suite);
  if (!theirs.proof) return `the library does not sign it: ${theirs}`;
  if (!ours.proof) return `Nuncio does not sign it: ${ours}`;
  for (const credential of [theirs, ours]) {
    const refusal = await nuncio.refusal(credential);
    if (refusal) return `Nuncio refuses ${credential === ours ? "its own" : "theirs"}: ${refusal}`;
    if (!(await nuncio.refusal(altered(credential)))) return "it verifies with a changed claim";
  }
  const refusal = await library.refusal(ours);
  if (!refusal) return "agreed";
  const exception = Object.keys(EXCEPTIONS).find((name) => EXCEPTIONS[name](ours, refusal));
  return exception ?? `the library refuses Nuncio's: ${refusal}`;
}

test("each verifies what the other signs", async () => {
  const random = seeded(Number(process.env.NUNCIO_SEED ?? 20_261_221));
  const next = credentials(random);
  const counts = Object.fromEntries(
    ["agreed", ...Object.keys(EXCEPTIONS)].map((name) => [name, 0]),
  );
  for (let index = 0; index < CASES; index++) {
    const [unsigned, suite] = [next(), random.pick(WHOLE)];
    const found = await outcome(unsigned, suite);
    assert.ok(found in counts, `${suite.name}: ${found}\n${JSON.stringify(unsigned)}`);
    counts[found]++;
  }
  console.log(counts);
  assert.ok(counts.agreed > CASES * 0.75);
});

const withClaim = (age) => ({ ...draft(V2), credentialSubject: { age } });

test("the known exception: the library signs a number like 1e-7 as the integer 0", async () => {
  const credential = await library.sign(withClaim(1e-7), WHOLE[1]);
  assert.equal(await library.refusal({ ...credential, credentialSubject: { age: 9e-7 } }), null);
  assert.match(await nuncio.refusal(credential), /signature/);
  assert.ok(await library.refusal(await nuncio.sign(withClaim(1e-7), WHOLE[1])));
});
