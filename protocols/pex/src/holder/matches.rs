//! Which credentials meet each descriptor, and why the others do not.

use nuncio_credentials::ld::Contexts;
use nuncio_credentials::{Credential, Presentation};
use serde::Serialize;
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::search::{Candidate, Choice, search};
use crate::definition::node::Directive;
use crate::definition::{Definition, Descriptor};
use crate::evaluate::{Failure, Fields};
use crate::input::Input;
use crate::subject::Subjects;

/// More failures than this for one descriptor explain nothing more.
const MAX_FAILURES: usize = 32;

/// Which credentials meet each descriptor.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Matches {
    /// Whether the credentials can meet the whole definition.
    pub satisfiable: bool,
    /// Whether the definition needs any credential at all.
    pub credentials_required: bool,
    /// One entry for each descriptor.
    pub descriptors: Vec<DescriptorMatches>,
    /// What a holder would present, if the definition can be met.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub selection: Option<Selection>,
    /// Otherwise, why it cannot.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shortfall: Option<String>,
    /// The parts of the definition that have no effect.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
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
    /// The index of the one that the selection answers it with.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub selected: Option<usize>,
}

/// The least that meets a definition.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Selection {
    /// The indexes of the credentials.
    pub credentials: Vec<usize>,
    /// The value found for each field, under the field's id or else its first path.
    #[schema(value_type = Object)]
    pub fields: Fields,
}

/// The outcome of trying every input on every descriptor.
pub(super) struct Trial {
    pub candidates: Vec<Vec<Candidate>>,
    failures: Vec<Vec<Failure>>,
}

impl Definition {
    /// The submission that a holder who sent none would have written for one presentation.
    pub fn derive_submission(
        &self,
        id: &str,
        presentation: &Presentation,
        contexts: &Contexts,
    ) -> Value {
        let (credentials, depth) = (presentation.credentials(), nuncio_did::json::DEFAULT_DEPTH);
        let matched =
            self.match_values(credentials, depth, contexts).map(|matches| matches.descriptors);
        // Where nothing matches, the first credential stands in, so that the verdict says why not.
        let entry = |one: DescriptorMatches| {
            let index = one
                .selected
                .or((one.matches.is_empty() && self.descriptors.len() == 1).then_some(0))?;
            let format = Credential::decode(credentials.get(index)?, depth).ok()?.format().name();
            Some(
                json!({"id": one.id, "format": format, "path": format!("$.verifiableCredential[{index}]")}),
            )
        };
        let entries: Value = matched.into_iter().flatten().filter_map(entry).collect();
        json!({"id": id, "definition_id": self.id(), "descriptor_map": entries})
    }

    /// Matches credentials that are plain JSON, or secured in any format. No proof is checked.
    pub fn match_values(
        &self,
        values: &[Value],
        max_depth: usize,
        contexts: &Contexts,
    ) -> Result<Matches, String> {
        let decode = |(index, value): (usize, &Value)| match Credential::decode(value, max_depth) {
            // Without its contexts there is no signed view, and the JSON is the best guess.
            Ok(credential) => Ok(Some(credential.as_signed(contexts).unwrap_or(credential))),
            Err(_) if value.is_object() => Ok(None),
            Err(error) => Err(format!("credentials[{index}]: {error}")),
        };
        let decoded = values.iter().enumerate().map(decode).collect::<Result<Vec<_>, _>>()?;
        let input = |index: usize| match &decoded[index] {
            Some(credential) => Input::of(index, credential, contexts),
            None => Input::plain(index, &values[index], contexts),
        };
        let trial = self.try_inputs(&(0..values.len()).map(input).collect::<Vec<_>>());
        let choice = self.choose(&trial);
        let descriptor = |(index, descriptor): (usize, &Descriptor)| DescriptorMatches {
            id: descriptor.id.clone(),
            matches: trial.candidates[index].iter().map(|one| one.credential).collect(),
            failures: trial.failures[index].clone(),
            selected: choice.as_ref().ok().and_then(|choice| Some(choice[index]?.credential)),
        };
        Ok(Matches {
            satisfiable: choice.is_ok(),
            credentials_required: self.needs_credentials(),
            descriptors: self.descriptors.iter().enumerate().map(descriptor).collect(),
            selection: choice.as_ref().ok().map(|choice| self.selection(choice)),
            shortfall: choice.err(),
            warnings: self.warnings().to_vec(),
        })
    }

    pub(super) fn try_inputs(&self, inputs: &[Input<'_>]) -> Trial {
        let try_all = |descriptor| {
            let (mut candidates, mut failures) = (Vec::new(), Vec::new());
            for input in inputs {
                match self.candidate(descriptor, *input) {
                    Ok(candidate) => candidates.push(candidate),
                    Err(failure) if failures.len() < MAX_FAILURES => failures.push(failure),
                    Err(_) => {}
                }
            }
            (candidates, failures)
        };
        let (candidates, failures) = self.descriptors.iter().map(try_all).unzip();
        Trial { candidates, failures }
    }

    /// The best choice among all candidates, or in a sentence why there is none.
    pub(super) fn choose<'t>(&self, trial: &'t Trial) -> Result<Choice<'t>, String> {
        let possible: Vec<_> =
            trial.candidates.iter().map(|list| list.is_empty().then_some(false)).collect();
        let Some(unmet) =
            self.requirement.shortfall(&possible, |index| &self.descriptors[index].id)
        else {
            return search(&self.requirement, &trial.candidates, |_| true);
        };
        let explain = |index: usize| {
            let id = &self.descriptors[index].id;
            match trial.failures[index].first() {
                Some(failure) => format!("no credential meets the descriptor `{id}` ({failure})"),
                None => format!("there is no credential for the descriptor `{id}`"),
            }
        };
        let missing =
            (0..possible.len()).filter(|index| possible[*index].is_some()).take(4).map(explain);
        let requirement = self.json().get("submission_requirements").map(|_| unmet);
        Err(requirement.into_iter().chain(missing).collect::<Vec<_>>().join("; "))
    }

    pub(super) fn selection(&self, choice: &Choice<'_>) -> Selection {
        let mut selection = Selection { credentials: Vec::new(), fields: Fields::new() };
        for (descriptor, candidate) in self.descriptors.iter().zip(choice) {
            let Some(candidate) = candidate else { continue };
            if !selection.credentials.contains(&candidate.credential) {
                selection.credentials.push(candidate.credential);
            }
            self.collect(descriptor, &candidate.met, &mut selection.fields);
        }
        selection
    }

    fn candidate(&self, descriptor: &Descriptor, input: Input<'_>) -> Result<Candidate, Failure> {
        let met = self.evaluate(descriptor, input)?;
        let is_selective = input.credential.is_some_and(Credential::is_selective);
        if !is_selective {
            self.check_disclosure(&[descriptor], input.view).map_err(|why| Failure {
                credential: input.index,
                field: None,
                reason: format!("{why}, and cannot withhold it"),
            })?;
        }
        let prefers = |directive| directive == Some(Directive::Preferred);
        let misses = usize::from(prefers(descriptor.limit_disclosure) && !is_selective)
            + usize::from(
                prefers(descriptor.subject_is_issuer) && !Subjects::of(input).are_the_issuer(),
            );
        Ok(Candidate { credential: input.index, met, misses })
    }
}
