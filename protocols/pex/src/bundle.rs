//! The presentations of one submission.

use nuncio_credentials::{Fault, Presentation};
use nuncio_did::json::one_or_many;
use serde_json::Value;

use crate::limits::Limits;
use crate::rejected::Rejected;

/// Each costs a signature check, and may cost a DID resolution.
pub(crate) const MAX_PRESENTATIONS: usize = 16;

/// One or more well-formed presentations whose proofs have not been checked.
#[derive(Clone, Debug)]
pub struct Bundle(Vec<Presentation>);

impl Bundle {
    /// Decodes a presentation as it travels, or a list of them.
    pub fn decode(encoded: &Value, limits: Limits) -> Result<Self, Rejected> {
        let all = one_or_many(encoded);
        if !(1..=MAX_PRESENTATIONS).contains(&all.len()) {
            let why = format!("a submission must have 1 to {MAX_PRESENTATIONS} presentations");
            return Err(Rejected::unreadable(why));
        }
        let decode = |(index, one)| {
            Presentation::decode(one, limits.json_depth).map_err(|error| {
                Rejected::unreadable(Fault::new(error).of_item("presentation", index, all.len()))
            })
        };
        let bundle = Self(all.iter().enumerate().map(decode).collect::<Result<_, _>>()?);
        if bundle.credentials().count() > limits.credentials {
            return Err(Rejected::unreadable(format!(
                "it has more than {} credentials (limits.credentials)",
                limits.credentials
            )));
        }
        Ok(bundle)
    }

    /// The presentations: at least one.
    pub fn presentations(&self) -> &[Presentation] {
        &self.0
    }

    /// The first presentation.
    pub fn first(&self) -> &Presentation {
        &self.0[0]
    }

    /// The challenge that the first presentation answers, as the others must.
    pub fn challenge(&self) -> Option<&str> {
        self.first().challenge()
    }

    /// The first `presentation_submission` that a holder signed.
    pub fn submission(&self) -> Option<&Value> {
        self.0.iter().find_map(Presentation::submission)
    }

    /// Every credential as it travels, with the index of its presentation.
    pub(crate) fn credentials(&self) -> impl Iterator<Item = (usize, &Value)> {
        let all = self.0.iter().enumerate();
        all.flat_map(|(index, one)| one.credentials().iter().map(move |encoded| (index, encoded)))
    }
}
