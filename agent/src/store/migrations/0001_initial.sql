-- Storage format 1.

CREATE TABLE meta (name TEXT PRIMARY KEY, value TEXT NOT NULL) STRICT;

-- API tokens. The id is the token's public id; `digest` is its hash.
CREATE TABLE tokens (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL,
    digest TEXT NOT NULL
) STRICT;
CREATE INDEX tokens_digest ON tokens (digest, seq);

-- DIDs that the operator made. Their keys are in the wallet.
CREATE TABLE dids (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL
) STRICT;

-- The long form of each did:peer:4 that a connection has used, by its short form.
CREATE TABLE long_dids (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL
) STRICT;

-- The index of the credentials that the wallet holds.
CREATE TABLE credentials (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL,
    issuer TEXT NOT NULL, subject TEXT NOT NULL
) STRICT;
CREATE INDEX credentials_issuer ON credentials (issuer, seq);
CREATE INDEX credentials_subject ON credentials (subject, seq);

CREATE TABLE invitations (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL,
    status TEXT NOT NULL, definition_id TEXT NOT NULL, short_id TEXT NOT NULL,
    did TEXT NOT NULL, request_id TEXT NOT NULL
) STRICT;
CREATE INDEX invitations_due ON invitations (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX invitations_status ON invitations (status, seq);
CREATE INDEX invitations_definition_id ON invitations (definition_id, seq);
CREATE INDEX invitations_short_id ON invitations (short_id, seq);
CREATE INDEX invitations_did ON invitations (did, seq);
CREATE INDEX invitations_request_id ON invitations (request_id, seq);

CREATE TABLE connections (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL,
    state TEXT NOT NULL, my_did TEXT NOT NULL, their_did TEXT NOT NULL,
    invitation_id TEXT NOT NULL, alias TEXT NOT NULL, protocol TEXT NOT NULL,
    their_role TEXT NOT NULL, initiator TEXT NOT NULL, invitation_key TEXT NOT NULL,
    parent_thread_id TEXT NOT NULL
) STRICT;
CREATE INDEX connections_due ON connections (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX connections_state ON connections (state, seq);
CREATE INDEX connections_my_did ON connections (my_did, seq);
CREATE INDEX connections_their_did ON connections (their_did, seq);
CREATE INDEX connections_invitation_id ON connections (invitation_id, seq);
CREATE INDEX connections_alias ON connections (alias, seq);
CREATE INDEX connections_protocol ON connections (protocol, seq);
CREATE INDEX connections_their_role ON connections (their_role, seq);
CREATE INDEX connections_initiator ON connections (initiator, seq);
CREATE INDEX connections_invitation_key ON connections (invitation_key, seq);
CREATE INDEX connections_parent_thread_id ON connections (parent_thread_id, seq);

-- From a DID of ours, and a peer's DID or key, to their connection.
CREATE TABLE links (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL,
    connection_id TEXT NOT NULL
) STRICT;
CREATE INDEX links_connection_id ON links (connection_id, seq);

-- Messages that are kept for the operator.
CREATE TABLE messages (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL,
    connection_id TEXT NOT NULL, direction TEXT NOT NULL, type TEXT NOT NULL,
    thid TEXT NOT NULL
) STRICT;
CREATE INDEX messages_due ON messages (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX messages_connection_id ON messages (connection_id, seq);
CREATE INDEX messages_direction ON messages (direction, seq);
CREATE INDEX messages_type ON messages (type, seq);
CREATE INDEX messages_thid ON messages (thid, seq);

-- Messages that have taken effect, by sender and id.
CREATE TABLE seen (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE INDEX seen_due ON seen (due_at) WHERE due_at IS NOT NULL;

-- Replies that went by return route, for a sender that asks again.
CREATE TABLE replies (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE INDEX replies_due ON replies (due_at) WHERE due_at IS NOT NULL;

CREATE TABLE exchanges (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL,
    state TEXT NOT NULL, protocol TEXT NOT NULL, role TEXT NOT NULL,
    connection_id TEXT NOT NULL, awaiting TEXT NOT NULL
) STRICT;
CREATE INDEX exchanges_due ON exchanges (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX exchanges_state ON exchanges (state, seq);
CREATE INDEX exchanges_protocol ON exchanges (protocol, seq);
CREATE INDEX exchanges_role ON exchanges (role, seq);
CREATE INDEX exchanges_connection_id ON exchanges (connection_id, seq);
CREATE INDEX exchanges_awaiting ON exchanges (awaiting, seq);

-- From a connection, a thread and a role to their exchange.
CREATE TABLE threads (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL,
    exchange_id TEXT NOT NULL
) STRICT;
CREATE INDEX threads_exchange_id ON threads (exchange_id, seq);

CREATE TABLE definitions (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL
) STRICT;

CREATE TABLE challenges (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE INDEX challenges_due ON challenges (due_at) WHERE due_at IS NOT NULL;

CREATE TABLE submissions (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL,
    status TEXT NOT NULL, definition_id TEXT NOT NULL, holder TEXT NOT NULL
) STRICT;
CREATE INDEX submissions_due ON submissions (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX submissions_status ON submissions (status, seq);
CREATE INDEX submissions_definition_id ON submissions (definition_id, seq);
CREATE INDEX submissions_holder ON submissions (holder, seq);
CREATE INDEX submissions_queue ON submissions (definition_id, status, seq);

-- Every presentation that has been taken.
CREATE TABLE fingerprints (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL
) STRICT;

CREATE TABLE operations (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL,
    parent TEXT NOT NULL, done TEXT NOT NULL, owner TEXT NOT NULL
) STRICT;
CREATE INDEX operations_parent ON operations (parent, seq);
CREATE INDEX operations_done ON operations (done, seq);
CREATE INDEX operations_owner ON operations (owner, seq);

-- Presentations that did not verify.
CREATE TABLE failures (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL,
    definition_id TEXT NOT NULL, connection_id TEXT NOT NULL
) STRICT;
CREATE INDEX failures_due ON failures (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX failures_definition_id ON failures (definition_id, seq);
CREATE INDEX failures_connection_id ON failures (connection_id, seq);

CREATE TABLE events (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL,
    type TEXT NOT NULL, subject TEXT NOT NULL, actor TEXT NOT NULL
) STRICT;
CREATE INDEX events_subject ON events (subject, seq);
CREATE INDEX events_actor ON events (actor, seq);
CREATE INDEX events_due ON events (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX events_type ON events (type, seq);

CREATE TABLE webhooks (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL
) STRICT;

-- Deliveries. Those of one lane leave in order.
CREATE TABLE outbox (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL,
    state TEXT NOT NULL, kind TEXT NOT NULL, lane TEXT NOT NULL
) STRICT;
CREATE INDEX outbox_due ON outbox (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX outbox_state ON outbox (state, seq);
CREATE INDEX outbox_kind ON outbox (kind, seq);
CREATE INDEX outbox_lane ON outbox (lane, state, seq);

-- Mediation.

-- The queue of each peer that collects its messages.
CREATE TABLE mailboxes (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL,
    mediated TEXT NOT NULL
) STRICT;
CREATE INDEX mailboxes_mediated ON mailboxes (mediated, seq);

-- What waits in those queues.
CREATE TABLE mail (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL,
    connection_id TEXT NOT NULL, recipient TEXT NOT NULL
) STRICT;
CREATE INDEX mail_due ON mail (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX mail_connection_id ON mail (connection_id, seq);
CREATE INDEX mail_recipient ON mail (recipient, seq);

-- The DIDs and keys that we take forwards for.
CREATE TABLE recipients (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL,
    connection_id TEXT NOT NULL
) STRICT;
CREATE INDEX recipients_connection_id ON recipients (connection_id, seq);

-- The forwards that were posted on to a client's endpoint.
CREATE TABLE posted (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE INDEX posted_due ON posted (due_at) WHERE due_at IS NOT NULL;

-- The DIDs that forwards are encrypted to.
CREATE TABLE routers (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL
) STRICT;

-- The peers that we asked for mediation.
CREATE TABLE mediators (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL,
    state TEXT NOT NULL
) STRICT;
CREATE INDEX mediators_state ON mediators (state, seq);

-- Our DIDs on those mediators' lists.
CREATE TABLE registrations (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL,
    mediator_id TEXT NOT NULL, state TEXT NOT NULL
) STRICT;
CREATE INDEX registrations_mediator_id ON registrations (mediator_id, seq);
CREATE INDEX registrations_state ON registrations (state, seq);

-- The connections on which we pick up.
CREATE TABLE collections (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL
) STRICT;
