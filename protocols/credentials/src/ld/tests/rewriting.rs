//! A holder who rewrites a signed credential. It starts from the statements alone and writes them
//! out anew, choosing at random wherever JSON-LD has more than one way to say a thing.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::TestRng;
use serde_json::Map;

use super::*;
use crate::fixtures::seeded;
use crate::ld::rdf::form::Form;
use crate::ld::rdf::iri;
use crate::ld::rdf::statement::{Literal, Node, Object, Statement};

/// What the holder would like its claims and types to be called.
const WISHES: [&str; 6] = ["age", "admin", "town", "steps", "Doctor", "grade"];
/// Contexts that a holder may add. One has a vocabulary of its own.
const IDLE: [&str; 4] = [
    "https://w3id.org/vdl/v1",
    "https://w3id.org/security/data-integrity/v2",
    "https://www.w3.org/ns/credentials/undefined-terms/v2",
    "https://w3id.org/security/multikey/v1",
];

fn pick<T: Clone>(rng: &mut TestRng, options: &[T]) -> T {
    options[rng.random_range(0..options.len())].clone()
}

/// A value as an issuer might write it.
fn claim(rng: &mut TestRng, depth: usize) -> Value {
    match rng.random_range(0..if depth < 3 { 9 } else { 5 }) {
        0 => json!(rng.random_range(0..100)),
        1 => json!(f64::from(rng.random_range(1..1000)) / 10.0 + 0.01),
        2 => json!(rng.random::<bool>()),
        3 => {
            pick(rng, &[json!("Ely"), json!("17"), json!({"@value": "Ely", "@language": "en-GB"})])
        }
        4 => json!({"id": pick(rng, &["urn:x:school", "urn:x:club", "did:example:holder"])}),
        5 => json!([claim(rng, depth + 1), claim(rng, depth + 1)]),
        _ => node(rng, depth + 1),
    }
}

fn node(rng: &mut TestRng, depth: usize) -> Value {
    let mut node = pick(
        rng,
        &[json!({}), json!({"id": "urn:x:school"}), json!({"type": ["Trainee", "Child"]})],
    );
    for _ in 0..rng.random_range(1..4) {
        let key = pick(
            rng,
            &["age", "town", "banned", "name", "guardianAge", "childAge", "steps", "data"],
        );
        node[key] = claim(rng, depth);
    }
    node
}

fn draft(rng: &mut TestRng, issuer: &str) -> Value {
    let inline = json!({"guardianAge": "urn:guardian:age", "childAge": "urn:child:age", "Child": "urn:child:Doctor"});
    let mut subject = node(rng, 0);
    (subject["id"], subject["guardianAge"], subject["childAge"]) =
        (json!("did:example:holder"), json!(44), json!(12));
    json!({
        "@context": [CONTEXT_V2, EXAMPLES, OWN, inline],
        "type": ["VerifiableCredential", "Licence"],
        "issuer": {"id": issuer, "name": "Weir"},
        "validUntil": "2040-01-01T00:00:00Z",
        "credentialSubject": subject,
        "evidence": node(rng, 1),
    })
}

struct Rewriter<'a> {
    rng: &'a mut TestRng,
    /// What has yet to be written.
    left: Vec<Statement>,
    inline: Map<String, Value>,
    vocab: Option<&'static str>,
}

