//! From a JSON-LD document to its statements.
//!
//! This follows the JSON-LD 1.1 API, with one difference. Where the specification drops an
//! undefined term or a relative IRI without a word, the document is refused: its signer would
//! have signed less than it seems to say.

mod expand;
mod maps;
pub(super) mod statements;
pub(super) mod tree;

pub(super) use self::expand::expand;
