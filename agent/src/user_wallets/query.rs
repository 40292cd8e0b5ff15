//! Finding credentials: by example, by frame and by Presentation Exchange.

use std::collections::HashSet;

use nuncio_credentials::{Credential, unsigned_presentation};
use nuncio_did::encoding::excerpt;
use nuncio_did::json::one_or_many;
use nuncio_did::same_did;
use serde::Deserialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::proofs;
use crate::base::cpu;
use crate::base::error::{Error, Kind, Result};
use crate::base::text::new_id;
use crate::credentials::compiling::{compile, with_id};
use crate::credentials::sources::Sources;
use crate::credentials::{decoded, presenting};
use crate::runtime::agent::Agent;
use crate::storage::keys::contents::{Content, Kept};
use crate::storage::records::Filter;

const MAX_QUERIES: usize = 64;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Queries {
    query: Vec<Query>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
struct Query {
    /// `QueryByExample`, `QueryByFrame`, `PresentationExchange` or `DIDAuth`, in any letter case.
    #[serde(rename = "type")]
    kind: String,
    /// The examples, frames or definitions: one, or a list.
    #[serde(default)]
    credential_query: Value,
}

/// What the queries have found so far.
struct Found<'a> {
    agent: &'a Agent,
    sources: Sources<'a>,
    presentations: Vec<Value>,
    /// What frames have derived and examples have found, each with the id of what it comes from.
    derived: Vec<(String, Value)>,
    whole: Vec<(String, Value)>,
    shortfall: Option<String>,
}

/// Presentations without a proof: one for each definition and each DIDAuth, and one with all that
/// examples and frames have found.
pub async fn run(agent: &Agent, asked: &Queries) -> Result<Vec<Value>> {
    let parts = asked.query.iter().map(|one| one_or_many(&one.credential_query).len().max(1));
    if !(1..=MAX_QUERIES).contains(&parts.sum()) {
        return Err(Error::invalid(format!("query must have 1 to {MAX_QUERIES} queries")));
    }
    let mut found = Found {
        agent,
        sources: Sources::of_wallet(agent).await?,
        presentations: Vec::new(),
        derived: Vec::new(),
        whole: Vec::new(),
        shortfall: None,
    };
    for query in &asked.query {
        cpu::heavy(found.add(query)).await?;
    }
    // The whole of a credential would undo the frame that has narrowed it.
    let mut seen: HashSet<String> = found.derived.iter().map(|(id, _)| id.clone()).collect();
    found.whole.retain(|(id, _)| seen.insert(id.clone()));
    let credentials: Vec<Value> =
        found.derived.into_iter().chain(found.whole).map(|(_, one)| one).collect();
    if !credentials.is_empty() {
        found.presentations.push(unsigned_presentation(credentials, None));
    }
    if found.presentations.is_empty() {
        let why = found.shortfall.unwrap_or_else(|| "no credential fits".into());
        let message = format!("no result found: {why}");
        return Err(Error::new(Kind::NotFound, "no_matching_credentials", message));
    }
    Ok(found.presentations)
}

