#include "api/formats/exports/dji.h"

#include "proto/mavlink.h"

// DJI refuses waypoints that are closer than half a metre.
static const double CLOSEST_M = 0.6;
static const double VERTICAL_LEG_MPS = 5;

bool tw_dji_route_of(const Talweg__V1__AutopilotMission *mission, tw_arena *arena,
                     tw_dji_route *route, tw_error *error) {
    *route = (tw_dji_route){.takes_off = mission->items[0]->command == TW_MAV_TAKE_OFF,
                            .lands = mission->items[mission->n_items - 1]->command == TW_MAV_LAND};
    for (size_t i = 0; i < mission->n_items - route->lands; i++) {
        const Talweg__V1__MissionItem *item = mission->items[i];
        tw_dji_waypoint *last = route->count ? &route->items[route->count - 1] : NULL;
        if (last && item->command == TW_MAV_TRIGGER_BY_DISTANCE) {
            last->photo_every_m = item->param1;
        }
        if (item->command > TW_MAV_LAST_NAVIGATION) {
            continue;
        }
        tw_dji_waypoint next = {{item->lat, item->lon},
                                item->alt_m,
                                item->param1,
                                item->speed_mps > 0 ? item->speed_mps : VERTICAL_LEG_MPS,
                                last ? last->photo_every_m : 0};
        if (last && hypot(tw_geo_distance_m(last->place, next.place, NULL),
                          next.alt_m - last->alt_m) < CLOSEST_M) {
            last->hover_s += next.hover_s;
            continue;
        }
        if (last) {
            last->speed_mps = next.speed_mps;
        }
        if (!TW_PUSH(arena, route, next)) {
            return tw_no_memory(error);
        }
    }
    return route->count >= 2 ||
           tw_fail(error, TW_ERROR_CONFLICT, "not_flyable", NULL,
                   "a DJI mission needs two waypoints, and this flight stays in one place");
}
