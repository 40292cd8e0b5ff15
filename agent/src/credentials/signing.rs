//! Issuing credentials, in every format.

use nuncio_credentials::ld::Suite;
use nuncio_credentials::status::{self, Entry, State};
use nuncio_credentials::{Credential, Format, complete, is_version_1};
use nuncio_did::encoding::excerpt;
use nuncio_did::json::{one_or_many, strings};
use nuncio_did::{Identity, Purpose, Resolve, did_of};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::contexts;
use super::status::hosted;
use super::status::issued::Revocable;
use crate::base::error::{Error, Result};
use crate::base::text::{bounded, new_id};
use crate::runtime::events::emit;
use crate::runtime::work::Work;

const MAX_ID: usize = 2000;
/// The suites that are chosen where none is named: the first for which the issuer has a key.
const DEFAULT_SUITES: [Suite; 4] =
    [Suite::EddsaRdfc2022, Suite::EcdsaRdfc2019, Suite::Bbs2023, Suite::JsonWebSignature2020];

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct NewCredential {
    /// `issuer` must be one of the agent's DIDs. The context, type, id and issuance date are
    /// filled in where absent. For an SD-JWT VC, give its claims, with a `vct`.
    #[schema(value_type = Object)]
    pub credential: Value,
    /// `jwt_vc` (the default), `vc+jwt`, `ldp_vc` or `vc+sd-jwt`.
    pub format: Option<String>,
    /// For `ldp_vc`: a proof type or a cryptosuite. The default suits the issuer's key.
    pub proof_type: Option<String>,
    /// Whether it gets a place in a status list that this agent hosts.
    #[serde(default)]
    pub revocable: bool,
    /// For selective disclosure: JSON pointers to what its holder cannot withhold.
    #[serde(default)]
    pub mandatory: Vec<String>,
    /// Whether JSON-LD without an id stays so, since a holder compares it with its request.
    #[serde(skip)]
    pub as_requested: bool,
}

#[derive(Serialize, ToSchema)]
pub struct Issued {
    pub id: String,
    pub credential: Value,
}

pub async fn issue(work: &Work<'_>, new: &NewCredential) -> Result<Issued> {
    let (format, mut draft) = (new.format()?, new.credential.clone());
    let (named, is_flat) = (new.issuer()?, new.is_flat(format));
    let issuer = work.agent.wallet.require_identity(&named).await?;
    let suite = new.suite(format, &issuer)?;
    let id = fill_in(&mut draft, is_flat, &named, work)?;
    if new.as_requested && format == Format::Ld && new.credential.get("id").is_none() {
        draft.as_object_mut().map(|members| members.shift_remove("id"));
    }
    if format == Format::SdJwt {
        confirm(work, &mut draft).await?;
    }
    let place = if new.revocable {
        Some(add_status(work, &mut draft, is_flat, &named, suite).await?)
    } else {
        None
    };

    let (contexts, mandatory) = (
        contexts::known(work.agent).await?,
        new.mandatory.iter().map(String::as_str).collect::<Vec<_>>(),
    );
    let signed = tokio::task::block_in_place(|| match (format, suite) {
        (_, Some(suite)) => {
            nuncio_credentials::issue_ld(&draft, &issuer, (suite, &mandatory), work.now, &contexts)
        }
        (Format::SdJwt, _) => {
            nuncio_credentials::issue_sd_jwt(&draft, &issuer, &mandatory).map(Value::from)
        }
        (Format::Jose, _) => nuncio_credentials::issue_jose(&draft, &issuer).map(Value::from),
        _ => nuncio_credentials::issue(&draft, &issuer).map(Value::from),
    });
    let signed = signed.map_err(Error::invalid)?;
    // Nothing is handed out that we could not read ourselves.
    let credential =
        Credential::decode(&signed, work.agent.config.limits.json_depth).map_err(Error::invalid)?;
    if let Some(place) = place {
        if work.tx.get::<Revocable>(&id).await?.is_some() {
            return Err(Error::duplicate(format!(
                "a revocable credential has the id `{}`",
                excerpt(&id)
            )));
        }
        work.tx.put(&Revocable {
            id: id.clone(),
            issuer: named,
            subject: credential.subjects().next().map(str::to_owned),
            types: credential.types().map(str::to_owned).collect(),
            format: format.name().into(),
            status: State::Active,
            list: place.list,
            index: place.index,
            created_at: work.now,
        })?;
    }
    emit(work, "credential.issued", json!({"id": id, "issuer": issuer.did()})).await?;
    Ok(Issued { id, credential: signed })
}

impl NewCredential {
    pub(super) fn issuer(&self) -> Result<String> {
        let draft = &self.credential;
        let named = [&draft["issuer"], &draft["issuer"]["id"], &draft["iss"]]
            .into_iter()
            .find_map(Value::as_str);
        let is_wrapped = draft.get("credential").is_some();
        let hint =
            if is_wrapped { "; give the credential itself, not a body that holds it" } else { "" };
        named
            .map(str::to_owned)
            .ok_or_else(|| Error::invalid(format!("credential.issuer must be a DID{hint}")))
    }

