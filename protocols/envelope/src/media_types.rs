//! Media types, and the types of a forward.

/// The media type of an encrypted message.
pub const ENCRYPTED: &str = "application/didcomm-encrypted+json";

/// The media type under which Aries agents take either envelope.
pub const ARIES_ENCRYPTED: &str = "application/didcomm-envelope-enc";

/// The media type of a signed message.
pub const SIGNED: &str = "application/didcomm-signed+json";

/// The media type of a plaintext message.
pub const PLAINTEXT: &str = "application/didcomm-plain+json";

/// The type of a message that asks a mediator to pass an envelope on.
pub const FORWARD: &str = "https://didcomm.org/routing/2.0/forward";

/// The same in DIDComm v1.
pub const FORWARD_V1: &str = "https://didcomm.org/routing/1.0/forward";
