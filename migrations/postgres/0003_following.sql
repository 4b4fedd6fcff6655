-- Following a backend has a health of its own, apart from delivering to it.
ALTER TABLE backends ADD COLUMN following_state TEXT NOT NULL DEFAULT 'feed';
ALTER TABLE backends ADD COLUMN following_error TEXT;
-- The model version at the last full comparison. Null while some changes there may have been missed.
ALTER TABLE backends ADD COLUMN compared_version BIGINT;
ALTER TABLE backends ADD COLUMN compared_at BIGINT;
-- What the backend stores and the model has no place for, as JSON.
ALTER TABLE backends ADD COLUMN ignored TEXT;
-- The relationships that a check found to differ there, as JSON, for the leading replica to look into.
ALTER TABLE backends ADD COLUMN suspected TEXT;
ALTER TABLE backends ADD COLUMN rollbacks BIGINT NOT NULL DEFAULT 0;
ALTER TABLE backends ADD COLUMN last_rollback_at BIGINT;

-- 1 for a difference that waits for an operator, because Whocan cannot tell which side is right.
ALTER TABLE redeliveries ADD COLUMN held BIGINT NOT NULL DEFAULT 0;

-- Where in a backend's own history each recently changed relationship came to be as Whocan has it.
CREATE TABLE backend_positions (
    backend_id TEXT NOT NULL REFERENCES backends (id) ON DELETE CASCADE,
    key_hash TEXT COLLATE "C" NOT NULL,
    position TEXT NOT NULL,
    at BIGINT NOT NULL,
    PRIMARY KEY (backend_id, key_hash)
);

-- Deletes that were sent to a backend for relationships that the log never had, as another
-- application may just have written them there. A restore of the backend can bring those back too.
CREATE TABLE unlogged_deletes (
    backend_id TEXT NOT NULL REFERENCES backends (id) ON DELETE CASCADE,
    resource_hash TEXT COLLATE "C" NOT NULL,
    key_hash TEXT COLLATE "C" NOT NULL,
    relationship TEXT NOT NULL,
    PRIMARY KEY (backend_id, resource_hash, key_hash)
);
