#include "service/airspace/snapshot.h"

#include "service/airspace/forecast_cache.h"
#include "service/airspace/terrain_cache.h"
#include "service/airspace/zone_cache.h"

static bool add_terrain(tw_service *service, tw_db *db, tw_bounds bounds, tw_arena *arena,
                        tw_snapshot *snapshot, tw_error *error) {
    return tw_terrain_cache_borrow(service->terrain, db, snapshot->version.terrain, bounds, arena,
                                   &snapshot->terrain, &snapshot->airspace.terrain, error);
}

static bool add_zones(tw_service *service, tw_db *db, const tw_job_region *region, tw_arena *arena,
                      tw_snapshot *snapshot, tw_error *error) {
    snapshot->zones =
        tw_zone_cache_borrow(service->zones, db, snapshot->version.zones, region->bounds, error);
    tw_range span_s = {region->from_s, region->until_s};
    tw_zone_array zones = {0};
    if (!snapshot->zones ||
        !tw_zone_set_select(snapshot->zones, region->bounds, span_s, arena, &zones, error)) {
        return false;
    }
    snapshot->airspace.zones = zones.items;
    snapshot->airspace.zone_count = zones.count;
    return true;
}

static bool add_wind(tw_service *service, tw_db *db, const tw_job_region *region, tw_arena *arena,
                     tw_snapshot *snapshot, tw_error *error) {
    tw_wind *wind = &snapshot->airspace.wind;
    bool added = tw_forecast_cache_borrow(service->forecasts, db, snapshot->version.terrain, region,
                                          arena, &snapshot->forecasts, wind, error);
    wind->terrain = snapshot->airspace.terrain;
    return added;
}

// What is read may be newer than `version`. That is safe: whoever compares versions later finds
// that they differ, and checks again.
bool tw_snapshot_open_at(tw_service *service, tw_db *db, tw_airspace_version version,
                         const tw_job_region *region, tw_arena *arena, tw_snapshot *snapshot,
                         tw_error *error) {
    *snapshot = (tw_snapshot){.version = version};
    if (!add_terrain(service, db, region->bounds, arena, snapshot, error) ||
        !add_zones(service, db, region, arena, snapshot, error) ||
        !add_wind(service, db, region, arena, snapshot, error)) {
        tw_snapshot_close(snapshot);
        return false;
    }
    return true;
}

bool tw_snapshot_open(tw_service *service, tw_db *db, const tw_job_region *region, tw_arena *arena,
                      tw_snapshot *snapshot, tw_error *error) {
    *snapshot = (tw_snapshot){0};
    tw_airspace_version version;
    return tw_airspace_read_version(db, &version, error) &&
           tw_snapshot_open_at(service, db, version, region, arena, snapshot, error);
}

bool tw_snapshot_open_terrain(tw_service *service, tw_bounds bounds, tw_arena *arena,
                              tw_snapshot *snapshot, tw_error *error) {
    *snapshot = (tw_snapshot){0};
    tw_db *db = tw_db_acquire(service->pool, error);
    bool opened = db && tw_airspace_read_version(db, &snapshot->version, error) &&
                  add_terrain(service, db, bounds, arena, snapshot, error);
    tw_db_release(db);
    return opened;
}

bool tw_snapshot_open_wind(tw_service *service, const tw_job_region *region, tw_arena *arena,
                           tw_snapshot *snapshot, tw_error *error) {
    if (!tw_snapshot_open_terrain(service, region->bounds, arena, snapshot, error)) {
        return false;
    }
    tw_db *db = tw_db_acquire(service->pool, error);
    bool opened = db && add_wind(service, db, region, arena, snapshot, error);
    tw_db_release(db);
    if (!opened) {
        tw_snapshot_close(snapshot);
    }
    return opened;
}

void tw_snapshot_fill(const tw_snapshot *snapshot, tw_airspace *airspace) {
    airspace->terrain = snapshot->airspace.terrain;
    airspace->wind = snapshot->airspace.wind;
    airspace->zones = snapshot->airspace.zones;
    airspace->zone_count = snapshot->airspace.zone_count;
}

void tw_snapshot_close(tw_snapshot *snapshot) {
    tw_terrain_cache_return(snapshot->terrain);
    tw_zone_cache_return(snapshot->zones);
    tw_forecast_cache_return(snapshot->forecasts);
    snapshot->forecasts = NULL;
    snapshot->terrain = NULL;
    snapshot->zones = NULL;
}
