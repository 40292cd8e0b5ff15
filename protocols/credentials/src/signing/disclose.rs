//! Showing only part of a credential, in whichever way its format has.

use serde_json::Value;

use crate::basics::model::FormatError;
use crate::decoded::credential::Credential;
use crate::decoded::format::Secured;
use crate::ld::{self, Contexts};

impl Credential {
    /// Whether its holder can withhold claims.
    pub fn is_selective(&self) -> bool {
        match &self.secured {
            Secured::SdJwt(_) => true,
            Secured::Ld(document) => ld::is_derivable(document),
            _ => false,
        }
    }

    /// The credential as a verifier will see it. A selective one shows what the JSON pointers
    /// name in [`Self::data`], and what any verifier needs; any other is shown whole.
    /// A bbs-2023 proof is tied to `occasion`.
    pub fn disclose(
        &self,
        pointers: &[String],
        occasion: &[u8],
        contexts: &Contexts,
    ) -> Result<Self, FormatError> {
        let shown = match &self.secured {
            Secured::SdJwt(token) => {
                let pointers =
                    needed(token.document(), pointers, &["/@context", "/type", "/sub"], false);
                let whole = pointers.iter().map(|one| format!("{}{one}", token.document_pointer()));
                let subject = token.claims().get("sub").map(|_| "/sub".to_owned());
                let shown = token.disclose(&Vec::from_iter(whole.chain(subject)));
                let shown = shown.map_err(FormatError::other)?;
                let document = shown.document().clone();
                Self::new(Secured::SdJwt(shown.into()), document)?
            }
            Secured::Ld(document) if self.is_selective() => {
                let laid_out = if self.is_rebuilt() { self.data() } else { document };
                let mut pointers = needed(laid_out, pointers, &[], true);
                pointers.retain(|pointer| !pointer.starts_with("/@context"));
                let derive = if self.is_rebuilt() { ld::derive_from_view } else { ld::derive };
                let shown = derive(document, &pointers, occasion, contexts);
                let shown = shown.map_err(FormatError::other)?;
                Self::new(Secured::Ld(shown.clone()), shown)?
            }
            _ => self.clone(),
        };
        shown.as_signed(contexts)
    }
}

/// Those of `asked` and `also` that `document` has, with its issuer, dates, status and subject ids.
fn needed(document: &Value, asked: &[String], also: &[&str], is_embedded: bool) -> Vec<String> {
    let subjects = &document["credentialSubject"];
    let places: Vec<String> = match subjects {
        Value::Array(many) => {
            (0..many.len()).map(|at| format!("/credentialSubject/{at}")).collect()
        }
        _ => vec!["/credentialSubject".into()],
    };
    let mut pointers = ld::essential_pointers(document);
    pointers.extend(asked.iter().cloned().chain(also.iter().map(|one| one.to_string())));
    pointers.extend(places.iter().map(|place| format!("{place}/id")));
    pointers.retain(|pointer| document.pointer(pointer).is_some());
    // Without anything of its subject, it would be no credential. An absent id shows no claim.
    let shows_subject = |one: &String| one.is_empty() || one.starts_with("/credentialSubject");
    if let (false, Some(place)) = (pointers.iter().any(shows_subject), places.first())
        && is_embedded
    {
        pointers.push(format!("{place}/id"));
    }
    pointers
}
