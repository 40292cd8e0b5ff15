//! Which claim formats and algorithms a definition takes.

use nuncio_did::encoding::excerpt;
use nuncio_did::json::strings;
use serde_json::Value;

/// Designations under which a JWT credential goes.
pub(crate) const JWT_CREDENTIAL: [&str; 3] = ["jwt_vc", "jwt_vc_json", "jwt"];
/// Designations under which a JWT presentation goes.
pub(crate) const JWT_PRESENTATION: [&str; 3] = ["jwt_vp", "jwt_vp_json", "jwt"];

/// A `format` object: designations, each with the algorithms it allows.
#[derive(Clone, Debug, Default)]
pub(crate) struct Formats(Vec<(String, Vec<String>)>);

impl Formats {
    pub fn parse(value: &Value) -> Result<Self, String> {
        let members = value.as_object().ok_or("it must be an object")?;
        let mut formats = Vec::new();
        for (name, rules) in members {
            let rules = rules
                .as_object()
                .ok_or_else(|| format!("`{}` must be an object", excerpt(name)))?;
            let jwt = JWT_CREDENTIAL.contains(&name.as_str())
                || JWT_PRESENTATION.contains(&name.as_str());
            if let Some(unknown) = rules.keys().find(|key| jwt && *key != "alg") {
                return Err(format!("`{name}.{}` is not supported", excerpt(unknown)));
            }
            let algorithms: Vec<String> =
                rules.get("alg").into_iter().flat_map(strings).map(str::to_owned).collect();
            if rules.contains_key("alg") && algorithms.is_empty() {
                return Err(format!("`{}.alg` must list algorithms", excerpt(name)));
            }
            formats.push((name.clone(), algorithms));
        }
        let formats = Self(formats);
        if !formats.takes_any(&JWT_CREDENTIAL, false) || !formats.takes_any(&JWT_PRESENTATION, true)
        {
            let names: Vec<String> = members.keys().map(|name| excerpt(name)).collect();
            return Err(format!(
                "it allows only {}, which is not supported; add jwt_vc or jwt_vp",
                names.join(", ")
            ));
        }
        Ok(formats)
    }

    /// Whether a JWT credential signed with `algorithm` is allowed.
    pub fn check_credential(&self, algorithm: &str) -> Result<(), String> {
        self.check(&JWT_CREDENTIAL, false, algorithm)
    }

    /// Whether a JWT presentation signed with `algorithm` is allowed.
    pub fn check_presentation(&self, algorithm: &str) -> Result<(), String> {
        self.check(&JWT_PRESENTATION, true, algorithm)
    }

    /// The entries about presentations, or about credentials. With none, that kind is unrestricted.
    fn about(&self, presentations: bool) -> impl Iterator<Item = &(String, Vec<String>)> {
        self.0.iter().filter(move |(name, _)| {
            ["jwt", "ldp", "di"].contains(&name.as_str()) || name.contains("_vp") == presentations
        })
    }

    fn takes_any(&self, names: &[&str], presentations: bool) -> bool {
        self.about(presentations).next().is_none()
            || self.about(presentations).any(|(name, _)| names.contains(&name.as_str()))
    }

    fn check(&self, names: &[&str], presentations: bool, algorithm: &str) -> Result<(), String> {
        let same = |allowed: &String| {
            allowed == algorithm
                || [allowed.as_str(), algorithm]
                    .iter()
                    .all(|name| ["EdDSA", "Ed25519"].contains(name))
        };
        let allows = |(name, algorithms): &(String, Vec<String>)| {
            names.contains(&name.as_str()) && (algorithms.is_empty() || algorithms.iter().any(same))
        };
        if self.about(presentations).next().is_none() || self.about(presentations).any(allows) {
            return Ok(());
        }
        Err(format!(
            "the definition does not allow {} signed with {}",
            names[0],
            excerpt(algorithm)
        ))
    }
}
