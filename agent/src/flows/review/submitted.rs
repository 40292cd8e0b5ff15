//! A presentation that is submitted outside any exchange: over HTTP, or by a `submit` message.

use nuncio_did::encoding::excerpt;
use nuncio_machines::present_proof::Presented;
use nuncio_pex::{Bundle, Challenge as Expected, Rejected, Verified};
use serde::Deserialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::definitions::Definition;
use super::failures;
use super::fingerprints::is_taken;
use super::intake::{admit, our_challenge, review_by_policy, verify};
use super::operations::{self, Callback, OperationView};
use super::requests::{Challenge, ChallengeState};
use super::submissions::{Origin, SubmissionRecord};
use crate::base::error::{Error, Result};
use crate::base::text::new_id;
use crate::runtime::access::Caller;
use crate::runtime::agent::Agent;
use crate::runtime::events::webhooks;
use crate::runtime::work::Work;
use crate::storage::records::Record;

const MAX_ID_LENGTH: usize = 128;
/// Words that routes have where a submission's id could stand.
const ROUTE_WORDS: [&str; 6] = ["operations", "review", "verify", "cancel", ".", ".."];

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct NewSubmission {
    /// A JWT presentation. It may also be spelled `submissionJwt`.
    #[serde(alias = "submissionJwt")]
    presentation_jwt: Option<String>,
    /// A presentation in any format, or a list of them, in place of `presentationJwt`.
    presentation: Option<Value>,
    /// For a presentation that does not hold its own.
    #[serde(rename = "presentation_submission")]
    #[schema(value_type = Option<Object>)]
    submission: Option<Value>,
    /// Told when the operation is done.
    callback_url: Option<String>,
    /// A Standard Webhooks secret with which to sign that call.
    callback_secret: Option<String>,
    /// Output only. SIP 6's sample sends it empty.
    #[schema(ignore)]
    status: Option<String>,
}

impl NewSubmission {
    /// The callback, once its URL has passed the outbound address rule.
    pub async fn callback(&self, agent: &Agent) -> Result<Option<Callback>> {
        let Some(url) = self.callback_url.clone() else {
            return self
                .callback_secret
                .as_ref()
                .map_or(Ok(None), |_| Err(Error::invalid("callbackSecret needs a callbackUrl")));
        };
        if self.callback_secret.as_deref().is_some_and(|secret| webhooks::key_of(secret).is_none())
        {
            return Err(Error::invalid(
                "callbackSecret must be `whsec_` and 24 to 64 bytes in base64",
            ));
        }
        let checked = agent.client.check(&webhooks::check_url("callbackUrl", &url)?).await;
        checked.map_err(|why| Error::invalid(format!("callbackUrl is refused: {why}")))?;
        Ok(Some(Callback { url, secret: self.callback_secret.clone() }))
    }

    pub fn has_callback(&self) -> bool {
        self.callback_url.is_some() || self.callback_secret.is_some()
    }

    fn presented(&self) -> Result<Presented> {
        let presentation = match (&self.presentation_jwt, &self.presentation) {
            _ if self.status.as_ref().is_some_and(|status| !status.is_empty()) => {
                return Err(Error::invalid("status is output only"));
            }
            (Some(token), None) => token.as_str().into(),
            (None, Some(other)) => other.clone(),
            _ => return Err(Error::invalid("give either presentationJwt or presentation")),
        };
        Ok(Presented { presentation, submission: self.submission.clone() })
    }
}

/// Takes a presentation that came by the HTTP route or by a `submit` message. A rejection is a
/// result, not an error, since its record must be committed.
pub async fn submit(
    work: &Work<'_>,
    new: &NewSubmission,
    by: &Caller,
    origin: Origin,
    callback: Option<Callback>,
) -> Result<Result<OperationView, Rejected>> {
    let (presented, connection_id) = (new.presented()?, origin.connection_id());
    let (definition, verified, challenge) = match examine(work, &presented, connection_id).await? {
        Ok(examined) => examined,
        Err((rejected, definition_id)) => {
            return failures::record(work, &rejected, by, definition_id.as_deref(), connection_id)
                .await
                .map(|()| Err(rejected));
        }
    };
    let id = if connection_id.is_some() {
        new_id()
    } else {
        free_id(work, &verified.submission().id).await?
    };
    challenge.map(|challenge| challenge.close(work, ChallengeState::Spent)).transpose()?;
    let mut record =
        SubmissionRecord::new(work, id, &verified, &definition.presentation_definition, origin);
    admit(work, &mut record, &verified, by, callback).await?;
    review_by_policy(work, &mut record, &definition.policy).await?;
    Ok(Ok(operations::view(&record.submission, by.role)))
}

