//! How large a definition or a submission may be.

/// How large a definition or presentation may be.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Input descriptors in a definition.
    pub descriptors: usize,
    /// Credentials in a presentation.
    pub credentials: usize,
    /// Nesting of JSON inside a token.
    pub json_depth: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { descriptors: 256, credentials: 256, json_depth: nuncio_did::json::DEFAULT_DEPTH }
    }
}
