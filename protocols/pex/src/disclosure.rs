//! What a definition asks to see of a credential: the holder shows that, and under
//! `limit_disclosure` or an explicit frame the verifier takes no more.

use std::collections::HashSet;

use nuncio_did::encoding::excerpt;
use serde_json::Value;

use crate::definition::node::Directive;
use crate::definition::{Definition, Descriptor, Frame, Framed};

/// What may stand in any object, since a derived proof cannot leave it out.
const STRUCTURE: [&str; 2] = ["id", "type"];
/// What may stand at the top of any credential, since a verifier needs it.
const METADATA: [&str; 22] = [
    "@context",
    "issuer",
    "issuanceDate",
    "expirationDate",
    "validFrom",
    "validUntil",
    "credentialStatus",
    "credentialSchema",
    "proof",
    "vc",
    "iss",
    "sub",
    "aud",
    "jti",
    "iat",
    "nbf",
    "exp",
    "cnf",
    "vct",
    "vct#integrity",
    "aka_vcts",
    "status",
];

impl Definition {
    /// JSON pointers to the least of a credential that still meets `descriptors`: what each field
    /// selects, and what its path's filters read. A field that finds something else in `tried`, an
    /// earlier disclosure, gets the arrays that it has an index into as well.
    pub(crate) fn needed(
        &self,
        descriptors: &[&Descriptor],
        view: &Value,
        tried: Option<&Value>,
    ) -> Vec<String> {
        let mut nodes = self.framed(view).shown;
        for field in descriptors.iter().flat_map(|descriptor| &descriptor.fields) {
            if let Ok(Some((path, node))) = field.find(view, |_| true) {
                nodes.push(node);
                nodes.extend(path.tested(view, Some(node)));
                let is_lost = |tried| !matches!(field.find(tried, |_| true), Ok(Some((_, found))) if found == node);
                if tried.is_some_and(is_lost) {
                    nodes.extend(path.surroundings(view).into_iter().flatten());
                }
            }
        }
        let mut pointers = Vec::from_iter(pointers(view, nodes));
        pointers.sort_unstable();
        pointers
    }

    /// Refuses a claim that none of `descriptors` asks for, where the definition forbids one.
    pub(crate) fn check_disclosure(
        &self,
        descriptors: &[&Descriptor],
        view: &Value,
    ) -> Result<(), String> {
        let Framed { shown, mut closed } = self.framed(view);
        let limits =
            descriptors.iter().any(|one| one.limit_disclosure == Some(Directive::Required));
        closed.extend(limits.then(|| view.get("credentialSubject").unwrap_or(view)));
        if closed.is_empty() {
            return Ok(());
        }
        let paths = descriptors.iter().flat_map(|one| &one.fields).flat_map(|field| &field.paths);
        let mut asked: HashSet<*const Value> = shown.into_iter().map(std::ptr::from_ref).collect();
        for path in paths {
            let nodes = path.surroundings(view).unwrap_or_else(|| path.find(view));
            asked.extend(nodes.into_iter().chain(path.tested(view, None)).map(std::ptr::from_ref));
        }
        // The issuer is shown whole wherever it is mentioned, and cannot be withheld.
        mentions(&view["credentialSubject"], &view["issuer"], &mut asked);
        let limit = Limit { asked: pointers_at(view, &asked), closed: pointers(view, closed) };
        match limit.first_extra(view, &mut String::new(), false) {
            Some(extra) => Err(format!(
                "it shows `{}`, which was not asked for ({})",
                excerpt(&extra),
                if limits { "limit_disclosure" } else { "frame" }
            )),
            None => Ok(()),
        }
    }

    fn framed<'v>(&self, view: &'v Value) -> Framed<'v> {
        self.frame.as_ref().and_then(|frame| frame.apply(view).ok()).unwrap_or_default()
    }
}

