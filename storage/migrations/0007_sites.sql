-- Landing sites. The column `site` holds a Site message.

CREATE TABLE sites (
    id text COLLATE "C" PRIMARY KEY,
    source text NOT NULL,
    site bytea NOT NULL,
    place geometry(Point, 4326) NOT NULL
);
CREATE INDEX sites_by_source ON sites (source, id);
CREATE INDEX sites_by_place ON sites USING gist (place);
