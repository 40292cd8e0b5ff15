//! Presentation submissions: which credential answers which descriptor.

use nuncio_credentials::Presentation;
use nuncio_did::encoding::excerpt;
use serde_json::Value;

use crate::format::{JWT_CREDENTIAL, JWT_PRESENTATION};
use crate::path::Path;

const MAX_ENTRIES: usize = 1024;
const MAX_NESTING: usize = 4;

/// A well-formed `presentation_submission`.
#[derive(Clone, Debug)]
pub struct PresentationSubmission {
    /// Its id.
    pub id: String,
    /// The definition that it answers.
    pub definition_id: String,
    pub(crate) entries: Vec<Entry>,
}

/// One entry of the `descriptor_map`.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub descriptor: String,
    /// The entry's format and path, then those of each `path_nested`.
    steps: Vec<(String, Path)>,
}

impl PresentationSubmission {
    /// Reads a submission.
    pub fn parse(value: &Value) -> Result<Self, String> {
        let map = value["descriptor_map"].as_array().ok_or("`descriptor_map` must be a list")?;
        if map.len() > MAX_ENTRIES {
            return Err(format!("`descriptor_map` has more than {MAX_ENTRIES} entries"));
        }
        let entry = |(index, entry)| {
            Entry::parse(entry).map_err(|why| format!("descriptor_map[{index}]: {why}"))
        };
        Ok(Self {
            id: text(value, "id")?.to_owned(),
            definition_id: text(value, "definition_id")?.to_owned(),
            entries: map.iter().enumerate().map(entry).collect::<Result<_, _>>()?,
        })
    }
}

impl Entry {
    fn parse(value: &Value) -> Result<Self, String> {
        let descriptor = text(value, "id")?;
        let (mut steps, mut step) = (Vec::new(), value);
        while !step.is_null() {
            if steps.len() == MAX_NESTING {
                return Err(format!("`path_nested` is more than {MAX_NESTING} deep"));
            }
            if !step["id"].is_null() && step["id"] != descriptor {
                return Err("`path_nested` names another descriptor".into());
            }
            steps.push((text(step, "format")?.to_owned(), Path::parse_plain(text(step, "path")?)?));
            step = &step["path_nested"];
        }
        Ok(Self { descriptor: descriptor.to_owned(), steps })
    }

    /// The index, among the presentation's credentials, of the one that the entry points at.
    ///
    /// Only those have had their proofs verified, so a path to anything else is refused.
    pub fn locate(&self, presentation: &Presentation) -> Result<usize, String> {
        let roots = [presentation.data(), presentation.payload()];
        let mut located = None;
        for (format, path) in &self.steps {
            let shown = excerpt(path.text());
            if located.is_some() {
                return Err(format!("`{shown}` looks inside a credential for another"));
            }
            if !JWT_CREDENTIAL.contains(&format.as_str())
                && !JWT_PRESENTATION.contains(&format.as_str())
            {
                return Err(format!(
                    "`{shown}` is labelled `{}`, but what it points at is a JWT",
                    excerpt(format)
                ));
            }
            let node = roots.iter().find_map(|root| path.find(root).pop());
            let node = node.ok_or_else(|| format!("`{shown}` selects nothing"))?;
            if !roots.iter().any(|root| std::ptr::eq(*root, node))
                && !std::ptr::eq(node, &presentation.payload()["vp"])
            {
                let index =
                    presentation.credentials().iter().position(|credential| credential == node);
                located = Some(index.ok_or_else(|| {
                    format!("`{shown}` does not select one of `verifiableCredential`")
                })?);
            }
        }
        located.ok_or_else(|| "it points at the presentation, not at a credential".to_owned())
    }
}

fn text<'a>(object: &'a Value, name: &str) -> Result<&'a str, String> {
    object[name]
        .as_str()
        .filter(|text| !text.is_empty())
        .ok_or_else(|| format!("`{name}` must be a string"))
}
