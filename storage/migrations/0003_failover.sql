-- Noticing that the database has gone back in time, as after a failover or a restore.

-- Text that changes when a standby is promoted, or a backup is recovered or restored: the cluster's
-- identifier, its timeline, and the oid that a restore gives anew to each table.
CREATE FUNCTION database_lineage() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    table_oid text := 'event_counter'::regclass::oid;
BEGIN
    RETURN concat_ws('/', (pg_control_system()).system_identifier,
                     left(pg_walfile_name(pg_current_wal_lsn()), 8), table_oid);
EXCEPTION WHEN insufficient_privilege OR feature_not_supported OR object_not_in_prerequisite_state
THEN
    RETURN table_oid; -- Some hosted servers hide their write-ahead log.
END $$;

ALTER TABLE event_counter ADD lineage text;
UPDATE event_counter SET lineage = database_lineage();

-- The events of type `reset`, which go to every owner. They share their ids with `events`.
CREATE TABLE event_resets (
    id bigint PRIMARY KEY,
    created_at timestamptz NOT NULL DEFAULT clock_timestamp()
);

-- Adds a reset if the lineage has changed, or if the event `seen_id` no longer exists. The ids jump
-- to the clock's microseconds, so none that a lost event had is given out again.
CREATE FUNCTION reset_events_if_lost(seen_id bigint) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    present text := database_lineage();
    reset_id bigint;
BEGIN
    UPDATE event_counter
    SET lineage = present,
        last_id = greatest((extract(epoch FROM clock_timestamp()) * 1e6)::bigint,
                           greatest(last_id, seen_id) + 1000000)
    WHERE lineage IS DISTINCT FROM present OR last_id < seen_id
    RETURNING last_id INTO reset_id;
    IF FOUND THEN
        INSERT INTO event_resets (id) VALUES (reset_id);
        NOTIFY talweg_events;
    END IF;
END $$;

-- For the limits on what one owner may hold.
CREATE INDEX flights_live_by_owner ON flights (owner) WHERE ended_at IS NULL;
