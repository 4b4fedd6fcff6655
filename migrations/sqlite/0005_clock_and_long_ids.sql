-- One row: when a server last noted that it was running. The next to start compares its clock with it.
CREATE TABLE clock (
    recorded_at INTEGER
) STRICT;
INSERT INTO clock (recorded_at) VALUES (NULL);

-- What the clock showed, for a revision whose time was in the future and has been corrected.
ALTER TABLE revisions ADD COLUMN original_at INTEGER;
