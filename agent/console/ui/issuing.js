// The fields that describe a credential in any format, and the dialog that issues one.

import { api } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { readTyped } from "../lib/json.js";
import { ask, checkbox, codeBox, field, select, showOnce } from "./forms.js";

/** @import { OwnDid } from "../lib/types.js" */

/** The formats, and for JSON-LD the suites, by the name that the API has for them. */
const FORMS = {
  jwt_vc: "JWT",
  "vc+jwt": "JWT, as vc+jwt",
  "dc+sd-jwt": "SD-JWT VC (selective)",
  "vc+sd-jwt": "SD-JWT of a W3C credential (selective)",
  "eddsa-rdfc-2022": "JSON-LD: eddsa-rdfc-2022",
  "eddsa-jcs-2022": "JSON-LD: eddsa-jcs-2022",
  "ecdsa-rdfc-2019": "JSON-LD: ecdsa-rdfc-2019",
  "ecdsa-jcs-2019": "JSON-LD: ecdsa-jcs-2019",
  "ecdsa-sd-2023": "JSON-LD: ecdsa-sd-2023 (selective)",
  "bbs-2023": "JSON-LD: bbs-2023 (selective)",
  Ed25519Signature2020: "JSON-LD: Ed25519Signature2020",
  Ed25519Signature2018: "JSON-LD: Ed25519Signature2018",
  JsonWebSignature2020: "JSON-LD: JsonWebSignature2020",
};
const V1 = "https://www.w3.org/2018/credentials/v1";
const MODELS = { [V1]: "1.1", "https://www.w3.org/ns/credentials/v2": "2.0" };
const OWN_TERMS = { "@vocab": "https://www.w3.org/ns/credentials/issuer-dependent#" };

/** @param {boolean} needsSubject Otherwise the holder may name its own DID. */
export async function credentialForm(needsSubject) {
  /** @type {OwnDid[]} */
  const own = await api.all("/v1/dids");
  if (!own.length) throw new Error("An issuer needs a DID. Make one under DIDs first.");
  const issuer = select(own.map(({ did, keyType }) => [did, `${keyType}: ${did}`]));
  const [form, model, revocable] = [select(FORMS), select(MODELS), checkbox()];
  const subject = h("input", { required: needsSubject, placeholder: "did:…" });
  const type = h("input", { placeholder: "MembershipCredential" });
  const [claims, contexts] = [codeBox(5, '{\n  "age": 34\n}'), codeBox(2, "", false)];
  const expires = h("input", { type: "date" });

  const draft = () => {
    const [kind, id] = [type.value.trim(), subject.value.trim() || undefined];
    const end = expires.value ? `${expires.value}T23:59:59Z` : undefined;
    if (form.value === "dc+sd-jwt") {
      const exp = end && Date.parse(end) / 1000;
      return {
        ...readTyped(claims.value),
        vct: kind || "VerifiableCredential",
        iss: issuer.value,
        sub: id,
        exp,
      };
    }
    const urls = contexts.value.split(/\s+/).filter(Boolean);
    return {
      "@context": [
        model.value,
        ...(urls.length || form.value.includes("jwt") ? urls : [OWN_TERMS]),
      ],
      type: ["VerifiableCredential", kind].filter(Boolean),
      issuer: issuer.value,
      [model.value === V1 ? "expirationDate" : "validUntil"]: end,
      credentialSubject: { id, ...readTyped(claims.value) },
    };
  };
  const value = () => ({
    credential: draft(),
    revocable: revocable.checked,
    ...(form.value.includes("jwt")
      ? { format: form.value }
      : { format: "ldp_vc", proofType: form.value }),
  });
  const fields = [
    field("Issuer", issuer),
    field("Holder's DID", subject),
    field("Type", type),
    field("Claims", claims),
    field(
      "Valid until",
      expires,
      "To the end of that day, in UTC. Without a date it never expires.",
    ),
    field("Can be revoked", revocable, "It gets a place in a status list that this agent hosts."),
    field("Format", form, "The ecdsa suites need a P-256 issuer, and bbs-2023 a BLS12381G2 one."),
    field("Data model", model),
    field(
      "Contexts",
      contexts,
      "One URL to a line. With none, JSON-LD takes the claims as your own terms.",
    ),
  ];
  return { fields, value };
}

export async function issue() {
  const { fields, value } = await credentialForm(true);
  const run = async () => api.post("/v1/credentials/issue", value());
  const issued = await ask({ title: "Issue a credential", submit: "Sign", run }, fields);
  if (!issued) return;
  const { credential } = issued;
  await showOnce(
    "credential",
    typeof credential === "string" ? credential : JSON.stringify(credential),
  );
}
