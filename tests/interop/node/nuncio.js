// The daemon under test, and the steps that every library's tests share.

import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";

const { NUNCIO_ADMIN_URL, NUNCIO_ADMIN_TOKEN } = process.env;

export const V1 = "https://www.w3.org/2018/credentials/v1";
export const V2 = "https://www.w3.org/ns/credentials/v2";
export const TERMS = {
  url: "https://a.example/terms/v1",
  document: { "@context": { "@vocab": "https://a.example/terms#" } },
};

export async function call(method, path, body) {
  const response = await fetch(`${NUNCIO_ADMIN_URL}/v1/${path}`, {
    method,
    headers: { authorization: `Bearer ${NUNCIO_ADMIN_TOKEN}` },
    body: JSON.stringify(body),
  });
  return { ok: response.ok, json: await response.json() };
}

export async function must(method, path, body) {
  const { ok, json } = await call(method, path, body);
  assert.ok(ok, JSON.stringify(json));
  return json;
}

export async function ownDid(keyType = "Ed25519") {
  return (await must("POST", "dids", { method: "key", keyType })).did;
}

export function draft(model, issuer, subject) {
  return {
    "@context": [model, TERMS.url],
    type: ["VerifiableCredential", "Licence"],
    issuer,
    ...(model === V1 && { issuanceDate: "2020-01-01T00:00:00Z" }),
    credentialSubject: { id: subject, age: 21, town: "Ely" },
  };
}

/** A new definition that asks for an adult's age, with a challenge for it. */
export async function request(format) {
  const path = ["$.credentialSubject.age", "$.age"];
  const fields = [{ id: "age", path, filter: { type: "number", minimum: 18 } }];
  const definition = {
    id: randomUUID(),
    format,
    input_descriptors: [{ id: "adult", constraints: { fields } }],
  };
  await must("PUT", "presentations/definitions", {
    ...definition,
    policy: { requireChallenge: true },
  });
  const { challenge, domain } = await must("POST", "presentations/requests", {
    definitionId: definition.id,
  });
  return { definition, challenge, domain };
}

/** Has Nuncio hold a credential, and present it. */
export async function presentedByNuncio(credential, { definition, challenge, domain }) {
  const { id } = await must("POST", "credentials", { credential });
  const asked = { presentation_definition: definition, challenge, domain, credentialIds: [id] };
  return (await must("POST", "presentations/create", asked)).presentation;
}

/** Submits a presentation whose credential is at `path`, and checks that Nuncio found the age. */
export async function assertTaken(
  presentation,
  { definition },
  format,
  path = "$.verifiableCredential[0]",
) {
  const id = randomUUID();
  const submission = {
    id,
    definition_id: definition.id,
    descriptor_map: [{ id: "adult", format, path }],
  };
  await must("PUT", "presentations/submissions", {
    presentation,
    presentation_submission: submission,
  });
  const { fields, checks } = await must("GET", `presentations/submissions/${id}`);
  assert.deepEqual(fields, { age: 21 });
  for (const name of ["challenge", "domain", "holder_binding"])
    assert.equal(checks.find((check) => check.name === name).result, "passed", name);
}