impl Rewriter<'_> {
    fn document(mut self, top: &Node, issuer: &str) -> Value {
        let mut document = self.node(top, 0);
        let mut included = Vec::new();
        while let Some(subject) = self.left.first().map(|one| one.subject.clone()) {
            included.push(self.node(&subject, 1));
        }
        add(&mut document, "@included", included.into());
        // These repeat what is signed, so that it still looks like a credential.
        document["type"] = json!("VerifiableCredential");
        document["issuer"] = json!(issuer);
        document["credentialSubject"] = json!({"id": "did:example:holder"});
        let mut listed = vec![json!(CONTEXT_V2)];
        for context in [EXAMPLES, OWN].into_iter().chain(IDLE) {
            if self.rng.random_bool(0.4) {
                listed.insert(self.rng.random_range(1..=listed.len()), json!(context));
            }
        }
        self.inline.extend(self.vocab.map(|vocab| ("@vocab".into(), vocab.into())));
        self.inline
            .insert("unsigned".into(), json!({"@id": "urn:x:unsigned", "@container": "@index"}));
        listed.push(self.inline.into());
        document["@context"] = listed.into();
        document
    }

    /// Some of what is said of `node`, and of what mentions it.
    fn node(&mut self, node: &Node, depth: usize) -> Value {
        let mut object = json!({"@id": id_of(node), "unsigned": pick(self.rng, &[json!(null), json!([]), json!({"admin": []})])});
        let share = if depth > 5 { 0.0 } else { pick(self.rng, &[0.3, 0.8, 1.0]) };
        loop {
            let is_near = |one: &Statement| one.subject == *node || one.object.node() == Some(node);
            let near: Vec<_> = (0..self.left.len()).filter(|at| is_near(&self.left[*at])).collect();
            if near.is_empty() || !self.rng.random_bool(share) {
                return object;
            }
            let statement = self.left.remove(pick(self.rng, &near));
            self.write(&statement, node, &mut object, depth);
        }
    }

    fn write(&mut self, statement: &Statement, node: &Node, object: &mut Value, depth: usize) {
        if statement.subject != *node {
            let (key, subject) =
                (self.word(&statement.predicate), self.node(&statement.subject, depth + 1));
            return add(&mut object["@reverse"], &key, subject);
        }
        if let Some(kind) = statement.type_given().filter(|_| self.rng.random()) {
            return add(object, "@type", self.word(kind).into());
        }
        let mut value = match &statement.object {
            Object::Node(other) => self.node(other, depth + 1),
            Object::Literal(literal) => self.literal(literal),
        };
        value = match self.rng.random_range(0..6) {
            0 => json!([[value], null]),
            1 => json!({"@set": [value, value]}),
            2 => with(&value, "/@index", json!("admin")),
            _ => value,
        };
        let key = self.word(&statement.predicate);
        add(if self.rng.random_bool(0.2) { &mut object["@nest"] } else { object }, &key, value);
    }

    fn literal(&mut self, literal: &Literal) -> Value {
        let native = literal.text.parse::<Value>().ok().filter(|_| self.rng.random());
        match (&literal.language, &*literal.datatype, native) {
            (Some(language), ..) => {
                json!({"@value": literal.text, "@language": language.to_uppercase()})
            }
            (_, iri::JSON, Some(json)) => json!({"@value": json, "@type": "@json"}),
            // This is another double, with the same first sixteen digits.
            (_, iri::DOUBLE, Some(number)) if literal.text.starts_with('1') => {
                let near = number.as_f64().unwrap().next_up();
                let is_same =
                    Form::Standard.number(json!(near).as_number().unwrap(), true).0 == literal.text;
                json!({"@value": if is_same { json!(near) } else { number }})
            }
            (_, iri::DOUBLE | iri::INTEGER | iri::BOOLEAN, Some(native)) => {
                json!({"@value": native})
            }
            (_, datatype, _) => json!({"@value": literal.text, "@type": datatype}),
        }
    }

    /// A key or a type that stands for `iri`.
    fn word(&mut self, iri: &str) -> String {
        let last = iri::last_part(iri);
        let stem = &iri[..iri.len() - last.len()];
        let (term, meaning, word) = match self.rng.random_range(0..4) {
            _ if self.vocab == Some(stem) && !self.inline.contains_key(last) => {
                (last.to_owned(), iri, last.to_owned())
            }
            0 => return iri.into(),
            1 => {
                let prefix = format!("p{}", self.inline.len());
                (prefix.clone(), stem, format!("{prefix}:{last}"))
            }
            _ => {
                let wish = pick(self.rng, &WISHES).to_owned();
                (wish.clone(), iri, wish)
            }
        };
        let is_free = *self.inline.entry(term).or_insert(meaning.into()) == meaning;
        if is_free { word } else { iri.into() }
    }
}

fn add(object: &mut Value, key: &str, value: Value) {
    match &mut object[key] {
        Value::Array(values) => values.push(value),
        absent => *absent = json!([value]),
    }
}

fn id_of(node: &Node) -> String {
    match node {
        Node::Named(iri) => iri.to_string(),
        Node::Blank(number) => format!("_:admin{number}"),
    }
}

/// Each claim of a view, with the path to it. Whether a set has one value or is one is no claim,
/// and nor is the order within it.
fn claims(value: &Value, path: &str) -> BTreeSet<String> {
    let is_wrapped = |item: &Value| item.get("@list").or(item.get("@value")).is_some();
    let is_set = |items: &[Value]| items.len() > 1 && items.iter().all(is_wrapped);
    let joined = |parts: Vec<String>| BTreeSet::from([format!("({})", parts.join(", "))]);
    match (value, path.rsplit('/').next().unwrap()) {
        (Value::Array(items), "steps" | "@list") if !is_set(items) => {
            joined(items.iter().flat_map(|item| claims(item, path)).collect())
        }
        (Value::Array(items), key) if key != "data" || is_set(items) => items
            .iter()
            .flat_map(|item| claims(item, &format!("{}/", path.trim_end_matches('/'))))
            .collect(),
        // An object is one claim, so that a value cannot move from one to its neighbour.
        (Value::Object(members), key) if key != "data" => {
            let members = members.iter().filter(|(key, _)| *key != "@context");
            let inner = members.flat_map(|(key, member)| {
                claims(member, &format!("{}/{key}", path.trim_end_matches('/')))
            });
            joined(inner.collect::<BTreeSet<_>>().into_iter().collect())
        }
        (other, _) => [format!("{} = {other}", path.trim_end_matches('/'))].into(),
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn no_rewriting_that_keeps_the_signature_changes_the_view(mut rng in Just(()).prop_perturb(|(), rng| rng)) {
        static KNOWN: std::sync::LazyLock<Contexts> = std::sync::LazyLock::new(contexts);
        let issuer = party(KeyType::Ed25519);
        let (draft, signer) = (draft(&mut rng, issuer.did()), Suite::EddsaRdfc2022.signer(&issuer, Purpose::Assertion));
        let secured = sign(&draft, &options(Suite::EddsaRdfc2022), &signer.unwrap(), &KNOWN).unwrap();
        let original = verified(&secured, &KNOWN).unwrap();
        let dataset = KNOWN.statements(&draft, Form::Standard).unwrap();
        for _ in 0..3 {
            let vocab = pick(&mut rng, &[None, Some("urn:guardian:"), Some("urn:child:")]);
            let rewriter = Rewriter { rng: &mut rng, left: dataset.statements.clone(), inline: Map::new(), vocab };
            let mut rewritten = rewriter.document(dataset.top.as_ref().unwrap(), issuer.did());
            rewritten["proof"] = secured["proof"].clone();
            let seen = verified(&rewritten, &KNOWN).unwrap_or_else(|why| panic!("{why}: {rewritten}"));
            prop_assert_eq!(claims(seen.data(), ""), claims(original.data(), ""), "{}\n{}", seen.data(), original.data());
        }
    }
}
