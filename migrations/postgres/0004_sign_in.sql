-- What identifies the account in all its tokens, which at some providers is not the subject. For
-- older rows it is worked out from `claims` at start-up.
ALTER TABLE identities ADD COLUMN account_id TEXT;
CREATE INDEX identities_by_account ON identities (account_id);
-- When the provider issued the newest claims that were applied. Older access tokens change nothing.
ALTER TABLE identities ADD COLUMN issued_at BIGINT;
-- JSON: which of the rules' claims are unknown, and which kinds of token have carried them.
ALTER TABLE identities ADD COLUMN claim_sources TEXT;

-- The `sub` and `sid` of the ID token. For older rows they are read from it at the next logout.
ALTER TABLE sessions ADD COLUMN provider_subject TEXT;
ALTER TABLE sessions ADD COLUMN provider_session TEXT;
CREATE INDEX sessions_by_provider_subject ON sessions (provider_subject);
CREATE INDEX sessions_by_provider_session ON sessions (provider_session);

-- The back-channel logout tokens that were acted on, kept until they can no longer be replayed.
CREATE TABLE logout_tokens (
    id_hash TEXT PRIMARY KEY,
    provider_subject TEXT,
    provider_session TEXT,
    issued_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX logout_tokens_expiring ON logout_tokens (expires_at);
