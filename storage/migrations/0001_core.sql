-- Terrain, zones and jobs. Columns of type bytea named after a message hold its protobuf encoding.

CREATE EXTENSION IF NOT EXISTS postgis;

-- A flat box for index searches. Geography envelopes are of no use for that: their edges are
-- geodesics, and wide ones miss. Bounds that reach the antimeridian become a band round the world.
CREATE FUNCTION lonlat_box(south float8, west float8, north float8, east float8) RETURNS geometry
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN ST_MakeEnvelope(CASE WHEN east < 180 THEN west ELSE -180 END, south,
                           least(east, 180), north, 4326);

CREATE SEQUENCE airspace_revisions;

CREATE TABLE airspace_version (
    single boolean PRIMARY KEY DEFAULT true CHECK (single),
    terrain bigint NOT NULL DEFAULT 0,
    zones bigint NOT NULL DEFAULT 0
);
INSERT INTO airspace_version DEFAULT VALUES;

CREATE TABLE tiles (
    id text PRIMARY KEY,
    revision bigint NOT NULL UNIQUE DEFAULT nextval('airspace_revisions'),
    name text NOT NULL,
    tile bytea NOT NULL,
    south float8 NOT NULL,
    west float8 NOT NULL,
    north float8 NOT NULL,
    east float8 NOT NULL, -- past 180 across the antimeridian
    cols integer NOT NULL,
    rows integer NOT NULL,
    cell_m float8 NOT NULL,
    crs_key bigint NOT NULL,
    origin_x float8 NOT NULL,
    origin_y float8 NOT NULL,
    step_x float8 NOT NULL,
    step_y float8 NOT NULL,
    mesh_cols integer NOT NULL,
    mesh_rows integer NOT NULL,
    mesh bytea -- pairs of little-endian float64
);

-- A tile's samples, row after row, as little-endian float32 metres AMSL with NaN for a void.
CREATE TABLE tile_parts (
    tile_id text REFERENCES tiles ON DELETE CASCADE DEFERRABLE INITIALLY DEFERRED,
    first_sample bigint,
    heights bytea NOT NULL,
    PRIMARY KEY (tile_id, first_sample)
);
ALTER TABLE tile_parts ALTER heights SET STORAGE EXTERNAL;

CREATE TABLE zones (
    id text COLLATE "C" PRIMARY KEY,
    -- A row is never updated: an altered zone is a new row with a new revision.
    revision bigint NOT NULL UNIQUE DEFAULT nextval('airspace_revisions'),
    source text NOT NULL,
    name text NOT NULL,
    zone bytea NOT NULL,
    shape geography(Geometry, 4326) NOT NULL, -- a polygon, or the centre of a circle
    radius_m float8 NOT NULL,                 -- 0 for a polygon
    -- Everywhere that the zone can ever matter: the world, for a fence or an inverted zone.
    reach geometry(Polygon, 4326) NOT NULL,
    active_from timestamptz NOT NULL,
    active_until timestamptz NOT NULL
);
CREATE INDEX zones_by_source ON zones (source, id);
CREATE INDEX zones_by_shape ON zones USING gist (shape);
CREATE INDEX zones_by_reach ON zones USING gist (reach);

CREATE TABLE jobs (
    id uuid PRIMARY KEY,
    serial bigint GENERATED ALWAYS AS IDENTITY,
    owner text NOT NULL,
    idempotency_key text,
    request_id text,
    pool text NOT NULL CHECK (pool IN ('route', 'long')),
    turn bigint NOT NULL, -- the order of service, in which owners alternate
    state text NOT NULL DEFAULT 'queued'
        CHECK (state IN ('queued', 'running', 'succeeded', 'no_route', 'failed', 'cancelled')),
    attempts integer NOT NULL DEFAULT 0,
    progress float8 NOT NULL DEFAULT 0,
    lease uuid, -- new with every claim; only its holder can finish the job
    lease_until timestamptz,
    created_at timestamptz NOT NULL DEFAULT now(),
    finished_at timestamptz,
    job_request bytea NOT NULL,
    job bytea,              -- the result
    summary bytea NOT NULL, -- the Job without its plans, for lists
    CHECK ((finished_at IS NULL) = (state IN ('queued', 'running')))
);
-- Compressing a path takes longer than planning it.
ALTER TABLE jobs ALTER job SET STORAGE EXTERNAL;
CREATE INDEX jobs_by_owner ON jobs (owner, serial);
CREATE UNIQUE INDEX jobs_by_key ON jobs (owner, idempotency_key) WHERE idempotency_key IS NOT NULL;
CREATE INDEX jobs_queued ON jobs (pool, turn, serial) WHERE state = 'queued';
CREATE INDEX jobs_queued_by_owner ON jobs (owner, pool, turn) WHERE state = 'queued';
CREATE INDEX jobs_running ON jobs (lease_until) WHERE state = 'running';
CREATE INDEX jobs_finished ON jobs (finished_at) WHERE finished_at IS NOT NULL;

-- Z is metres AMSL and M is Unix seconds.
CREATE TABLE job_paths (
    job_id uuid REFERENCES jobs ON DELETE CASCADE,
    position integer, -- among the job's plans, from 1
    vehicle_id text NOT NULL,
    path geography(LineStringZM, 4326) NOT NULL,
    PRIMARY KEY (job_id, position)
);
ALTER TABLE job_paths ALTER path SET STORAGE EXTERNAL;
CREATE INDEX job_paths_by_path ON job_paths USING gist (path);
