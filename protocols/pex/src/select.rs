//! The holder's side: which credentials meet a definition, and which of them to present.

use std::cmp::Reverse;

use nuncio_credentials::Credential;
use serde::Serialize;
use serde_json::{Value, json};
use utoipa::ToSchema;

use crate::evaluate::Input;
use crate::{Definition, Failure};

/// More failures than this for one descriptor explain nothing more.
const MAX_FAILURES: usize = 32;

/// Which credentials meet each descriptor.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Matches {
    /// Whether the credentials can meet the whole definition.
    pub satisfiable: bool,
    /// One entry for each descriptor.
    pub descriptors: Vec<DescriptorMatches>,
}

/// Which credentials meet one descriptor, and why the others do not.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct DescriptorMatches {
    /// The descriptor's id.
    pub id: String,
    /// The indexes of the credentials that meet it.
    pub matches: Vec<usize>,
    /// Why other credentials do not; at most 32.
    pub failures: Vec<Failure>,
}

/// The credentials to present.
#[derive(Clone, Debug)]
pub struct Selection {
    /// Their indexes, in the order in which the presentation must list them.
    pub credentials: Vec<usize>,
    definition_id: String,
    /// Each descriptor's id, with its credential's position and format.
    entries: Vec<(String, usize, &'static str)>,
}

impl Selection {
    /// The `presentation_submission` to embed.
    pub fn submission(&self, id: &str) -> Value {
        let entry = |(id, position, format): &(String, usize, &str)| json!({"id": id, "format": format, "path": format!("$.verifiableCredential[{position}]")});
        json!({"id": id, "definition_id": self.definition_id, "descriptor_map": self.entries.iter().map(entry).collect::<Vec<_>>()})
    }
}

impl Definition {
    /// Matches decoded credentials. No proof is checked.
    pub fn match_credentials(&self, credentials: &[&Credential]) -> Matches {
        self.match_inputs(
            &credentials
                .iter()
                .enumerate()
                .map(|(index, one)| Input::of(index, one))
                .collect::<Vec<_>>(),
        )
    }

    /// Matches credentials that are plain JSON or JWTs. No proof is checked.
    pub fn match_values(&self, values: &[Value], max_depth: usize) -> Result<Matches, String> {
        let decode = |(index, value): (usize, &Value)| match value {
            Value::Object(_) => Ok(None),
            _ => Credential::decode(value, max_depth)
                .map(Some)
                .map_err(|error| format!("credentials[{index}]: {error}")),
        };
        let decoded = values.iter().enumerate().map(decode).collect::<Result<Vec<_>, _>>()?;
        let input = |index: usize| match &decoded[index] {
            Some(credential) => Input::of(index, credential),
            None => Input { index, view: &values[index], algorithm: None },
        };
        Ok(self.match_inputs(&(0..values.len()).map(input).collect::<Vec<_>>()))
    }

    /// Chooses few credentials that together meet the definition; among equals, the earliest.
    pub fn select(&self, credentials: &[&Credential]) -> Result<Selection, Matches> {
        let matches = self.match_credentials(credentials);
        if !matches.satisfiable {
            return Err(matches);
        }
        let (mut chosen, mut open): (Vec<usize>, Vec<&DescriptorMatches>) =
            (Vec::new(), matches.descriptors.iter().collect());
        while !open.is_empty() {
            let mut meets = vec![0_usize; credentials.len()];
            open.iter()
                .flat_map(|descriptor| &descriptor.matches)
                .for_each(|&index| meets[index] += 1);
            let best = (0..meets.len())
                .max_by_key(|&index| (meets[index], Reverse(index)))
                .unwrap_or_default();
            open.retain(|descriptor| descriptor.matches.binary_search(&best).is_err());
            chosen.push(best);
        }
        let entry = |descriptor: &DescriptorMatches| {
            let position = chosen.iter().position(|index| descriptor.matches.contains(index))?;
            Some((descriptor.id.clone(), position, credentials[chosen[position]].format().name()))
        };
        let entries = matches.descriptors.iter().filter_map(entry).collect();
        Ok(Selection { credentials: chosen, definition_id: self.id().to_owned(), entries })
    }

    /// Whether the definition takes a JWT presentation signed with `algorithm`.
    pub fn check_presentation_format(&self, algorithm: &str) -> Result<(), String> {
        let mut all =
            self.descriptors.iter().map(|descriptor| &descriptor.formats).chain([&self.formats]);
        all.try_for_each(|formats| formats.check_presentation(algorithm))
    }

    fn match_inputs(&self, inputs: &[Input<'_>]) -> Matches {
        let mut descriptors = Vec::new();
        for descriptor in &self.descriptors {
            let mut found = DescriptorMatches {
                id: descriptor.id.clone(),
                matches: Vec::new(),
                failures: Vec::new(),
            };
            for input in inputs {
                match self.evaluate(descriptor, *input) {
                    Ok(_) => found.matches.push(input.index),
                    Err(failure) if found.failures.len() < MAX_FAILURES => {
                        found.failures.push(failure)
                    }
                    Err(_) => {}
                }
            }
            descriptors.push(found);
        }
        Matches {
            satisfiable: descriptors.iter().all(|found| !found.matches.is_empty()),
            descriptors,
        }
    }
}

impl Matches {
    /// Why the definition cannot be met, in a sentence.
    pub fn shortfall(&self) -> String {
        let unmet = self.descriptors.iter().filter(|descriptor| descriptor.matches.is_empty());
        let explain = |descriptor: &DescriptorMatches| match descriptor.failures.first() {
            Some(failure) => {
                format!("no credential meets the descriptor `{}` ({failure})", descriptor.id)
            }
            None => format!("there is no credential for the descriptor `{}`", descriptor.id),
        };
        unmet.take(4).map(explain).collect::<Vec<_>>().join("; ")
    }
}
