//! Whether the options of an RDF proof are signed as they are written.
//!
//! They are read from the JSON, while contexts that are not signed say what its keys mean. A
//! context could otherwise call the signed `domain` a `nonce`, or swap `created` and `expires`.

use nuncio_did::encoding::excerpt;
use nuncio_did::json::one_or_many;
use serde_json::Value;

use super::error::LdError;
use super::proof::Covered;
use super::rdf::iri;
use super::rdf::statement::{Node, Object};

/// The words whose IRIs end otherwise than they do.
const SPELLINGS: [(&str, &str); 4] = [
    ("expires", "expiration"),
    ("authentication", "authenticationMethod"),
    ("capabilityInvocation", "capabilityInvocationMethod"),
    ("capabilityDelegation", "capabilityDelegationMethod"),
];

/// Checks that each value of the options is one statement that says the same, and that there is no other.
pub(super) fn check(covered: &Covered<'_>) -> Result<(), LdError> {
    let dataset = covered.contexts.statements(&covered.options, covered.form)?;
    let mut statements = dataset.statements.iter();
    for (key, values) in covered.options.as_object().into_iter().flatten() {
        let is_signed = |value: &Value| {
            let (word, statement) = (value.as_str()?, statements.next()?);
            let says_the_same = match &statement.object {
                Object::Literal(literal) => literal.text == word,
                Object::Node(Node::Named(iri)) => **iri == *word || stands_for(word, iri),
                Object::Node(Node::Blank(_)) => false,
            };
            let is_own = Some(&statement.subject) == dataset.top.as_ref();
            (is_own && stands_for(key, &statement.predicate) && says_the_same).then_some(())
        };
        let holds = match key.as_str() {
            "@context" => true,
            "id" => dataset.top.as_ref().and_then(Node::iri).is_some_and(|id| *values == **id),
            _ => one_or_many(values).iter().try_for_each(is_signed).is_some(),
        };
        if !holds {
            return Err(LdError::NotAsSigned(format!("proof.{}", excerpt(key))));
        }
    }
    statements.next().map_or(Ok(()), |_| Err(LdError::NotAsSigned("proof".into())))
}

fn stands_for(word: &str, iri: &str) -> bool {
    let last = iri::last_part(iri);
    last == word || SPELLINGS.contains(&(word, last))
}
