// Asking for mediation, and granting it.

import assert from "node:assert/strict";
import { test } from "node:test";

import { invite, startAgent, until } from "./agent.js";
import { click, inspect, see, signedIn, visit } from "./page.js";

test("an agent without an endpoint gets a mediator, and invites through it", async (t) => {
  const [mediator, client] = await Promise.all([startAgent(t, "Relay"), startAgent(t, "Wallet")]);
  const [page, other] = [await signedIn(t, client), await signedIn(t, mediator)];
  await visit(page, "connections");
  await click(page, "Accept an invitation");
  await page.getByLabel("Invitation", { exact: true }).fill(await invite(mediator, {}));
  await page.getByLabel("They reach you").selectOption("queue");
  await click(page, "Connect");
  await page.getByRole("heading", { name: "Relay" }).waitFor();
  await visit(page, "mediators");
  await click(page, "Ask for mediation");
  await click(page, "Ask");

  await visit(other, "exchanges");
  await other.getByRole("link", { name: "Request for mediation" }).click();
  await click(other, "Accept");
  await see(page, "Granted");
  await click(page, "Use only by choice");
  await see(page, "Use by default");
  await inspect(page, "mediators-full");

  await visit(page, "invitations");
  await click(page, "New invitation");
  await page.getByLabel("It reaches you").selectOption({ label: "Through Relay" });
  await click(page, "Create invitation");
  await until("the DID", async () => (await mediator.list("/v1/mailboxes"))[0].recipients);
  await visit(other, "mailboxes");
  await see(other, "Forwards, as its mediator");
  await inspect(other, "mailboxes-full");
  assert.equal((await client.list("/v1/registrations")).length, 1);
});
