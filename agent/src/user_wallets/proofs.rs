//! Issuing, proving, verifying and deriving, with the wallet's keys and documents.

use nuncio_credentials::ld::{self, Suite};
use nuncio_credentials::{Credential, PresentationDraft, Timestamp};
use nuncio_did::encoding::excerpt;
use nuncio_did::json::one_or_many;
use nuncio_did::{Identity, Purpose, Resolve, did_of};
use nuncio_pex::Frame;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::{contents, given};
use crate::base::cpu;
use crate::base::error::{Error, Result};
use crate::base::text::{new_id, refuse_given};
use crate::credentials::sources::Sources;
use crate::credentials::{holding, keys};
use crate::runtime::agent::Agent;
use crate::storage::keys::contents::ContentType;

const JWT: &str = "ExternalJWTProofFormat";
const EMBEDDED: &str = "EmbeddedLDProofFormat";

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct ProofOptions {
    /// The DID that signs.
    controller: String,
    /// The first key of the controller that the wallet has, unless given.
    verification_method: Option<String>,
    /// Now, unless given.
    created: Option<Timestamp>,
    domain: Option<String>,
    challenge: Option<String>,
    /// `EmbeddedLDProofFormat` (the default) or `ExternalJWTProofFormat`.
    proof_format: Option<String>,
    /// For an embedded proof: a proof type or a cryptosuite. `Ed25519Signature2018` unless given.
    proof_type: Option<String>,
    /// For an embedded proof: 0 for `proofValue`, 1 for `jws`. It must be what the suite has.
    proof_representation: Option<u8>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Issuing {
    #[schema(value_type = Object)]
    credential: Value,
    proof_options: ProofOptions,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Proving {
    stored_credentials: Option<Vec<String>>,
    raw_credentials: Option<Vec<Value>>,
    /// A presentation without a proof, such as a result of a query.
    #[schema(value_type = Option<Object>)]
    presentation: Option<Value>,
    proof_options: ProofOptions,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Verifying {
    #[serde(rename = "storedCredentialID")]
    stored: Option<String>,
    raw_credential: Option<Value>,
    presentation: Option<Value>,
    /// Whether each credential of a presentation must be about its signer. True unless given.
    holder_binding: Option<bool>,
}

#[derive(Serialize, ToSchema)]
pub struct WalletVerdict {
    verified: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    checks: Vec<nuncio_credentials::Check>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Deriving {
    #[serde(rename = "storedCredentialID")]
    stored: Option<String>,
    raw_credential: Option<Value>,
    derive_option: DeriveOption,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct DeriveOption {
    #[schema(value_type = Object)]
    frame: Value,
    /// What a bbs-2023 proof is tied to.
    nonce: Option<String>,
}

impl ProofOptions {
    /// None for a JWT.
    fn suite(&self) -> Result<Option<Suite>> {
        match given(&self.proof_format).unwrap_or(EMBEDDED) {
            JWT => return Ok(None),
            EMBEDDED => {}
            _ => {
                return Err(Error::unsupported(format!("proofFormat must be {EMBEDDED} or {JWT}")));
            }
        }
        let suite =
            given(&self.proof_type).map_or(Ok(Suite::Ed25519Signature2018), Suite::from_name);
        let suite = suite.map_err(Error::unsupported)?;
        match self.proof_representation {
            Some(wanted) if wanted != u8::from(suite.is_jws()) => Err(Error::unsupported(format!(
                "{suite} has the proofRepresentation {} and no other",
                u8::from(suite.is_jws())
            ))),
            _ => Ok(Some(suite)),
        }
    }

    async fn signer(
        &self,
        agent: &Agent,
        sources: &Sources<'_>,
        purpose: Purpose,
    ) -> Result<Identity> {
        let document = match agent.wallet.find_identity(&self.controller).await? {
            Some(own) => own.document().clone(),
            None => sources.resolve(&self.controller).await?,
        };
        let mut identity = keys::behind(agent, document.clone()).await?;
        if let Some(kid) = given(&self.verification_method) {
            let method = document.method(kid, purpose).map_err(Error::invalid)?;
            let secret = identity.secret(&method.key).cloned();
            identity = Identity::new(document.clone(), secret.into_iter().collect());
        }
        if identity.keys(purpose).next().is_none() {
            let named = given(&self.verification_method).unwrap_or(&self.controller);
            return Err(Error::invalid(format!(
                "the wallet has no {} key of `{}`",
                purpose.name(),
                excerpt(named)
            )));
        }
        Ok(identity)
    }
}

pub async fn issue(agent: &Agent, asked: &Issuing) -> Result<Value> {
    let (options, sources) = (&asked.proof_options, Sources::of_wallet(agent).await?);
    let (suite, now) = (options.suite()?, options.created.unwrap_or_else(crate::base::clock::now));
    let issuer = options.signer(agent, &sources, Purpose::Assertion).await?;
    let mut credential = asked.credential.clone();
    let Some(members) = credential.as_object_mut() else {
        return Err(Error::invalid("credential must be an object"));
    };
    members.entry("issuer").or_insert(did_of(&options.controller).into());
    if !members.contains_key("proof") {
        // Go writes these for what is absent, and a proof could not cover them.
        members.retain(|_, value| {
            !value.is_null() && value.as_array().is_none_or(|list| !list.is_empty())
        });
        nuncio_credentials::complete(&mut credential, &format!("urn:uuid:{}", new_id()), now);
    }
    let (challenge, domain) = (given(&options.challenge), given(&options.domain));
    let Some(suite) = suite else {
        let named = [("challenge", challenge.is_some()), ("domain", domain.is_some())];
        refuse_given(&named, "a credential that is a JWT")?;
        return nuncio_credentials::issue(&credential, &issuer)
            .map(Value::from)
            .map_err(Error::invalid);
    };
    let mut proof =
        ld::ProofOptions { challenge, domain, ..ld::ProofOptions::of_issuer(suite, now) };
    proof.created = options.created.or(proof.created);
    let signed = cpu::heavy(async {
        nuncio_credentials::add_proof(&credential, &issuer, &proof, &sources.contexts)
    });
    signed.await.map_err(Error::invalid)
}

pub async fn prove(agent: &Agent, asked: &Proving) -> Result<Value> {
    let (options, sources) = (&asked.proof_options, Sources::of_wallet(agent).await?);
    let (suite, holder) =
        (options.suite()?, options.signer(agent, &sources, Purpose::Authentication).await?);
    let base = asked.presentation.clone().unwrap_or_else(|| json!({}));
    if !base.is_object() || !base["proof"].is_null() {
        return Err(Error::invalid("presentation must be an object without a proof"));
    }
    let (limits, stored) = (&agent.config.limits, asked.stored_credentials.iter().flatten());
    let raw = asked.raw_credentials.iter().flatten();
    let mut listed = one_or_many(&base["verifiableCredential"]).to_vec();
    if listed.len() + stored.clone().count() + raw.clone().count() > limits.credentials {
        return Err(Error::invalid(format!(
            "a presentation can have at most {} credentials (limits.credentials)",
            limits.credentials
        )));
    }
    for name in stored {
        listed.push(stored_credential(agent, name).await?);
    }
    listed.extend(raw.cloned());
    let challenge = given(&options.challenge);
    cpu::heavy(async {
        // A base proof is for the holder alone, so all of such a credential is derived.
        let shown = |encoded: Value| match Credential::decode(&encoded, limits.json_depth) {
            Ok(credential) if encoded.is_object() && ld::is_derivable(&encoded) => {
                narrowed(&credential, &Frame::default(), challenge, &sources)
            }
            _ => Ok(encoded),
        };
        let draft = PresentationDraft {
            id: &format!("urn:uuid:{}", new_id()),
            credentials: listed.into_iter().map(shown).collect::<Result<_>>()?,
            submission: None,
            application: None,
            challenge,
            domain: given(&options.domain),
            now: options.created.unwrap_or_else(crate::base::clock::now),
            lifetime: agent.config.timeouts.delivery,
        };
        draft.sign_into(&base, &holder, suite, &sources.contexts).map_err(Error::invalid)
    })
    .await
}

pub async fn verify(agent: &Agent, asked: &Verifying) -> Result<WalletVerdict> {
    let sources = Sources::of_wallet(agent).await?;
    let checks = match (given(&asked.stored), &asked.raw_credential, &asked.presentation) {
        (None, None, Some(presentation)) => {
            let binds = asked.holder_binding.unwrap_or(true);
            let (limits, setting) = (agent.config.limits.pex(), sources.setting());
            cpu::heavy(nuncio_pex::check_presentation(
                presentation,
                binds,
                limits,
                setting,
                &sources,
            ))
            .await
        }
        (stored, raw, None) if stored.is_some() != raw.is_some() => {
            holding::check_now(&sources, &one_of(agent, &asked.stored, raw).await?).await.1
        }
        _ => {
            return Err(Error::invalid(
                "give one of storedCredentialID, rawCredential and presentation",
            ));
        }
    };
    let error = checks.failure().map(|check| format!("{}: {}", check.name, check.detail));
    Ok(WalletVerdict { verified: error.is_none(), error, checks: checks.list().to_vec() })
}

pub async fn derive(agent: &Agent, asked: &Deriving) -> Result<Value> {
    let encoded = one_of(agent, &asked.stored, &asked.raw_credential).await?;
    let credential = Credential::decode(&encoded, agent.config.limits.json_depth)
        .map_err(|error| Error::invalid(format!("the credential cannot be read: {error}")))?;
    if !credential.is_selective() {
        return Err(Error::unsupported(
            "nothing can be withheld from this credential; that takes bbs-2023, ecdsa-sd-2023 or SD-JWT",
        ));
    }
    let (option, sources) = (&asked.derive_option, Sources::of_wallet(agent).await?);
    let frame = frame(&option.frame)?;
    cpu::heavy(async { narrowed(&credential, &frame, given(&option.nonce), &sources) }).await
}

pub(super) fn frame(json: &Value) -> Result<Frame> {
    Frame::parse(json).map_err(|why| Error::invalid(format!("the frame cannot be used: {why}")))
}

/// As much of a credential as `frame` selects.
pub(super) fn narrowed(
    credential: &Credential,
    frame: &Frame,
    nonce: Option<&str>,
    sources: &Sources<'_>,
) -> Result<Value> {
    let pointers = frame.select(credential.data()).map_err(Error::invalid)?;
    let shown =
        credential.disclose(&pointers, nonce.unwrap_or_default().as_bytes(), &sources.contexts);
    shown.map(|shown| shown.encoded()).map_err(Error::invalid)
}

pub async fn stored_credential(agent: &Agent, name: &str) -> Result<Value> {
    contents::read(agent, ContentType::Credential, name).await.map_err(Error::in_body)
}

async fn one_of(agent: &Agent, stored: &Option<String>, raw: &Option<Value>) -> Result<Value> {
    match (given(stored), raw) {
        (Some(name), None) => stored_credential(agent, name).await,
        (None, Some(raw)) => Ok(raw.clone()),
        _ => Err(Error::invalid("give either storedCredentialID or rawCredential")),
    }
}
