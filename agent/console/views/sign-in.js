// Signing in with a token.

import { session } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { field, form } from "../ui/forms.js";

/**
 * @param {string | undefined} notice Why the last session ended.
 * @param {() => void} signedIn
 */
export function signIn(notice, signedIn) {
  const token = h("input", { type: "password", required: true, autocomplete: "current-password" });
  const hint =
    "An admin makes tokens. The first one is in the file admin.token in the data directory.";
  return h(
    "main",
    { class: "sign-in card" },
    h(
      "h1",
      { class: "brand" },
      h("img", { src: "console/icon.svg", alt: "" }),
      "Sign in to Nuncio",
    ),
    notice && h("p", { class: "callout warn", role: "alert" }, notice),
    form(
      { submit: "Sign in", run: () => session.begin(token.value.trim()).then(signedIn) },
      field("Token", token, hint),
    ),
  );
}
