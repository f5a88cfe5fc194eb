// Stored terrain, zones and wind within a region, as they were at one version. A snapshot never
// changes, and holds every change that any replica had acknowledged when it was opened.
#pragma once

#include "service/engine/engine.h"
#include "service/service.h"
#include "storage/airspace.h"

typedef struct {
    tw_airspace airspace; // without traffic; tiles load when first touched
    tw_airspace_version version;
    struct tw_terrain_lease *terrain;
    struct tw_zone_set *zones;
    struct tw_forecast_lease *forecasts;
} tw_snapshot;

// Reads through `db`, which may be released straight after, and may be in a transaction that has
// not itself changed the airspace. `arena` must outlive the snapshot. Ask tw_terrain_intact before
// trusting an answer.
bool tw_snapshot_open(tw_service *service, tw_db *db, const tw_job_region *region, tw_arena *arena,
                      tw_snapshot *snapshot, tw_error *error);
// The same for a version that the caller has just read, which usually spares all database work.
bool tw_snapshot_open_at(tw_service *service, tw_db *db, tw_airspace_version version,
                         const tw_job_region *region, tw_arena *arena, tw_snapshot *snapshot,
                         tw_error *error);
// Terrain alone, for a caller that holds no connection.
bool tw_snapshot_open_terrain(tw_service *service, tw_bounds bounds, tw_arena *arena,
                              tw_snapshot *snapshot, tw_error *error);
// The same, with the wind.
bool tw_snapshot_open_wind(tw_service *service, const tw_job_region *region, tw_arena *arena,
                           tw_snapshot *snapshot, tw_error *error);
// Sets the terrain, zones and wind of an airspace, and leaves its traffic.
void tw_snapshot_fill(const tw_snapshot *snapshot, tw_airspace *airspace);
// Harmless on a snapshot that is zeroed, is closed or failed to open.
void tw_snapshot_close(tw_snapshot *snapshot);
