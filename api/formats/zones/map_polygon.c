// GeoJSON and KML draw an edge straight in longitude and latitude, while their authors often mean
// the geodesic. Where the two part, the zone follows whichever is safer.
#include "api/formats/zones/shapes.h"
#include "planners/world/frame.h"

static const double EDGE_TOLERANCE_M = 0.25;
static const double SHORT_EDGE_DEG = 0.01; // its two readings are 5 cm apart at most
// An outline that reaches this far in every direction stands for the whole world.
static const double WORLD_LAT = 55, WORLD_LON = 170;
static const double WORLD_FRAME_MARGIN_M = 100000;
enum {
    MOST_HALVINGS = 14
};

// Adds the points that lie between `from` and `to`. `outward` is 1 if safety lies to their left,
// and else -1.
static bool follow_edge(tw_import *import, tw_geo from, tw_geo to, double outward, int halvings,
                        tw_point_list *path) {
    double east_deg = tw_wrap_lon(to.lon - from.lon);
    if (fabs(east_deg) + fabs(to.lat - from.lat) < SHORT_EDGE_DEG || halvings == MOST_HALVINGS) {
        return true;
    }
    tw_geo middle = {(from.lat + to.lat) / 2, tw_wrap_lon(from.lon + east_deg / 2)};
    tw_frame frame = tw_frame_at(middle);
    tw_xy start = tw_frame_from_geo(&frame, from), end = tw_frame_from_geo(&frame, to);
    // An edge across the equator bends both ways, so each half is judged alone.
    bool bends_both_ways = from.lat * to.lat < 0 && fabs(east_deg) > 1;
    if (!bends_both_ways &&
        outward * tw_xy_cross(start, end) <= EDGE_TOLERANCE_M * tw_xy_distance(start, end)) {
        return true;
    }
    return follow_edge(import, from, middle, outward, halvings + 1, path) &&
           tw_import_point(import, path, middle) &&
           follow_edge(import, middle, to, outward, halvings + 1, path);
}

static bool follow_ring(tw_import *import, const tw_point_list *ring, bool grow,
                        tw_point_list *path) {
    double outward = ring->count && tw_point_list_is_clockwise(ring) == grow ? 1 : -1;
    for (size_t i = 0; i < ring->count; i++) {
        tw_geo from = ring->items[i], to = ring->items[(i + 1) % ring->count];
        if (fabs(to.lon - from.lon) == 360 && fabs(from.lat) < 90) {
            return tw_invalid(import->error, NULL,
                              "an edge runs all round the world, from 180 to -180");
        }
        if (fabs(to.lon - from.lon) > 180 && fabs(from.lon) != 180 && fabs(to.lon) != 180) {
            tw_import_warn(import, "an edge is read the short way, across the antimeridian");
        }
        if (!tw_import_point(import, path, from) ||
            !follow_edge(import, from, to, outward, 0, path)) {
            return false;
        }
    }
    return true;
}

static bool add_polygon(tw_import *import, const tw_paths *rings) {
    tw_paths followed = {0};
    bool grow = !import->traits.keep_in && !import->traits.inverted;
    for (size_t i = 0; i < rings->count; i++) {
        tw_point_list *path = tw_import_ring(import, &followed);
        if (!path || !follow_ring(import, &rings->items[i], grow == (i == 0), path)) {
            return false;
        }
        if (path->count > rings->items[i].count) {
            tw_warn(import->warnings, "long edges got more points, so as to hold both the geodesic "
                                      "and the line that is straight on a map");
        }
    }
    return tw_import_polygon(import, &followed);
}

static bool is_world(const tw_point_list *outline) {
    unsigned corners = 0;
    for (size_t i = 0; i < outline->count; i++) {
        tw_geo place = outline->items[i];
        if (fabs(place.lat) >= WORLD_LAT && fabs(place.lon) >= WORLD_LON) {
            corners |= 1U << ((place.lat > 0) * 2 + (place.lon > 0));
        } else if (fabs(place.lat) < WORLD_LAT && fabs(place.lon) < WORLD_LON) {
            return false;
        }
    }
    return corners == 0xF;
}

static bool add_inverted(tw_import *import, tw_point_list *outline) {
    import->traits.inverted = true;
    bool added = add_polygon(import, &(tw_paths){outline, 1, 1});
    import->traits.inverted = false;
    return added;
}

// An inverted zone has one outline. Several holes are therefore framed in a box: one zone is all
// that lies outside the box, and another is the box without the holes.
static bool add_world(tw_import *import, const tw_paths *rings) {
    if (rings->count < 2 || rings->items[1].count == 0 || import->traits.keep_in) {
        return tw_invalid(import->error, NULL, "the polygon covers the whole world");
    }
    tw_import_warn(import, "the polygon covers the world, so the zone is all outside its holes");
    if (rings->count == 2) {
        return add_inverted(import, &rings->items[1]);
    }
    tw_bounds box = tw_bounds_of(rings->items[1].items[0]);
    for (size_t i = 1; i < rings->count; i++) {
        for (size_t j = 0; j < rings->items[i].count; j++) {
            box = tw_bounds_with(box, rings->items[i].items[j]);
        }
    }
    box = tw_bounds_grown(box, WORLD_FRAME_MARGIN_M);
    double east = tw_wrap_lon(box.east);
    tw_geo corners[] = {
        {box.south, box.west}, {box.south, east}, {box.north, east}, {box.north, box.west}};
    tw_paths framed = *rings;
    framed.items =
        tw_arena_copy(import->scratch, rings->items, rings->count * sizeof(tw_point_list));
    if (!framed.items) {
        return tw_no_memory(import->error);
    }
    framed.items[0] = (tw_point_list){corners, 4, 4};
    return add_inverted(import, &framed.items[0]) && add_polygon(import, &framed);
}

bool tw_import_map_polygon(tw_import *import, const tw_paths *rings) {
    return rings->count && is_world(&rings->items[0]) ? add_world(import, rings)
                                                      : add_polygon(import, rings);
}

bool tw_import_map_corridor(tw_import *import, const tw_point_list *path, double reach_m) {
    double apart_m = 0;
    for (size_t i = 1; i < path->count; i++) {
        tw_geo from = path->items[i - 1], to = path->items[i];
        tw_geo middle = {(from.lat + to.lat) / 2,
                         tw_wrap_lon(from.lon + tw_wrap_lon(to.lon - from.lon) / 2)};
        tw_frame frame = tw_frame_at(middle);
        tw_xy start = tw_frame_from_geo(&frame, from), end = tw_frame_from_geo(&frame, to);
        apart_m =
            tw_max(apart_m, fabs(tw_xy_cross(start, end)) / tw_max(tw_xy_distance(start, end), 1));
    }
    if (reach_m > 0 && apart_m > EDGE_TOLERANCE_M) {
        tw_import_warn(import,
                       "it reaches %.1f m farther, so as to hold both the geodesic and the line "
                       "that is straight on a map",
                       apart_m);
        reach_m += apart_m;
    }
    return tw_import_corridor(import, path, reach_m);
}
