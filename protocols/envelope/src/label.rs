//! What an envelope shows without being opened. None of it is proven.

use nuncio_did::json::{self, DEFAULT_DEPTH, one_or_many};
use nuncio_did::{canonical, did_of};

use crate::encoding::protected_header;
use crate::jwe::Jwe;

/// The DIDs or keys that an envelope names as its recipients and, if it shows one, its sender.
pub fn parties(envelope: &[u8]) -> Vec<String> {
    let layer = Jwe::from_compact(envelope).or_else(|| json::parse(envelope, DEFAULT_DEPTH).ok());
    let layer = layer.unwrap_or_default();
    let protected = protected_header(&layer, DEFAULT_DEPTH).unwrap_or_default();
    let recipients = [&layer, &protected].map(|holder| one_or_many(&holder["recipients"]));
    let kids = recipients.into_iter().flatten().chain([&layer]).map(|one| &one["header"]["kid"]);
    let named = kids.chain([&protected["kid"], &protected["skid"]]);
    named.filter_map(|kid| Some(canonical(did_of(kid.as_str()?)).to_owned())).collect()
}
