// Issuers, schemas and fetched contexts, and claims that reach the reviewer as they were signed.

import assert from "node:assert/strict";
import { test } from "node:test";

import { define, hold, invite, newDid, present, startAgent, startServer } from "./agent.js";
import { click, inspect, see, signedIn, visit } from "./page.js";

const PIXEL =
  "data:image/png;base64,iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==";
const LONG = "12345678901234567891";

const asking = (...names) => ({
  id: "card",
  input_descriptors: [
    {
      id: "card",
      constraints: { fields: names.map((id) => ({ id, path: [`$.credentialSubject.${id}`] })) },
    },
  ],
});

test("an operator names an issuer and trusts it, and a reviewer sees the name", async (t) => {
  const [agent, holder] = await Promise.all([startAgent(t, "Shop"), startAgent(t, "Wallet")]);
  const did = await newDid(holder);
  await define(agent, "age");
  const page = await signedIn(t, agent);
  await visit(page, "issuers");
  await click(page, "New issuer");
  await page.getByLabel("Name").fill("Université <b>Fen</b>");
  await page.getByLabel("DIDs", { exact: true }).fill(did.slice(0, -5));
  await click(page, "Save issuer");
  await see(page.getByRole("alert"), "did:key:");
  await page.getByLabel("DIDs", { exact: true }).fill(did);
  await inspect(page, "new-issuer");
  await click(page, "Save issuer");
  await see(page.getByRole("table"), "universite-b-fen-b");
  await inspect(page, "issuers");

  await click(page, "New issuer");
  await page.getByLabel("Name").fill("Universite b Fen b");
  await click(page, "Save issuer");
  await see(page, "has this id already");
  await click(page, "Cancel");

  await visit(page, "definitions/age");
  await page.getByLabel("Known issuer to trust").selectOption("universite-b-fen-b");
  await page.getByRole("button", { name: "Add", exact: true }).first().click();
  await inspect(page, "policy-with-issuers");
  await click(page, "Save policy");
  await see(page, "Saved.");
  const link = await invite(agent, { definitionId: "age" });
  await present(holder, link, await hold(holder, holder, did, { age: 34 }));
  await visit(page, "review");
  await see(page.locator(".source"), "Université <b>Fen</b>");
  await see(page.locator(".source"), "Trusted issuer");

  await visit(page, "issuers");
  await click(page, "Delete");
  await click(page.getByRole("dialog"), "Delete");
  await see(page, "names this issuer");
  await click(page, "Cancel");
  await click(page, "Change");
  await page.getByLabel("DIDs", { exact: true }).fill("");
  await click(page, "Save issuer");
  await see(page, "Saved.");
  await visit(page, "review");
  await see(page.locator(".source"), "Not a listed issuer");
});

test("a failed check offers its missing context, and the agent fetches it", async (t) => {
  const [agent, holder] = await Promise.all([startAgent(t, "Shop"), startAgent(t, "Wallet")]);
  const document = { "@context": { age: "urn:example:age" } };
  const url = `${await startServer(t, (_, response) => response.end(JSON.stringify(document)))}/v1`;
  await holder.call("PUT", "/v1/contexts", { url, document });
  const did = await newDid(holder);
  const { credential } = await holder.call("POST", "/v1/credentials/issue", {
    format: "ldp_vc",
    credential: {
      "@context": ["https://www.w3.org/ns/credentials/v2", url],
      type: ["VerifiableCredential"],
      issuer: did,
      credentialSubject: { id: did, age: 34 },
    },
  });
  await holder.call("POST", "/v1/credentials", { credential });
  await agent.call("PUT", "/v1/presentations/definitions", asking("age"));
  await present(holder, await invite(agent, { definitionId: "card" }));

  const page = await signedIn(t, agent);
  await visit(page, `failures/${(await agent.find("/v1/presentations/failures")).id}`);
  await page.getByRole("button", { name: "Add this context" }).first().click();
  assert.equal(await page.getByLabel("URL").inputValue(), url);
  await click(page, "Add");
  await see(page, "Added 1 context.");
  assert.ok((await agent.call("POST", "/v1/credentials/verify", { credential })).verified);
});

test("an operator stores a schema and deletes it", async (t) => {
  const agent = await startAgent(t, "Shop");
  const page = await signedIn(t, agent);
  await visit(page, "schemas");
  await click(page, "Add a schema");
  await page.getByLabel("URL").fill("urn:example:schema");
  await page.getByLabel("Document").fill('{"type": "thing"}');
  await click(page, "Add");
  await see(page, "The schema cannot be used");
  await page.getByLabel("Document").fill('{"required": ["name"]}');
  await click(page, "Add");
  await see(page.getByRole("table"), "urn:example:schema");
  await inspect(page, "schemas");
  await click(page, "Delete");
  await click(page.getByRole("dialog"), "Delete");
  await see(page, "No schema is stored.");
});

test("a long number keeps its digits from the issuer to the reviewer, beside a portrait", async (t) => {
  const agent = await startAgent(t, "Shop");
  const did = await newDid(agent);
  const page = await signedIn(t, agent);
  await visit(page, "issued");
  await click(page, "Issue a credential");
  await page.getByLabel("Holder's DID").fill(did);
  await page.getByLabel("Claims").fill(`{"serial": ${LONG}, "portrait": "${PIXEL}"}`);
  await click(page, "Sign");
  const credential = await page.getByRole("dialog").locator("pre").textContent();
  await click(page, "Done");

  await agent.call("POST", "/v1/credentials", { credential });
  const definition = asking("serial", "portrait");
  await agent.call("PUT", "/v1/presentations/definitions", definition);
  const { presentation } = await agent.call("POST", "/v1/presentations/create", {
    presentation_definition: definition,
  });
  await agent.call("PUT", "/v1/presentations/submissions", { presentation });
  await visit(page, "review");
  await see(page.locator(".shown"), LONG);
  const picture = page.getByRole("img", { name: "The picture in the credential" });
  assert.equal(await picture.evaluate((img) => img.decode().then(() => img.naturalWidth)), 1);
});

test("a repeated key is refused in place, and a member without effect is pointed out", async (t) => {
  const page = await signedIn(t, await startAgent(t, "Shop"));
  await visit(page, "new-definition");
  const editor = page.getByLabel("Definition", { exact: true });
  await editor.fill('{"id": "a",\n"input_descriptors": [],\n"input_descriptors": []}');
  await see(page, 'The key "input_descriptors" is repeated');
  await see(page, "Go to line 3");

  await editor.fill(JSON.stringify({ ...asking("age"), department: "sales" }));
  await see(page.locator(".callout.warn"), "department");
  await click(page, "Save definition");
  await page.getByRole("button", { name: "Save policy" }).waitFor();
  await see(page.locator(".callout.warn"), "department");
});
