//! Taking a presentation in, whichever way it came.

use nuncio_did::encoding::excerpt;
use nuncio_machines::present_proof::{Dialect, Input, Presented, Role as ProofRole, State};
use nuncio_machines::review::Verdict;
use nuncio_pex::{
    Bundle, Challenge as Expected, Expectation, Policy, Rejected, ReviewMode, Verified,
};
use serde::Deserialize;
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::definitions::Definition;
use super::fingerprints::{self, is_taken};
use super::operations::{self, Callback, OperationView};
use super::requests::{Challenge, ChallengeState};
use super::submissions::{Origin, Stored};
use super::{failures, verdicts};
use crate::access::{Caller, POLICY, Role};
use crate::agent::{Agent, Work};
use crate::connections::Connection;
use crate::cpu;
use crate::error::{Error, Result};
use crate::events::webhooks;
use crate::exchanges::{self, Exchange};
use crate::sources::Sources;
use crate::store::Record;
use crate::text::new_id;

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
    let mut stored = Stored::new(work, id, &verified, &definition.presentation_definition, origin);
    admit(work, &stored, &verified, by, callback).await?;
    review_by_policy(work, &mut stored, &definition.policy).await?;
    Ok(Ok(operations::view(&stored.submission, by.role)))
}

/// Takes the presentation that answers our request in a present-proof exchange.
pub async fn present(
    work: &Work<'_>,
    exchange: &mut Exchange,
    presented: &Presented,
    by: &Caller,
) -> Result<()> {
    let proof = exchange.proof()?.clone();
    let (ProofRole::Verifier, State::RequestSent, Some(request), Some(policy), Some(connection_id)) = (
        proof.role(),
        proof.state(),
        proof.request(),
        proof.policy(),
        exchange.connection_id.clone(),
    ) else {
        return Err(Error::wrong_state(format!(
            "a presentation is not possible in the state `{}`",
            exchange.state()
        )));
    };
    let outcome = match Bundle::decode(&presented.presentation, work.agent.config.limits.pex()) {
        Err(rejected) => Err(rejected),
        Ok(presentation) if is_taken(work, &presentation).await? => {
            Err(Rejected::by("replay", "this presentation has been taken before"))
        }
        Ok(presentation) => {
            let challenge = match &request.challenge {
                Some(challenge) => Expected::Required(challenge.clone()),
                None if !policy.allow_unchallenged => {
                    Expected::Refused("this dialect carries no challenge, and the policy does not set allowUnchallenged".into())
                }
                None if our_challenge(work, &presentation).await?.is_some() => Expected::Refused("the nonce belongs to another request".into()),
                None => Expected::NotCarried,
            };
            // A holder that was given no domain knows us by our DID.
            let connection: Connection = work.tx.require(&connection_id).await?;
            let by_did = presentation
                .presentations()
                .iter()
                .flat_map(|one| one.domains())
                .find(|audience| connection.relationship.my_dids().any(|did| did == *audience));
            let domain = request
                .domain
                .clone()
                .or(by_did.map(str::to_owned))
                .unwrap_or_else(|| work.agent.domain());
            let mut presented = presented.clone();
            // Identus's wrapper restates a submission that was signed, with paths of its own.
            presented.submission.take_if(|_| {
                proof.dialect() == Dialect::IdentusPe && presentation.submission().is_some()
            });
            // A `prism/jwt` answer has no descriptor map.
            if proof.dialect() == Dialect::Identus
                && presented.submission.is_none()
                && presentation.submission().is_none()
            {
                let (definition, contexts) = (
                    work.agent.compile(&request.definition)?,
                    crate::contexts::known(work.agent).await?,
                );
                let derive =
                    || definition.derive_submission(&new_id(), presentation.first(), &contexts);
                presented.submission = Some(tokio::task::block_in_place(derive));
            }
            verify(
                work,
                presentation,
                &presented,
                (&request.definition, policy),
                challenge,
                &domain,
            )
            .await?
        }
    };
    let verified = match outcome {
        Ok(verified) => verified,
        Err(rejected) if rejected.checks().is_passing() => return Err(passing()),
        Err(rejected) => {
            failures::record(
                work,
                &rejected,
                by,
                request.definition["id"].as_str(),
                Some(&connection_id),
            )
            .await?;
            return exchanges::step(work, exchange, Input::Rejected(&rejected)).await.map(drop);
        }
    };
    let origin = Origin::Exchange { connection_id, exchange_id: exchange.id.clone() };
    let mut stored = Stored::new(work, new_id(), &verified, &request.definition, origin);
    admit(work, &stored, &verified, by, None).await?;
    let operation = (policy.review == ReviewMode::Manual)
        .then(|| json!(operations::view(&stored.submission, Role::Submitter)));
    exchanges::step(
        work,
        exchange,
        Input::Verified { proof: &verified, submission_id: stored.id(), operation },
    )
    .await?;
    review_by_policy(work, &mut stored, policy).await
}

/// What a peer is told when its presentation could not be verified just now.
pub fn passing() -> Error {
    Error::unavailable("a DID, a status list or the decision point cannot be reached at the moment")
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

pub(super) async fn verify(
    work: &Work<'_>,
    presentation: Bundle,
    presented: &Presented,
    (definition, policy): (&Value, &Policy),
    challenge: Expected,
    domain: &str,
) -> Result<Result<Verified, Rejected>> {
    let (agent, definition) = (work.agent, &*work.agent.compile(definition)?);
    let sources = Sources::of(agent).await?;
    let expectation = Expectation {
        contexts: &sources.contexts.remembering(&work.expansions),
        definition,
        policy,
        challenge,
        domain,
        clock: agent.clock(work.now),
        limits: agent.config.limits.pex(),
    };
    let beside = presented.submission.as_ref();
    Ok(cpu::heavy(nuncio_pex::verify(presentation, beside, &expectation, &sources)).await)
}

async fn our_challenge(work: &Work<'_>, presentation: &Bundle) -> Result<Option<Challenge>> {
    match presentation.challenge() {
        Some(nonce) => work.tx.get(nonce).await,
        None => Ok(None),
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
    match work.tx.get::<Stored>(id).await? {
        Some(_) => Err(Error::duplicate(format!("a submission with the id `{id}` exists"))),
        None => Ok(id.to_owned()),
    }
}

pub(super) async fn admit(
    work: &Work<'_>,
    stored: &Stored,
    verified: &Verified,
    by: &Caller,
    callback: Option<Callback>,
) -> Result<()> {
    fingerprints::take(work, verified.bundle()).await?;
    operations::start(work, &stored.submission, by, callback)?;
    stored.save(work, "submission.created").await
}

pub(super) async fn review_by_policy(
    work: &Work<'_>,
    stored: &mut Stored,
    policy: &Policy,
) -> Result<()> {
    match policy.review {
        ReviewMode::Manual => Ok(()),
        ReviewMode::Auto => {
            verdicts::decide(work, stored, &Verdict::Approved(None), Some(POLICY)).await
        }
    }
}
