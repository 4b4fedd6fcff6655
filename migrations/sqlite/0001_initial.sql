-- Times are microseconds since 1970 in UTC. Objects are stored as `type:id`.

-- One row. Every change updates it first, which puts changes in one order.
CREATE TABLE head (
    revision INTEGER NOT NULL,
    model_version INTEGER NOT NULL,
    roster_version INTEGER NOT NULL DEFAULT 0, -- the revision at which `backends` last changed
    history_from INTEGER NOT NULL DEFAULT 0, -- rows removed up to here may be gone
    configured_backend TEXT -- the one that the settings last named
) STRICT;
INSERT INTO head (revision, model_version) VALUES (0, 0);

CREATE TABLE revisions (
    revision INTEGER PRIMARY KEY,
    at INTEGER NOT NULL,
    actor_kind TEXT NOT NULL,
    actor_id TEXT NOT NULL,
    actor_name TEXT NOT NULL
) STRICT;
CREATE INDEX revisions_by_time ON revisions (at);

CREATE TABLE models (
    version INTEGER PRIMARY KEY,
    source TEXT NOT NULL,
    overrides TEXT NOT NULL,
    revision INTEGER NOT NULL
) STRICT;

-- A delete only sets `removed_revision`, which makes this table the log and the history too.
CREATE TABLE relationships (
    id INTEGER PRIMARY KEY,
    resource TEXT NOT NULL,
    relation TEXT NOT NULL,
    subject TEXT NOT NULL,
    subject_relation TEXT NOT NULL, -- empty for none
    expires_at INTEGER,
    condition TEXT,
    created_revision INTEGER NOT NULL,
    removed_revision INTEGER
) STRICT;
CREATE UNIQUE INDEX relationships_live ON relationships (resource, relation, subject, subject_relation)
    WHERE removed_revision IS NULL;
CREATE INDEX relationships_live_by_subject ON relationships (subject) WHERE removed_revision IS NULL;
CREATE INDEX relationships_live_usersets ON relationships (resource)
    WHERE removed_revision IS NULL AND subject_relation <> '';
CREATE INDEX relationships_expiring ON relationships (expires_at)
    WHERE removed_revision IS NULL AND expires_at IS NOT NULL;
CREATE INDEX relationships_by_creation ON relationships (created_revision);
CREATE INDEX relationships_by_removal ON relationships (removed_revision) WHERE removed_revision IS NOT NULL;
CREATE INDEX relationships_removed ON relationships (resource) WHERE removed_revision IS NOT NULL;
CREATE INDEX relationships_removed_by_subject ON relationships (subject) WHERE removed_revision IS NOT NULL;

-- One primary, and at most one shadow.
CREATE TABLE backends (
    id TEXT PRIMARY KEY,
    kind TEXT NOT NULL,
    url TEXT,
    store TEXT,
    token TEXT, -- only of one that was attached while serving
    role TEXT NOT NULL,
    followed INTEGER NOT NULL,
    delivered_revision INTEGER NOT NULL DEFAULT 0,
    model_version INTEGER NOT NULL DEFAULT 0,
    model_id TEXT NOT NULL DEFAULT '',
    offered_version INTEGER NOT NULL DEFAULT 0,
    feed_cursor TEXT,
    failing INTEGER NOT NULL DEFAULT 0,
    last_error TEXT,
    last_error_at INTEGER,
    compared INTEGER NOT NULL DEFAULT 0
) STRICT;
INSERT INTO backends (id, kind, role, followed) VALUES ('builtin', 'builtin', 'primary', 1);

-- What a backend must be sent again: at once, or when an operator asks if it was refused.
CREATE TABLE redeliveries (
    backend_id TEXT NOT NULL REFERENCES backends (id) ON DELETE CASCADE,
    what TEXT NOT NULL,
    refusal TEXT,
    at INTEGER NOT NULL,
    PRIMARY KEY (backend_id, what)
) STRICT;

CREATE TABLE disagreements (
    id INTEGER PRIMARY KEY,
    backend_id TEXT NOT NULL REFERENCES backends (id) ON DELETE CASCADE,
    detail TEXT NOT NULL
) STRICT;

