-- A database that goes back in time gives out revision numbers again. The stamp is a random value
-- that tells such revisions apart. Of the existing ones, only the latest is ever compared.
ALTER TABLE revisions ADD COLUMN stamp BIGINT NOT NULL DEFAULT 0;
-- The default is for replicas of the previous version, which go on writing during an upgrade.
ALTER TABLE revisions ALTER COLUMN stamp SET DEFAULT (random() * 9e18)::BIGINT;
UPDATE revisions SET stamp = DEFAULT WHERE revision = (SELECT revision FROM head);

-- The revision that recorded a rollback of this database, until the backend has been searched for
-- the changes that it was given and that the database has lost.
ALTER TABLE backends ADD COLUMN database_rollback BIGINT;

CREATE INDEX audit_events_of_rollbacks ON audit_events (id) WHERE action = 'database.rolled_back';