    /// Whether it is the claims of an SD-JWT VC, and no credential of the data model.
    pub(super) fn is_flat(&self, format: Format) -> bool {
        format == Format::SdJwt
            && self.credential.get("vct").is_some()
            && self.credential.get("@context").is_none()
    }

    pub fn format(&self) -> Result<Format> {
        let usual = if self.is_flat(Format::SdJwt) { Format::SdJwt } else { Format::Jwt };
        let name = self.format.as_deref().unwrap_or(usual.name());
        Format::ALL.into_iter().find(|format| format.credential_names().contains(&name)).ok_or_else(
            || {
                let known = Format::ALL.map(Format::name).join(", ");
                Error::unsupported(format!(
                    "the format `{}` is not supported; use one of {known}",
                    excerpt(name)
                ))
            },
        )
    }

    /// The suite, which only JSON-LD has.
    fn suite(&self, format: Format, issuer: &Identity) -> Result<Option<Suite>> {
        let suite = match (format, self.proof_type.as_deref()) {
            (Format::Ld, None | Some("DataIntegrityProof")) => {
                let fits = |suite: &Suite| suite.signer(issuer, Purpose::Assertion).is_some();
                Some(DEFAULT_SUITES.into_iter().find(fits).unwrap_or(DEFAULT_SUITES[0]))
            }
            (Format::Ld, Some(name)) => Some(Suite::from_name(name).map_err(Error::unsupported)?),
            (_, Some(_)) => return Err(Error::invalid("proofType is for the format ldp_vc")),
            (_, None) => None,
        };
        if !self.mandatory.is_empty()
            && format != Format::SdJwt
            && !suite.is_some_and(Suite::is_selective)
        {
            return Err(Error::invalid("mandatory is for vc+sd-jwt, ecdsa-sd-2023 and bbs-2023"));
        }
        Ok(suite)
    }
}

/// Completes a draft, and returns its id.
pub(super) fn fill_in(
    draft: &mut Value,
    is_flat: bool,
    issuer: &str,
    work: &Work<'_>,
) -> Result<String> {
    let fresh = format!("urn:uuid:{}", new_id());
    match draft.as_object_mut().filter(|_| is_flat) {
        Some(claims) => {
            claims.shift_remove("issuer");
            claims.entry("iss").or_insert(issuer.into());
            claims.entry("iat").or_insert(work.now.seconds().into());
            claims.entry("jti").or_insert(fresh.into());
        }
        None => complete(draft, &fresh, work.now),
    }
    let id = draft[if is_flat { "jti" } else { "id" }].as_str();
    bounded("the credential's id", id, MAX_ID)?;
    id.map(str::to_owned).ok_or_else(|| Error::invalid("the credential's id must be a string"))
}

/// Binds an SD-JWT to the first authentication key of its subject, unless it has a `cnf`.
async fn confirm(work: &Work<'_>, draft: &mut Value) -> Result<()> {
    let did = match nuncio_credentials::subject_ids(draft)[..] {
        [id] if draft["cnf"].is_null() => {
            id.or(draft["sub"].as_str()).filter(|id| id.starts_with("did:"))
        }
        _ => None,
    };
    let Some(did) = did else { return Ok(()) };
    let document = work.agent.resolver.resolve(did_of(did)).await?;
    let method = document
        .methods(Purpose::Authentication)
        .find(|method| method.key.kind().algorithm().is_some());
    let method = method.ok_or_else(|| {
        Error::invalid(
            "the subject's DID has no authentication key to bind the SD-JWT to; give a `cnf`",
        )
    })?;
    draft["cnf"] = json!({"jwk": method.key.to_jwk()});
    Ok(())
}

/// Each kind of credential gets the kind of list that its verifiers know.
async fn add_status(
    work: &Work<'_>,
    draft: &mut Value,
    is_flat: bool,
    issuer: &str,
    suite: Option<Suite>,
) -> Result<hosted::Place> {
    let (kind, member) = match is_flat {
        true => (status::Kind::Token, "status"),
        false if is_version_1(draft) => (status::Kind::StatusList2021, "credentialStatus"),
        false => (status::Kind::Bitstring, "credentialStatus"),
    };
    if !draft[member].is_null() {
        return Err(Error::invalid(format!(
            "a revocable credential must not have its own `{member}`"
        )));
    }
    let place = hosted::reserve(work, issuer, kind, suite).await?;
    draft[member] = match &place.entries[..] {
        [one] => one.to_json(),
        several => several.iter().map(Entry::to_json).collect(),
    };
    if kind == status::Kind::StatusList2021
        && !strings(&draft["@context"]).any(|url| url == status::CONTEXT_2021)
    {
        let mut all = one_or_many(&draft["@context"]).to_vec();
        all.insert(1, status::CONTEXT_2021.into());
        draft["@context"] = all.into();
    }
    Ok(place)
}