impl Found<'_> {
    async fn add(&mut self, query: &Query) -> Result<()> {
        let (kind, parts) = (query.kind.to_lowercase(), one_or_many(&query.credential_query));
        if ["didauth", "didauthentication"].contains(&&*kind) {
            self.presentations.push(unsigned_presentation(Vec::new(), None));
            return Ok(());
        }
        for part in if parts.is_empty() { &[Value::Null] } else { parts } {
            match &*kind {
                "querybyexample" => self.by_example(part).await?,
                "querybyframe" => self.by_frame(part).await?,
                "presentationexchange" => self.by_definition(part).await?,
                _ => {
                    return Err(Error::unsupported(format!(
                        "the query type `{}` is not supported; use QueryByExample, QueryByFrame, PresentationExchange or DIDAuth",
                        excerpt(&query.kind)
                    )));
                }
            }
        }
        Ok(())
    }

    async fn by_example(&mut self, query: &Value) -> Result<()> {
        let Some(mut example) = query["example"].as_object().cloned() else {
            return Err(Error::invalid("a QueryByExample needs an `example`"));
        };
        if example.shift_remove("issuerQuery").is_some_and(|query| !query.is_null()) {
            return Err(Error::unsupported("`issuerQuery` is not supported; use trustedIssuer"));
        }
        let (trusted, example) =
            (example.shift_remove("trustedIssuer").unwrap_or_default(), Value::from(example));
        let fits = |data: &Value| {
            resembles(data, &example)
                && trusts(&trusted, data)
                && trusts(&query["trustedIssuer"], data)
        };
        let held = decoded::all(self.agent).await?;
        let fitting = held.iter().filter(|(_, credential)| fits(credential.data()));
        self.whole.extend(fitting.map(|(id, credential)| (id.clone(), credential.encoded())));
        let plain = Filter::equal("type", "credential").and(Filter::equal("form", "json"));
        for content in self.agent.store.all::<Content>(&plain).await? {
            if let Kept::Json(credential) = content.value {
                self.whole.extend(fits(&credential).then_some((content.name, credential)));
            }
        }
        Ok(())
    }

    async fn by_frame(&mut self, query: &Value) -> Result<()> {
        let frame = proofs::frame(&query["frame"])?;
        let fits = |one: &Credential| {
            one.is_selective()
                && trusts(&query["trustedIssuer"], one.data())
                && frame.select(one.data()).is_ok()
        };
        let held = decoded::all(self.agent).await?;
        // Each is derived, which takes milliseconds, and no presentation could hold more.
        let most = self.agent.config.limits.credentials;
        for (id, credential) in held.iter().filter(|(_, one)| fits(one)).take(most) {
            match proofs::narrowed(credential, &frame, None, &self.sources) {
                Ok(shown) => self.derived.push((id.clone(), shown)),
                Err(error) => self.shortfall = Some(error.message),
            }
        }
        Ok(())
    }

    async fn by_definition(&mut self, json: &Value) -> Result<()> {
        let definition = compile(self.agent, &with_id(json))?;
        let (held, contexts) = (decoded::all(self.agent).await?, &self.sources.contexts);
        let current = presenting::current(self.agent, &held);
        for shortlist in definition.shortlists(&current, contexts) {
            let mut offered = Vec::new();
            for (_, credential) in shortlist {
                offered.push((*credential, presenting::state(credential, &self.sources).await));
            }
            match definition.select(&offered, &new_id(), contexts) {
                Ok((credentials, submission)) => {
                    self.presentations.push(unsigned_presentation(credentials, Some(submission)));
                    break;
                }
                Err(why) => self.shortfall = Some(why),
            }
        }
        Ok(())
    }
}

/// Whether `value` has all that `example` has. An empty string stands for any value.
fn resembles(value: &Value, example: &Value) -> bool {
    let values = one_or_many(value);
    match example {
        Value::Null => true,
        Value::String(text) if text.is_empty() => !values.is_empty(),
        Value::Array(wanted) => wanted.iter().all(|one| resembles(value, one)),
        Value::Object(members) => values
            .iter()
            .any(|one| members.iter().all(|(name, wanted)| resembles(&one[name], wanted))),
        _ => values.iter().any(|one| one == example || one["id"] == *example),
    }
}

/// The issuer must be one of those listed, and each that is `required`.
fn trusts(listed: &Value, credential: &Value) -> bool {
    let (listed, issuer) = (one_or_many(listed), &credential["issuer"]);
    let issuer = issuer.as_str().or(issuer["id"].as_str()).unwrap_or_default();
    let is_issuer = |one: &Value| {
        one["issuer"].as_str().or(one.as_str()).is_some_and(|named| same_did(named, issuer))
    };
    listed.is_empty()
        || (listed.iter().any(is_issuer)
            && listed.iter().filter(|one| one["required"] == true).all(is_issuer))
}
