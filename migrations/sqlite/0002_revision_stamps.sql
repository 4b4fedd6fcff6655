-- A database that goes back in time gives out revision numbers again. The stamp is a random value
-- that tells such revisions apart. Of the existing ones, only the latest is ever compared.
ALTER TABLE revisions ADD COLUMN stamp INTEGER NOT NULL DEFAULT 0;
UPDATE revisions SET stamp = random() & 0x7fffffffffffffff WHERE revision = (SELECT revision FROM head);

-- The revision that recorded a rollback of this database, until the backend has been searched for
-- the changes that it was given and that the database has lost.
ALTER TABLE backends ADD COLUMN database_rollback INTEGER;

CREATE INDEX audit_events_of_rollbacks ON audit_events (id) WHERE action = 'database.rolled_back';
