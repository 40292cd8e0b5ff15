//! did:web: where a document lives, and the documents that we host.

use percent_encoding::percent_decode_str;
use url::{Host, Url};

use super::key_set::Keys;
use super::making::{CreateError, adopt};
use crate::document::Document;
use crate::error::ResolveError;
use crate::identity::Identity;
use crate::spelling::is_did;

/// What every did:web starts with.
pub const PREFIX: &str = "did:web:";

/// Makes the document of a did:web that we will host.
pub fn create(did: &str, keys: Keys, endpoint: &str) -> Result<Identity, CreateError> {
    let assertion = keys.assertion()?;
    let mut document = keys.document(&assertion, did, endpoint);
    adopt(&mut document, did);
    Ok(Identity::new(Document::parse(did, document)?, keys.into_secrets(Some(assertion))))
}

/// The did:web whose document lies under `base`.
pub fn did_for(base: &Url) -> String {
    let host = base
        .host_str()
        .unwrap_or_default()
        .replace(':', "%3A")
        .replace('[', "%5B")
        .replace(']', "%5D");
    let port = base.port().map(|port| format!("%3A{port}")).unwrap_or_default();
    format!("{PREFIX}{host}{port}{}", base.path().trim_end_matches('/').replace('/', ":"))
}

/// Where the document of `did` lies. That is an `https` URL, except on loopback, for which no
/// authority issues certificates.
pub fn url_of(did: &str) -> Result<Url, ResolveError> {
    let invalid = || ResolveError::invalid(did, "it does not name a host and a path");
    let id = did.strip_prefix(PREFIX).filter(|_| is_did(did)).ok_or_else(invalid)?;
    let mut parts = id.split(':');
    let authority = percent_decode_str(parts.next().unwrap_or_default()).decode_utf8_lossy();
    let path: Vec<&str> = parts.collect();
    let odd = |part: &&str| {
        let part = percent_decode_str(part).decode_utf8_lossy();
        matches!(&*part, "" | "." | "..") || part.contains(['/', '\\'])
    };
    if authority.is_empty()
        || path.iter().any(odd)
        || !authority.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_:[]".contains(&byte))
    {
        return Err(invalid());
    }
    let path = if path.is_empty() { ".well-known".to_owned() } else { path.join("/") };
    let with = |scheme: &str| {
        Url::parse(&format!("{scheme}://{authority}/{path}/did.json")).map_err(|_| invalid())
    };
    let url = with("https")?;
    if is_loopback(&url) { with("http") } else { Ok(url) }
}

/// Whether a URL names this machine.
pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}
