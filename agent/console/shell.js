// The frame around every view: the menu, who is signed in, and the view that the address names.

import { api, session } from "./lib/api.js";
import { h } from "./lib/dom.js";
import { follow, onEvents, poll } from "./lib/live.js";
import { applyTheme, preference } from "./lib/preferences.js";
import { routesFor } from "./routes.js";
import { action, problem } from "./ui/feedback.js";
import { select } from "./ui/forms.js";
import { empty, page } from "./ui/layout.js";

/** @import { Caller } from "./lib/types.js" */
/** @import { Route } from "./routes.js" */

const MAX_COUNT = 99;

/**
 * @param {HTMLElement} root
 * @param {Caller} me
 * @param {AbortSignal} signal Aborted when the session ends.
 */
export function shell(root, me, signal) {
  const routes = routesFor(me.role);
  const main = h("main");
  const toggle = h("button", { class: "menu-toggle", "aria-expanded": "false" }, "Menu");
  const expand = (/** @type {boolean} */ open) => toggle.setAttribute("aria-expanded", `${open}`);
  toggle.onclick = () => expand(toggle.ariaExpanded !== "true");
  const connection = h("p", { class: "live", role: "status" });
  const nav = menu(routes, signal);
  root.replaceChildren(
    h(
      "div",
      { class: "shell" },
      h(
        "header",
        {},
        h(
          "button",
          { class: "skip", onclick: () => main.querySelector("h1")?.focus() },
          "Skip to content",
        ),
        h(
          "a",
          { class: "brand", href: "#/" },
          h("img", { src: "console/icon.svg", alt: "" }),
          "Nuncio",
        ),
        toggle,
        nav,
        account(me, connection),
      ),
      main,
    ),
  );

  let shown = new AbortController();
  let failed = false;
  async function show() {
    failed = false;
    shown.abort();
    shown = new AbortController();
    const viewSignal = AbortSignal.any([signal, shown.signal]);
    const [path = "", query = ""] = location.hash.replace(/^#\/?/, "").split("?");
    const [name, id] = path.split("/");
    const route = name ? routes.find((one) => one.path === name) : routes[0];
    const view = id ? route?.item : route?.view;
    let content;
    try {
      const context = {
        me,
        id: decodeURIComponent(id ?? ""),
        query: new URLSearchParams(query),
        signal: viewSignal,
      };
      content = view
        ? await view(context)
        : page(
            "Not found",
            {},
            empty(
              "There is no such page, or your role may not see it.",
              "Choose one from the menu.",
            ),
          );
    } catch (error) {
      content = page(
        route?.label ?? "Not found",
        { actions: action("Try again", show) },
        problem(error),
      );
      failed = true;
    }
    if (viewSignal.aborted) return;
    main.replaceChildren(content);
    for (const link of nav.querySelectorAll("a")) {
      link.ariaCurrent = link.hash === `#/${route?.path}` ? "page" : null;
    }
    expand(false);
    main.querySelector("h1")?.focus();
    scrollTo(0, 0);
    setTitle();
  }
  addEventListener("hashchange", () => void show(), { signal });
  if (me.role === "submitter") poll(signal);
  else {
    follow(signal, (live) => {
      if (live && failed) void show();
      connection.textContent = live ? "Live" : "Reconnecting…";
      connection.classList.toggle("down", !live);
    });
  }
  void show();
}

/** The tab's title has the length of the queue, so that it shows from another tab. */
function setTitle() {
  const waiting = document.querySelector("nav a[href='#/review'] .count")?.textContent;
  document.title = `${waiting ? `(${waiting}) ` : ""}${document.querySelector("h1")?.textContent ?? ""} · Nuncio`;
}

/**
 * @param {Route[]} routes
 * @param {AbortSignal} signal
 */
function menu(routes, signal) {
  const news = h("p", { class: "sr-only", "aria-live": "polite" });
  const item = (/** @type {Route} */ { path, label, count }) => {
    const number = h("span", { class: "count" });
    let isKnown = false;
    const update = async () => {
      const { items, next } = await api.page(`${count}&pageSize=${MAX_COUNT}`);
      const before = Number.parseInt(number.textContent ?? "") || 0;
      if (isKnown && items.length > before) news.textContent = `${label}: ${items.length} waiting`;
      isKnown = true;
      number.textContent = items.length ? `${items.length}${next ? "+" : ""}` : "";
      setTitle();
    };
    if (count) {
      onEvents(["submission.", "exchange.", "delivery."], update, signal);
      update().catch(() => number.replaceChildren());
    }
    return h("li", {}, h("a", { href: `#/${path}` }, label, " ", number));
  };
  const groups = [...new Set(routes.flatMap((route) => route.group ?? []))];
  return h(
    "nav",
    { "aria-label": "Main" },
    news,
    groups.map((group) => [
      h("p", { class: "group", "aria-hidden": "true" }, group),
      h("ul", { "aria-label": group }, routes.filter((route) => route.group === group).map(item)),
    ]),
  );
}

/**
 * @param {Caller} me
 * @param {HTMLElement} connection
 */
function account(me, connection) {
  const theme = select({ "": "Auto", light: "Light", dark: "Dark" }, preference.get("theme"));
  theme.ariaLabel = "Theme";
  theme.onchange = () => {
    preference.set("theme", theme.value);
    applyTheme();
  };
  return h(
    "div",
    { class: "account" },
    connection,
    h(
      "p",
      {},
      h("bdi", {}, me.name),
      me.name !== me.role && h("span", { class: "muted" }, ` · ${me.role}`),
    ),
    h("div", { class: "row" }, theme, h("button", { onclick: () => session.end() }, "Sign out")),
  );
}
