//! Resolves every DID method that the agent knows, with a bounded cache.

use std::sync::Arc;
use std::time::{Duration, Instant};

use hyper::{Method, StatusCode};
use nuncio_did::method::{peer4, web};
use nuncio_did::{Document, Resolve, ResolveError, resolve_local};

use serde::{Deserialize, Serialize};

use crate::cache::Cache;
use crate::decision_point::DecisionPoint;
use crate::error::Result;
use crate::net::{Client, NetError, Outbound};
use crate::store::{Record, Store, Tx};
use crate::wallet::Wallet;

const MAX_WEB_DOCUMENT: usize = 128 << 10;
/// A removed key stops counting after this long.
const WEB_LIFETIME: Duration = Duration::from_secs(300);

pub struct Resolver {
    store: Arc<Store>,
    wallet: Arc<Wallet>,
    client: Arc<Client>,
    decision_point: Option<DecisionPoint>,
    local: Cache<String, Arc<Document>>,
    /// Documents from elsewhere: did:web, and what the decision point resolves.
    web: Cache<String, (Instant, Arc<Document>)>,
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
        client: Arc<Client>,
        decision_point: Option<DecisionPoint>,
    ) -> Self {
        Self {
            store,
            wallet,
            client,
            decision_point,
            local: Cache::new(2048),
            web: Cache::new(128),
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
        let found = crate::wallet::contents::document(&self.store, did).await;
        let found = found.map_err(|error| ResolveError::unavailable(did, error))?;
        found.map(|json| Document::parse(did, json).map(Arc::new)).transpose()
    }

    async fn resolve_short(&self, did: &str) -> Result<Document, ResolveError> {
        let stored = self.store.get::<LongDid>(&self.store.blind(&[did])).await;
        match stored.map_err(|error| ResolveError::unavailable(did, error))? {
            Some(long) => peer4::resolve_short(&long.did),
            None => resolve_local(did),
        }
    }

    fn recent(&self, did: &str) -> Option<Arc<Document>> {
        let found = self.web.get(did).filter(|(fetched, _)| fetched.elapsed() < WEB_LIFETIME);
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
        self.web.put(did.to_owned(), (Instant::now(), document.clone()));
        Ok(document)
    }

    async fn resolve_web(&self, did: &str) -> Result<Arc<Document>, ResolveError> {
        if let Some(document) = self.recent(did) {
            return Ok(document);
        }
        let own = self.wallet.find_identity(did).await;
        if let Some(own) = own.map_err(|error| ResolveError::unavailable(did, error))? {
            return Ok(own.document().clone());
        }
        let failed = |error| match error {
            NetError::Refused(why) => ResolveError::not_found(did, why),
            NetError::Failed(why) => ResolveError::unavailable(did, why),
        };
        let request = Outbound::new(Method::GET, web::url_of(did)?.as_str(), MAX_WEB_DOCUMENT)
            .map_err(failed)?;
        let reply = self
            .client
            .send(request.header("accept", "application/did+json, application/json"))
            .await
            .map_err(failed)?;
        let answered = format!("its host answered {}", reply.status);
        match reply.status {
            StatusCode::OK => {}
            status if status.is_server_error() || status == StatusCode::TOO_MANY_REQUESTS => {
                return Err(ResolveError::unavailable(did, answered));
            }
            _ => return Err(ResolveError::not_found(did, answered)),
        }
        let json = crate::text::json(&reply.body, nuncio_did::json::DEFAULT_DEPTH);
        let document = Arc::new(Document::parse(
            did,
            json.map_err(|error| ResolveError::invalid(did, format!("its document: {error}")))?,
        )?);
        self.web.put(did.to_owned(), (Instant::now(), document.clone()));
        Ok(document)
    }
}

impl Resolve for Resolver {
    async fn resolve(&self, did: &str) -> Result<Arc<Document>, ResolveError> {
        // What is added to the agent's own wallet never counts in a review.
        if self.store.is_of_profile()
            && let Some(stored) = self.stored(did).await?
        {
            return Ok(stored);
        }
        if did.starts_with(web::PREFIX) {
            return self.resolve_web(did).await;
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
