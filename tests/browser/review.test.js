// A reviewer's day.

import assert from "node:assert/strict";
import { test } from "node:test";

import { define, hold, invite, newDid, present, startAgent, until } from "./agent.js";
import { click, inspect, newPage, see, signedIn, visit } from "./page.js";

const MARKUP = `<img src=x onerror=alert(1)><b>bold</b>`;

async function reviewerToken(agent) {
  return agent.call("POST", "/v1/tokens", { name: "front desk", role: "reviewer" });
}

test("a definition and an invitation are made, and a submission arrives live and is denied", async (t) => {
  const [verifier, holder] = await Promise.all([startAgent(t, "Employer"), startAgent(t, MARKUP)]);
  const issuer = await newDid(holder);
  const held = await hold(
    holder,
    holder,
    issuer,
    { degree: { name: MARKUP, year: 2024 } },
    "UniversityDegreeCredential",
  );
  const page = await signedIn(t, verifier);
  await page.evaluate(() => (window.neverReloaded = true));

  await page.getByRole("link", { name: "Definitions" }).click();
  await page.getByRole("link", { name: "Start from a template." }).click();
  await page.getByLabel("Start from").selectOption("Proof of a degree");
  await see(page, "Name of the degree");
  const editor = page.getByLabel("Definition", { exact: true });
  const source = (await editor.inputValue()).replace("Proof of a degree", MARKUP);
  await editor.fill(source.replace('"optional"', '"optionl"'));
  await page.getByRole("button", { name: /Go to line \d+/ }).click();
  await see(page, "input_descriptors[0].constraints.fields[2].optionl");
  assert.equal(
    await editor.evaluate((box) => box.value.slice(box.selectionStart, box.selectionEnd)),
    '"optionl"',
  );
  await inspect(page, "new-definition-error");
  await editor.fill(source);
  await see(page, "Every part of this definition can be enforced.");

  await page
    .getByLabel("Credential", { exact: true })
    .fill('{"type": ["UniversityDegreeCredential"]}');
  await click(page, "Try");
  await see(page, "degreeName: nothing is at $.credentialSubject.degree.name");
  await page.getByLabel("Credential", { exact: true }).fill(held.credential);
  await click(page, "Try");
  await see(page, /^Matches$/);
  await page.getByLabel("Trusted issuers").fill("not-a-did");
  await click(page, "Save definition");
  await see(page, "is not a DID");
  await page.getByLabel("Trusted issuers").fill(issuer);
  await click(page, "Save definition");

  await click(page, "Invite");
  await page.getByLabel("Your name").fill(MARKUP);
  await click(page, "Create invitation");
  await see(page, "Waiting for a wallet");
  await click(page, "Copy link");
  const link = await page.evaluate(() => navigator.clipboard.readText());
  assert.ok((await page.getByAltText("QR code").boundingBox()).width >= 320);

  const visitor = await newPage(t);
  await visitor.goto(link);
  assert.equal(await visitor.locator("h1").textContent(), `${MARKUP} asks to see your credentials`);
  await see(visitor, "Name of the degree");

  const watcher = await signedIn(t, verifier, (await reviewerToken(verifier)).token);
  await watcher.evaluate(() => (window.neverReloaded = true));
  await see(watcher, "Nothing is waiting for review.");
  const exchange = await present(holder, link);
  await see(page, "A wallet has scanned it.");
  await page.getByRole("link", { name: MARKUP }).waitFor();

  await watcher.getByRole("list", { name: "Submissions" }).getByRole("link").waitFor();
  await watcher.keyboard.press("j");
  const row = watcher.getByRole("row", { name: /Name of the degree/ });
  assert.equal(await row.getByRole("cell").textContent(), MARKUP);
  await see(watcher, "Trusted issuer");
  await see(watcher, "The credentials belong to the holder");
  await watcher.keyboard.press("d");
  await watcher.keyboard.type(MARKUP);
  await watcher.keyboard.press("Control+Enter");
  await see(watcher, "Nothing is waiting for review.");
  assert.equal((await holder.find("/v1/exchanges", "state:denied")).reason, MARKUP);

  const wallet = await signedIn(t, holder);
  await visit(wallet, `exchanges/${exchange.id}`);
  await visit(page, "review?status=denied");
  await see(page, "front desk");
  for (const shown of [page, wallet])
    assert.ok(await shown.getByRole("definition").getByText(MARKUP, { exact: true }).count());
  for (const shown of [page, wallet, watcher, visitor])
    assert.equal(await shown.locator("b, img[src=x]").count(), 0);
  for (const shown of [page, watcher]) assert.ok(await shown.evaluate(() => window.neverReloaded));
});

