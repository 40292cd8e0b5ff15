// Seeded random definitions and wallets, judged by Nuncio and by @sphereon/pex. Where the two
// differ, the specification's own rule, written out below, must side with Nuncio, and the
// difference must be of a kind that is listed.

import assert from "node:assert/strict";
import { test } from "node:test";
import sphereon from "@sphereon/pex";
import { must, V1 } from "./nuncio.js";
import { seeded } from "./random.js";

const CASES = 400;
const { pick, some } = seeded(20_260_101);

const CLAIMS = {
  age: [0, 17, 18, 40, "18", undefined],
  town: ["Ely", "Bath", "", 7, undefined],
  born: [...Array(4).fill(["1990-05-01", "2010-05-01", undefined]).flat(), "soon"],
  member: [true, false, undefined],
  tags: [["a"], ["b", "a"], [], undefined],
};
const isDate = (value) => /^\d{4}-\d\d-\d\d$/.test(value);
/** A claim, a filter, and what JSON Schema says of a value under that filter. */
const FILTERS = [
  ["age", undefined, () => true],
  ["age", { type: "number", minimum: 18 }, (value) => typeof value === "number" && value >= 18],
  [
    "age",
    { type: "integer", exclusiveMaximum: 18 },
    (value) => typeof value === "number" && value < 18,
  ],
  ["town", { type: "string", const: "Ely" }, (value) => value === "Ely"],
  ["town", { type: "string", enum: ["Ely", "Bath"] }, (value) => ["Ely", "Bath"].includes(value)],
  ["town", { type: "string", pattern: "^B" }, (value) => value === "Bath"],
  [
    "town",
    { type: "string", not: { const: "Ely" } },
    (value) => typeof value === "string" && value !== "Ely",
  ],
  ["born", { type: "string", format: "date" }, isDate],
  [
    "born",
    { type: "string", format: "date", formatMaximum: "2000-01-01" },
    (value) => isDate(value) && value <= "2000-01-01",
  ],
  ["member", { type: "boolean", const: false }, (value) => value === false],
  ["tags", { type: "array", contains: { const: "b" } }, (value) => value.includes("b")],
];

function wallet() {
  return some([1, 2, 3], (index) => ({
    "@context": [V1],
    id: `urn:example:${index}`,
    type: ["VerifiableCredential"],
    issuer: "did:example:issuer",
    issuanceDate: "2020-01-01T00:00:00Z",
    credentialSubject: Object.fromEntries(
      Object.entries(CLAIMS).map(([name, values]) => [name, pick(values)]),
    ),
    proof: { type: "ExampleProof" },
  }));
}

/** A descriptor, with the rule of "Input Evaluation" and of `optional` for it. */
function descriptor(index, group) {
  const fields = some([1, 1, 2], () => ({
    asked: pick(FILTERS),
    optional: !group && pick([...Array(9).fill(false), true]),
  }));
  const json = ({ asked: [name, filter], optional }) => ({
    path: [`$.credentialSubject.${name}`],
    filter,
    optional: optional || undefined,
  });
  const meets = ({ credentialSubject }) =>
    fields.every(({ asked: [name, , passes], optional }) =>
      credentialSubject[name] === undefined ? optional : passes(credentialSubject[name]),
    );
  return { json: { id: `d${index}`, group, constraints: { fields: fields.map(json) } }, meets };
}

const RULES = [
  { rule: "all" },
  { rule: "pick", count: 1 },
  { rule: "pick", count: 2 },
  { rule: "pick", min: 1 },
  { rule: "pick", min: 1, max: 2 },
];

/** The rule of "Submission Requirement Rules": whether submitting just `descriptors` meets it. */
function holds(requirement, submitted, all) {
  const parts = requirement.from
    ? all
        .filter((one) => one.json.group.includes(requirement.from))
        .map((one) => submitted.includes(one))
    : requirement.from_nested.map((nested) => holds(nested, submitted, all));
  const count = parts.filter(Boolean).length;
  if (requirement.rule === "all") return count === parts.length;
  return (
    count === (requirement.count ?? count) &&
    count >= (requirement.min ?? 0) &&
    count <= (requirement.max ?? count)
  );
}

