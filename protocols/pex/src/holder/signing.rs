//! Putting the chosen credentials into presentations, each in a format that the verifier takes.

use std::time::Duration;

use nuncio_credentials::ld::{Contexts, Suite};
use nuncio_credentials::sd_jwt::Binding;
use nuncio_credentials::{Credential, Format, PresentationDraft, Timestamp};
use nuncio_did::{Identity, KeyIdStyle, Purpose, Signer};
use serde_json::{Value, json};

use crate::bundle::MAX_PRESENTATIONS;
use crate::definition::{Definition, Descriptor, Formats};

/// The suites that sign presentations, the most widely verified first.
const SUITES: [Suite; 7] = [
    Suite::EddsaRdfc2022,
    Suite::EcdsaRdfc2019,
    Suite::Ed25519Signature2020,
    Suite::Ed25519Signature2018,
    Suite::JsonWebSignature2020,
    Suite::EddsaJcs2022,
    Suite::EcdsaJcs2019,
];

/// One credential as it is shown, with what it answers and who presents it.
pub(super) struct Part<'a> {
    pub index: usize,
    pub credential: Credential,
    pub descriptors: Vec<&'a Descriptor>,
    pub holder: &'a Identity,
}

/// What goes into one presentation.
struct Group<'a> {
    holder: &'a Identity,
    parts: Vec<Part<'a>>,
    /// The key of an SD-JWT that is its own presentation.
    binding: Option<Signer<'a>>,
}

impl Definition {
    /// Signs a presentation for each holder, and one more for each SD-JWT that can be bound.
    pub(super) fn sign<'a>(
        &self,
        parts: Vec<Part<'a>>,
        signer: &'a Identity,
        occasion: &Occasion<'_>,
    ) -> Result<Answer, String> {
        let mut groups = self.group(parts, occasion);
        if groups.is_empty() {
            groups.push(Group { holder: signer, parts: Vec::new(), binding: None });
        }
        if groups.len() > MAX_PRESENTATIONS {
            return Err(format!("it would take more than {MAX_PRESENTATIONS} presentations"));
        }
        let submission = |entries: Vec<Value>| json!({"id": occasion.id, "definition_id": self.id(), "descriptor_map": entries});
        let (presentation, submission, embeds_submission) = if let [group] = &groups[..] {
            let (submission, embeds) = (submission(group.entries(None)), group.binding.is_none());
            (
                self.sign_group(group, embeds.then(|| submission.clone()), occasion)?.1,
                submission,
                embeds,
            )
        } else {
            let (mut presentations, mut entries) = (Vec::new(), Vec::new());
            for (place, group) in groups.iter().enumerate() {
                let (format, presentation) = self.sign_group(group, None, occasion)?;
                presentations.push(presentation);
                entries.extend(group.entries(Some((place, format))));
            }
            (presentations.into(), submission(entries), false)
        };
        Ok(Answer {
            presentation,
            submission,
            embeds_submission,
            holders: groups.iter().map(|group| group.holder.did().to_owned()).collect(),
            shown: groups
                .into_iter()
                .flat_map(|group| group.parts)
                .map(|part| (part.index, part.credential))
                .collect(),
        })
    }

    fn group<'a>(&self, parts: Vec<Part<'a>>, occasion: &Occasion<'_>) -> Vec<Group<'a>> {
        let mut groups: Vec<Group<'a>> = Vec::new();
        for part in parts {
            let holder = part.holder;
            let binding = part.credential.binding_signer(holder).filter(|signer| {
                let allows = |algorithm| {
                    self.check_form(std::slice::from_ref(&part), Format::SdJwt, algorithm, occasion)
                        .is_ok()
                };
                part.credential.format() == Format::SdJwt
                    && occasion.domain.or(occasion.verifier).is_some()
                    && signer.key.algorithm().is_ok_and(|algorithm| allows(algorithm.name()))
            });
            let takes = |group: &&mut Group<'a>| {
                binding.is_none() && group.binding.is_none() && group.holder.did() == holder.did()
            };
            match groups.iter_mut().find(takes) {
                Some(group) => group.parts.push(part),
                None => groups.push(Group { holder, parts: vec![part], binding }),
            }
        }
        groups
    }

    fn sign_group(
        &self,
        group: &Group<'_>,
        submission: Option<Value>,
        occasion: &Occasion<'_>,
    ) -> Result<(Format, Value), String> {
        if let (Some(signer), [part]) = (&group.binding, &group.parts[..]) {
            let audience = occasion.domain.or(occasion.verifier).unwrap_or_default();
            let binding = Binding { audience, nonce: occasion.challenge.unwrap_or(occasion.id) };
            let token = part.credential.bind(binding, occasion.now, signer);
            return Ok((Format::SdJwt, token.map_err(|error| error.to_string())?.into()));
        }
        // A key binding JWT must have a nonce, and all presentations must have the same.
        let own_nonce = submission.is_none().then_some(occasion.id);
        let draft = PresentationDraft {
            id: &format!("urn:uuid:{}", occasion.id),
            credentials: group.parts.iter().map(|part| part.credential.encoded()).collect(),
            application: occasion.application.filter(|_| submission.is_some()),
            submission,
            challenge: occasion.challenge.or(own_nonce),
            domain: occasion.domain,
            now: occasion.now,
            lifetime: occasion.lifetime,
        };
        let (mut unsigned, mut disallowed) = (None, None);
        for (format, algorithm, suite) in group.forms() {
            if let Err(why) = self.check_form(&group.parts, format, algorithm, occasion) {
                disallowed.get_or_insert(why);
                continue;
            }
            let signed = match suite {
                Some(suite) => draft.sign_ld(group.holder, suite, occasion.contexts),
                None if format == Format::Jose => draft.sign_jose(group.holder).map(Value::from),
                None => draft.sign_jwt(group.holder).map(Value::from),
            };
            match signed {
                Ok(presentation) => return Ok((format, presentation)),
                Err(error) => drop(unsigned.get_or_insert(error.to_string())),
            }
        }
        let why = unsigned.or(disallowed).unwrap_or_else(|| "it has no key that signs".into());
        Err(format!("the holder's DID cannot sign a presentation in an allowed format: {why}"))
    }

    fn check_form(
        &self,
        parts: &[Part<'_>],
        format: Format,
        algorithm: &str,
        occasion: &Occasion<'_>,
    ) -> Result<(), String> {
        for part in parts {
            for formats in part.descriptors.iter().map(|one| &one.formats).chain([&self.formats]) {
                formats.check_key_binding(part.credential.format(), algorithm)?;
            }
        }
        let own =
            parts.iter().flat_map(|part| &part.descriptors).map(|descriptor| &descriptor.formats);
        own.chain([&self.formats, occasion.formats])
            .try_for_each(|formats| formats.check_presentation(format, algorithm))
    }
}

