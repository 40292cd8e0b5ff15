// Issuing in each format, revoking, contexts, and trust by descriptor.

import assert from "node:assert/strict";
import { test } from "node:test";

import { startAgent } from "./agent.js";
import { click, inspect, see, signedIn, visit } from "./page.js";

test("an issuer signs in each kind of format, suspends and revokes", async (t) => {
  const agent = await startAgent(t, "Registry");
  const { did } = await agent.call("POST", "/v1/dids", { method: "key" });
  const page = await signedIn(t, agent);
  await visit(page, "issued");
  let credential;
  for (const form of ["vc+jwt", "dc+sd-jwt", "vc+sd-jwt", "eddsa-rdfc-2022"]) {
    await click(page, "Issue a credential");
    await page.getByLabel("Holder's DID").fill(did);
    await page.getByLabel("Format").selectOption(form);
    await page.getByLabel("Valid until").fill("2099-01-01");
    await page.getByLabel("Can be revoked").check();
    await click(page, "Sign");
    credential = await page.getByRole("dialog").locator("pre").textContent();
    await click(page, "Done");
  }
  const verifies = async () =>
    (await agent.call("POST", "/v1/credentials/verify", { credential: JSON.parse(credential) }))
      .verified;
  const row = page.getByRole("row", { name: /ldp_vc/ });
  await click(row, "Suspend");
  await see(page, "It is now suspended.");
  await see(row, "Suspended");
  assert.equal(await verifies(), false);
  await inspect(page, "issued");
  await click(row, "Reinstate");
  await see(row, "Active");
  assert.equal(await verifies(), true);
  await click(row, "Revoke");
  await click(page.getByRole("dialog"), "Revoke");
  await see(row, "Revoked");
});

test("an operator adds a context, reads requirements in words and trusts by descriptor", async (t) => {
  const agent = await startAgent(t, "Shop");
  const page = await signedIn(t, agent);
  await visit(page, "contexts");
  await click(page, "Add a context");
  await page.getByLabel("URL").fill("urn:example:terms");
  await page.getByLabel("Document").fill('{"@context": {"age": "urn:example:age"}}');
  await click(page, "Add");
  await see(page.getByRole("table"), "urn:example:terms");
  await inspect(page, "contexts");

  const constraints = { limit_disclosure: "required" };
  await agent.call("PUT", "/v1/presentations/definitions", {
    id: "either",
    submission_requirements: [{ rule: "pick", count: 1, from: "A" }],
    input_descriptors: ["passport", "licence"].map((id) => ({ id, group: ["A"], constraints })),
  });
  await visit(page, "definitions/either");
  await see(page, "Needs exactly 1 of passport, licence.");
  await see(page, "It may show nothing but these fields.");
  await page.getByLabel("Issuers for “licence”").fill("did:example:a");
  await click(page, "Save policy");
  await see(page, "Saved.");
  const { policy } = await agent.call("GET", "/v1/presentations/definitions/either");
  assert.deepEqual(policy.descriptorIssuers, { licence: ["did:example:a"] });
  await page.getByLabel("Ask the decision point").check();
  await click(page, "Save policy");
  await see(page, "trust.decision_point names none");

  await page.getByLabel("Ask the decision point").uncheck();
  const changed = { ...policy, trustedIssuers: ["did:example:b"] };
  await agent.call("PUT", "/v1/presentations/definitions/either/policy", changed);
  await click(page, "Save policy");
  await see(page, "The policy has changed since this page was loaded.");
});

test("each credential of a descriptor has its own table, and a long value is cut", async (t) => {
  const page = await signedIn(t, await startAgent(t, "Shop"));
  await page.evaluate(async () => {
    const { document } = globalThis;
    const { asked } = await import(
      new URL("ui/asked.js", document.querySelector("script[type=module]").src)
    );
    const fields = [{ id: "name", path: ["$.name"] }];
    const shown = (issuer, selfIssued, name) => ({
      issuer,
      selfIssued,
      fields: { name },
      descriptors: ["a"],
      credential: {},
    });
    const credentials = [
      shown("did:example:own", true, `${"x".repeat(400)}END`),
      shown("did:example:other", false, "Ann"),
    ];
    document.body.replaceChildren(
      asked({ input_descriptors: [{ id: "a", constraints: { fields } }] }, { credentials }),
    );
  });
  const text = () => page.locator(".descriptor").textContent();
  assert.match(await text(), /x….*Self-issued did:example:own.*Ann.*issuer did:example:other/s);
  assert.doesNotMatch(await text(), /END/);
  await click(page, "Show all");
  assert.match(await text(), /xEND/);
});