const subsets = (items) =>
  items.reduce((sets, item) => sets.flatMap((set) => [set, [...set, item]]), [[]]);

/** Whether the definition can be met, or the message of what the library threw. */
function libraryVerdict(definition, credentials) {
  try {
    return (
      new sphereon.PEX().selectFrom(definition, credentials).areRequiredCredentialsPresent !==
      "error"
    );
  } catch (error) {
    return String(error.message ?? error);
  }
}

async function judge(descriptors, requirements, credentials) {
  const plain = (value) => JSON.parse(JSON.stringify(value));
  const definition = {
    id: "d",
    submission_requirements: requirements,
    input_descriptors: descriptors.map((one) => one.json),
  };
  const ours = await must("POST", "presentations/match", {
    presentation_definition: definition,
    credentials,
  });
  const theirs = libraryVerdict(plain(definition), plain(credentials));
  const met = descriptors.filter((one) => credentials.some(one.meets));
  const specified = requirements
    ? subsets(met).some((set) => requirements.every((one) => holds(one, set, descriptors)))
    : met.length === descriptors.length;
  const shown = JSON.stringify({ definition, credentials });
  assert.equal(ours.satisfiable, specified, shown);
  return { specified, theirs, shown, descriptors, requirements, credentials };
}

/** The verdict if `all` of a group always held, and perhaps if `pick` counted credentials. */
function mistaken({ descriptors, requirements, credentials }, countsCredentials) {
  const passes = ({ rule, count, min, from, from_nested }) => {
    if (from_nested)
      return from_nested.filter(passes).length >= (count ?? min ?? from_nested.length);
    const group = descriptors.filter((one) => one.json.group.includes(from));
    const counted = countsCredentials
      ? credentials.filter((credential) => group.some((one) => one.meets(credential)))
      : group.filter((one) => credentials.some(one.meets));
    return rule === "all" || counted.length >= (count ?? min);
  };
  return requirements?.every(passes);
}

/** The ways in which the library departs from the specification, each with how it is recognised. */
const DEPARTURES = {
  // "Input Descriptor Object": a field may have `optional`.
  "it refuses `optional`": ({ theirs, shown }) =>
    /not a valid/.test(theirs) && shown.includes('"optional"'),
  // "Input Evaluation": a value that fails its filter only rules that candidate out.
  "it throws on a value that is no date": ({ theirs, shown }) =>
    /Invalid time/.test(theirs) && shown.includes('"soon"'),
  // "`all` rule": all descriptors of the group must be submitted.
  "it only warns of an unmet `all`": (outcome) => outcome.theirs === mistaken(outcome, false),
  // "`pick` rule": the number is one of descriptors.
  "it counts credentials for `pick`": (outcome) => outcome.theirs === mistaken(outcome, true),
};

async function compare(context, generate) {
  const tally = {};
  for (let round = 0; round < CASES; round++) {
    const outcome = await judge(...generate(), wallet());
    const { specified, theirs, shown } = outcome;
    const kind =
      specified === theirs
        ? `agreed: ${specified}`
        : Object.keys(DEPARTURES).find((name) => DEPARTURES[name](outcome));
    assert.ok(kind, `the library says ${theirs}, for no known reason: ${shown}`);
    tally[kind] = (tally[kind] ?? 0) + 1;
  }
  context.diagnostic(JSON.stringify(tally));
  assert.ok(tally["agreed: true"] > CASES / 10 && tally["agreed: false"] > CASES / 10);
}

test("fields and filters", (context) =>
  compare(context, () => [some([1, 2], (index) => descriptor(index)), undefined]));

test("submission requirements", (context) =>
  compare(context, () => {
    const descriptors = some([4, 5], (index) => descriptor(index, [index % 2 ? "A" : "B"]));
    const flat = ["A", "B"].map((from) => ({ ...pick(RULES), from }));
    return [descriptors, pick([flat, [{ ...pick(RULES), from_nested: flat }]])];
  }));
