-- Storage format 2.

-- JSON-LD contexts that the operator added, by URL.
CREATE TABLE contexts (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL
) STRICT;

-- The definitions of a scope, by type of wallet owner.
CREATE TABLE scopes (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL
) STRICT;

-- The status lists that are hosted here, and the places in them that are taken.
CREATE TABLE status_lists (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL
) STRICT;
CREATE TABLE status_slots (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL
) STRICT;

-- Revocable credentials that were issued here.
CREATE TABLE issued (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL,
    issuer TEXT NOT NULL, subject TEXT NOT NULL, status TEXT NOT NULL, list TEXT NOT NULL
) STRICT;
CREATE INDEX issued_issuer ON issued (issuer, seq);
CREATE INDEX issued_subject ON issued (subject, seq);
CREATE INDEX issued_status ON issued (status, seq);
CREATE INDEX issued_list ON issued (list, status, seq);

-- Credential Manifests, with what each issues.
CREATE TABLE manifests (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, version INTEGER NOT NULL,
    due_at INTEGER, data BLOB NOT NULL
) STRICT;
