//! Submissions: presentations that verified, with their review.

use std::collections::HashMap;

use nuncio_credentials::status::Standing;
use nuncio_credentials::{Check, Timestamp};
use nuncio_machines::review::Status;
use nuncio_pex::{Shown, Verified};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use utoipa::ToSchema;

use crate::base::error::Result;
use crate::credentials::issuers;
use crate::peers::exchanges::Exchange;
use crate::peers::mailbox::{Content, Mail, belonging_to};
use crate::runtime::agent::Agent;
use crate::runtime::events::emit;
use crate::runtime::outbox::{Delivery, Letter, Parcel};
use crate::runtime::work::Work;
use crate::storage::records::{Column, Filter, Record};

/// The way a submission came, which is the way its verdict goes back.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    Http,
    /// An exchange of any protocol.
    Exchange {
        connection_id: String,
        exchange_id: String,
    },
    /// A `submit` message of the review protocol.
    Thread {
        connection_id: String,
        thread: String,
    },
}

impl Origin {
    pub fn of(exchange: &Exchange) -> Self {
        let connection_id = exchange.connection_id.clone().unwrap_or_default();
        Self::Exchange { connection_id, exchange_id: exchange.id.clone() }
    }

    pub fn connection_id(&self) -> Option<&str> {
        match self {
            Self::Http => None,
            Self::Exchange { connection_id, .. } | Self::Thread { connection_id, .. } => {
                Some(connection_id)
            }
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SubmissionRecord {
    pub submission: Submission,
    pub origin: Origin,
    /// The end of the review while it is pending, and of its retention afterwards.
    pub due_at: Option<Timestamp>,
    /// What is checked again before an approval.
    #[serde(default)]
    pub standings: Vec<Standing>,
    /// Each issuer's DID that the policy trusts only by a record, with the id of that record.
    #[serde(default)]
    pub trusted_records: Vec<(String, String)>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Submission {
    pub id: String,
    pub definition_id: String,
    pub status: Status,
    pub reason: Option<String>,
    /// Who signed the first presentation.
    pub holder: Option<String>,
    /// Who signed each presentation.
    #[serde(default)]
    holders: Vec<String>,
    /// Each presentation as it travelled, unless `presentationJwt` has the only one.
    #[serde(default)]
    presentations: Vec<Value>,
    presentation_jwt: Option<String>,
    #[schema(value_type = Option<Object>)]
    verifiable_presentation: Option<Value>,
    /// Each field's id, or else its first path, with the value found. Where several credentials
    /// answer a descriptor, its values are those of the first.
    #[schema(value_type = Object)]
    pub(super) fields: Map<String, Value>,
    checks: Vec<Check>,
    credentials: Vec<ShownCredential>,
    /// The definition as it was when the presentation was asked for.
    #[serde(rename = "presentation_definition")]
    #[schema(value_type = Object)]
    definition: Value,
    connection_id: Option<String>,
    /// The manifest, if it is an application.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub manifest_id: Option<String>,
    /// What an approval issues, as the manifest displays it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schema(value_type = Vec<Object>)]
    pub issues: Vec<Value>,
    /// Whether its personal data has been erased.
    pub erased: bool,
    created_at: Timestamp,
    pub reviewed_at: Option<Timestamp>,
    pub reviewed_by: Option<String>,
}

/// One credential of a submission.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ShownCredential {
    issuer: String,
    /// The id of the issuer's record, if it has one.
    #[serde(default, rename = "issuerId", skip_serializing_if = "Option::is_none")]
    issuer_id: Option<String>,
    /// The name that the operator has given the issuer, if it has a record.
    #[serde(default, rename = "issuerName", skip_serializing_if = "Option::is_none")]
    issuer_name: Option<String>,
    /// Whether the policy lists the issuer, or the decision point vouched for it.
    trusted: bool,
    /// Whether the issuer signed one of the presentations.
    #[serde(default, rename = "selfIssued")]
    self_issued: bool,
    /// The values found in this credential, named as in the submission's `fields`.
    #[serde(default)]
    #[schema(value_type = Object)]
    fields: Map<String, Value>,
    /// The descriptors that it answers.
    descriptors: Vec<String>,
    #[schema(value_type = Object)]
    credential: Value,
}

impl Record for SubmissionRecord {
    const TABLE: &str = "submissions";
    const NOUN: &str = "submission";
    const COLUMNS: &[Column<Self>] = &[
        Column::one_of(
            "status",
            &["pending", "verified|approved", "denied", "cancelled", "expired"],
            |one| one.submission.status.name(),
        ),
        Column::plain("definition_id", |one| &one.submission.definition_id),
        Column::personal("holder", |one| one.submission.holder.as_deref().unwrap_or_default()),
    ];

    fn id(&self) -> &str {
        &self.submission.id
    }

    fn due_at(&self) -> Option<Timestamp> {
        self.due_at
    }
}

impl Submission {
    /// Gives each credential the name that its issuer has now.
    pub async fn name_issuers(&mut self, agent: &Agent) -> Result<()> {
        let mut names = HashMap::new();
        for credential in &mut self.credentials {
            if !names.contains_key(&credential.issuer) {
                let issuer = issuers::of_did(agent, &credential.issuer).await?;
                names.insert(
                    credential.issuer.clone(),
                    issuer.map(|issuer| (issuer.id, issuer.name)),
                );
            }
            (credential.issuer_id, credential.issuer_name) =
                names[&credential.issuer].clone().unzip();
        }
        Ok(())
    }
}

impl SubmissionRecord {
    /// Only a verified presentation can become a submission.
    pub fn new(
        work: &Work<'_>,
        id: String,
        verified: &Verified,
        definition: &Value,
        origin: Origin,
    ) -> Self {
        let (all, presentation) = (verified.bundle().presentations(), verified.bundle().first());
        let token = presentation.encoded().as_str().filter(|_| all.len() == 1).map(str::to_owned);
        let shown = |one: &Shown| ShownCredential {
            issuer: one.credential.issuer().to_owned(),
            issuer_id: None,
            issuer_name: None,
            trusted: one.trusted,
            self_issued: one.self_issued,
            fields: one.fields.clone(),
            descriptors: one.descriptors.clone(),
            credential: one.credential.data().clone(),
        };
        let submission = Submission {
            id,
            definition_id: verified.submission().definition_id.clone(),
            status: Status::Pending,
            reason: None,
            holder: Some(presentation.signer().to_owned()),
            holders: all.iter().map(|one| one.signer().to_owned()).collect(),
            presentations: all
                .iter()
                .filter(|_| token.is_none())
                .map(|one| one.encoded())
                .collect(),
            presentation_jwt: token,
            verifiable_presentation: Some(presentation.data().clone()),
            fields: verified.fields().clone(),
            checks: verified.checks().to_vec(),
            credentials: verified.credentials().iter().map(shown).collect(),
            definition: definition.clone(),
            connection_id: origin.connection_id().map(str::to_owned),
            manifest_id: None,
            issues: Vec::new(),
            erased: false,
            created_at: work.now,
            reviewed_at: None,
            reviewed_by: None,
        };
        let due_at = Some(work.now + work.agent.config.timeouts.review);
        let records = verified.credentials().iter().zip(verified.trusted_records());
        let trusted_records = records
            .filter_map(|(one, record)| Some((one.credential.issuer().to_owned(), record.clone()?)))
            .collect();
        Self {
            submission,
            origin,
            due_at,
            standings: verified.standings().to_vec(),
            trusted_records,
        }
    }

    /// Writes the submission, and logs `event`.
    pub(super) async fn save(&self, work: &Work<'_>, event: &'static str) -> Result<()> {
        let Submission { id, definition_id, status, connection_id, reviewed_by, .. } =
            &self.submission;
        work.tx.put(self)?;
        let data = json!({"id": id, "definitionId": definition_id, "status": status, "connectionId": connection_id, "reviewedBy": reviewed_by});
        emit(work, event, data).await
    }

    /// Drops what is known of the holder, and keeps the decision.
    pub(super) async fn erase(&mut self, work: &Work<'_>) -> Result<()> {
        let one = &mut self.submission;
        (one.holder, one.presentation_jwt, one.verifiable_presentation, one.connection_id) =
            (None, None, None, None);
        (one.fields, one.credentials, one.erased) = (Map::new(), Vec::new(), true);
        (one.holders, one.presentations) = (Vec::new(), Vec::new());
        one.checks.iter_mut().for_each(|check| check.detail.clear());
        // An operation that waits in the outbox or in a mailbox has a copy.
        let peer = self.origin.connection_id().unwrap_or_default();
        let erase_in = |letter: &mut Letter| {
            let copy = letter.message.body.pointer_mut("/result/response");
            if let Some(copy) = copy.filter(|copy| copy["id"] == one.id) {
                *copy = json!(Submission { reviewed_by: None, ..one.clone() });
            }
        };
        for mut delivery in work.tx.find::<Delivery>(&Filter::equal("lane", peer)).await? {
            if let Parcel::Message(letter) = &mut delivery.parcel {
                erase_in(letter);
                work.tx.put(&delivery)?;
            }
        }
        for mut mail in work.tx.find::<Mail>(&belonging_to(peer)).await? {
            if let Content::Own(letter) = &mut mail.content {
                erase_in(letter);
                work.tx.put(&mail)?;
            }
        }
        (self.origin, self.due_at, self.standings) = (Origin::Http, None, Vec::new());
        self.trusted_records.clear();
        self.save(work, "submission.erased").await
    }
}
