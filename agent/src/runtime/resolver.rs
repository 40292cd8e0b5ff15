//! Resolves every DID method that the agent knows, with a bounded cache.

use std::sync::Arc;
use std::time::{Duration, Instant};

use hyper::body::Bytes;
use nuncio_did::encoding::excerpt;
use nuncio_did::method::{peer4, web};
use nuncio_did::{Document, Resolve, ResolveError, resolve_local};
use serde::{Deserialize, Serialize};

use super::decision_point::DecisionPoint;
use super::outside::{Freshness, Outside, Parsed, Trouble, Wanted};
use crate::base::cache::Cache;
use crate::base::error::Result;
use crate::storage::keys::Wallet;
use crate::storage::records::{Record, Store, Tx};

const MAX_WEB_DOCUMENT: usize = 128 << 10;
/// A removed key stops counting after this long.
const WEB_LIFETIME: Duration = Duration::from_secs(300);

pub struct Resolver {
    store: Arc<Store>,
    wallet: Arc<Wallet>,
    outside: Arc<Outside>,
    decision_point: Option<DecisionPoint>,
    local: Cache<String, Arc<Document>>,
    /// What the decision point has resolved, and when.
    decided: Cache<String, (Instant, Arc<Document>)>,
}

#[derive(Serialize, Deserialize)]
struct LongDid {
    id: String,
    did: String,
}

impl Record for LongDid {
    const TABLE: &str = "long_dids";
    const NOUN: &str = "long DID";

    fn id(&self) -> &str {
        &self.id
    }
}

impl Resolver {
    pub fn new(
        store: Arc<Store>,
        wallet: Arc<Wallet>,
        outside: Arc<Outside>,
        decision_point: Option<DecisionPoint>,
    ) -> Self {
        Self {
            store,
            wallet,
            outside,
            decision_point,
            local: Cache::new(2048),
            decided: Cache::new(128),
        }
    }

    /// Lets the short form of `did` resolve from now on, if it is a long did:peer:4.
    pub async fn remember(&self, tx: &Tx<'_>, did: &str) -> Result<()> {
        let Some(id) = peer4::short_form(did).map(|short| self.store.blind(&[short])) else {
            return Ok(());
        };
        if tx.get::<LongDid>(&id).await?.is_none() {
            tx.put(&LongDid { id, did: did.to_owned() })?;
        }
        Ok(())
    }

    /// The document that was added to the wallet for `did`.
    pub async fn stored(&self, did: &str) -> Result<Option<Arc<Document>>, ResolveError> {
        let found = crate::storage::keys::contents::document(&self.store, did).await;
        let found = found.map_err(|error| ResolveError::unavailable(did, error))?;
        found.map(|json| Document::parse(did, json).map(Arc::new).map(in_force)).transpose()
    }

    async fn resolve_short(&self, did: &str) -> Result<Document, ResolveError> {
        let stored = self.store.get::<LongDid>(&self.store.blind(&[did])).await;
        match stored.map_err(|error| ResolveError::unavailable(did, error))? {
            Some(long) => peer4::resolve_short(&long.did),
            None => resolve_local(did),
        }
    }

    fn recent(&self, did: &str) -> Option<Arc<Document>> {
        let found = self.decided.get(did).filter(|(fetched, _)| fetched.elapsed() < WEB_LIFETIME);
        found.map(|(_, document)| document)
    }

    async fn resolve_by(
        &self,
        point: &DecisionPoint,
        did: &str,
    ) -> Result<Arc<Document>, ResolveError> {
        if let Some(document) = self.recent(did) {
            return Ok(document);
        }
        let document = Arc::new(point.resolve(did).await?);
        self.decided.put(did.to_owned(), (Instant::now(), document.clone()));
        Ok(document)
    }

    async fn resolve_web(
        &self,
        did: &str,
        freshness: Freshness,
    ) -> Result<Arc<Document>, ResolveError> {
        let own = self.wallet.find_identity(did).await;
        if let Some(own) = own.map_err(|error| ResolveError::unavailable(did, error))? {
            return Ok(own.document().clone());
        }
        let url = web::url_of(did)?;
        let wanted = Wanted {
            key: did.to_owned(),
            url: url.as_str(),
            accept: "application/did+json, application/json",
            max_bytes: MAX_WEB_DOCUMENT,
            lifetime: WEB_LIFETIME,
            freshness,
        };
        let parse = async |body: Bytes| {
            let json = crate::base::text::foreign_json(&body, nuncio_did::json::DEFAULT_DEPTH);
            let json = json.map_err(|error| Trouble::Invalid(format!("its document: {error}")))?;
            let document = Document::parse(did, json).map_err(|error| match error {
                ResolveError::Invalid(_, why) => Trouble::Invalid(why),
                other => Trouble::Invalid(other.to_string()),
            })?;
            Ok(Parsed { value: document.into(), bytes: body.len() * 8, lifetime: None })
        };
        self.outside.get(wanted, parse).await.map_err(|trouble| match trouble {
            Trouble::Passing(why) => ResolveError::unavailable(did, why),
            Trouble::Missing(why) => ResolveError::Missing(excerpt(did), why),
            Trouble::Final(why) => ResolveError::not_found(did, why),
            Trouble::Invalid(why) => ResolveError::invalid(did, why),
        })
    }

    /// The document of `did`, with only the keys that count now.
    pub async fn resolve_as(
        &self,
        did: &str,
        freshness: Freshness,
    ) -> Result<Arc<Document>, ResolveError> {
        self.find(did, freshness).await.map(in_force)
    }

    async fn find(&self, did: &str, freshness: Freshness) -> Result<Arc<Document>, ResolveError> {
        // What is added to the agent's own wallet never counts in a review.
        if self.store.is_of_profile()
            && let Some(stored) = self.stored(did).await?
        {
            return Ok(stored);
        }
        if did.starts_with(web::PREFIX) {
            return self.resolve_web(did, freshness).await;
        }
        if let Some(document) = self.local.get(did) {
            return Ok(document);
        }
        let document = Arc::new(if peer4::is_short(did) {
            self.resolve_short(did).await?
        } else {
            match (resolve_local(did), &self.decision_point) {
                (Err(ResolveError::Unsupported(_)), Some(point)) => {
                    return self.resolve_by(point, did).await;
                }
                (resolved, _) => resolved?,
            }
        });
        if let Some(short) = peer4::short_form(did) {
            self.local.put(short.to_owned(), Arc::new(peer4::resolve_short(did)?));
        }
        self.local.put(did.to_owned(), document.clone());
        Ok(document)
    }
}

impl Resolve for Resolver {
    async fn resolve(&self, did: &str) -> Result<Arc<Document>, ResolveError> {
        self.resolve_as(did, Freshness::Cached).await
    }

    async fn resolve_again(
        &self,
        did: &str,
        stale: &Document,
    ) -> Result<Option<Arc<Document>>, ResolveError> {
        if !did.starts_with(web::PREFIX) {
            return Ok(None);
        }
        let newest = self.resolve_as(did, Freshness::SecondLook).await?;
        Ok((newest.json() != stale.json()).then_some(newest))
    }
}

/// `document` without the keys that it says are revoked or expired by now.
pub fn in_force(document: Arc<Document>) -> Arc<Document> {
    document.at(crate::base::clock::now().millis())
}
