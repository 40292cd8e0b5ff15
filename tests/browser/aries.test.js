// Aries connections and introductions, from the console.

import { test } from "node:test";

import { invite, startAgent, until } from "./agent.js";
import { click, inspect, see, signedIn, visit } from "./page.js";

const found = (agent, list, filter) =>
  until(filter, async () => (await agent.call("GET", `/v1/${list}?filter=${filter}`))[list].at(-1));

test("an Aries request is accepted, and two peers are introduced and meet", async (t) => {
  const [host, clinic, lab] = await Promise.all(
    ["Host", "Clinic", "Lab"].map((label) => startAgent(t, label)),
  );
  const page = await signedIn(t, host);
  await visit(page, "invitations");
  await click(page, "New invitation");
  await page.getByLabel("The wallet speaks").selectOption("didexchange/1.1");
  await page.getByLabel("Approve each connection by hand").check();
  await click(page, "Create invitation");
  await clinic.call("POST", "/v1/connections", { url: (await found(host, "invitations", "")).url });
  await visit(page, `exchanges/${(await found(host, "exchanges", "awaiting:operator")).id}`);
  await click(page, "Accept");
  await see(page.locator(".timeline"), "Completed");

  const url = await invite(host, { protocol: "connections/1.0" });
  await lab.call("POST", "/v1/connections", { url });
  await found(host, "connections", 'state:active protocol="connections/1.0"');
  await visit(page, "connections");
  await click(page, "Introduce");
  await page.getByRole("checkbox", { name: "Clinic" }).check();
  await page.getByRole("checkbox", { name: "Lab" }).check();
  await click(page, "Propose");
  await see(page, "Introduction to Lab");

  const accepted = await found(clinic, "exchanges", "state:deciding");
  await clinic.call("POST", `/v1/exchanges/${accepted.id}/accept`, {});
  const labPage = await signedIn(t, lab);
  await visit(labPage, `exchanges/${(await found(lab, "exchanges", "state:deciding")).id}`);
  await inspect(labPage, "introduction");
  await click(labPage, "Accept");
  await click(labPage, "Agree");
  await labPage.locator("dt:text('New connection') + dd a").click();
  await labPage.getByRole("heading", { name: "Clinic" }).waitFor();
  await click(labPage, "Ping");
  await see(labPage, "The peer answered");
});
