// Starts the console: the sign-in form, or the shell for whoever is signed in.

import { ApiError, api, session } from "./lib/api.js";
import { applyTheme } from "./lib/preferences.js";
import { shell } from "./shell.js";
import { signIn } from "./views/sign-in.js";

const root = /** @type {HTMLElement} */ (document.getElementById("app"));
let running = new AbortController();

/** @param {string} [notice] Why the last session ended. */
async function start(notice) {
  running.abort();
  running = new AbortController();
  const { signal } = running;
  if (session.token()) {
    try {
      const me = await api.get("/v1/me");
      if (!signal.aborted) shell(root, me, signal);
      return;
    } catch (error) {
      if (signal.aborted) return;
      notice = error instanceof ApiError ? error.message : undefined;
    }
  }
  document.title = "Sign in · Nuncio";
  root.replaceChildren(signIn(notice, () => void start()));
  root.querySelector("input")?.focus();
}

applyTheme();
session.onEnd((notice) => void start(notice));
void start();
