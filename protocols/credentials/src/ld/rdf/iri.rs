//! IRIs, and those that the code knows by name.

use std::sync::Arc;

pub type Iri = Arc<str>;

pub const TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";
pub const FIRST: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#first";
pub const REST: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#rest";
pub const NIL: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#nil";
pub const JSON: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON";
pub const LANGUAGE_STRING: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#langString";
pub const STRING: &str = "http://www.w3.org/2001/XMLSchema#string";
pub const BOOLEAN: &str = "http://www.w3.org/2001/XMLSchema#boolean";
pub const INTEGER: &str = "http://www.w3.org/2001/XMLSchema#integer";
pub const DOUBLE: &str = "http://www.w3.org/2001/XMLSchema#double";
/// Followed by a language, `_` and a direction, this is the datatype of text with a direction.
pub const DIRECTED: &str = "https://www.w3.org/ns/i18n#";
pub const ISSUER: &str = "https://www.w3.org/2018/credentials#issuer";
pub const SUBJECT: &str = "https://www.w3.org/2018/credentials#credentialSubject";

/// Whether the data model allows a property only one value.
pub fn is_single(property: &str) -> bool {
    property.strip_prefix("https://www.w3.org/2018/credentials#").is_some_and(|name| {
        ["issuer", "holder", "issuanceDate", "expirationDate", "validFrom", "validUntil"]
            .contains(&name)
    })
}
pub const CREDENTIAL: &str = "https://www.w3.org/2018/credentials#verifiableCredential";
pub const PROOF: &str = "https://w3id.org/security#proof";

/// What ends a vocabulary.
pub const SEPARATORS: [char; 3] = ['#', '/', ':'];

/// Whether `text` has a scheme and no white space. Signers check no more than this.
pub fn is_absolute(text: &str) -> bool {
    text.split_once(':').is_some_and(|(scheme, rest)| {
        scheme.starts_with(|first: char| first.is_ascii_alphabetic())
            && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte))
            && !rest.contains(char::is_whitespace)
    })
}

pub fn is_blank(text: &str) -> bool {
    text.starts_with("_:")
}

/// What follows the last separator.
pub fn last_part(iri: &str) -> &str {
    iri.rsplit(SEPARATORS).next().unwrap_or(iri)
}

/// The key that stands for `iri` under the vocabulary `vocab`, if a plain word does.
pub fn under<'i>(vocab: &str, iri: &'i str) -> Option<&'i str> {
    let word = iri.strip_prefix(vocab)?;
    (!word.is_empty() && !word.starts_with('@') && !word.contains(SEPARATORS)).then_some(word)
}
