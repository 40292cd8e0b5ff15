//! Presentation definitions. Reading one compiles it, and refuses by name whatever it asks for
//! that would not be enforced.

mod compiled;
mod descriptor;
mod error;
mod format;
mod frame;
pub(crate) mod node;
mod requirement;
mod schema;
mod statuses;

pub use self::compiled::Definition;
pub(crate) use self::descriptor::{Descriptor, Field};
pub use self::error::DefinitionError;
pub use self::format::Formats;
pub use self::frame::Frame;
pub(crate) use self::frame::Framed;
pub(crate) use self::requirement::Requirement;
