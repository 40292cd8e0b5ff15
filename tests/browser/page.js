// Chromium, and what is asked of every page in it.

import assert from "node:assert/strict";
import { mkdir } from "node:fs/promises";
import { after } from "node:test";

import axe from "axe-core";
import { chromium } from "playwright-core";

import { TOKEN } from "./agent.js";

// No name resolves, so neither a page nor the browser itself can reach anything but loopback.
const args = [
  "--disable-gpu",
  "--disable-quic",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];
const browser = await chromium.launch({ executablePath: process.env.NUNCIO_CHROMIUM, args });
after(() => browser.close());

export const DESKTOP = { width: 1280, height: 860 };
const LOOKS = [
  ["light", DESKTOP, "light"],
  ["dark", DESKTOP, "dark"],
  ["phone", { width: 360, height: 740 }, "light"],
];

/** A page whose test fails on a script error, a breach of the content policy or an outside request. */
export async function newPage(t) {
  const context = await browser.newContext({
    viewport: DESKTOP,
    permissions: ["clipboard-read", "clipboard-write"],
  });
  const page = await context.newPage();
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("dialog", (dialog) => faults.push(dialog.message()));
  page.on(
    "console",
    (line) =>
      line.type() === "error" &&
      !line.text().startsWith("Failed to load resource") &&
      faults.push(line.text()),
  );
  page.on(
    "request",
    (request) =>
      /^(blob:)?http:\/\/127\.0\.0\.1:/.test(request.url()) || faults.push(request.url()),
  );
  t.after(() => context.close().then(() => assert.deepEqual(faults, [])));
  return page;
}

export async function signedIn(t, agent, token = TOKEN) {
  const page = await newPage(t);
  await page.goto(agent.url);
  await page.getByLabel("Token").fill(token);
  await page.keyboard.press("Enter");
  await page.getByRole("button", { name: "Sign out" }).waitFor();
  await page.locator("main h1").waitFor();
  return page;
}

/** Goes to a view, and waits until it has taken the place of the last. */
export async function visit(page, address) {
  await page.locator("main h1").evaluate((heading, hash) => {
    heading.dataset.left = "";
    if (location.hash === hash) dispatchEvent(new Event("hashchange"));
    location.hash = hash;
  }, `#/${address}`);
  await page.locator("main h1:not([data-left])").waitFor();
}

export function click(scope, name) {
  return scope.getByRole("button", { name, exact: true }).click();
}

export function see(scope, words) {
  return scope.getByText(words).filter({ visible: true }).first().waitFor();
}

/** Asserts that the page, in both themes and at a phone's width, passes axe and fits its window. */
export async function inspect(page, name) {
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(axe.source);
  for (const [look, viewport, colorScheme] of LOOKS) {
    await page.setViewportSize(viewport);
    await page.emulateMedia({ colorScheme });
    const folder = process.env.NUNCIO_SCREENSHOTS;
    if (folder) {
      await mkdir(folder, { recursive: true });
      await page.screenshot({ path: `${folder}/${name}-${look}.png` });
    }
    const { violations } = await page.evaluate(() =>
      window.axe.run({ resultTypes: ["violations"] }),
    );
    const found = violations.map(({ id, impact, nodes }) => `${id} (${impact}): ${nodes[0].html}`);
    assert.deepEqual(found, [], `${name}, ${look}`);
    const overflow = await page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
    assert.ok(overflow <= 0, `${name}, ${look}: ${overflow} pixels too wide`);
  }
  await page.setViewportSize(DESKTOP);
}
