//! Fetching contexts, which happens only on the operator's word.

use hyper::{Method, StatusCode};
use nuncio_credentials::ld::Contexts;
use nuncio_did::encoding::excerpt;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::{Context, NewContext};
use crate::base::error::{Error, Kind, Result};
use crate::net::{Outbound, Reply};
use crate::runtime::agent::Agent;

const MAX_BYTES: usize = 4 << 20;
const MAX_DOCUMENTS: usize = 32;
/// The names that stand for several contexts.
const FAMILIES: [(&str, &[&str]); 1] = [(
    "open-badges",
    &[
        "https://purl.imsglobal.org/spec/ob/v3p0/context.json",
        "https://purl.imsglobal.org/spec/ob/v3p0/context-3.0.1.json",
        "https://purl.imsglobal.org/spec/ob/v3p0/context-3.0.2.json",
        "https://purl.imsglobal.org/spec/ob/v3p0/context-3.0.3.json",
        "https://purl.imsglobal.org/spec/ob/v3p0/extensions.json",
    ],
)];

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ContextToFetch {
    /// The URL of a context, or `open-badges` for every context of Open Badges 3.0.
    url: String,
}

#[derive(Default, Serialize, ToSchema)]
pub struct FetchedContexts {
    /// The contexts that were asked for, and those that they import and that were not known.
    contexts: Vec<Context>,
    /// Why a member of a family could not be added, for each that could not.
    failures: Vec<String>,
}

/// Fetches and adds a context with all that it imports, or nothing of it. One that has been added
/// before is left as it is.
pub async fn add(
    agent: &Agent,
    asked: &ContextToFetch,
    actor: Option<&str>,
) -> Result<FetchedContexts> {
    let (name, mut added) = (asked.url.trim(), FetchedContexts::default());
    let family = FAMILIES.iter().find(|(family, _)| *family == name);
    let mut first_failure = None;
    for url in family.map_or(&[name][..], |(_, urls)| urls) {
        match add_one(agent, url, actor).await {
            Ok(contexts) => added.contexts.extend(contexts),
            Err(error) => {
                added.failures.push(error.message.clone());
                first_failure.get_or_insert(error);
            }
        }
    }
    first_failure.filter(|_| added.contexts.is_empty()).map_or(Ok(added), Err)
}

async fn add_one(agent: &Agent, url: &str, actor: Option<&str>) -> Result<Vec<Context>> {
    let mut known = super::known(agent).await?;
    let (mut documents, mut next) = (Vec::new(), Some(url.to_owned()));
    while let Some(one) = next {
        if documents.len() == MAX_DOCUMENTS {
            return Err(Error::invalid(format!(
                "the context imports more than {MAX_DOCUMENTS} others"
            )));
        }
        // The data model's own contexts are fixed, and there is no use in asking for them.
        Contexts::default()
            .add(&one, &serde_json::json!({"@context": {}}))
            .map_err(Error::invalid)?;
        let document = match agent.store.get::<Context>(&one).await? {
            Some(stored) => stored.document,
            None => fetch(agent, &one).await?,
        };
        known.add(&one, &document).map_err(Error::invalid)?;
        documents.push(NewContext { url: one, document });
        next = known.missing_imports(url).into_iter().next();
    }
    documents.iter().try_for_each(|new| super::check(&mut known, new))?;
    transact!(agent, actor, |work| {
        let mut contexts = Vec::new();
        for new in &documents {
            contexts.push(super::put(work, new).await?.0);
        }
        Ok(contexts)
    })
}

async fn fetch(agent: &Agent, url: &str) -> Result<Value> {
    let failed = |why: &dyn std::fmt::Display| {
        let message = format!(
            "the context `{}` cannot be fetched: {why}; if you have a copy, add it with its file",
            excerpt(url)
        );
        Error::new(Kind::Invalid, "context_unreachable", message)
    };
    // The URL comes from someone's credential, so it is held to the address rule.
    let get = async |url: &str| {
        let request = Outbound::new(Method::GET, url, MAX_BYTES).map_err(|why| failed(&why))?;
        let request = request.header("accept", "application/ld+json, application/json;q=0.9");
        let reply = agent.client.send(request).await.map_err(|why| failed(&why))?;
        match reply.status {
            StatusCode::OK => Ok(reply),
            status => Err(failed(&format!("its host answered {status}"))),
        }
    };
    let read = |reply: &Reply| {
        crate::base::text::foreign_json(&reply.body, agent.config.limits.json_depth)
    };
    let reply = get(url).await?;
    let document = match (read(&reply), alternate(&reply, url)) {
        (Err(_), Some(alternate)) => read(&get(&alternate).await?),
        (document, _) => document,
    };
    document.map_err(|why| failed(&why))
}

/// Where a host that answers with a web page says that its JSON-LD is.
fn alternate(reply: &Reply, url: &str) -> Option<String> {
    let is_json_ld =
        |link: &&str| link.contains("alternate") && link.contains("application/ld+json");
    let (target, _) =
        reply.header_parts("link").find(is_json_ld)?.strip_prefix('<')?.split_once('>')?;
    Some(url::Url::parse(url).ok()?.join(target).ok()?.into())
}
