// A credential as a manifest displays it, and the terms of an issuance.

import { h } from "../lib/dom.js";
import { plain } from "../lib/words.js";
import { facts, jsonDetails } from "./layout.js";

/** @import { Display, Terms } from "../lib/types.js" */

/**
 * Its styles are left out: they name images on other hosts, and colours that may not be legible.
 * @param {Display} shown
 */
export function display({ descriptor_id, title, subtitle, description, properties }) {
  const filled = properties.filter(({ value }) => value !== null);
  return h(
    "div",
    { class: "descriptor" },
    h("p", {}, h("strong", {}, plain(title ?? descriptor_id))),
    [subtitle, description].map((text) => Boolean(text) && h("p", { class: "muted" }, plain(text))),
    filled.length > 0 && claims(filled.map(({ label, value }) => [plain(label), value])),
  );
}

/** @param {Terms} terms */
export function described({ credential, preview, format, proofType }) {
  const subject = credential?.credentialSubject ?? credential ?? {};
  return [
    facts({
      Issuer:
        credential &&
        h("code", {}, plain(credential.issuer?.id ?? credential.issuer ?? credential.iss)),
      Type: credential && plain(credential.type ?? credential.vct),
      Format: [format, proofType].filter(Boolean).join(", "),
    }),
    claims(preview ?? Object.entries(subject)),
    credential && jsonDetails("The whole credential", credential),
  ];
}

/** @param {[string, unknown][]} entries */
function claims(entries) {
  return facts(
    Object.fromEntries(entries.map(([name, value]) => [plain(name), h("bdi", {}, plain(value))])),
  );
}
