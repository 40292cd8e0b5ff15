//! What the operator may say with an accept, a decline or a counter.

use nuncio_did::method::aries::Method;
use serde::Deserialize;
use serde_json::Value;
use utoipa::ToSchema;

#[derive(Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Accept {
    /// For a holder: the credentials to choose from. All, unless given.
    pub credential_ids: Option<Vec<String>>,
    /// For a verifier with a proposal: what to ask for. The proposed definition, unless given.
    pub definition_id: Option<String>,
    /// In a handshake: the name to give the peer with our request.
    pub label: Option<String>,
    /// In a handshake: the method of our new DID.
    #[schema(value_type = Option<String>)]
    pub did_method: Option<Method>,
    /// In a handshake, or for a holder with an offer: one of the agent's DIDs to use, in place of a new one.
    pub my_did: Option<String>,
    /// For the holder in an issuance: what to call the credentials in the wallet, in their order.
    pub names: Option<Vec<String>>,
    /// For the holder in an issuance: false takes the credentials without storing them.
    pub store: Option<bool>,
    /// For a holder with an offer: whether the credentials, once they have come, wait for another accept.
    pub confirm: Option<bool>,
    /// For an introducer with a request: the connection to introduce its sender to.
    pub connection_id: Option<String>,
    /// For an introducee: whether the other party gets an invitation from us. True unless given.
    pub with_invitation: Option<bool>,
    /// For an introducee: the Aries invitation to give, in place of a new one.
    #[schema(value_type = Option<Object>)]
    pub invitation: Option<Value>,
}

#[derive(Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Decline {
    /// The peer is told it.
    pub reason: Option<String>,
    /// For an issuer: where the holder's browser goes.
    pub redirect_url: Option<String>,
}

#[derive(Clone, Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Counter {
    /// In an issuance: the credential to offer or to propose.
    #[schema(value_type = Option<Object>)]
    pub credential: Option<Value>,
    pub format: Option<String>,
    pub proof_type: Option<String>,
    /// For an issuer: whether that credential can be revoked.
    pub revocable: bool,
    /// For an issuer: a manifest to offer, in place of a credential.
    pub manifest_id: Option<String>,
    /// A stored definition to ask for, or to propose.
    pub definition_id: Option<String>,
    /// For a holder: what it could present instead.
    #[serde(rename = "presentation_definition")]
    #[schema(value_type = Option<Object>)]
    pub definition: Option<Value>,
    pub comment: Option<String>,
}

impl Accept {
    /// Each option by its name in the API, and whether it is given.
    pub fn given(&self) -> [(&'static str, bool); 10] {
        [
            ("credentialIds", self.credential_ids.is_some()),
            ("definitionId", self.definition_id.is_some()),
            ("label", self.label.is_some()),
            ("didMethod", self.did_method.is_some()),
            ("myDid", self.my_did.is_some()),
            ("confirm", self.confirm.is_some()),
            ("names or store", self.names.is_some() || self.store.is_some()),
            ("connectionId", self.connection_id.is_some()),
            ("withInvitation", self.with_invitation.is_some()),
            ("invitation", self.invitation.is_some()),
        ]
    }
}

impl Decline {
    /// The reason, for a protocol that must give the peer one.
    pub fn told(&self) -> &str {
        self.reason.as_deref().unwrap_or("the operator declined it")
    }
}

pub const MAX_REASON: usize = 2000;
