#include "service/engine/geoid.h"

#include <proj.h>
#include <pthread.h>

// Naming the grid, instead of asking PROJ for a route between two CRSs, makes its absence an error.
static const char PIPELINE[] = "+proj=vgridshift +grids=us_nga_egm96_15.tif +multiplier=1";
static const double NODE_SPACING_DEG = 0.25;
static const double MOST_NODES_SEARCHED = 4096;
static const tw_range WORLD_RANGE_M = {-107.0, 85.4};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static PJ *grid;

static PJ *open_grid(void) {
    PJ_CONTEXT *context = proj_context_create();
    if (!context) {
        return NULL;
    }
    proj_log_level(context, PJ_LOG_NONE);
    proj_context_set_enable_network(context, false);
    PJ *opened = proj_create(context, PIPELINE);
    if (!opened) {
        proj_context_destroy(context);
    }
    return opened;
}

bool tw_geoid_height_m(tw_geo place, double *height_m, tw_error *error) {
    PJ_COORD at = proj_coord(tw_wrap_lon(place.lon) * TW_RAD, place.lat * TW_RAD, 0, 0);
    pthread_mutex_lock(&lock);
    if (!grid) {
        grid = open_grid();
    }
    *height_m = grid ? proj_trans(grid, PJ_FWD, at).xyz.z : NAN;
    pthread_mutex_unlock(&lock);
    return isfinite(*height_m) ||
           tw_fail(error, TW_ERROR_UNAVAILABLE, "geoid_unavailable", NULL,
                   "ellipsoid heights need PROJ's EGM96 grid, from the proj-data package");
}

// The geoid is bilinear between nodes, so its extremes lie where the grid's lines meet each other
// or the edges of the bounds.
bool tw_geoid_range_m(tw_bounds bounds, tw_range *range_m, tw_error *error) {
    int south = (int)floor(bounds.south / NODE_SPACING_DEG);
    int north = (int)ceil(bounds.north / NODE_SPACING_DEG);
    int west = (int)floor(bounds.west / NODE_SPACING_DEG);
    int east = (int)ceil(bounds.east / NODE_SPACING_DEG);
    if ((north - south + 1.0) * (east - west + 1.0) > MOST_NODES_SEARCHED) {
        *range_m = WORLD_RANGE_M;
        return true;
    }
    *range_m = (tw_range){INFINITY, -INFINITY};
    for (int row = south; row <= north; row++) {
        for (int col = west; col <= east; col++) {
            tw_geo place = {tw_clamp(row * NODE_SPACING_DEG, bounds.south, bounds.north),
                            tw_clamp(col * NODE_SPACING_DEG, bounds.west, bounds.east)};
            double height_m;
            if (!tw_geoid_height_m(place, &height_m, error)) {
                return false;
            }
            *range_m = (tw_range){tw_min(range_m->low, height_m), tw_max(range_m->high, height_m)};
        }
    }
    return true;
}
