-- What aircraft report, the airspace that they hold for it, and the order of replans.

ALTER TABLE flights
    -- Its own part of the job's request, with any diversion. Null if it is as in its commitment.
    ADD request bytea,
    -- Paths that it holds besides its course, even after it has ended: the course from before the
    -- revisions that it has not taken up, and its likely track. Their legs have negative positions.
    ADD former_from timestamptz,
    ADD former bytea,
    ADD likely_from timestamptz,
    ADD likely bytea;
CREATE INDEX flights_live_by_vehicle ON flights (owner, vehicle_id) WHERE ended_at IS NULL;

-- Each report rewrites a row of this table, so the rows are small, the pages are left half empty,
-- and no index holds a column that a routine report changes.
CREATE TABLE flight_reports (
    flight_id uuid PRIMARY KEY REFERENCES flights ON DELETE CASCADE,
    -- Rises with every change but a routine report, so that a replica can tell if its copy is stale.
    version bigint NOT NULL,
    airborne boolean NOT NULL,
    review_at timestamptz NOT NULL, -- when silence next changes something
    supervision bytea NOT NULL,     -- see storage/flights_reports.c
    telemetry bytea
) WITH (fillfactor = 40);
CREATE INDEX flight_reports_airborne ON flight_reports (flight_id) WHERE airborne;

ALTER TABLE replans
    ADD pressing boolean NOT NULL DEFAULT true, -- urgent, and in the air or about to be
    ADD danger_at timestamptz NOT NULL DEFAULT now(), -- when it would be too late
    ADD holder bigint; -- the token of the claim that has the lease
DROP INDEX replans_due;
CREATE INDEX replans_by_danger ON replans ((NOT pressing), danger_at);

-- An alert has no revision, so it keeps its own reason and cause, as a Revision message.
ALTER TABLE events
    ADD detail bytea,
    DROP CONSTRAINT events_type_check,
    ADD CONSTRAINT events_type_check CHECK (type IN (
        'committed', 'replanned', 'no_route', 'completed', 'cancelled', 'expired',
        'lost_link', 'nonconforming', 'conforming', 'proximity')) NOT VALID;
