//! Protocol state: encrypted records in SQL tables, changed in atomic commits.
//!
//! Every table has one shape. `seq` orders it, `id` names a record, `version` guards an update,
//! `due_at` says when the record next needs attention, and `data` is the record, encrypted. The
//! other columns exist only to be searched. A [`Backend`] needs to know none of this.
//!
//! A [`Store`] sees the rows of one `profile`, under that profile's key, and no others.

mod backend;
mod changes;
mod database;
mod due;
mod filter;
mod list;
mod postgres;
mod record;
mod schema;
mod sqlite;
mod store;
#[cfg(test)]
mod tests;
mod tx;
mod vault;

pub use self::changes::{Changes, Watch};
pub use self::database::{Database, FORMAT, Tally};
pub use self::filter::Filter;
pub use self::list::{ListQuery, Page};
pub use self::record::{Column, Record};
pub use self::store::{Row, Stamp, Store};
pub use self::tx::Tx;
pub use self::vault::Vault;
