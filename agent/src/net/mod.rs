//! HTTP and WebSockets in both directions: the one outbound client, and what the two ports share.

mod address;
mod client;
mod gate;
mod metered;
mod port;
mod server;
mod socket;

pub use address::AddressRule;
pub use client::{Client, NetError, Outbound, Reply, Trust};
pub use gate::{Admitted, Gate, admit, limit_rate};
pub use port::{Port, Serving};
pub use server::with_fallbacks;
pub use socket::{Frame, Socket, SocketLimits, handshake};
