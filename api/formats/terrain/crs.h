// A raster's coordinate reference system, through PROJ. One thread uses it at a time.
#pragma once

#include <proj.h>
#include <stdint.h>

#include "planners/base/arena.h"
#include "planners/world/geodesy.h"

typedef struct {
    const char *name;   // such as "EPSG:21781"
    uint64_t key;       // equal for equal systems; 0 for WGS 84 longitude and latitude
    double unit_m;      // of its x and y; 0 if they are angles
    double full_turn;   // in the unit of its x, if that is an angle
    bool datum_guessed; // PROJ knows no way from its datum to WGS 84
    // What it says of heights: their unit or 0, and the name of their datum or null.
    double height_unit_m;
    const char *height_datum;
    bool ellipsoid_heights;
    PJ_CONTEXT *context;
    PJ *from_wgs84; // null for key 0
} tw_crs;

// PROJ strings and the fuller forms of WKT can name files, which PROJ would open. These accept only
// what cannot: WKT 1 without extensions, up to its last bracket, and codes such as
// "EPSG:2056+5728".
bool tw_crs_is_plain_wkt(const char *text);
bool tw_crs_is_code(const char *text);

// `definition` is WKT or a code. Of the ways from WGS 84, the best for the point `middle` is used
// everywhere, so that positions never jump. Close `crs` even on failure.
bool tw_crs_open(const char *definition, tw_xy middle, tw_arena *arena, tw_crs *crs,
                 tw_error *error);
void tw_crs_close(tw_crs *crs);

// These are not finite where the system does not reach.
tw_xy tw_crs_from_geo(const tw_crs *crs, tw_geo place);
tw_geo tw_crs_to_geo(const tw_crs *crs, tw_xy point);
