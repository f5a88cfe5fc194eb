-- Committed flights, their revisions, the replans that are due and the events that tell of them.

-- What a job asked for. It is kept here because its flights can outlive it.
CREATE TABLE commitments (
    job_id uuid PRIMARY KEY,
    job_request bytea NOT NULL
);

CREATE TABLE flights (
    id uuid PRIMARY KEY,
    serial bigint GENERATED ALWAYS AS IDENTITY,
    owner text NOT NULL,
    job_id uuid NOT NULL REFERENCES commitments,
    position integer NOT NULL, -- among the request's flights, from 0
    vehicle_id text NOT NULL,
    priority integer NOT NULL,
    horizontal_m float8 NOT NULL,
    vertical_m float8 NOT NULL,
    zone_m float8 NOT NULL,
    flat_terrain_m float8,
    -- Flights with one leader keep only the formation's minima from each other.
    leader_id uuid NOT NULL, -- its own id, unless it follows another
    formation_horizontal_m float8 NOT NULL,
    formation_vertical_m float8 NOT NULL,
    first_depart_at timestamptz NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now(),

    state text NOT NULL
        CHECK (state IN ('active', 'no_route', 'completed', 'cancelled', 'expired')),
    revision integer NOT NULL,
    contingency text NOT NULL,
    -- The course is what the aircraft flies from about now on: the revisions, joined. Points are
    -- five little-endian float64 each: seconds, latitude, longitude, metres AMSL and heading.
    course_from timestamptz NOT NULL,
    course bytea,
    unflown bytea,   -- points of the route that a flight with no route had to leave
    via_times bytea, -- a float64 of Unix seconds for each via point
    clear_at timestamptz NOT NULL, -- the end of a take-off, or of a way out
    hold_at timestamptz,
    stranded_at timestamptz,
    ends_at timestamptz NOT NULL,
    region geometry(Polygon, 4326) NOT NULL, -- where room that is freed could be of use to it

    telemetry bytea,
    measured_at timestamptz,
    ended_at timestamptz,
    CHECK ((ended_at IS NULL) = (state IN ('active', 'no_route')))
);
ALTER TABLE flights ALTER course SET STORAGE EXTERNAL;
CREATE INDEX flights_by_owner ON flights (owner, serial);
CREATE INDEX flights_by_job ON flights (job_id);
CREATE INDEX flights_live ON flights (ends_at) WHERE ended_at IS NULL;
CREATE INDEX flights_by_region ON flights USING gist (region) WHERE ended_at IS NULL;
CREATE INDEX flights_ended ON flights (ended_at) WHERE ended_at IS NOT NULL;

-- The courses of live flights in space and time: boxes that hold a stretch with its margins.
CREATE TABLE flight_legs (
    flight_id uuid REFERENCES flights ON DELETE CASCADE,
    position integer,
    box geometry(Polygon, 4326) NOT NULL,
    during tstzrange NOT NULL,
    PRIMARY KEY (flight_id, position)
);
CREATE INDEX flight_legs_by_box ON flight_legs USING gist (box, during);

CREATE TABLE flight_revisions (
    flight_id uuid REFERENCES flights ON DELETE CASCADE,
    number integer,
    revision bytea NOT NULL,
    PRIMARY KEY (flight_id, number)
);
ALTER TABLE flight_revisions ALTER revision SET STORAGE EXTERNAL;

-- At most one row for a flight. Each further trigger gives it a new generation, so that a replan
-- which began before the trigger does not remove the row.
CREATE SEQUENCE replan_generations;
CREATE TABLE replans (
    flight_id uuid PRIMARY KEY REFERENCES flights ON DELETE CASCADE,
    generation bigint NOT NULL DEFAULT nextval('replan_generations'),
    urgent boolean NOT NULL, -- the course may have become unsafe
    cause text NOT NULL,
    cause_id text NOT NULL,
    freed box2d, -- holds the zones that have gone
    due_at timestamptz NOT NULL,
    attempts integer NOT NULL DEFAULT 0, -- claims in a row that were never given back
    lease_until timestamptz NOT NULL DEFAULT '-infinity'
);
CREATE INDEX replans_due ON replans ((NOT urgent), due_at);

-- Ids come from this row, which stays locked until the commit. Unlike a sequence, that makes them
-- appear in order and without gaps.
CREATE TABLE event_counter (
    single boolean PRIMARY KEY DEFAULT true CHECK (single),
    last_id bigint NOT NULL DEFAULT 0,
    expired_id bigint NOT NULL DEFAULT 0 -- events up to this one have been deleted
);
INSERT INTO event_counter DEFAULT VALUES;

CREATE TABLE events (
    id bigint PRIMARY KEY,
    owner text NOT NULL,
    flight_id uuid NOT NULL REFERENCES flights,
    type text NOT NULL
        CHECK (type IN ('committed', 'replanned', 'no_route', 'completed', 'cancelled', 'expired')),
    revision integer NOT NULL,
    created_at timestamptz NOT NULL DEFAULT clock_timestamp()
);
CREATE INDEX events_by_owner ON events (owner, id);
CREATE INDEX events_by_flight ON events (flight_id, id);
