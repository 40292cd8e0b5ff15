//! The status lists of other issuers.

use std::sync::Arc;

use hyper::body::Bytes;
use nuncio_credentials::status::{Entry, Kind, StatusList};
use nuncio_credentials::{Fault, Setting};

use crate::runtime::agent::Agent;
use crate::runtime::outside::{Freshness, Parsed, Trouble, Wanted};

/// The list that `entry` points to, if one of `signers` has signed it.
pub async fn get(
    agent: &Agent,
    entry: &Entry,
    signers: &[&str],
    freshness: Freshness,
    setting: Setting<'_>,
) -> Result<Arc<StatusList>, Fault> {
    let (limits, kind) = (&agent.config.limits, format!("{:?}", entry.kind));
    let wanted = Wanted {
        // A list counts only for those that it was verified against.
        key: agent.store.blind(&[&[&kind, entry.url.as_str()], signers].concat()),
        url: &entry.url,
        accept: match entry.kind {
            Kind::Token => "application/statuslist+jwt",
            _ => {
                "application/vc+jwt, application/vc, application/ld+json, application/json, */*;q=0.1"
            }
        },
        max_bytes: limits.body,
        lifetime: agent.config.trust.status_cache,
        freshness,
    };
    let parse = async |body: Bytes| {
        let verified = StatusList::verify_by_any(
            &body,
            (entry, signers),
            limits.status_list,
            setting,
            &agent.resolver,
        );
        let (list, expires_at) = verified.await.map_err(|fault| match fault.is_passing() {
            true => Trouble::Passing(fault.to_string()),
            false => Trouble::Invalid(fault.to_string()),
        })?;
        let left = expires_at.map(|end| end - setting.clock.now);
        let lifetime = list.ttl().into_iter().chain(left).min();
        Ok(Parsed { bytes: list.size_in_bytes(), lifetime, value: list.into() })
    };
    agent.outside.get(wanted, parse).await.map_err(|trouble| match trouble {
        Trouble::Passing(why) | Trouble::Missing(why) => {
            Fault::passing(format!("it cannot be fetched at the moment: {why}"))
        }
        Trouble::Final(why) => Fault::new(format!("it cannot be fetched: {why}")),
        Trouble::Invalid(why) => Fault::new(why),
    })
}
