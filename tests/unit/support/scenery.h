// Small worlds for tests, laid out in metres east and north of an origin. Anything that goes wrong
// in building one fails the test.
#pragma once

#include "planners/route/flight.h"
#include "planners/world/frame.h"

enum {
    SCENERY_MAX_TILES = 16
};
// 2030-06-01T12:00:00Z, when the plans and flights made here depart.
#define SCENERY_NOON_S 1906545600.0

typedef struct {
    tw_arena arena; // for the test's own use too
    tw_frame frame;
    tw_tile *tiles[SCENERY_MAX_TILES];
    size_t tile_count;
    struct {
        tw_zone *items;
        size_t count, capacity;
    } zones;
    tw_xy marks['Z' - 'A' + 1]; // where scenery_draw found each capital letter
} scenery;

scenery scenery_at(tw_geo origin);
void scenery_free(scenery *world);

tw_geo scenery_place(const scenery *world, tw_xy point);
tw_xy scenery_point(const scenery *world, tw_geo place);

// Metres AMSL, or NaN for a void.
typedef double scenery_relief(tw_xy point);
// Rolling ground between about 400 and 600 m, with slopes of up to 25 degrees.
double scenery_hills(tw_xy point);

// A tile in degrees that covers `box`. Tiles with the same step line up.
void scenery_add_tile(scenery *world, tw_box box, double step_deg, scenery_relief *relief);

// These zones are always active and unbounded in height. The result can be adjusted until the next
// zone is added.
tw_zone *scenery_add_circle(scenery *world, const char *id, tw_xy centre, double radius_m);
tw_zone *scenery_add_polygon(scenery *world, const char *id, const tw_xy *points, size_t count);
tw_zone *scenery_add_box(scenery *world, const char *id, tw_box box);
// To the last zone, which must be a polygon.
void scenery_add_hole(scenery *world, const tw_xy *points, size_t count);

// Lines of characters, north at the top, each a square of `cell_m` and the first centred on the
// origin. '#' is a zone, a digit is a building of that many tens of metres, and a capital is a
// mark.
void scenery_draw(scenery *world, double cell_m, const char *map);
tw_xy scenery_mark(const scenery *world, char letter);

// Without tiles the ground is level, at 0 m.
tw_airspace scenery_airspace(scenery *world);

tw_stop scenery_stop(const scenery *world, tw_xy point, double agl_m);
// It copies the stops.
tw_flight scenery_flight(scenery *world, tw_vehicle vehicle, const tw_stop *stops, size_t count);
// A plan through these points, rounded as the planners round theirs. Its headings are all 0.
tw_plan scenery_plan(scenery *world, const tw_xyzt *points, size_t count);

// 20 m/s, 80 m radius, 8 degrees up and down.
extern const tw_vehicle SCENERY_WING;
// 12 m/s, 4 m/s up, 3 m/s down, 3 m/s2.
extern const tw_vehicle SCENERY_ROTOR;
// 50 to 120 m above the ground, 30 m from zones, 100 m or 30 m from other flights.
extern const tw_rules SCENERY_RULES;
