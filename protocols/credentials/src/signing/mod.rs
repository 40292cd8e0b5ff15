//! Making credentials and presentations, in any format.

pub(crate) mod disclose;
pub(crate) mod issue;
pub(crate) mod present;
