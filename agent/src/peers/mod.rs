//! What is kept about peers: connections, invitations, mailboxes, and the record of an exchange.

pub mod connections;
pub mod dids;
pub mod exchanges;
pub mod invitations;
pub mod lifecycle;
pub mod machine;
pub mod mailbox;
pub mod messages;
pub mod registrations;
pub mod routes;
pub mod sealing;
