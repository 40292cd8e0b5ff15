//! Why a definition is refused.

/// Why a definition was refused, and where in it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{at}: {problem}")]
pub struct DefinitionError {
    /// The member at fault, such as `input_descriptors[0].constraints`.
    pub at: String,
    /// What is wrong with it.
    pub problem: String,
}
