//! HTTP and WebSockets in both directions: the one outbound client, and what the two ports share.

mod address;
mod client;
mod error;
mod gate;
mod metered;
mod port;
mod server;
mod socket;

pub use self::address::AddressRule;
pub use self::client::{Client, Outbound, Reply, Trust};
pub use self::error::NetError;
pub use self::gate::{Admitted, Gate, admit, limit_rate};
pub use self::port::{Port, Serving};
pub use self::server::with_fallbacks;
pub use self::socket::{Frame, Socket, SocketLimits, handshake};