impl Frame {
    /// JSON pointers to what the frame selects of a credential, or why it does not match.
    pub fn select(&self, credential: &Value) -> Result<Vec<String>, String> {
        let Framed { shown, closed } = self.apply(credential)?;
        let limit =
            Limit { asked: pointers(credential, shown), closed: pointers(credential, closed) };
        let mut selected = Vec::new();
        limit.allowed(credential, &mut String::new(), false, &mut selected);
        Ok(selected)
    }
}

struct Limit {
    asked: HashSet<String>,
    closed: HashSet<String>,
}

impl Limit {
    /// Collects the largest parts of `value` of which nothing is to be withheld.
    fn allowed(&self, value: &Value, at: &mut String, within: bool, found: &mut Vec<String>) {
        let (within, below) = (within || self.closed.contains(at), format!("{at}/"));
        let is_whole =
            !within && !at.is_empty() && !self.closed.iter().any(|one| one.starts_with(&below));
        if is_whole || self.asked.contains(at) {
            return found.push(at.clone());
        }
        find_in_parts(value, at, |_, part, at| {
            self.allowed(part, at, within, found);
            None
        });
    }

    fn first_extra(&self, value: &Value, at: &mut String, within: bool) -> Option<String> {
        if self.asked.contains(at) {
            return None;
        }
        let (within, is_top) = (within || self.closed.contains(at), at.is_empty());
        if !value.is_object() && !value.is_array() {
            return within.then(|| at.clone());
        }
        // Under these names, only plain words are structure. An object could hold any claim.
        let is_structure = |name: &str, part: &Value| {
            STRUCTURE.contains(&name)
                && nuncio_did::json::one_or_many(part).iter().all(Value::is_string)
        };
        find_in_parts(value, at, |name, part, at| {
            let is_free = is_structure(name, part) || (is_top && METADATA.contains(&name));
            if is_free { None } else { self.first_extra(part, at, within) }
        })
    }
}

/// Collects the objects in `value` that are copies of `object`.
fn mentions(value: &Value, object: &Value, found: &mut HashSet<*const Value>) {
    match value {
        Value::Object(_) if value == object => drop(found.insert(value)),
        Value::Object(members) => members.values().for_each(|part| mentions(part, object, found)),
        Value::Array(items) => items.iter().for_each(|part| mentions(part, object, found)),
        _ => {}
    }
}

fn pointers(view: &Value, nodes: Vec<&Value>) -> HashSet<String> {
    pointers_at(view, &nodes.into_iter().map(std::ptr::from_ref).collect())
}

/// The pointers of the nodes at `addresses`. A view has its credential again under `vc`, and a
/// node there gets the pointer of its twin.
fn pointers_at(view: &Value, addresses: &HashSet<*const Value>) -> HashSet<String> {
    fn walk(
        value: &Value,
        at: &mut String,
        addresses: &HashSet<*const Value>,
        found: &mut HashSet<String>,
    ) {
        if addresses.contains(&std::ptr::from_ref(value)) {
            let twin =
                at.strip_prefix("/vc").filter(|rest| rest.is_empty() || rest.starts_with('/'));
            found.insert(twin.unwrap_or(at).to_owned());
        }
        find_in_parts(value, at, |_, part, at| {
            walk(part, at, addresses, found);
            None
        });
    }
    let mut found = HashSet::new();
    walk(view, &mut String::new(), addresses, &mut found);
    found
}

/// Visits each member or item, with `at` as its pointer, until one gives a result.
fn find_in_parts(
    value: &Value,
    at: &mut String,
    mut visit: impl FnMut(&str, &Value, &mut String) -> Option<String>,
) -> Option<String> {
    let length = at.len();
    let mut step = |name: &str, part| {
        at.push('/');
        at.push_str(&name.replace('~', "~0").replace('/', "~1"));
        let found = visit(name, part, at);
        at.truncate(length);
        found
    };
    match value {
        Value::Object(members) => members.iter().find_map(|(name, part)| step(name, part)),
        Value::Array(items) => {
            items.iter().enumerate().find_map(|(index, part)| step(&index.to_string(), part))
        }
        _ => None,
    }
}
