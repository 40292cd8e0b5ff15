//! What every format uses: time, hashes, pointers, checks and the rules of the data model.

pub(crate) mod check;
pub(crate) mod fault;
pub(crate) mod hash;
pub(crate) mod model;
pub(crate) mod pointer;
pub(crate) mod time;
