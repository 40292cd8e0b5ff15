//! The types of messages.

/// The type of a message that exists for its headers alone.
pub const EMPTY: &str = "https://didcomm.org/empty/1.0/empty";

/// The name of a message within `protocol`, if `kind` belongs to it. Any minor version does.
pub fn message_name<'k>(kind: &'k str, protocol: &str) -> Option<&'k str> {
    let (major, _) = protocol.rsplit_once('.')?;
    let (minor, name) = kind.strip_prefix(major)?.strip_prefix('.')?.split_once('/')?;
    minor.parse::<u32>().is_ok().then_some(name)
}
