//! HTTP and WebSockets in both directions: the one outbound client, and what the two ports share.

mod address;
mod client;
mod server;
mod socket;

pub use address::AddressRule;
pub use client::{Client, NetError, Outbound, Trust};
pub use server::{read_body, serve, with_fallbacks};
pub use socket::{Frame, Socket, SocketLimits, handshake};
