//! The table of protocols.

use super::protocol::Table;
use super::{connect, introduce, issue_credential, mediate, messaging, present_proof, review};

/// A message, and likewise a problem report, goes to the first that takes it.
pub const PROTOCOLS: Table = &[
    // Until a connection is active, these two take all that comes on it.
    &connect::approval::Approvals,
    &connect::protocol::Handshakes,
    &messaging::stateless::Stateless,
    &messaging::reports::Reports,
    &mediate::protocol::Mediation,
    &introduce::protocol::Introduce,
    &issue_credential::protocol::IssueCredential,
    &present_proof::protocol::PresentProof,
    &review::protocol::ReviewProtocol,
    // This one takes whatever is left.
    &messaging::other::OtherMessages,
];
