-- A mail that is tried again has a new token. The earlier mail may have arrived, so its token stays
-- in `invitations`, and the later ones are kept here. They all end when that one is replaced.
CREATE TABLE invitation_retry_tokens (
    token_hash TEXT PRIMARY KEY,
    invitation_id TEXT NOT NULL REFERENCES invitations (id) ON DELETE CASCADE,
    invitation_token_hash TEXT NOT NULL
) STRICT;
CREATE INDEX invitation_retry_tokens_by_invitation ON invitation_retry_tokens (invitation_id);
