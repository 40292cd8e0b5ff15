//! Which claim formats, algorithms and proof types a definition takes.

use nuncio_credentials::Format;
use nuncio_credentials::ld::Suite;
use nuncio_did::encoding::excerpt;
use nuncio_did::json::strings;
use serde_json::Value;

const MAX_NAMES: usize = 64;

/// A `format` object: designations, each with the algorithms or proof types that it allows.
#[derive(Clone, Debug, Default)]
pub struct Formats(Vec<Entry>);

#[derive(Clone, Debug)]
struct Entry {
    name: String,
    /// Each rule with the names that it lists. All that apply must hold.
    rules: Vec<(String, Vec<String>)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Credential,
    Presentation,
}

impl Formats {
    /// Reads a definition's `format`, or the `vp_formats` of a verifier's metadata.
    pub fn parse(value: &Value) -> Result<Self, String> {
        let members = value.as_object().filter(|members| members.len() <= MAX_NAMES);
        let members = members
            .ok_or_else(|| format!("it must be an object of at most {MAX_NAMES} formats"))?;
        let formats = Self(
            members
                .iter()
                .map(|(name, rules)| Entry::parse(name, rules))
                .collect::<Result<_, _>>()?,
        );
        for side in [Side::Credential, Side::Presentation] {
            let obstacles: Option<Vec<String>> = formats.about(side).map(Entry::obstacle).collect();
            if let Some(obstacle) = obstacles.unwrap_or_default().first() {
                return Err(format!("nothing that it allows can be verified: {obstacle}"));
            }
        }
        Ok(formats)
    }

    /// Whether a credential that is signed with one of `algorithms` is allowed.
    pub(crate) fn check_credential(
        &self,
        format: Format,
        algorithms: &[&str],
    ) -> Result<(), String> {
        self.check(Side::Credential, format.credential_names(), algorithms)
    }

    /// Whether a presentation that is signed with `algorithm` is allowed.
    pub(crate) fn check_presentation(&self, format: Format, algorithm: &str) -> Result<(), String> {
        self.check(Side::Presentation, format.presentation_names(), &[algorithm])
    }

    /// Whether a credential may be in a presentation that is signed with `algorithm`. Whatever
    /// an SD-JWT is in takes the place of its key binding JWT, and must meet the rules for that.
    pub(crate) fn check_key_binding(
        &self,
        credential: Format,
        algorithm: &str,
    ) -> Result<(), String> {
        let mut own =
            self.0.iter().filter(|entry| entry.format() == Some(Format::SdJwt)).peekable();
        if credential != Format::SdJwt
            || own.peek().is_none()
            || own.any(|entry| entry.allows(Side::Presentation, algorithm))
        {
            return Ok(());
        }
        Err(format!(
            "`kb-jwt_alg_values` does not allow an SD-JWT presented with {}",
            excerpt(algorithm)
        ))
    }

    /// The entries about one side. With none, that side is unrestricted.
    fn about(&self, side: Side) -> impl Iterator<Item = &Entry> {
        self.0.iter().filter(move |entry| {
            let name = entry.name.as_str();
            let names_presentation = name.contains("_vp") || name.starts_with("vp+");
            ["jwt", "ldp", "di"].contains(&name)
                || names_presentation == (side == Side::Presentation)
        })
    }

    fn check(&self, side: Side, names: &[&str], algorithms: &[&str]) -> Result<(), String> {
        let mut own = self.0.iter().filter(|entry| names.contains(&entry.name.as_str())).peekable();
        let is_free = own.peek().is_none() && self.about(side).next().is_none();
        if is_free || own.any(|entry| algorithms.iter().any(|one| entry.allows(side, one))) {
            return Ok(());
        }
        let algorithms = excerpt(&algorithms.join(" and "));
        Err(format!("the definition does not allow {} signed with {algorithms}", names[0]))
    }
}

impl Entry {
    fn parse(name: &str, rules: &Value) -> Result<Self, String> {
        let rules =
            rules.as_object().ok_or_else(|| format!("`{}` must be an object", excerpt(name)))?;
        let mut entry = Self { name: name.to_owned(), rules: Vec::new() };
        let known: &[&str] = match entry.format() {
            None => return Ok(entry),
            Some(Format::Jwt | Format::Jose) => &["alg", "alg_values", "alg_values_supported"],
            Some(Format::Ld) => {
                &["proof_type", "proof_type_values", "proof_type_values_supported", "cryptosuite"]
            }
            Some(Format::SdJwt) => &["alg", "sd-jwt_alg_values", "kb-jwt_alg_values"],
        };
        for (rule, listed) in rules {
            let listed: Vec<String> = strings(listed).map(str::to_owned).collect();
            if !known.contains(&rule.as_str()) {
                return Err(format!("`{name}.{}` is not supported", excerpt(rule)));
            }
            if !(1..=MAX_NAMES).contains(&listed.len()) {
                return Err(format!("`{name}.{rule}` must list 1 to {MAX_NAMES} names"));
            }
            entry.rules.push((rule.clone(), listed));
        }
        Ok(entry)
    }

    fn format(&self) -> Option<Format> {
        Format::ALL.into_iter().find(|format| format.is_named(&self.name))
    }

    /// Why nothing under this entry can be verified, if nothing can.
    fn obstacle(&self) -> Option<String> {
        match self.format() {
            None => Some(format!("the format `{}` is not supported", excerpt(&self.name))),
            Some(Format::Ld)
                if !Suite::ALL.iter().any(|suite| self.allows(Side::Credential, suite.name())) =>
            {
                let mut listed = self.rules.iter().flat_map(|(_, listed)| listed);
                let unknown = listed.find_map(|name| Suite::from_name(name).err());
                Some(
                    unknown.map_or("no suite fits all its rules".into(), |error| error.to_string()),
                )
            }
            Some(_) => None,
        }
    }

    fn allows(&self, side: Side, algorithm: &str) -> bool {
        let proof_type = Suite::from_name(algorithm).ok().map(Suite::proof_type);
        let is_eddsa = |name: &str| ["EdDSA", "Ed25519"].contains(&name);
        let fits = |listed: &String| {
            listed == algorithm
                || Some(listed.as_str()) == proof_type
                || (is_eddsa(listed) && is_eddsa(algorithm))
        };
        // An SD-JWT has one entry for its issuer's signature and for its holder's.
        let applies = |rule: &str| {
            self.format() != Some(Format::SdJwt)
                || rule.starts_with("kb-") == (side == Side::Presentation)
        };
        self.rules.iter().all(|(rule, listed)| !applies(rule) || listed.iter().any(fits))
    }
}
