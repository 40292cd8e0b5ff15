//! Credentials that are to be signed later: those of an offer, and a manifest's outputs.

use std::collections::BTreeMap;

use nuncio_credentials::{Credential, Format};
use nuncio_did::encoding::excerpt;
use nuncio_did::json::one_or_many;
use nuncio_machines::dialect::Dialect;
use nuncio_machines::issue_credential::Terms;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::signing::{NewCredential, fill_in, issue};
use crate::base::error::{Error, Result};
use crate::runtime::work::Work;

/// Either a `credential`, as for issuing one, or a `manifestId`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Offer {
    /// Whom it goes to. An offer in an invitation or a counter has none.
    pub connection_id: Option<String>,
    /// Without a subject id, the holder names its own.
    #[schema(value_type = Option<Object>)]
    pub credential: Option<Value>,
    pub format: Option<String>,
    pub proof_type: Option<String>,
    pub revocable: bool,
    pub mandatory: Vec<String>,
    pub manifest_id: Option<String>,
    pub dialect: Option<Dialect>,
    pub comment: Option<String>,
    /// Tells the holder that this replaces the credential that was offered with the same value.
    pub replacement_id: Option<String>,
    /// Where the holder's browser goes when the exchange ends.
    pub redirect_url: Option<String>,
}

/// What a manifest issues for one output descriptor.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Output {
    /// As for issuing one. The issuer is the manifest's, and the subject is the applicant.
    #[schema(value_type = Object)]
    pub credential: Value,
    format: Option<String>,
    proof_type: Option<String>,
    #[serde(default)]
    revocable: bool,
    #[serde(default)]
    mandatory: Vec<String>,
    /// For each claim that comes from the application, the id of its field in the definition.
    #[serde(default)]
    pub claims: BTreeMap<String, String>,
}

impl Offer {
    pub fn credential(&self) -> Option<NewCredential> {
        let Self { format, proof_type, revocable, mandatory, .. } = self.clone();
        Some(NewCredential {
            credential: self.credential.clone()?,
            format,
            proof_type,
            revocable,
            mandatory,
            as_requested: false,
        })
    }
}

impl Output {
    /// The credential with its claims from `fields`. One that was not shown is left out.
    pub fn filled(&self, fields: &Map<String, Value>) -> NewCredential {
        let Self { mut credential, format, proof_type, revocable, mandatory, claims } =
            self.clone();
        let subject = match credential.as_object_mut() {
            Some(members)
                if !members.contains_key("vct") || members.contains_key("credentialSubject") =>
            {
                members.entry("credentialSubject").or_insert(Map::new().into()).as_object_mut()
            }
            flat => flat,
        };
        let shown = claims
            .into_iter()
            .filter_map(|(claim, field)| Some((claim, fields.get(&field)?.clone())));
        if let Some(subject) = subject {
            subject.extend(shown);
        }
        NewCredential { credential, format, proof_type, revocable, mandatory, as_requested: false }
    }
}

impl NewCredential {
    /// A holder that asks for something else does not thereby undo what our offer had settled.
    pub fn keep_terms_of(&mut self, offered: Option<Self>) {
        let Some(offered) = offered else { return };
        self.revocable |= offered.revocable;
        if self.format().ok() == offered.format().ok() {
            self.mandatory = offered.mandatory;
        }
    }

    /// The credential that a peer's proposal or request describes.
    pub fn of(terms: &Terms) -> Result<Self> {
        let missing = || Error::invalid("the holder describes no credential; counter with one");
        let is_usual = |(name, value): &(&String, &Value)| {
            *name == "proofPurpose" && *value == "assertionMethod"
        };
        if let Some((name, _)) = terms.options.iter().find(|option| !is_usual(option)) {
            return Err(Error::unsupported(format!(
                "the proof option `{}` is not supported",
                excerpt(name)
            )));
        }
        Ok(Self {
            credential: terms.credential.clone().ok_or_else(missing)?,
            format: terms.format.clone(),
            proof_type: terms.proof_type.clone(),
            revocable: terms.status_type.is_some(),
            mandatory: Vec::new(),
            as_requested: true,
        })
    }
}

/// Signs a credential and throws that away. Returns the terms to offer, which have all that the
/// real one will have but its proof and its status, since holders compare the two.
pub async fn rehearse(work: &Work<'_>, new: &NewCredential) -> Result<(Terms, NewCredential)> {
    let (mut new, format) = (new.clone(), new.format()?);
    let (issuer, is_flat) = (new.issuer()?, new.is_flat(format));
    fill_in(&mut new.credential, is_flat, &issuer, work)?;
    let before = work.tx.mark();
    let signed = issue(work, &new).await;
    work.tx.undo(before);
    let signed = Credential::decode(&signed?.credential, usize::MAX).map_err(Error::invalid)?;
    if !is_flat {
        let whole = signed.encoded();
        new.credential["@context"] =
            whole.get("@context").unwrap_or(&signed.data()["@context"]).clone();
    }
    let status = one_or_many(&signed.data()["credentialStatus"]).first();
    let status = status.and_then(|entry| entry["type"].as_str()).unwrap_or("TokenStatusList");
    let terms = Terms {
        credential: Some(new.credential.clone()),
        format: Some(format.name().into()),
        proof_type: signed
            .algorithms()
            .first()
            .filter(|_| format == Format::Ld)
            .map(|name| (*name).to_owned()),
        status_type: new.revocable.then(|| status.to_owned()),
        ..Terms::default()
    };
    Ok((terms, new))
}
