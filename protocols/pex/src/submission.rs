//! Presentation submissions: which credential answers which descriptor.

use nuncio_credentials::Format;
use nuncio_did::encoding::excerpt;
use serde_json::Value;

use crate::bundle::Bundle;
use crate::path::Path;

const MAX_ENTRIES: usize = 1024;
const MAX_NESTING: usize = 4;

/// A well-formed `presentation_submission`.
#[derive(Clone, Debug)]
pub struct PresentationSubmission {
    /// The id that the holder gave it.
    pub id: String,
    /// The definition that it answers.
    pub definition_id: String,
    pub(crate) entries: Vec<Entry>,
}

/// One entry of the `descriptor_map`.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub descriptor: String,
    /// The `n` of a path that starts with `$[n]`, which picks one of several presentations.
    presentation: Option<usize>,
    /// The entry's format and the rest of its path, then those of each `path_nested`.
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
        let start = text(value, "path")?.strip_prefix("$[").and_then(|rest| rest.split_once(']'));
        let start = start.and_then(|(index, rest)| Some((index.parse().ok()?, format!("${rest}"))));
        let (presentation, mut rest) = start.unzip();
        while !step.is_null() {
            if steps.len() == MAX_NESTING {
                return Err(format!("`path_nested` is more than {MAX_NESTING} deep"));
            }
            if !step["id"].is_null() && step["id"] != descriptor {
                return Err("`path_nested` names another descriptor".into());
            }
            let path = Path::parse_plain(rest.take().as_deref().unwrap_or(text(step, "path")?))?;
            steps.push((text(step, "format")?.to_owned(), path));
            step = &step["path_nested"];
        }
        Ok(Self { descriptor: descriptor.to_owned(), presentation, steps })
    }

    /// The index, among all the bundle's credentials, of the one that the entry points at.
    ///
    /// Only those have had their proofs verified, so a path to anything else is refused.
    pub fn locate(&self, bundle: &Bundle) -> Result<usize, String> {
        let all = bundle.presentations();
        let place = self.presentation.or((all.len() == 1).then_some(0));
        let place = place.filter(|place| *place < all.len()).ok_or_else(|| {
            format!("its path must start with one of `$[0]` to `$[{}]`", all.len() - 1)
        })?;
        let presentation = &all[place];
        let wholes = [presentation.data(), presentation.payload(), &presentation.payload()["vp"]];
        let mut located = None;
        for (_, path) in &self.steps {
            let shown = excerpt(path.text());
            if located.is_some() {
                return Err(format!("`{shown}` looks inside a credential for another"));
            }
            let node = wholes[..2].iter().find_map(|root| path.find(root).pop());
            let node = node.ok_or_else(|| format!("`{shown}` selects nothing"))?;
            if !wholes.iter().any(|whole| std::ptr::eq(*whole, node)) {
                let index =
                    presentation.credentials().iter().position(|credential| credential == node);
                located = Some(index.ok_or_else(|| {
                    format!("`{shown}` does not select one of `verifiableCredential`")
                })?);
            }
        }
        let index = located.or((presentation.format() == Format::SdJwt).then_some(0));
        let index = index.ok_or("it points at the presentation, not at a credential")?;
        Ok(all[..place].iter().map(|earlier| earlier.credentials().len()).sum::<usize>() + index)
    }

    /// Checks that each step is labelled with the format of the credential or of its
    /// presentation. Wallets mix the two up, and the two forms of JWT as well.
    pub fn check_labels(&self, credential: Format, presentation: Format) -> Result<(), String> {
        let fits = |label: &str, format: Format| match format {
            Format::Jwt | Format::Jose => {
                Format::Jwt.is_named(label) || Format::Jose.is_named(label)
            }
            _ => format.is_named(label),
        };
        match self
            .steps
            .iter()
            .find(|(label, _)| !fits(label, credential) && !fits(label, presentation))
        {
            Some((label, path)) => Err(format!(
                "`{}` is labelled `{}`, but what it leads to is {}",
                excerpt(path.text()),
                excerpt(label),
                credential.name()
            )),
            None => Ok(()),
        }
    }
}

fn text<'a>(object: &'a Value, name: &str) -> Result<&'a str, String> {
    object[name]
        .as_str()
        .filter(|text| !text.is_empty())
        .ok_or_else(|| format!("`{name}` must be a string"))
}
