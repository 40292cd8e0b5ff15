//! Stored presentation definitions, each with its policy.

use nuncio_credentials::Timestamp;
use nuncio_pex::Policy;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use utoipa::ToSchema;

use crate::base::error::{Error, Kind, Result};
use crate::base::text::typed;
use crate::credentials::compiling::{compile, with_id};
use crate::credentials::issuers::Issuer;
use crate::flows::ending;
use crate::peers::invitations;
use crate::runtime::events::emit;
use crate::runtime::work::Work;
use crate::storage::records::Record;

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Definition {
    #[schema(value_type = Object)]
    pub presentation_definition: Value,
    pub policy: Policy,
    #[serde(rename = "createdAt")]
    pub created_at: Timestamp,
    /// What in the definition has no effect, each in a sentence that says where.
    #[serde(default)]
    pub warnings: Vec<String>,
}

impl Record for Definition {
    const TABLE: &str = "definitions";
    const NOUN: &str = "definition";

    fn id(&self) -> &str {
        self.presentation_definition["id"].as_str().unwrap_or_default()
    }
}

/// Stores the definition in `body`. The flag is false if the same one was there already.
pub async fn put(work: &Work<'_>, body: &Value) -> Result<(Definition, bool)> {
    let (presentation_definition, policy) = unwrap(body)?;
    let new = Definition {
        warnings: compile(work.agent, &presentation_definition)?.warnings().to_vec(),
        presentation_definition,
        policy: policy.clone().unwrap_or_default(),
        created_at: work.now,
    };
    check(work, &new).await?;
    if [".", ".."].contains(&new.id()) {
        return Err(Error::invalid("id: `.` and `..` cannot stand in a URL"));
    }
    match work.tx.get::<Definition>(new.id()).await? {
        None => {
            work.tx.put(&new)?;
            emit(work, "definition.created", json!({"id": new.id()})).await?;
            Ok((new, true))
        }
        Some(old) if old.presentation_definition != new.presentation_definition => {
            Err(Error::duplicate(format!("another definition has the id `{}`", new.id())))
        }
        Some(old) if policy.is_some_and(|policy| policy != old.policy) => {
            Err(Error::duplicate(format!(
                "the definition `{}` has another policy; change that by its own route",
                new.id()
            )))
        }
        Some(old) => Ok((old, false)),
    }
}

pub async fn set_policy(work: &Work<'_>, id: &str, policy: &Policy) -> Result<Definition> {
    let definition = Definition { policy: policy.clone(), ..work.tx.require(id).await? };
    check(work, &definition).await?;
    work.tx.put(&definition)?;
    emit(work, "definition.updated", json!({"id": id, "policy": policy})).await?;
    Ok(definition)
}

/// Deletes a definition, and ends the invitations that ask for it.
pub async fn delete(work: &Work<'_>, id: &str) -> Result<Definition> {
    let definition: Definition = work.tx.require(id).await?;
    work.tx.delete(&definition);
    for mut invitation in invitations::usable_for(work, id).await? {
        invitation.is_orphaned = true;
        work.tx.put(&invitation)?;
        ending::withdraw_invitation(work, invitation.id()).await?;
    }
    emit(work, "definition.deleted", json!({"id": id})).await?;
    Ok(definition)
}

/// The definition that a request body names.
pub async fn named(work: &Work<'_>, id: &str) -> Result<Definition> {
    work.tx.require(id).await.map_err(Error::in_body)
}

/// Takes a definition in its envelope, bare, or in ssi-service's flat form.
fn unwrap(body: &Value) -> Result<(Value, Option<Policy>)> {
    let mut members = body
        .as_object()
        .cloned()
        .ok_or_else(|| Error::invalid("the body must be a JSON object"))?;
    let policy = members
        .shift_remove("policy")
        .filter(|policy| !policy.is_null())
        .map(typed::<Policy>)
        .transpose();
    let policy = policy
        .map_err(|error| Error::new(Kind::Invalid, "invalid_policy", format!("policy: {error}")))?;
    let Some(definition) = members.shift_remove("presentation_definition") else {
        let snake = |(name, value): (String, Value)| match name.as_str() {
            "inputDescriptors" => ("input_descriptors".into(), value),
            "submissionRequirements" => ("submission_requirements".into(), value),
            _ => (name, value),
        };
        return Ok((
            with_id(&members.into_iter().map(snake).collect::<Map<_, _>>().into()),
            policy,
        ));
    };
    // The first two let an answer be put back, and published examples have `comment`.
    match members.keys().find(|name| !["createdAt", "warnings", "comment"].contains(&name.as_str()))
    {
        Some(unknown) => Err(Error::invalid(format!(
            "unknown field `{}` beside presentation_definition",
            nuncio_did::encoding::excerpt(unknown)
        ))),
        None => Ok((with_id(&definition), policy)),
    }
}

pub async fn check(work: &Work<'_>, definition: &Definition) -> Result<()> {
    let (compiled, policy) =
        (compile(work.agent, &definition.presentation_definition)?, &definition.policy);
    let refuse = |why: &str| Error::new(Kind::Invalid, "invalid_policy", why);
    if policy.decision_point && work.agent.decision_point.is_none() {
        return Err(refuse("decisionPoint: the setting trust.decision_point names none"));
    }
    policy.validate(&compiled).map_err(|why| refuse(&why))?;
    for id in policy.issuer_ids() {
        if work.tx.get::<Issuer>(id).await?.is_none() {
            return Err(refuse(&format!(
                "`{id}` is not a DID, and there is no issuer with that id; add the issuer first"
            )));
        }
    }
    Ok(())
}
