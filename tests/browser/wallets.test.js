// Users' wallets.

import assert from "node:assert/strict";
import { test } from "node:test";

import { define, invite, startAgent, until } from "./agent.js";
import { click, inspect, see, signedIn, visit } from "./page.js";

test("a wallet is made, opened with its passphrase, answered for, closed and erased", async (t) => {
  const [agent, verifier] = await Promise.all([startAgent(t, "Host"), startAgent(t, "Employer")]);
  const [page, userID] = [await signedIn(t, agent), "<b>first user</b>"];
  await visit(page, "wallets");
  await click(page, "New wallet");
  await page.getByLabel("User", { exact: true }).fill(userID);
  await page.getByLabel("Passphrase").fill("a passphrase");
  await click(page, "Create");
  await see(page, "Closed");

  await define(verifier, "age");
  const opening = { userID, localKMSPassphrase: "a passphrase" };
  const { token: auth } = await agent.call("POST", "/vcwallet/open", opening);
  const invitation = await invite(verifier, { definitionId: "age" });
  await agent.call("POST", "/vcwallet/propose-presentation", { userID, auth, invitation });
  await page.getByRole("link", { name: userID }).click();
  await page.getByLabel("Passphrase").fill("a guess");
  await click(page, "Open");
  await see(page, "The passphrase is wrong.");
  await page.getByLabel("Passphrase").fill("a passphrase");
  await click(page, "Open");
  await see(page, "Asks for a presentation");
  await inspect(page, "wallet-open");
  await click(page, "Decline");
  const declined = async () => (await verifier.list("/v1/exchanges"))[0].state === "abandoned";
  await until("the refusal", declined);

  await visit(page, "wallets");
  await click(page, "Close");
  await see(page, "Closed");
  await inspect(page, "wallets-full");
  await click(page, "Erase");
  await click(page.getByRole("dialog"), "Erase");
  await see(page, "There are no wallets.");
  assert.deepEqual(await agent.list("/v1/profiles"), []);
});
