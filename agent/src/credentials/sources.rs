//! Everything outside that one verification asks: DID documents, contexts, status lists, issuers,
//! schemas and the decision point.

use std::sync::Arc;

use nuncio_credentials::ld::Contexts;
use nuncio_credentials::status::{Entry, Lists, StatusList};
use nuncio_credentials::{Fault, Setting};
use nuncio_did::{Document, PublicKey, Resolve, ResolveError, did_of, same_did};
use nuncio_pex::Schema;

use super::status::{fetched, hosted};
use super::{contexts, issuers, schemas};
use crate::base::error::{Error, Kind, Result};
use crate::runtime::agent::Agent;
use crate::runtime::outside::Freshness;

pub struct Sources<'a> {
    agent: &'a Agent,
    pub contexts: Contexts,
    freshness: Freshness,
    uses_stored: bool,
}

impl<'a> Sources<'a> {
    pub async fn of(agent: &'a Agent) -> Result<Self> {
        Ok(Self {
            agent,
            contexts: contexts::known(agent.host()).await?,
            freshness: Freshness::Cached,
            uses_stored: false,
        })
    }

    /// With the DID documents that were added to the wallet, which come first.
    pub async fn of_wallet(agent: &'a Agent) -> Result<Self> {
        Ok(Self { uses_stored: true, ..Self::of(agent).await? })
    }

    /// Fetches every status list and did:web document anew.
    pub fn fresh(self) -> Self {
        Self { freshness: Freshness::Now, ..self }
    }

    /// What a verifier checks proofs under, now.
    pub fn setting(&self) -> Setting<'_> {
        Setting {
            clock: self.agent.clock(crate::base::clock::now()),
            max_depth: self.agent.config.limits.json_depth,
            contexts: &self.contexts,
            base_proofs: false,
        }
    }

    async fn status_list(
        &self,
        entry: &Entry,
        issuer: &str,
        freshness: Freshness,
    ) -> Result<Arc<StatusList>, Fault> {
        let record = issuers::of_did(self.agent.host(), issuer).await?;
        let services = record.iter().flat_map(|record| &record.status_signers).map(String::as_str);
        let signers: Vec<_> = [issuer].into_iter().chain(services).collect();
        match hosted::at(self.agent.host(), &entry.url).await? {
            Some((list, owner)) if signers.iter().any(|signer| same_did(&owner, signer)) => {
                Ok(Arc::new(list))
            }
            Some(_) => Err(Fault::new("it is not issued by the credential's issuer")),
            None => fetched::get(self.agent, entry, &signers, freshness, self.setting()).await,
        }
    }
}

impl Resolve for Sources<'_> {
    async fn resolve(&self, did: &str) -> Result<Arc<Document>, ResolveError> {
        if self.uses_stored
            && let Some(stored) = self.agent.resolver.stored(did).await?
        {
            return Ok(stored);
        }
        self.agent.resolver.resolve_as(did, self.freshness).await
    }

    async fn resolve_again(
        &self,
        did: &str,
        stale: &Document,
    ) -> Result<Option<Arc<Document>>, ResolveError> {
        if self.uses_stored && self.agent.resolver.stored(did).await?.is_some() {
            return Ok(None);
        }
        self.agent.resolver.resolve_again(did, stale).await
    }
}

impl Lists for Sources<'_> {
    async fn list(&self, entry: &Entry, issuer: &str) -> Result<Arc<StatusList>, Fault> {
        self.status_list(entry, issuer, self.freshness).await
    }

    async fn list_again(
        &self,
        entry: &Entry,
        issuer: &str,
    ) -> Result<Option<Arc<StatusList>>, Fault> {
        self.status_list(entry, issuer, Freshness::SecondLook).await.map(Some)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        if error.kind == Kind::Unavailable { Self::passing(error) } else { Self::new(error) }
    }
}

impl nuncio_pex::Sources for Sources<'_> {
    async fn vouch(&self, issuer: &str, key: &PublicKey) -> Result<(), Fault> {
        match &self.agent.decision_point {
            Some(point) => point.vouch(issuer, key).await,
            None => Err(Fault::new(
                "the policy asks for a decision point, and trust.decision_point names none",
            )),
        }
    }

    async fn issuer_id(&self, did: &str) -> Result<Option<String>, Fault> {
        Ok(issuers::id_of_did(self.agent.host(), did).await?)
    }

    async fn schema(&self, url: &str) -> Result<Option<Schema>, Fault> {
        Ok(schemas::compiled(self.agent.host(), url).await?)
    }

    async fn is_us(&self, audience: &str) -> bool {
        let is_own_url = |url: url::Url| url.origin() == self.agent.public_url.origin();
        url::Url::parse(audience).is_ok_and(is_own_url)
            || matches!(self.agent.wallet.find_identity(did_of(audience)).await, Ok(Some(_)))
    }
}
