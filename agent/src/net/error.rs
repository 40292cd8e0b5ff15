//! Why a request or a WebSocket failed.

#[derive(Clone, Debug)]
pub enum NetError {
    /// The request is not allowed, and will not be later.
    Refused(String),
    /// The request failed this time.
    Failed(String),
}

impl std::fmt::Display for NetError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (Self::Refused(why) | Self::Failed(why)) = self;
        f.write_str(why)
    }
}

impl std::error::Error for NetError {}