type Examined = Result<(Definition, Verified, Option<Challenge>), (Rejected, Option<String>)>;

/// Finds the definition and challenge that a submitted presentation answers, and verifies it.
async fn examine(
    work: &Work<'_>,
    presented: &Presented,
    connection_id: Option<&str>,
) -> Result<Examined> {
    let presentation = match Bundle::decode(&presented.presentation, work.agent.config.limits.pex())
    {
        Ok(presentation) => presentation,
        Err(rejected) => return Ok(Err((rejected, None))),
    };
    let submission = presentation.submission().or(presented.submission.as_ref());
    let Some(definition_id) =
        submission.and_then(|submission| submission["definition_id"].as_str())
    else {
        return Ok(Err((
            Rejected::by(
                "presentation_submission",
                "the presentation has none with a `definition_id`",
            ),
            None,
        )));
    };
    let challenge = our_challenge(work, &presentation).await?;
    let offer =
        challenge.as_ref().map(|challenge| offered(work, challenge, definition_id, connection_id));
    let definition = match &offer {
        Some(Ok(definition)) => Some((*definition).clone()),
        _ => work.tx.get::<Definition>(definition_id).await?,
    };
    let Some(definition) = definition else {
        return Ok(Err((
            Rejected::by(
                "definition",
                format!("there is no definition `{}`", excerpt(definition_id)),
            ),
            None,
        )));
    };
    let required = definition.policy.require_challenge || connection_id.is_some();
    let nonce = presentation.challenge().map(str::to_owned);
    let expected = match (offer, nonce) {
        (Some(Ok(_)), Some(nonce)) => {
            if required {
                Expected::Required(nonce)
            } else {
                Expected::Offered(nonce)
            }
        }
        (Some(Err(why)), _) => Expected::Refused(why.into()),
        _ if !required => Expected::NotNeeded,
        (_, Some(_)) => Expected::Refused("the nonce is not a challenge that we gave out".into()),
        (_, None) => {
            Expected::Refused("a challenge is required, and the presentation has no nonce".into())
        }
    };
    let taken = is_taken(work, &presentation).await?;
    let asked = (&definition.presentation_definition, &definition.policy);
    let outcome =
        verify(work, presentation, presented, asked, expected, &work.agent.domain()).await?;
    if taken
        && outcome
            .as_ref()
            .err()
            .is_none_or(|rejected| rejected.checks().passed(Rejected::SIGNATURE_CHECK))
    {
        return Err(Error::duplicate("this presentation has been submitted before"));
    }
    Ok(match outcome {
        Ok(verified) => Ok((definition, verified, challenge)),
        Err(rejected) => Err((rejected, Some(definition.id().to_owned()))),
    })
}

/// The definition that `challenge` was given out with, or why it cannot be used here.
fn offered<'c>(
    work: &Work<'_>,
    challenge: &'c Challenge,
    definition_id: &str,
    by: Option<&str>,
) -> Result<&'c Definition, &'static str> {
    match &challenge.state {
        ChallengeState::Open { definition, .. } if definition.id() != definition_id => {
            Err("the challenge is for another definition")
        }
        ChallengeState::Open { connection_id, .. } if connection_id.as_deref() != by => {
            Err("the challenge was given to someone else")
        }
        ChallengeState::Open { definition, expires_at, .. } if work.now < *expires_at => {
            Ok(definition)
        }
        ChallengeState::Open { .. } | ChallengeState::Expired => Err("the challenge has expired"),
        ChallengeState::InExchange => Err("the challenge belongs to a present-proof exchange"),
        ChallengeState::Spent => Err("the challenge has been spent"),
    }
}

/// The id that a submitter chose, if it can stand in a URL and is not in use.
async fn free_id(work: &Work<'_>, id: &str) -> Result<String> {
    let plain = id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._:-".contains(&byte));
    if !plain || id.len() > MAX_ID_LENGTH || ROUTE_WORDS.contains(&id) {
        let rule = format!(
            "at most {MAX_ID_LENGTH} of A-Z, a-z, 0-9 and ._:- and none of {}",
            ROUTE_WORDS.join(" ")
        );
        return Err(Error::invalid(format!("presentation_submission.id must be {rule}")));
    }
    match work.tx.get::<SubmissionRecord>(id).await? {
        Some(_) => Err(Error::duplicate(format!("a submission with the id `{id}` exists"))),
        None => Ok(id.to_owned()),
    }
}
