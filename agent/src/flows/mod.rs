//! The protocols, one folder for each, and the table that routes to them.

pub mod choices;
pub mod connect;
pub mod deciding;
pub mod ending;
pub mod introduce;
pub mod issue_credential;
pub mod mediate;
pub mod messaging;
pub mod present_proof;
pub mod protocol;
pub mod review;
pub mod routing;
pub mod table;
pub mod threads;
pub mod view;
