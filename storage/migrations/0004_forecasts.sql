-- Wind forecasts. They share the version in airspace_version.terrain with the tiles.

CREATE TABLE forecasts (
    id text PRIMARY KEY,
    revision bigint NOT NULL UNIQUE DEFAULT nextval('airspace_revisions'),
    name text NOT NULL,
    forecast bytea NOT NULL,
    south float8 NOT NULL,
    west float8 NOT NULL,
    north float8 NOT NULL,
    east float8 NOT NULL, -- past 180 across the antimeridian
    valid_from timestamptz NOT NULL,
    valid_until timestamptz NOT NULL,
    bytes bigint NOT NULL -- of all its parts
);

-- The decoded winds, laid out as planners/world/forecast.h says, little-endian.
CREATE TABLE forecast_parts (
    forecast_id text REFERENCES forecasts ON DELETE CASCADE DEFERRABLE INITIALLY DEFERRED,
    first_byte bigint,
    data bytea NOT NULL,
    PRIMARY KEY (forecast_id, first_byte)
);
ALTER TABLE forecast_parts ALTER data SET STORAGE EXTERNAL;