test("the queue is paged, filtered and worked by keyboard, and never swaps what is being read", async (t) => {
  const [verifier, holder] = await Promise.all([startAgent(t, "Shop"), startAgent(t, "Wallet")]);
  await define(verifier, "age");
  await define(verifier, "age", {}, { id: "other", name: "Another check" });
  await hold(holder, holder, await newDid(holder), { age: 30 });
  const link = await invite(verifier, { definitionId: "age", multiUse: true });
  await Promise.all(Array.from({ length: 26 }, () => present(holder, link)));
  await present(holder, await invite(verifier, { definitionId: "other" }));
  const ids = (await verifier.list("/v1/presentations/submissions")).map(({ id }) => id);
  const statusOf = async (id) =>
    (await verifier.call("GET", `/v1/presentations/submissions/${id}`)).status;

  const page = await signedIn(t, verifier);
  const rows = page.getByRole("list", { name: "Submissions" }).getByRole("link");
  const counted = (count) => until(`${count} rows`, async () => (await rows.count()) === count);
  const reading = async (id) => {
    await page.locator(`[data-id="${id}"][aria-current]`).waitFor();
    await page.locator(".detail:not([inert])").waitFor();
  };
  await counted(25);
  await until("the count in the title", async () =>
    (await page.title()).startsWith("(27) Review queue"),
  );
  await click(page, "Next");
  await counted(2);
  await click(page, "Previous");
  await reading(ids[0]);

  await page.keyboard.press("j");
  await reading(ids[1]);
  await page.keyboard.press("a");
  await see(page.getByRole("dialog"), "Anyone can sign a credential");
  await page.keyboard.press("Enter");
  await reading(ids[2]);
  assert.deepEqual(await Promise.all(ids.slice(0, 3).map(statusOf)), [
    "PENDING",
    "VERIFIED",
    "PENDING",
  ]);

  // Someone else decides while the dialog is open.
  await page.keyboard.press("a");
  await verifier.call("PUT", `/v1/presentations/submissions/${ids[2]}/review`, {
    approved: false,
    reason: "came first",
  });
  await see(page.locator(".detail"), "came first");
  await page.keyboard.press("Enter");
  await see(page.getByRole("dialog"), "The submission is already denied.");
  await page.keyboard.press("Escape");
  await page.locator(`[data-id="${ids[2]}"]`).waitFor({ state: "detached" });
  await page.keyboard.press("j");
  await reading(ids[3]);

  await page.getByLabel("Definition").selectOption("Another check");
  await counted(1);
  await page.getByLabel("Status").selectOption("Denied");
  await see(page, "Nothing fits these filters.");

  await verifier.stop();
  await see(page, "Reconnecting…");
  await verifier.start();
  await verifier.call("PUT", `/v1/presentations/submissions/${ids[26]}/review`, {
    approved: false,
  });
  await counted(1);
});

test("a reviewer sees only what a reviewer may do, and is signed out with the token", async (t) => {
  const agent = await startAgent(t, "Shop");
  await define(agent, "age");
  const { id, token } = await reviewerToken(agent);
  const page = await signedIn(t, agent, token);
  const refusals = [];
  page.on("response", (response) => response.status() === 403 && refusals.push(response.url()));
  const menu = await page.getByRole("navigation").getByRole("link").allInnerTexts();
  assert.deepEqual(
    menu.map((label) => label.trim()),
    [
      "Queue",
      "Failed attempts",
      "Operations",
      "Definitions",
      "Manifests",
      "Issuers",
      "Audit trail",
    ],
  );
  for (const address of [
    "failures",
    "operations",
    "events",
    "definitions",
    "definitions/age",
    "tokens",
  ]) {
    await visit(page, address);
    assert.equal(
      await page.locator("main").locator("button, .button, textarea").count(),
      0,
      address,
    );
  }
  await see(page, "your role may not see it");
  assert.deepEqual(refusals, []);

  await agent.call("DELETE", `/v1/tokens/${id}`);
  await see(page, "has been revoked");
  await page.getByLabel("Token").fill("wrong");
  await click(page, "Sign in");
  await see(page.locator("form"), "The token is not known");
});
