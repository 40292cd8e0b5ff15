//! Status lists: Bitstring Status List, StatusList2021, RevocationList2020 and Token Status List.
//!
//! [`Standing::check`] asks a source of [`Lists`] about each [`Entry`] of a credential. Nothing
//! here fetches: the source does, and passes what it gets through [`StatusList::verify`].

mod entry;
mod fetched;
mod kinds;
mod list;
mod standing;
#[cfg(test)]
mod tests;

pub use self::entry::Entry;
pub use self::kinds::{
    CONTEXT_2021, DEFAULT_INFLATE_LIMIT, Kind, MIN_ENTRIES, Status, StatusError, TOKEN_TYP,
};
pub use self::list::StatusList;
pub use self::standing::{CHECK, Lists, Standing, State};
