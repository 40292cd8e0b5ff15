// Issuing over DIDComm, from the console.

import assert from "node:assert/strict";
import { test } from "node:test";

import { hold, newDid, scan, startAgent } from "./agent.js";
import { click, inspect, see, signedIn, visit } from "./page.js";

test("an application is reviewed, and its credential and an offered one reach the wallet", async (t) => {
  const [library, wallet] = await Promise.all([startAgent(t, "Library"), startAgent(t, "Wallet")]);
  await hold(wallet, library, await newDid(library), { age: 30 });
  const [desk, phone] = [await signedIn(t, library), await signedIn(t, wallet)];
  await visit(desk, "manifests");
  await click(desk, "New manifest");
  await click(desk, "Save manifest");
  await see(desk, "What it issues");
  await inspect(desk, "manifest");
  await click(desk, "Invite applicants");

  const application = await scan(wallet, (await library.find("/v1/invitations")).url);
  await visit(phone, `exchanges/${application.id}`);
  await see(phone, "What accepting discloses");
  await inspect(phone, "offer");
  await click(phone, "Accept");
  await phone.getByLabel("Call it").fill("My card");
  await click(phone, "Send");
  await see(phone.locator(".timeline"), "Pending review");

  await visit(desk, "review");
  await see(desk, "Approving issues");
  await desk.getByRole("button", { name: "Approve" }).click();
  await click(desk.getByRole("dialog"), "Approve");
  await see(phone.locator(".timeline"), "Done");
  await visit(phone, "credentials");
  await see(phone.locator("tr", { hasText: "My card" }), "Age at joining");
  await inspect(phone, "wallet");

  await visit(desk, `connections/${(await library.find("/v1/connections")).id}`);
  await click(desk, "Offer a credential");
  await click(desk, "Offer");
  await see(desk.locator(".timeline"), "Offer sent");
  await visit(phone, "exchanges");
  await phone.getByRole("link", { name: "Credential offer" }).click();
  await click(phone, "Accept");
  await click(phone, "Send");
  await see(desk.locator(".timeline"), "Done");
  assert.equal((await wallet.list("/v1/credentials")).length, 3);
});
