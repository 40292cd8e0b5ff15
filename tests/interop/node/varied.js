// Seeded credentials that use the whole of JSON-LD: numbers, lists, maps, repeats and contexts.

import { V1, V2 } from "./nuncio.js";

const NS = "https://varied.example/terms#";
const XSD = "http://www.w3.org/2001/XMLSchema#";

const DEFINITIONS = {
  v: NS,
  Record: "v:Record",
  Course: { "@id": "v:Course", "@context": { code: "v:courseCode" } },
  note: "v:note",
  grade: "v:grade",
  part: "v:part",
  code: "v:code",
  ratio: { "@id": "v:ratio", "@type": `${XSD}double` },
  amount: { "@id": "v:amount", "@type": `${XSD}decimal` },
  day: { "@id": "v:day", "@type": `${XSD}date` },
  link: { "@id": "v:link", "@type": "@id" },
  kind: { "@id": "v:kind", "@type": "@vocab" },
  raw: { "@id": "v:raw", "@type": "@json" },
  steps: { "@id": "v:steps", "@container": "@list" },
  tags: { "@id": "v:tags", "@container": "@set" },
  motto: { "@id": "v:motto", "@language": "la" },
  label: { "@id": "v:label", "@container": "@language" },
  byTerm: { "@id": "v:byTerm", "@container": "@index" },
  byCode: { "@id": "v:byCode", "@container": "@index", "@index": "code" },
  byId: { "@id": "v:byId", "@container": "@id" },
  byType: { "@id": "v:byType", "@container": "@type" },
  said: { "@id": "v:said", "@container": "@graph" },
  partOf: { "@reverse": "v:hasPart" },
  place: { "@id": "v:place", "@context": { town: "v:town" } },
  details: "@nest",
};
export const VARIED = {
  url: "https://varied.example/terms/v1",
  document: { "@context": { "@version": 1.1, ...DEFINITIONS } },
};

const TEXTS = [
  ...["", " a ", "Zoë", "Zoe\u0308", "日本語", "🎓", 'say "so"', "back\\slash", "8.2", "true"],
  ...["two\nlines\r", "tab\there", "\b\f\u0001\u007f", "\u2028", "<b>", "v:note", "_:b0", "@id"],
];
const NUMBERS = [
  ...[0, -1, 21, 2 ** 31, 2 ** 53 - 1, 1e20, 1e21, 1.5e300],
  ...[0.1, 8.2, -273.15, 1 / 3, 0.1 + 0.2, 0.000001, 1.5e-9, 123456789.125],
];
const IDS = ["urn:example:school", "https://varied.example/é?a=1#b", "did:example:123", "_:one"];

/** Makes a function that gives one credential after another, without an issuer. */
export function credentials({ pick, some }) {
  const digits = [...Array(1000).keys()];
  const text = () => pick(TEXTS);
  const number = () => pick([() => pick(NUMBERS), () => pick(digits) / pick([10, 100])])();
  const scalar = () => pick([text, text, number, number, () => pick([true, false])])();
  const value = () =>
    pick([
      ...Array(6).fill(scalar),
      () => null,
      () => ({ "@value": scalar() }),
      () => ({ "@value": text(), "@language": pick(["en", "de-CH", "zh-Hant"]) }),
      () => ({ "@value": text(), "@language": "ar", "@direction": "rtl" }),
      () => ({ "@value": scalar(), "@type": pick([`${XSD}decimal`, "v:Unit"]) }),
      () => ({ "@list": some([0, 1, 3], scalar) }),
    ])();
  const several = (make) => pick([make, make, () => some([0, 1, 2, 4], make)])();
  const keyed = (keys, make) => Object.fromEntries(some([1, 2], () => [pick(keys), make()]));
  const json = (depth) =>
    depth
      ? pick([scalar, () => null, () => some([0, 2], () => json(depth - 1))])()
      : keyed(["b", "a", "é", "10", "@id"], () => json(2));

  const flat = {
    note: () => several(value),
    grade: () => several(number),
    ratio: number,
    amount: () => pick([number, () => "12.50"])(),
    day: () => "2024-02-29",
    link: () => several(() => pick(IDS)),
    kind: () => pick(["Record", "v:Other"]),
    raw: () => json(0),
    steps: () => some([0, 1, 3], () => pick([scalar, () => some([0, 2], scalar)])()),
    tags: () => some([0, 3], () => pick(["a", "a", "b", 1])),
    motto: text,
    label: () => keyed(["en", "fr", "pt-BR", "@none"], () => several(text)),
    place: () => ({ town: text() }),
    details: () => ({ code: text() }),
    "v:short": value,
    [`${NS}long`]: value,
  };
  const nested = (depth) => ({
    part: () => several(() => node(depth, true)),
    partOf: () => node(depth, true),
    said: () => node(depth, true),
    byTerm: () => keyed(["spring", "autumn"], () => pick([scalar, () => node(depth)])()),
    byCode: () => keyed(["A1", "B2"], () => node(depth)),
    byId: () => keyed(IDS, () => node(depth)),
    byType: () => keyed(["Record", "Course"], () => node(depth)),
    "v:local": () => ({ "@context": { "@vocab": "urn:local:" }, anything: scalar() }),
    "v:other": () => ({ "@context": { note: "urn:other:note" }, note: scalar() }),
  });

  function node(depth, mayHaveId = false) {
    const makers = Object.entries({ ...flat, ...(depth && nested(depth - 1)) });
    const claims = some([1, 2, 3, 5], () => pick(makers)).map(([name, make]) => [name, make()]);
    return {
      ...(mayHaveId && pick([{}, { id: pick(IDS) }])),
      ...pick([{}, {}, { type: "Record" }, { type: ["Course", `${NS}Full`] }]),
      code: text(),
      ...Object.fromEntries(claims),
    };
  }

  return () => {
    const model = pick([V1, V2]);
    const inline = VARIED.document["@context"];
    const contexts = pick([
      [VARIED.url],
      [VARIED.url],
      [inline],
      [VARIED.url, { "@language": "en" }],
      [{ "@vocab": "urn:first:" }, VARIED.url, { "@vocab": "urn:second:" }],
    ]);
    const subject = () => ({ ...pick([{}, { id: "did:example:learner" }]), ...node(2) });
    return {
      "@context": [model, ...contexts],
      type: ["VerifiableCredential", "Record"],
      [model === V1 ? "issuanceDate" : "validFrom"]: "2020-01-01T00:00:00Z",
      credentialSubject: pick([subject, subject, subject, () => some([1, 2], subject)])(),
    };
  };
}
