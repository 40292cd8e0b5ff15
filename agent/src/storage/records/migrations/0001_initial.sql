-- Storage format 1.
--
-- `profile` is empty in the agent's own records, and otherwise names the user's wallet.

CREATE TABLE meta (name TEXT PRIMARY KEY, value TEXT NOT NULL) STRICT;

-- API tokens. The id is the token's public id; `digest` is its hash.
CREATE TABLE tokens (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    digest TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX tokens_id ON tokens (profile, id);
CREATE INDEX tokens_order ON tokens (profile, seq);
CREATE INDEX tokens_digest ON tokens (profile, digest, seq);

-- DIDs that the operator made. Their keys are in the wallet.
CREATE TABLE dids (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX dids_id ON dids (profile, id);
CREATE INDEX dids_order ON dids (profile, seq);

-- The long form of each did:peer:4 that a connection has used, by its short form.
CREATE TABLE long_dids (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX long_dids_id ON long_dids (profile, id);

-- The index of the credentials that the wallet holds.
CREATE TABLE credentials (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    issuer TEXT NOT NULL, subject TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX credentials_id ON credentials (profile, id);
CREATE INDEX credentials_order ON credentials (profile, seq);
CREATE INDEX credentials_issuer ON credentials (profile, issuer, seq);
CREATE INDEX credentials_subject ON credentials (profile, subject, seq);

CREATE TABLE invitations (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    status TEXT NOT NULL, definition_id TEXT NOT NULL, short_id TEXT NOT NULL,
    did TEXT NOT NULL, request_id TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX invitations_id ON invitations (profile, id);
CREATE INDEX invitations_order ON invitations (profile, seq);
CREATE INDEX invitations_due ON invitations (profile, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX invitations_status ON invitations (profile, status, seq);
CREATE INDEX invitations_definition_id ON invitations (profile, definition_id, seq);
CREATE INDEX invitations_short_id ON invitations (profile, short_id, seq);
CREATE INDEX invitations_did ON invitations (profile, did, seq);
CREATE INDEX invitations_request_id ON invitations (profile, request_id, seq);

CREATE TABLE connections (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    state TEXT NOT NULL, my_did TEXT NOT NULL, their_did TEXT NOT NULL,
    invitation_id TEXT NOT NULL, alias TEXT NOT NULL, protocol TEXT NOT NULL,
    their_role TEXT NOT NULL, initiator TEXT NOT NULL, invitation_key TEXT NOT NULL,
    parent_thread_id TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX connections_id ON connections (profile, id);
CREATE INDEX connections_order ON connections (profile, seq);
CREATE INDEX connections_due ON connections (profile, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX connections_state ON connections (profile, state, seq);
CREATE INDEX connections_my_did ON connections (profile, my_did, seq);
CREATE INDEX connections_their_did ON connections (profile, their_did, seq);
CREATE INDEX connections_invitation_id ON connections (profile, invitation_id, seq);
CREATE INDEX connections_alias ON connections (profile, alias, seq);
CREATE INDEX connections_protocol ON connections (profile, protocol, seq);
CREATE INDEX connections_their_role ON connections (profile, their_role, seq);
CREATE INDEX connections_initiator ON connections (profile, initiator, seq);
CREATE INDEX connections_invitation_key ON connections (profile, invitation_key, seq);
CREATE INDEX connections_parent_thread_id ON connections (profile, parent_thread_id, seq);

-- From a DID of ours, and a peer's DID or key, to their connection.
CREATE TABLE links (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    connection_id TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX links_id ON links (profile, id);
CREATE INDEX links_connection_id ON links (profile, connection_id, seq);

-- Messages that are kept for the operator.
CREATE TABLE messages (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    connection_id TEXT NOT NULL, direction TEXT NOT NULL, type TEXT NOT NULL,
    thid TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX messages_id ON messages (profile, id);
CREATE INDEX messages_order ON messages (profile, seq);
CREATE INDEX messages_due ON messages (profile, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX messages_connection_id ON messages (profile, connection_id, seq);
CREATE INDEX messages_direction ON messages (profile, direction, seq);
CREATE INDEX messages_type ON messages (profile, type, seq);
CREATE INDEX messages_thid ON messages (profile, thid, seq);

-- Messages that have taken effect, by sender and id.
CREATE TABLE seen (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX seen_id ON seen (profile, id);
CREATE INDEX seen_due ON seen (profile, due_at) WHERE due_at IS NOT NULL;

-- Replies that went by return route, for a sender that asks again.
CREATE TABLE replies (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX replies_id ON replies (profile, id);
CREATE INDEX replies_due ON replies (profile, due_at) WHERE due_at IS NOT NULL;

CREATE TABLE exchanges (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    state TEXT NOT NULL, protocol TEXT NOT NULL, role TEXT NOT NULL,
    connection_id TEXT NOT NULL, awaiting TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX exchanges_id ON exchanges (profile, id);
CREATE INDEX exchanges_order ON exchanges (profile, seq);
CREATE INDEX exchanges_due ON exchanges (profile, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX exchanges_state ON exchanges (profile, state, seq);
CREATE INDEX exchanges_protocol ON exchanges (profile, protocol, seq);
CREATE INDEX exchanges_role ON exchanges (profile, role, seq);
CREATE INDEX exchanges_connection_id ON exchanges (profile, connection_id, seq);
CREATE INDEX exchanges_undecided ON exchanges (profile, connection_id, awaiting)
    WHERE awaiting = 'operator';
CREATE INDEX exchanges_awaiting ON exchanges (profile, awaiting, seq);

-- From a connection, a thread and a role to their exchange.
CREATE TABLE threads (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    exchange_id TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX threads_id ON threads (profile, id);
CREATE INDEX threads_exchange_id ON threads (profile, exchange_id, seq);

CREATE TABLE definitions (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX definitions_id ON definitions (profile, id);
CREATE INDEX definitions_order ON definitions (profile, seq);

CREATE TABLE challenges (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX challenges_id ON challenges (profile, id);
CREATE INDEX challenges_due ON challenges (profile, due_at) WHERE due_at IS NOT NULL;

CREATE TABLE submissions (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    status TEXT NOT NULL, definition_id TEXT NOT NULL, holder TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX submissions_id ON submissions (profile, id);
CREATE INDEX submissions_order ON submissions (profile, seq);
CREATE INDEX submissions_due ON submissions (profile, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX submissions_status ON submissions (profile, status, seq);
CREATE INDEX submissions_definition_id ON submissions (profile, definition_id, seq);
CREATE INDEX submissions_holder ON submissions (profile, holder, seq);
CREATE INDEX submissions_queue ON submissions (profile, definition_id, status, seq);

-- Every presentation that has been taken.
CREATE TABLE fingerprints (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX fingerprints_id ON fingerprints (profile, id);

CREATE TABLE operations (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    parent TEXT NOT NULL, done TEXT NOT NULL, owner TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX operations_id ON operations (profile, id);
CREATE INDEX operations_order ON operations (profile, seq);
CREATE INDEX operations_parent ON operations (profile, parent, seq);
CREATE INDEX operations_done ON operations (profile, done, seq);
CREATE INDEX operations_owner ON operations (profile, owner, seq);

-- Presentations that did not verify.
CREATE TABLE failures (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    definition_id TEXT NOT NULL, connection_id TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX failures_id ON failures (profile, id);
CREATE INDEX failures_order ON failures (profile, seq);
CREATE INDEX failures_due ON failures (profile, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX failures_definition_id ON failures (profile, definition_id, seq);
CREATE INDEX failures_connection_id ON failures (profile, connection_id, seq);

CREATE TABLE events (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    type TEXT NOT NULL, subject TEXT NOT NULL, actor TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX events_id ON events (profile, id);
CREATE INDEX events_order ON events (profile, seq);
CREATE INDEX events_subject ON events (profile, subject, seq);
CREATE INDEX events_actor ON events (profile, actor, seq);
CREATE INDEX events_due ON events (profile, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX events_type ON events (profile, type, seq);

CREATE TABLE webhooks (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX webhooks_id ON webhooks (profile, id);
CREATE INDEX webhooks_order ON webhooks (profile, seq);

-- Deliveries. Those of one lane leave in order.
CREATE TABLE outbox (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    state TEXT NOT NULL, kind TEXT NOT NULL, lane TEXT NOT NULL,
    retried TEXT NOT NULL, leased TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX outbox_id ON outbox (profile, id);
CREATE INDEX outbox_order ON outbox (profile, seq);
CREATE INDEX outbox_due ON outbox (profile, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX outbox_state ON outbox (profile, state, seq);
CREATE INDEX outbox_kind ON outbox (profile, kind, seq);
CREATE INDEX outbox_lane ON outbox (profile, lane, state, seq);

-- Mediation.

-- The queue of each peer that collects its messages.
CREATE TABLE mailboxes (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    mediated TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX mailboxes_id ON mailboxes (profile, id);
CREATE INDEX mailboxes_order ON mailboxes (profile, seq);
CREATE INDEX mailboxes_mediated ON mailboxes (profile, mediated, seq);

-- What waits in those queues.
CREATE TABLE mail (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    connection_id TEXT NOT NULL, recipient TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX mail_id ON mail (profile, id);
CREATE INDEX mail_order ON mail (profile, seq);
CREATE INDEX mail_due ON mail (profile, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX mail_connection_id ON mail (profile, connection_id, seq);
CREATE INDEX mail_recipient ON mail (profile, recipient, seq);

-- The DIDs and keys that we take forwards for.
CREATE TABLE recipients (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    connection_id TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX recipients_id ON recipients (profile, id);
CREATE INDEX recipients_order ON recipients (profile, seq);
CREATE INDEX recipients_connection_id ON recipients (profile, connection_id, seq);

-- The forwards that were posted on to a client's endpoint.
CREATE TABLE posted (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX posted_id ON posted (profile, id);
CREATE INDEX posted_due ON posted (profile, due_at) WHERE due_at IS NOT NULL;

-- The DIDs that forwards are encrypted to.
CREATE TABLE routers (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX routers_id ON routers (profile, id);

-- The peers that we asked for mediation.
CREATE TABLE mediators (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    state TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX mediators_id ON mediators (profile, id);
CREATE INDEX mediators_order ON mediators (profile, seq);
CREATE INDEX mediators_state ON mediators (profile, state, seq);

-- Our DIDs on those mediators' lists.
CREATE TABLE registrations (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    mediator_id TEXT NOT NULL, state TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX registrations_id ON registrations (profile, id);
CREATE INDEX registrations_order ON registrations (profile, seq);
CREATE INDEX registrations_mediator_id ON registrations (profile, mediator_id, seq);
CREATE INDEX registrations_due ON registrations (profile, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX registrations_state ON registrations (profile, state, seq);

-- The connections on which we pick up.
CREATE TABLE collections (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX collections_id ON collections (profile, id);
CREATE INDEX collections_order ON collections (profile, seq);

-- Credentials and trust.

-- JSON-LD contexts that the operator added, by URL.
CREATE TABLE contexts (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX contexts_id ON contexts (profile, id);
CREATE INDEX contexts_order ON contexts (profile, seq);

-- The definitions of a scope, by type of wallet owner.
CREATE TABLE scopes (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX scopes_id ON scopes (profile, id);
CREATE INDEX scopes_order ON scopes (profile, seq);

-- The status lists that are hosted here, and the places in them that are taken.
CREATE TABLE status_lists (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX status_lists_id ON status_lists (profile, id);
CREATE INDEX status_lists_order ON status_lists (profile, seq);
CREATE TABLE status_slots (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX status_slots_id ON status_slots (profile, id);

-- Revocable credentials that were issued here.
CREATE TABLE issued (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    issuer TEXT NOT NULL, subject TEXT NOT NULL, status TEXT NOT NULL, list TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX issued_id ON issued (profile, id);
CREATE INDEX issued_order ON issued (profile, seq);
CREATE INDEX issued_issuer ON issued (profile, issuer, seq);
CREATE INDEX issued_subject ON issued (profile, subject, seq);
CREATE INDEX issued_status ON issued (profile, status, seq);
CREATE INDEX issued_list ON issued (profile, list, status, seq);

-- Credential Manifests, with what each issues.
CREATE TABLE manifests (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX manifests_id ON manifests (profile, id);
CREATE INDEX manifests_order ON manifests (profile, seq);

-- Wallets.

-- What a wallet holds, by type and id.
CREATE TABLE contents (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    type TEXT NOT NULL, collection TEXT NOT NULL, form TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX contents_id ON contents (profile, id);
CREATE INDEX contents_order ON contents (profile, seq);
CREATE INDEX contents_type ON contents (profile, type, form, seq);
CREATE INDEX contents_collection ON contents (profile, collection, seq);

-- The users' profiles, each with its key wrapped by its passphrase.
CREATE TABLE profiles (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX profiles_id ON profiles (profile, id);
CREATE INDEX profiles_order ON profiles (profile, seq);

-- The tokens of open wallets, each with the profile's key wrapped by the token.
CREATE TABLE sessions (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    wallet TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX sessions_id ON sessions (profile, id);
CREATE INDEX sessions_order ON sessions (profile, seq);
CREATE INDEX sessions_due ON sessions (profile, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX sessions_wallet ON sessions (profile, wallet, seq);

-- From a DID or key of a profile to that profile.
CREATE TABLE addresses (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    wallet TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX addresses_id ON addresses (profile, id);
CREATE INDEX addresses_wallet ON addresses (profile, wallet, seq);

-- How much waits for each profile.
CREATE TABLE trays (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX trays_id ON trays (profile, id);

-- The envelopes that wait for a profile, as they came.
CREATE TABLE waiting (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL,
    wallet TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX waiting_id ON waiting (profile, id);
CREATE INDEX waiting_order ON waiting (profile, seq);
CREATE INDEX waiting_due ON waiting (profile, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX waiting_wallet ON waiting (profile, wallet, seq);
