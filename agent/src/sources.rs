//! Everything outside that one verification asks: DID documents, contexts, status lists and the
//! decision point.

use std::sync::Arc;

use nuncio_credentials::ld::Contexts;
use nuncio_credentials::status::{Entry, Lists, StatusList};
use nuncio_credentials::{Fault, Setting};
use nuncio_did::{Document, PublicKey, Resolve, ResolveError, same_did};

use crate::agent::Agent;
use crate::contexts;
use crate::error::{Kind, Result};
use crate::status::{fetched, hosted};

pub struct Sources<'a> {
    agent: &'a Agent,
    pub contexts: Contexts,
    uses_cache: bool,
    uses_stored: bool,
}

impl<'a> Sources<'a> {
    pub async fn of(agent: &'a Agent) -> Result<Self> {
        Ok(Self {
            agent,
            contexts: contexts::known(agent.host()).await?,
            uses_cache: true,
            uses_stored: false,
        })
    }

    /// With the DID documents that were added to the wallet, which come first.
    pub async fn of_wallet(agent: &'a Agent) -> Result<Self> {
        Ok(Self { uses_stored: true, ..Self::of(agent).await? })
    }

    /// Fetches every status list anew.
    pub fn fresh(self) -> Self {
        Self { uses_cache: false, ..self }
    }

    /// What a verifier checks proofs under, now.
    pub fn setting(&self) -> Setting<'_> {
        Setting {
            clock: self.agent.clock(crate::clock::now()),
            max_depth: self.agent.config.limits.json_depth,
            contexts: &self.contexts,
            base_proofs: false,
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
        self.agent.resolver.resolve(did).await
    }
}

impl Lists for Sources<'_> {
    async fn list(&self, entry: &Entry, issuer: &str) -> Result<Arc<StatusList>, Fault> {
        match hosted::at(self.agent.host(), &entry.url).await {
            Ok(Some((list, owner))) if same_did(&owner, issuer) => Ok(Arc::new(list)),
            Ok(Some(_)) => Err(Fault::new("it is not issued by the credential's issuer")),
            Ok(None) => {
                match fetched::cached(self.agent, entry, issuer).filter(|_| self.uses_cache) {
                    Some(list) => Ok(list),
                    None => fetched::fetch(self.agent, entry, issuer, self.setting()).await,
                }
            }
            Err(error) if error.kind == Kind::Unavailable => Err(Fault::passing(error)),
            Err(error) => Err(Fault::new(error)),
        }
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
}
