// Every view, empty and full, in both themes and at a phone's width.

import assert from "node:assert/strict";
import { test } from "node:test";

import { define, hold, invite, newDid, present, scan, startAgent, startReceiver } from "./agent.js";
import { click, inspect, newPage, see, signedIn, visit } from "./page.js";

async function menuOf(page) {
  return page
    .getByRole("navigation")
    .getByRole("link")
    .evaluateAll((links) => links.map((link) => link.hash.slice(2)));
}

test("each empty view says what to do next", async (t) => {
  const agent = await startAgent(t, "Example Employer");
  const visitor = await newPage(t);
  const policy = (await visitor.goto(agent.url)).headers()["content-security-policy"];
  assert.ok(policy.includes("default-src 'none'") && !policy.includes("unsafe"));
  await see(visitor, "Sign in to Nuncio");
  await inspect(visitor, "sign-in");

  const page = await signedIn(t, agent);
  const views = await menuOf(page);
  assert.ok(views.length >= 13);
  for (const view of views) {
    await visit(page, view);
    assert.match(await page.locator(".empty .muted").first().textContent(), /\w+ \w+.*\.$/, view);
  }
  await visit(page, "review");
  await inspect(page, "empty-review");
});

test("each full view passes axe and fits its window", async (t) => {
  const [agent, holder, receiver] = await Promise.all([
    startAgent(t, "Example Employer"),
    startAgent(t, "A graduate's wallet"),
    startReceiver(t, 503),
  ]);
  const [university, unknown] = [await newDid(holder), await newDid(holder)];
  await define(agent, "degree", { trustedIssuers: [university] });
  await define(agent, "age");
  await define(agent, "employment");
  const link = await invite(agent, { definitionId: "degree", multiUse: true });
  const degree = (issuer, name, year) =>
    hold(holder, holder, issuer, { degree: { name, year } }, "UniversityDegreeCredential");
  for (const [name, year] of [
    ["Bachelor of Science", 2024],
    ["Master of Arts", 2019],
    ["Doctor of Medicine", 2011],
    ["Bachelor of Laws", 2022],
  ]) {
    await present(holder, link, await degree(university, name, year));
  }
  await present(holder, link, await degree(unknown, "Master of Everything", 2020));
  await present(
    holder,
    await invite(agent, { definitionId: "age" }),
    await hold(holder, holder, unknown, { age: 34 }),
  );
  const submissions = await agent.list("/v1/presentations/submissions");
  await agent.call("POST", "/v1/webhooks", { url: receiver.url, events: ["submission.*"] });
  await agent.call("PUT", `/v1/presentations/submissions/${submissions[3].id}/review`, {
    approved: false,
    reason: "The post needs a science degree.",
  });
  await agent.call("POST", "/v1/tokens", { name: "front desk", role: "reviewer" });
  await hold(agent, holder, university, { age: 51 });
  await define(holder, "age");
  const asked = await scan(agent, await invite(holder, { definitionId: "age" }));
  const connection = submissions[0].connectionId;
  await agent.call("POST", `/v1/connections/${connection}/messages`, {
    content: "Thank you. You will hear from us this week.",
  });

  const page = await signedIn(t, agent);
  const first = async (path) => (await agent.list(path))[0].id;
  const items = {
    "submission-unlisted": `review/${submissions[4].id}`,
    "submission-denied": `review/${submissions[3].id}?status=all`,
    failure: `failures/${await first("/v1/presentations/failures")}`,
    definition: "definitions/degree",
    "new-definition": "new-definition",
    invitation: `invitations/${await first("/v1/invitations")}`,
    connection: `connections/${connection}`,
    exchange: `exchanges/${asked.id}`,
  };
  for (const [name, address] of [
    ...(await menuOf(page)).map((view) => [view, view]),
    ...Object.entries(items),
  ]) {
    await visit(page, address);
    assert.equal(await page.getByRole("alert").count(), 0, name);
    await inspect(page, name);
  }
  await visit(page, "invitations");
  await click(page, "New invitation");
  await page.getByRole("dialog").waitFor();
  await inspect(page, "dialog");

  await page.goto(link);
  await inspect(page, "public-page");
});
