-- Storage format 2.

-- The issuers that the operator knows by name.
CREATE TABLE issuers (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX issuers_id ON issuers (profile, id);
CREATE INDEX issuers_order ON issuers (profile, seq);

-- For each DID of such an issuer, its record. The id is a keyed hash of the DID.
CREATE TABLE issuer_dids (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX issuer_dids_id ON issuer_dids (profile, id);

-- The JSON Schemas that `credentialSchema` is checked against.
CREATE TABLE credential_schemas (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX credential_schemas_id ON credential_schemas (profile, id);
CREATE INDEX credential_schemas_order ON credential_schemas (profile, seq);

-- By key type, the DID that a wallet asks for credentials as, unless it is told another.
CREATE TABLE holder_dids (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, profile TEXT NOT NULL, id TEXT NOT NULL,
    version INTEGER NOT NULL, due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX holder_dids_id ON holder_dids (profile, id);
