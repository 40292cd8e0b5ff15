//! A connection as the API shows it.

use nuncio_credentials::Timestamp;
use nuncio_machines::connection::State;
use serde::Serialize;
use utoipa::ToSchema;

use super::{Connection, Side};
use crate::runtime::access::Role;

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Connection)]
pub struct ConnectionView {
    id: String,
    state: State,
    /// `out-of-band/2.0`, the handshake that made it, `out-of-band/1.1` if there was none, or `direct`.
    protocol: String,
    /// Empty while an invitation awaits the operator.
    my_did: String,
    their_did: String,
    /// What the peer calls itself. Nothing vouches for it.
    their_label: Option<String>,
    /// What the operator calls the peer.
    alias: Option<String>,
    invitation_id: Option<String>,
    /// The key in an Aries invitation, in base58.
    #[serde(skip_serializing_if = "Option::is_none")]
    invitation_key: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    parent_thread_id: Option<String>,
    their_role: Side,
    /// `self` if we invited, and otherwise `external`.
    initiator: &'static str,
    /// The exchange in which it is, or was, decided on.
    #[serde(skip_serializing_if = "Option::is_none")]
    exchange_id: Option<String>,
    /// What the peer may do in the review protocol.
    role: Role,
    /// Whether the peer has yet to use our newest DID.
    rotating: bool,
    /// Why it ended.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    created_at: Timestamp,
}

impl Connection {
    pub fn view(self) -> ConnectionView {
        ConnectionView {
            state: self.state(),
            my_did: self.relationship.my_did().to_owned(),
            their_did: self.relationship.their_did().to_owned(),
            rotating: self.relationship.is_rotating(),
            initiator: self.initiator(),
            id: self.id,
            protocol: self.protocol,
            invitation_key: self.invitation_key,
            parent_thread_id: self.parent_thread_id,
            their_role: self.their_role,
            exchange_id: self.exchange_id,
            their_label: self.their_label,
            alias: self.alias,
            invitation_id: self.invitation_id,
            role: self.role,
            reason: self.reason,
            created_at: self.created_at,
        }
    }
}
