//! Out-of-band 2.0 and the Aries invitations before it.

mod aries;
mod invitation;
mod link;
mod usage;

pub use self::aries::{Service, Terms, accept_reuse, reuse};
pub use self::invitation::{
    Draft, Invitation, PROTOCOL, PROTOCOL_V1, STREAMLINED_VC, STREAMLINED_VP,
};
pub use self::link::Link;
pub use self::usage::Usage;