CREATE TABLE people (
    id TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    email TEXT,
    search_key TEXT NOT NULL, -- what lists are sorted by and searched in
    platform_role TEXT,
    created_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE INDEX people_by_email ON people (email) WHERE email IS NOT NULL;
CREATE INDEX people_by_name ON people (search_key, id);
CREATE INDEX people_on_staff ON people (platform_role) WHERE platform_role IS NOT NULL;

-- Who a person is at the identity provider, and what it said at their last sign-in.
CREATE TABLE identities (
    person_id TEXT PRIMARY KEY REFERENCES people (id) ON DELETE CASCADE,
    issuer TEXT NOT NULL,
    subject TEXT NOT NULL,
    claims TEXT NOT NULL,
    given TEXT NOT NULL,
    warnings TEXT NOT NULL,
    received_at INTEGER NOT NULL,
    UNIQUE (issuer, subject)
) STRICT;

CREATE TABLE sign_in_attempts (
    binding TEXT PRIMARY KEY, -- the hash of the browser's cookie and the state
    nonce TEXT NOT NULL,
    verifier TEXT NOT NULL,
    next TEXT NOT NULL,
    expires_at INTEGER NOT NULL
) STRICT;
CREATE INDEX sign_in_attempts_expiring ON sign_in_attempts (expires_at);

CREATE TABLE sessions (
    sequence INTEGER PRIMARY KEY,
    session_id TEXT NOT NULL UNIQUE,
    token_hash TEXT NOT NULL UNIQUE,
    person_id TEXT NOT NULL REFERENCES people (id) ON DELETE CASCADE,
    id_token TEXT, -- the provider wants it back on signing out
    address TEXT,
    user_agent TEXT,
    started_at INTEGER NOT NULL,
    last_used_at INTEGER NOT NULL,
    expires_at INTEGER NOT NULL
) STRICT;
CREATE INDEX sessions_by_person ON sessions (person_id);
CREATE INDEX sessions_expiring ON sessions (expires_at);

CREATE TABLE organizations (
    id TEXT PRIMARY KEY,
    object TEXT NOT NULL UNIQUE,
    discovered INTEGER NOT NULL -- 1 if it first appeared in a relationship
) STRICT, WITHOUT ROWID;

-- The registry of organizations, groups and resources.
CREATE TABLE objects (
    object TEXT PRIMARY KEY,
    type TEXT NOT NULL,
    kind TEXT NOT NULL,
    organization_id TEXT REFERENCES organizations (id) ON DELETE CASCADE,
    anchored INTEGER NOT NULL, -- 1 if it has its own link to the organization
    parent TEXT,
    name TEXT NOT NULL,
    description TEXT NOT NULL,
    search_key TEXT NOT NULL,
    created_revision INTEGER NOT NULL,
    created_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE INDEX objects_by_name ON objects (organization_id, kind, search_key, object);
CREATE INDEX objects_at_top ON objects (organization_id, kind, search_key, object) WHERE parent IS NULL;
CREATE INDEX objects_by_parent ON objects (parent, search_key, object) WHERE parent IS NOT NULL;

CREATE TABLE members (
    organization_id TEXT NOT NULL REFERENCES organizations (id) ON DELETE CASCADE,
    person_id TEXT NOT NULL REFERENCES people (id),
    role TEXT NOT NULL,
    expires_at INTEGER,
    search_key TEXT NOT NULL, -- the person's, so that a page of members needs no sort
    joined_at INTEGER NOT NULL,
    role_without_claims TEXT, -- set while sign-in claims raise the role above this one
    PRIMARY KEY (organization_id, person_id)
) STRICT, WITHOUT ROWID;
CREATE INDEX members_by_person ON members (person_id);
CREATE INDEX members_by_name ON members (organization_id, search_key, person_id);
CREATE INDEX members_by_role ON members (organization_id, role);

CREATE TABLE group_members (
    group_object TEXT NOT NULL REFERENCES objects (object) ON DELETE CASCADE ON UPDATE CASCADE,
    kind TEXT NOT NULL, -- `person`: member is a person's id; `group`: an object; `other`: a subject
    member TEXT NOT NULL,
    added_at INTEGER NOT NULL,
    from_claims INTEGER NOT NULL DEFAULT 0, -- 1 if only sign-in claims put the person there
    PRIMARY KEY (group_object, kind, member)
) STRICT, WITHOUT ROWID;
CREATE INDEX group_members_by_member ON group_members (member, kind);

CREATE TABLE invitations (
    sequence INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    organization_id TEXT NOT NULL REFERENCES organizations (id) ON DELETE CASCADE,
    email TEXT NOT NULL,
    name TEXT,
    target TEXT NOT NULL,
    role TEXT NOT NULL,
    status TEXT NOT NULL,
    token_hash TEXT UNIQUE, -- set when the mail is sent, so that no queued mail holds a token
    inviter_kind TEXT NOT NULL,
    inviter_id TEXT NOT NULL,
    inviter_name TEXT NOT NULL,
    answered_by TEXT,
    created_at INTEGER NOT NULL,
    expires_at INTEGER NOT NULL,
    mail_due_at INTEGER,
    mail_attempts INTEGER NOT NULL,
    mail_error TEXT,
    sent_at INTEGER
) STRICT;
CREATE UNIQUE INDEX invitations_live ON invitations (target, email) WHERE status = 'pending';
CREATE INDEX invitations_by_organization ON invitations (organization_id, sequence);
CREATE INDEX invitations_expiring ON invitations (expires_at) WHERE status = 'pending';
CREATE INDEX invitations_to_mail ON invitations (mail_due_at) WHERE mail_due_at IS NOT NULL;

CREATE TABLE invitation_groups (
    invitation_id TEXT NOT NULL REFERENCES invitations (id) ON DELETE CASCADE,
    group_object TEXT NOT NULL REFERENCES objects (object) ON DELETE CASCADE ON UPDATE CASCADE,
    PRIMARY KEY (invitation_id, group_object)
) STRICT;
CREATE INDEX invitation_groups_by_group ON invitation_groups (group_object);

-- A second link, mailed to the invited address for a person who signs in with another.
CREATE TABLE address_proofs (
    token_hash TEXT PRIMARY KEY,
    invitation_id TEXT NOT NULL REFERENCES invitations (id) ON DELETE CASCADE,
    invitation_token_hash TEXT NOT NULL, -- so that it ends with the link that it was asked for with
    person_id TEXT NOT NULL,
    created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX address_proofs_by_invitation ON address_proofs (invitation_id);

-- How many invitations an organization or a person has sent in their present hour.
CREATE TABLE invitation_allowances (
    sender TEXT PRIMARY KEY,
    began_at INTEGER NOT NULL,
    spent INTEGER NOT NULL
) STRICT;

CREATE TABLE api_keys (
    sequence INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    name TEXT NOT NULL,
    secret_hash TEXT NOT NULL UNIQUE,
    ends_with TEXT NOT NULL,
    scopes TEXT NOT NULL,
    creator_id TEXT, -- null for the admin key
    creator_name TEXT NOT NULL,
    last_used_at INTEGER,
    organization_id TEXT REFERENCES organizations (id) ON DELETE CASCADE,
    created_at INTEGER NOT NULL,
    expires_at INTEGER
) STRICT;

CREATE TABLE links (
    sequence INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    key_hash TEXT NOT NULL UNIQUE,
    resource TEXT NOT NULL REFERENCES objects (object) ON DELETE CASCADE,
    role TEXT NOT NULL,
    ends_with TEXT NOT NULL,
    creator_name TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    expires_at INTEGER
) STRICT;
CREATE INDEX links_by_resource ON links (resource);

-- Resources that nobody owns, and when each is reaped unless it is claimed.
CREATE TABLE lifetimes (
    resource TEXT PRIMARY KEY REFERENCES objects (object) ON DELETE CASCADE,
    ends_at INTEGER NOT NULL
) STRICT;
CREATE INDEX lifetimes_ending ON lifetimes (ends_at);

CREATE TABLE group_entitlements (
    group_object TEXT PRIMARY KEY REFERENCES objects (object) ON DELETE CASCADE ON UPDATE CASCADE,
    entitlements TEXT NOT NULL
) STRICT;

CREATE TABLE audit_events (
    id INTEGER PRIMARY KEY,
    at INTEGER NOT NULL,
    revision INTEGER,
    -- A deleted organization's events pass to the deployment's log, not to the id's next holder.
    organization_id TEXT REFERENCES organizations (id) ON DELETE SET NULL,
    actor_kind TEXT NOT NULL,
    actor_id TEXT NOT NULL,
    actor_name TEXT NOT NULL,
    action TEXT NOT NULL,
    summary TEXT NOT NULL,
    search_key TEXT NOT NULL,
    target TEXT,
    subject TEXT,
    value_before TEXT,
    value_after TEXT
) STRICT;
CREATE INDEX audit_events_by_organization ON audit_events (organization_id, id);
CREATE INDEX audit_events_by_target ON audit_events (target, id) WHERE target IS NOT NULL;
CREATE INDEX audit_events_by_subject ON audit_events (subject, id) WHERE subject IS NOT NULL;