impl Group<'_> {
    /// The ways in which the holder can sign, starting with those of its credentials.
    fn forms(&self) -> Vec<(Format, &'static str, Option<Suite>)> {
        let signer = self.holder.signer(Purpose::Authentication, KeyIdStyle::default());
        let algorithm = signer.and_then(|signer| signer.key.algorithm().ok());
        let tokens = algorithm.into_iter().flat_map(|algorithm| {
            [Format::Jwt, Format::Jose].map(|format| (format, algorithm.name(), None))
        });
        let suites = SUITES
            .into_iter()
            .filter(|suite| suite.signer(self.holder, Purpose::Authentication).is_some());
        let mut forms: Vec<_> =
            tokens.chain(suites.map(|suite| (Format::Ld, suite.name(), Some(suite)))).collect();
        let credentials = || self.parts.iter().map(|part| &part.credential);
        forms.sort_by_key(|(format, algorithm, _)| {
            let is_like = |one: &Credential| one.format() == *format;
            (
                !credentials().any(is_like),
                !credentials().any(|one| is_like(one) && one.algorithms().contains(algorithm)),
            )
        });
        forms
    }

    /// Its entries in the `descriptor_map`. `among` is its place and format, if it is one of several.
    fn entries(&self, among: Option<(usize, Format)>) -> Vec<Value> {
        let mut entries = Vec::new();
        for (position, part) in self.parts.iter().enumerate() {
            for descriptor in &part.descriptors {
                let entry = |format: &str, path: String| json!({"id": descriptor.id, "format": format, "path": path});
                let own = part.credential.format().name();
                let inner = entry(own, format!("$.verifiableCredential[{position}]"));
                entries.push(match (among, &self.binding) {
                    (None, None) => inner,
                    (None, Some(_)) => entry(own, "$".into()),
                    (Some((place, _)), Some(_)) => entry(own, format!("$[{place}]")),
                    (Some((place, format)), None) => {
                        let mut outer =
                            entry(format.presentation_names()[0], format!("$[{place}]"));
                        outer["path_nested"] = inner;
                        outer
                    }
                });
            }
        }
        entries
    }
}

/// The request that an answer is made for.
#[derive(Clone, Copy, Debug)]
pub struct Occasion<'a> {
    /// A new UUID, which becomes the submission's id.
    pub id: &'a str,
    /// A `credential_application` to put in the presentation that holds the submission.
    pub application: Option<&'a Value>,
    /// The verifier's challenge.
    pub challenge: Option<&'a str>,
    /// The verifier's domain.
    pub domain: Option<&'a str>,
    /// The verifier's DID, which a key binding JWT names where there is no domain.
    pub verifier: Option<&'a str>,
    /// The presentation formats that the verifier takes, beyond what the definition says.
    pub formats: &'a Formats,
    /// Who signs if no chosen credential has a holder.
    pub signer: Option<&'a Identity>,
    /// The time of signing.
    pub now: Timestamp,
    /// How long a JWT presentation stays valid.
    pub lifetime: Duration,
    /// The JSON-LD contexts that are known.
    pub contexts: &'a Contexts,
}

/// Signed presentations that meet a definition.
#[derive(Clone, Debug)]
pub struct Answer {
    /// One presentation as it travels, or a list of them.
    pub presentation: Value,
    /// The `presentation_submission`.
    pub submission: Value,
    /// Whether the presentation holds the submission. If not, that must travel beside it.
    pub embeds_submission: bool,
    /// The DID that signed each presentation.
    pub holders: Vec<String>,
    /// The index of each credential in the wallet, and as much of it as is shown.
    pub shown: Vec<(usize, Credential)>,
}
