//! Where a credential says its status is kept.

use nuncio_did::encoding::excerpt;
use nuncio_did::json::{one_or_many, strings};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::kinds::{Kind, StatusError};
use crate::basics::model::{id_of, is_uri};

/// Each entry may cost its verifier a download.
const MAX_ENTRIES: usize = 8;

/// One place in one status list.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry {
    /// The family of the list.
    pub kind: Kind,
    /// Where the list is.
    pub url: String,
    /// The place in it.
    pub index: u64,
    /// Such as `revocation` or `suspension`. A Token Status List has none.
    pub purpose: Option<String>,
    /// The bits of one entry, from 1 to 8. A Token Status List states this itself.
    pub size: u8,
}

impl Entry {
    /// The entries under a W3C credential's `credentialStatus`. One of an unknown type is an error.
    pub fn of_credential(credential: &Value) -> Result<Vec<Self>, StatusError> {
        let entries = one_or_many(&credential["credentialStatus"]);
        if entries.len() > MAX_ENTRIES {
            return Err(StatusError::Member("credentialStatus", "at most 8 entries"));
        }
        entries.iter().map(Self::read).collect()
    }

    /// The entry under a token's `status` claim. A claim without a `status_list` is an error.
    /// In a W3C credential, a `status` that is no object is a claim like any other.
    pub fn of_token(payload: &Value) -> Result<Option<Self>, StatusError> {
        let Some(status) = payload.get("status") else { return Ok(None) };
        if !status.is_object() && ["@context", "vc"].iter().any(|name| payload.get(name).is_some())
        {
            return Ok(None);
        }
        let Some(list) = status.get("status_list") else {
            return Err(match status.as_object().and_then(|members| members.keys().next()) {
                Some(name) => StatusError::Unsupported(excerpt(name)),
                None => StatusError::Member("status", "an object with a `status_list`"),
            });
        };
        let index = list["idx"].as_u64().ok_or(StatusError::Member("idx", "a whole number"))?;
        Ok(Some(Self { kind: Kind::Token, url: url(list, "uri")?, index, purpose: None, size: 1 }))
    }

    /// The value of a `credentialStatus`, or for a token that of its `status` claim.
    pub fn to_json(&self) -> Value {
        if self.kind == Kind::Token {
            return json!({"status_list": {"idx": self.index, "uri": self.url}});
        }
        let mut entry = json!({
            "id": format!("{}#{}", self.url, self.index),
            "type": format!("{}Entry", self.kind.name()),
            "statusPurpose": self.purpose,
            "statusListIndex": self.index.to_string(),
            "statusListCredential": self.url,
        });
        if self.size != 1 {
            entry["statusSize"] = self.size.into();
        }
        entry
    }

    fn read(entry: &Value) -> Result<Self, StatusError> {
        let types = || strings(&entry["type"]);
        if types().any(|name| name == "RevocationList2020Status") {
            let index = whole_number(&entry["revocationListIndex"]);
            return Ok(Self {
                kind: Kind::RevocationList2020,
                url: url(entry, "revocationListCredential")?,
                index: index.ok_or(StatusError::Member("revocationListIndex", "a whole number"))?,
                purpose: Some("revocation".into()),
                size: 1,
            });
        }
        let is_named =
            |kind: &Kind| types().any(|name| name.strip_suffix("Entry") == Some(kind.name()));
        let kind = [Kind::Bitstring, Kind::StatusList2021].into_iter().find(is_named);
        let kind = kind.ok_or_else(|| match types().next() {
            Some(name) => StatusError::Unsupported(excerpt(name)),
            None => StatusError::Member("credentialStatus", "an object with a `type`"),
        })?;
        let purpose = entry["statusPurpose"]
            .as_str()
            .ok_or(StatusError::Member("statusPurpose", "a string"))?;
        let index = whole_number(&entry["statusListIndex"]);
        let size = entry.get("statusSize").map_or(Some(1), whole_number);
        let size =
            size.and_then(|size| u8::try_from(size).ok()).filter(|size| (1..=8).contains(size));
        Ok(Self {
            kind,
            url: url(entry, "statusListCredential")?,
            index: index.ok_or(StatusError::Member("statusListIndex", "a whole number"))?,
            purpose: Some(purpose.into()),
            size: size.ok_or(StatusError::Member("statusSize", "a number from 1 to 8"))?,
        })
    }
}

/// The issuer's words for each value, from an entry or, as in earlier drafts, from a list.
pub(super) fn messages(holder: &Value) -> Vec<(u8, String)> {
    let message = |one: &Value| {
        let value =
            u8::from_str_radix(one["status"].as_str()?.trim_start_matches("0x"), 16).ok()?;
        Some((value, excerpt(one["message"].as_str().or(one["value"].as_str())?)))
    };
    let all = ["statusMessage", "statusMessages"].map(|name| one_or_many(&holder[name]));
    all.into_iter().flatten().take(256).filter_map(message).collect()
}

fn url(object: &Value, name: &'static str) -> Result<String, StatusError> {
    let url = id_of(&object[name]).filter(|url| is_uri(url));
    url.map(Into::into).ok_or(StatusError::Member(name, "a URL"))
}

/// The specifications ask for a string of digits; some issuers write a number.
pub(super) fn whole_number(value: &Value) -> Option<u64> {
    let digits = value.as_str().filter(|text| text.bytes().all(|byte| byte.is_ascii_digit()));
    value.as_u64().or_else(|| digits?.parse().ok())
}
