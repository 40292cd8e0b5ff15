// What an operator does beside reviewing.

import assert from "node:assert/strict";
import { test } from "node:test";

import { Webhook } from "standardwebhooks";

import { define, invite, scan, startAgent, startReceiver, until } from "./agent.js";
import { click, see, signedIn, visit } from "./page.js";

/** Reads and dismisses the dialog that shows something once. */
async function secretIn(page) {
  const secret = await page.getByRole("dialog").locator("pre").textContent();
  await click(page, "Done");
  return secret;
}

test("a holder makes a DID, is issued a credential, and accepts one request and declines another", async (t) => {
  const [verifier, holder] = await Promise.all([startAgent(t, "Shop"), startAgent(t, "Wallet")]);
  await define(verifier, "age");
  const page = await signedIn(t, holder);
  await visit(page, "connections");
  await click(page, "Accept an invitation");
  await page.getByLabel("Invitation", { exact: true }).fill("nonsense");
  await click(page, "Connect");
  await see(page, "The invitation is malformed");
  await page
    .getByLabel("Invitation", { exact: true })
    .fill(await invite(verifier, { definitionId: "age" }));
  await click(page, "Connect");
  await page.getByRole("link", { name: "Proof of age" }).click();
  await see(page, "there is no credential for the descriptor");
  await see(page, verifier.publicUrl);
  assert.equal(await page.getByRole("button", { name: "Accept" }).count(), 0);

  await visit(page, "dids");
  await click(page, "New DID");
  await click(page, "Create DID");
  const { did } = await holder.find("/v1/dids");
  await visit(page, "credentials");
  await click(page, "Issue a credential");
  await page.getByLabel("Holder's DID").fill(did);
  await click(page, "Sign");
  const credential = await secretIn(page);
  await click(page, "Add a credential");
  await page.getByLabel("Credential", { exact: true }).fill(credential);
  await click(page, "Verify and add");
  await page.getByRole("row", { name: /Never/ }).waitFor();

  await visit(page, `exchanges/${(await holder.find("/v1/exchanges")).id}`);
  await see(page, '"age": 34');
  await click(page, "Accept");
  await see(page.locator(".timeline"), "Pending review");
  assert.equal((await verifier.find("/v1/presentations/submissions")).fields.age, 34);

  await visit(
    page,
    `exchanges/${(await scan(holder, await invite(verifier, { definitionId: "age" }))).id}`,
  );
  await click(page, "Decline");
  await page.getByLabel("Reason").fill("once is enough");
  await click(page.getByRole("dialog"), "Decline");
  assert.equal((await verifier.find("/v1/exchanges", "state:abandoned")).reason, "once is enough");
});

test("a webhook's calls verify with the reference library, through a retry and a rotation", async (t) => {
  const [agent, receiver] = await Promise.all([startAgent(t, "Shop"), startReceiver(t, 500)]);
  const page = await signedIn(t, agent);
  await visit(page, "webhooks");
  await click(page, "New webhook");
  await page.getByLabel("URL").fill(receiver.url);
  await page.getByLabel("Events").fill("definition.*");
  await click(page, "Add webhook");
  const first = await secretIn(page);
  await click(page, "Rotate secret");
  await click(page, "Rotate");
  const second = await secretIn(page);

  await define(agent, "age");
  await visit(page, "deliveries");
  await see(page, "the receiver answered 500");
  await click(page, "Retry");
  await see(page, "It is sent again");
  receiver.status = 200;
  await see(page, "Everything has been delivered.");
  const { body, headers } = await until("a call", () => receiver.calls[0]);
  for (const secret of [first, second])
    assert.equal(new Webhook(secret).verify(body, headers).type, "definition.created");
  assert.throws(() => new Webhook(first).verify(`${body} `, headers));
});

test("a token is made, signs in and is revoked, and the theme is remembered", async (t) => {
  const agent = await startAgent(t, "Shop");
  const page = await signedIn(t, agent);
  await visit(page, "tokens");
  await click(page, "New token");
  await page.getByLabel("Name").fill("intake");
  await page.getByLabel("Role").selectOption("submitter");
  await click(page, "Create token");
  const submitter = await signedIn(t, agent, await secretIn(page));
  assert.equal(await submitter.locator("h1").textContent(), "Operations");
  await click(page, "Revoke");
  await click(page.getByRole("dialog"), "Revoke");
  await see(page, "There is only the first admin token.");

  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await page.getByLabel("Theme").selectOption("Dark");
  await page.reload();
  await see(page, "Tokens");
  assert.notEqual(await background(), light);
});

test("a webhook that answered 410 shows as disabled, and is enabled again", async (t) => {
  const [agent, receiver] = await Promise.all([startAgent(t, "Shop"), startReceiver(t, 410)]);
  await agent.call("POST", "/v1/webhooks", { url: receiver.url, events: ["did.created"] });
  await agent.call("POST", "/v1/dids", { method: "key" });
  const page = await signedIn(t, agent);
  await visit(page, "webhooks");
  await see(page, "It answered 410.");
  await click(page, "Enable");
  await see(page, "It gets the events from now on.");
  assert.equal((await agent.list("/v1/webhooks"))[0].disabled, false);
});
