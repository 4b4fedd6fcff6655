-- A mail that is tried again has a new token. The earlier mail may have arrived, so its token stays
-- in `invitations`, and the later ones are kept here. They all end when that one is replaced.
CREATE TABLE invitation_retry_tokens (
    token_hash TEXT COLLATE "C" PRIMARY KEY,
    invitation_id TEXT COLLATE "C" NOT NULL REFERENCES invitations (id) ON DELETE CASCADE,
    invitation_token_hash TEXT COLLATE "C" NOT NULL
);
CREATE INDEX invitation_retry_tokens_by_invitation ON invitation_retry_tokens (invitation_id);
