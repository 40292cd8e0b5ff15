// Issues drafts to a new holder and presents them, all with @digitalbazaar/vc. It reads
// `{contexts, drafts, definition, challenge, domain}`, and prints the presentation.

import { randomUUID } from "node:crypto";
import { json } from "node:stream/consumers";
import * as vc from "@digitalbazaar/vc";
import { documentLoader, KNOWN, party, SUITES } from "./bazaar.js";

const SUBMISSION = "https://identity.foundation/presentation-exchange/submission/v1";

const { contexts, drafts, definition, challenge, domain } = await json(process.stdin);
for (const { url, document } of contexts) KNOWN.set(url, document);
const suiteNamed = (name) => SUITES.find((suite) => suite.name === name);
const holder = await party(suiteNamed("eddsa-rdfc-2022"));

/** Endorsements are signed first, each by an issuer of its own. */
async function issue({ suite, endorsements, credential: draft }) {
  const issuer = await party(suiteNamed(suite), draft["@context"][0]);
  const credential = {
    ...draft,
    issuer: { ...draft.issuer, id: issuer.did },
    credentialSubject: { id: holder.did, ...draft.credentialSubject },
    ...(endorsements && { endorsement: await Promise.all(endorsements.map(issue)) }),
  };
  return vc.issue({ credential, suite: issuer.suite, documentLoader });
}

const verifiableCredential = await Promise.all(drafts.map(issue));
const unsigned = vc.createPresentation({ verifiableCredential, holder: holder.did });
unsigned["@context"].push(SUBMISSION);
unsigned.type.push("PresentationSubmission");
unsigned.presentation_submission = {
  id: randomUUID(),
  definition_id: definition.id,
  descriptor_map: definition.input_descriptors.map(({ id }, index) => ({
    id,
    format: "ldp_vc",
    path: `$.verifiableCredential[${index}]`,
  })),
};
const signing = { suite: holder.suite, challenge, domain, documentLoader };
console.log(JSON.stringify(await vc.signPresentation({ presentation: unsigned, ...signing })));
