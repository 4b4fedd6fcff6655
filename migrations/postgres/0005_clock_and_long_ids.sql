-- Replicas of the previous version may be running. Their writes wait from here on.
SELECT revision FROM head FOR UPDATE;

-- An index row holds 2,704 bytes at most, which two long ids and their names can pass. So where an
-- index has several such columns, it holds this of some: a short value itself, and for a long one its
-- beginning and its hash. No id has a space, so the two kinds are never equal. The body has only
-- immutable functions, which lets the planner inline it.
CREATE OR REPLACE FUNCTION index_key(value TEXT) RETURNS TEXT LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN octet_length(value) <= 512 THEN value
        ELSE left(value, 120) || ' ' || encode(sha256(decode(replace(value, E'\\', E'\\\\'), 'escape')), 'hex') END
$$;

-- The new indexes are built first, since dropping one holds up reads until the migration ends.
CREATE UNIQUE INDEX relationships_live_new ON relationships (resource, relation, index_key(subject), subject_relation)
    WHERE removed_revision IS NULL;
CREATE INDEX people_by_name_new ON people (index_key(search_key), index_key(id));
CREATE INDEX members_by_name_new ON members (organization_id, index_key(search_key), index_key(person_id));
CREATE INDEX objects_by_name_new ON objects (organization_id, kind, index_key(search_key), index_key(object));
CREATE INDEX objects_at_top_new ON objects (organization_id, kind, index_key(search_key), index_key(object))
    WHERE parent IS NULL;
CREATE INDEX objects_by_parent_new ON objects (parent, index_key(search_key), index_key(object))
    WHERE parent IS NOT NULL;
CREATE UNIQUE INDEX group_members_by_group ON group_members (group_object, kind, index_key(member));
CREATE UNIQUE INDEX redeliveries_by_backend ON redeliveries (backend_id, index_key(what));

-- A restore has dropped these already.
DROP INDEX IF EXISTS relationships_live, people_by_name, members_by_name, objects_by_name, objects_at_top, objects_by_parent;
ALTER TABLE group_members DROP CONSTRAINT IF EXISTS group_members_pkey;
ALTER TABLE redeliveries DROP CONSTRAINT IF EXISTS redeliveries_pkey;
ALTER INDEX relationships_live_new RENAME TO relationships_live;
ALTER INDEX people_by_name_new RENAME TO people_by_name;
ALTER INDEX members_by_name_new RENAME TO members_by_name;
ALTER INDEX objects_by_name_new RENAME TO objects_by_name;
ALTER INDEX objects_at_top_new RENAME TO objects_at_top;
ALTER INDEX objects_by_parent_new RENAME TO objects_by_parent;

-- One row: when a server last noted that it was running. The next to start compares its clock with it.
CREATE TABLE clock (
    recorded_at BIGINT
);
INSERT INTO clock (recorded_at) VALUES (NULL);

-- What the clock showed, for a revision whose time was in the future and has been corrected.
ALTER TABLE revisions ADD COLUMN original_at BIGINT;

-- Without a primary key, logical replication needs the whole row to name one that changes.
ALTER TABLE group_members REPLICA IDENTITY FULL;
ALTER TABLE redeliveries REPLICA IDENTITY FULL;
ALTER TABLE clock REPLICA IDENTITY FULL;
